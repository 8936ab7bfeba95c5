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
from hen_pyomo.search.anneal.pointers import pointer
from hen_pyomo.search.anneal.state import keep, touch_node, touch_unit, undo
from hen_pyomo.search.anneal.tables import NONE, Design, Kernel
from hen_pyomo.search.compiling import entry, inner

MOVE_MENU = np.repeat(list(SHARES), list(SHARES.values()))

# Metropolis's rule: a move may add an exponentially distributed multiple of the temperature.
ALLOWANCES = -np.log((np.arange(1024) + 0.5) / 1024)


class Workspace:
    """The kernel's tables, loaded with a design for some of the plant's streams."""

    def __init__(self, plant: Plant, design: Design, seed: int) -> None:
        capacity = 2 * len(design) + 64  # A later workspace has room for a larger network.
        streams = plant.streams_of(design)
        roster, spans = plant.roster(streams, design)
        control = plant.control.copy()
        control["random"], control["capacity"], control["added"] = seed, capacity, len(design)
        units, marks = np.zeros(capacity, tables.UNIT), np.zeros(capacity, tables.MARK)
        units["area"] = units["size"] = 1.0
        marks["slot"] = np.arange(capacity)
        sides, nodes = np.zeros(2 * capacity, tables.SIDE), plant.nodes.copy()
        self.tables = Kernel(
            *(control, nodes, plant.corners, plant.terms, plant.terms_of, roster, spans),
            *(units, sides, units.copy(), sides.copy(), marks),
            slots=np.arange(capacity),
            touched_units=np.zeros(capacity, np.int64),
            touched_nodes=np.zeros(len(nodes), np.int64),
            trail=np.zeros(capacity, np.int64),
            stack=np.zeros(len(nodes), tables.STACK),
        )
        self.control = control[0]
        self._best = np.zeros(capacity, tables.DESIGN)
        self._current = np.zeros(capacity, tables.DESIGN)
        self._load(design)

    def arguments(self, hot: float, cold: float, moves: int, menu: Any = MOVE_MENU) -> tuple:
        return self.tables, self._current, self._best, menu, float(hot), float(cold), int(moves)

    def anneal(self, hot: float, cold: float, moves: int, menu: Any = MOVE_MENU) -> "Annealed":
        """Make `moves` moves while the temperature falls from `hot` to `cold`."""
        run_kernel(*self.arguments(hot, cold, moves, menu))
        control = self.control
        current, best = self._current[: control["live"]], self._best[: control["best_rows"]]
        return Annealed(current.copy(), control["cost"], best.copy(), control["best_cost"])

    def _load(self, design: Design) -> None:
        nodes, sides, count = self.tables.nodes, self.tables.sides, len(design)
        self.tables.units["duty"][:count] = design["duty"]
        own = sides[: 2 * count]
        places = np.column_stack([design["hot_place"], design["cold_place"]]).ravel()
        for field, suffix in (("node", ""), ("link", "_link"), ("weight", "_weight")):
            own[field][0::2], own[field][1::2] = design[f"hot{suffix}"], design[f"cold{suffix}"]
        own["end"] = 1.0
        order = np.lexsort((places, own["node"]))
        order = order[nodes["is_stream"][own["node"][order]] > 0]
        node = own["node"][order]
        opens = np.append(True, node[1:] != node[:-1])
        own["previous"][order] = np.where(opens, NONE, np.roll(order, 1))
        own["next"][order] = np.where(np.roll(opens, -1), NONE, np.roll(order, -1))
        nodes["first"][node[opens]] = order[opens]
        nodes["count"] = np.bincount(node, minlength=len(nodes))
        carried = np.bincount(node, design["duty"][order >> 1], len(nodes))
        nodes["excess"] = np.where(nodes["count"], carried - nodes["duty"], 0.0)


class Annealed(NamedTuple):
    """Where the walk ended, and the best that it saw. Costs are infinite for an invalid start."""

    current: Design
    cost: float
    best: Design
    best_cost: float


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
    for index in range(k.spans[tables.UTILITIES].first):
        side, place = k.nodes[k.roster[index]].kept_first, 0
        while side != NONE:
            row = rows[k.marks[side >> 1].slot]
            if side & 1:
                row.cold_place = place
            else:
                row.hot_place = place
            side, place = k.kept_sides[side].next, place + 1


@entry
def run_kernel(
    arrays: Any, current: Any, best: Any, menu: Any, hot: float, cold: float, moves: int
) -> None:
    k = Kernel(
        pointer(arrays.control)[0],
        pointer(arrays.nodes),
        pointer(arrays.corners),
        pointer(arrays.terms),
        pointer(arrays.terms_of),
        pointer(arrays.roster),
        pointer(arrays.spans),
        pointer(arrays.units),
        pointer(arrays.sides),
        pointer(arrays.kept_units),
        pointer(arrays.kept_sides),
        pointer(arrays.marks),
        pointer(arrays.slots),
        pointer(arrays.touched_units),
        pointer(arrays.touched_nodes),
        pointer(arrays.trail),
        pointer(arrays.stack),
    )
    control = k.control
    # Price everything afresh: a new workspace has no costs yet, and the weights may have changed.
    for slot in range(control.live + control.added):
        touch_unit(k, k.slots[slot])
    for index in range(k.spans[tables.UTILITIES].first):
        touch_node(k, k.roster[index])
    control.cost += cost_change(k, math.inf)
    keep(k)
    control.best_cost, unsaved = control.cost, True

    temperature, cooling = hot, math.exp(math.log(cold / hot) / max(moves, 1))
    for _ in range(moves if control.cost < math.inf else 0):
        temperature *= cooling
        if control.live + MOST_PATHS >= control.capacity:
            break
        if make_move(k, pointer(menu)[below(k, len(menu))]):
            toll = control.unit_toll * temperature * (control.added - control.removed)
            most = temperature * ALLOWANCES[below(k, len(ALLOWANCES))] - toll
            change = cost_change(k, most)
            if change <= most:
                if unsaved and change > 0:  # Leaving the best network: only now is it written.
                    _export(k, pointer(best))
                    control.best_rows, unsaved = control.live, False
                keep(k)
                control.cost += change
                control.accepted += 1
                if control.cost < control.best_cost:
                    control.best_cost, unsaved = control.cost, True
                continue
        undo(k)

    _export(k, pointer(current))
    if unsaved:
        _export(k, pointer(best))
        control.best_rows = control.live
