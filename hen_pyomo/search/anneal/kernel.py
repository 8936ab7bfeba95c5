"""The annealing loop, and the way into it from Python."""

import math
from typing import Any, NamedTuple

import numpy as np

from hen_pyomo.search.anneal import tables
from hen_pyomo.search.anneal.chance import below
from hen_pyomo.search.anneal.costing import cost_change
from hen_pyomo.search.anneal.moves import SHARES, make_move
from hen_pyomo.search.anneal.paths import MOST_PATHS
from hen_pyomo.search.anneal.plant import Plant
from hen_pyomo.search.anneal.pointers import pointers
from hen_pyomo.search.anneal.state import keep, touch_node, touch_unit, undo
from hen_pyomo.search.anneal.tables import NONE, Design, Kernel
from hen_pyomo.search.compiling import entry, inner

MOVE_MENU = np.repeat(list(SHARES), list(SHARES.values()))

# Metropolis's rule: a move may add an exponentially distributed multiple of the temperature.
ALLOWANCES = -np.log((np.arange(1024) + 0.5) / 1024)


# Spare units help the walk from one structure to the next. But there are many more ways to add
# one than to remove one, so beyond this many for each stream a new unit pays a toll.
CROWDED = 1.5
FULL_TOLL = 3.0  # In temperatures, so it fades as the walk cools.


class Walk(NamedTuple):
    """Where a walk ended, and the best that it saw. Costs are infinite for an invalid start."""

    end: Design
    end_cost: float
    best: Design
    best_cost: float
    moves: int


def walk(
    plant: Plant,
    design: Design,
    temperatures: tuple[float, float] = (1.0, 1.0),
    moves: int = 0,
    *,
    seed: int = 0,
    weights: tuple[float, float] | None = None,
    menu: np.ndarray = MOVE_MENU,
) -> Walk:
    """Make random moves among the design's streams, while the temperature falls.

    With no moves, it prices the design. It ends early if the network outgrows its tables; the
    next walk then has larger ones.
    """
    arrays = allocate(plant, design)
    control = arrays.control
    control["random"] = seed
    control["capital_weight"], control["utility_weight"] = weights or plant.weights
    made = run_kernel(arrays, menu, float(temperatures[0]), float(temperatures[1]), int(moves))
    end, best = arrays.current[: control["live"]], arrays.best[: control["best_rows"]]
    return Walk(end.copy(), float(control["cost"]), best.copy(), float(control["best_cost"]), made)


def allocate(plant: Plant, design: Design) -> Kernel:
    """The kernel's tables, with the design as a move that is yet to be priced."""
    capacity, nodes = 2 * len(design) + 64, plant.nodes.copy()
    roster, spans = plant.roster(design)
    control = plant.control.copy()[0]
    control["added"] = len(design)
    units, marks = np.zeros(capacity, tables.UNIT), np.zeros(capacity, tables.MARK)
    units["area"] = units["size"] = 1.0
    marks["slot"] = np.arange(capacity)
    sides = np.zeros(2 * capacity, tables.SIDE)
    arrays = Kernel(
        *(control, nodes, plant.corners, plant.terms, plant.terms_of, roster, spans),
        *(units, sides, units.copy(), sides.copy(), marks),
        slots=np.arange(capacity),
        touched_units=np.zeros(capacity + 1, np.int64),
        touched_nodes=np.zeros(len(nodes), np.int64),
        trail=np.zeros(capacity + 1, np.int64),
        stack=np.zeros(len(nodes), tables.STACK),
        current=np.zeros(capacity, tables.DESIGN),
        best=np.zeros(capacity, tables.DESIGN),
    )
    units["duty"][: len(design)] = design["duty"]
    _link_sides(design, sides[: 2 * len(design)], nodes)
    return arrays


def _link_sides(design: Design, sides: np.ndarray, nodes: np.ndarray) -> None:
    for field, suffix in (("node", ""), ("link", "_link"), ("weight", "_weight")):
        sides[field][0::2], sides[field][1::2] = design[f"hot{suffix}"], design[f"cold{suffix}"]
    sides["end"] = 1.0
    places = np.column_stack([design["hot_place"], design["cold_place"]]).ravel()
    order = np.lexsort((places, sides["node"]))
    order = order[nodes["is_stream"][sides["node"][order]] > 0]
    node = sides["node"][order]
    opens = np.append(True, node[1:] != node[:-1])
    sides["previous"][order] = np.where(opens, NONE, np.roll(order, 1))
    sides["next"][order] = np.where(np.roll(opens, -1), NONE, np.roll(order, -1))
    nodes["first"][node[opens]] = order[opens]
    nodes["count"] = np.bincount(node, minlength=len(nodes))
    carried = np.bincount(node, design["duty"][order >> 1], len(nodes))
    nodes["excess"] = np.where(nodes["count"], carried - nodes["duty"], 0.0)


@inner
def _export(k: Kernel, rows: Any) -> None:
    """Write out the accepted network."""
    for slot in range(k.control.live):
        unit, row = k.slots[slot], rows[slot]
        hot, cold = k.kept_sides[2 * unit], k.kept_sides[2 * unit + 1]
        row.duty, row.cost = k.kept_units[unit].duty, k.kept_units[unit].cost
        row.hot, row.hot_link, row.hot_weight = hot.node, hot.link, hot.weight
        row.cold, row.cold_link, row.cold_weight = cold.node, cold.link, cold.weight
        row.hot_place = row.cold_place = 0
        row.penalty = 0.0
    for index in range(k.spans[tables.UTILITIES].first):
        stream = k.nodes[k.roster[index]]
        side, place = stream.kept_first, 0
        rows[k.marks[side >> 1].slot].penalty += stream.kept_penalty
        while side != NONE:
            row = rows[k.marks[side >> 1].slot]
            if side & 1:
                row.cold_place = place
            else:
                row.hot_place = place
            side, place = k.kept_sides[side].next, place + 1
    rows[0].penalty += max(k.control.real_units - k.control.max_units, 0) * k.control.penalty


@entry
def run_kernel(arrays: Kernel, menu: Any, hot: float, cold: float, moves: int) -> int:
    k = pointers(arrays)
    control = k.control
    for unit in range(control.added):
        touch_unit(k, unit)
    for index in range(k.spans[tables.UTILITIES].first):
        touch_node(k, k.roster[index])
    control.cost = control.best_cost = cost_change(k, math.inf)
    keep(k)

    made, unsaved, per_stream = 0, True, 1 / k.spans[tables.UTILITIES].first
    room = len(arrays.slots) - MOST_PATHS if control.cost < math.inf else 0
    temperature, cooling = hot, math.exp(math.log(cold / hot) / max(moves, 1))
    while made < moves and control.live < room:
        made += 1
        temperature *= cooling
        if make_move(k, menu[below(k, len(menu))]):
            crowding = min(max(control.live * per_stream - CROWDED, 0.0), 1.0)
            toll = FULL_TOLL * crowding * (control.added - control.removed)
            allowance = temperature * (ALLOWANCES[below(k, len(ALLOWANCES))] - toll)
            change = cost_change(k, allowance)
            if change <= allowance:
                if unsaved and change > 0:  # The best network is written only as it is left.
                    _export(k, k.best)
                    control.best_rows, unsaved = control.live, False
                keep(k)
                control.cost += change
                if control.cost < control.best_cost:
                    control.best_cost, unsaved = control.cost, True
                continue
        undo(k)

    _export(k, k.current)
    if unsaved:
        _export(k, k.best)
        control.best_rows = control.live
    return made
