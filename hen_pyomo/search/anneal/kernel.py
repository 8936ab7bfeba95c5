"""The annealing loop, and the way into it from Python."""

import math
from typing import Any, NamedTuple

import numpy as np

from hen_pyomo.search.anneal import records
from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.costing import cost_change
from hen_pyomo.search.anneal.moves import make_move
from hen_pyomo.search.anneal.paths import MAX_PATHS
from hen_pyomo.search.anneal.pointers import pointers
from hen_pyomo.search.anneal.records import (
    COLD,
    HOT,
    NONE,
    Kernel,
    UnitRows,
    at,
    is_general,
    periods,
    stream_count,
)
from hen_pyomo.search.anneal.rng import below
from hen_pyomo.search.anneal.stages import fits_stages
from hen_pyomo.search.anneal.state import keep, touch_stream, touch_unit, undo
from hen_pyomo.search.compiling import compiled, entry

# Metropolis's rule: a move may add an exponentially distributed multiple of the temperature.
ALLOWANCES = -np.log((np.arange(1024) + 0.5) / 1024)


# Spare units help the walk from one structure to the next. But there are many more ways to add
# one than to remove one, so beyond this many for each stream a new unit pays a penalty.
CROWDED = 2.0
UNIT_PENALTY = 3.0  # In temperatures, so it fades as the walk cools.

RELAXED_SHARE = 0.15  # Of the minimum approach, what a walk must keep if the rest has a price.

END, BEST = 0, 1


class Walk(NamedTuple):
    """Where a walk ended, and the best that it saw. Costs are infinite for an invalid start."""

    end: UnitRows
    end_cost: float
    best: UnitRows
    best_cost: float
    moves: int
    priced: int  # Units whose cost had to be worked out again.


def walk(
    arrays: ProblemArrays,
    design: UnitRows,
    temperatures: tuple[float, float] = (1.0, 1.0),
    moves: int = 0,
    *,
    seed: int = 0,
    weights: tuple[float, float] | None = None,
    kinds: np.ndarray | None = None,
    shortfall_price: float = 0.0,
    held: int = 0,
) -> Walk:
    """Make random moves among the design's streams, while the temperature falls.

    With no moves, it prices the design. It ends early if the network outgrows its tables; the
    next walk then has larger ones. With a `shortfall_price`, units may miss the minimum approach.
    The first `held` units stay where they are, and stay the first rows.
    """
    tables = allocate(arrays, design, held)
    control = tables.control
    control["random"] = seed
    control["capital_weight"], control["utility_weight"] = weights or arrays.weights
    control["shortfall_price"] = shortfall_price
    control["approach_share"] = RELAXED_SHARE if shortfall_price else 1.0
    kinds = arrays.move_kinds if kinds is None else kinds
    made = run_kernel(tables, kinds, float(temperatures[0]), float(temperatures[1]), int(moves))
    end, best = _read(tables, END, control["live"]), _read(tables, BEST, control["best_rows"])
    end_cost, best_cost = float(control["cost"]), float(control["best_cost"])
    return Walk(end, end_cost, best, best_cost, made, int(control["priced"]))


def allocate(arrays: ProblemArrays, design: UnitRows, held: int = 0) -> Kernel:
    """The kernel's tables, with the design as a move that is yet to be priced."""
    count, media, curves = len(design), arrays.media.copy(), arrays.curves.copy()
    capacity = 2 * count + 64 + MAX_PATHS * (arrays.periods - 1)
    control = arrays.control.copy()[0]
    control["added"], control["held"] = count, held
    units, marks = np.zeros(capacity, records.UNIT), np.zeros(capacity, records.MARK)
    units["spec"], marks["slot"] = NONE, np.arange(capacity)
    sides = np.zeros(2 * capacity, records.SIDE)
    duties = np.zeros((capacity, arrays.periods))
    spans = np.zeros((2 * capacity, arrays.periods), records.SPAN)
    units["alive"][:count], units["equipment"][:count] = 1, design["equipment"]
    duties[:count], spans["end"] = design["duty"], 1.0
    spans["weight"][: 2 * count] = _by_side(design, "_weight")
    _link_sides(design, sides[: 2 * count], media, curves)
    equipment, (users,) = arrays.equipment.copy(), np.nonzero(design["equipment"] != NONE)
    equipment["user"][design["equipment"][users]] = users
    choices, ranges = arrays.choices(design, held)
    edited = {"units": units, "sides": sides, "duties": duties.ravel(), "spans": spans.ravel()}
    kept = {f"kept_{name}": np.zeros(len(table), table.dtype) for name, table in edited.items()}
    kept["kept_units"]["spec"] = NONE
    return Kernel(
        general=control if arrays.general else None,
        control=control,
        media=media,
        curves=curves.ravel(),
        pieces=arrays.pieces,
        specs=arrays.specs,
        spec_of=arrays.spec_of.ravel(),
        equipment=equipment,
        old_order=arrays.old_order.ravel(),
        choices=choices,
        ranges=ranges,
        **edited,
        **kept,
        marks=marks,
        slots=np.arange(capacity),
        touched_units=np.zeros(capacity + 1, np.int64),
        touched_streams=np.zeros(len(media), np.int64),
        trail=np.zeros(capacity + 1, np.int64),
        stack=np.zeros(len(media), records.STACK),
        loads=np.zeros(arrays.periods, records.LOAD),
        positions=np.zeros(capacity + 1, records.POSITION),
        layouts=np.zeros(2 * capacity, records.LAYOUT),
        operations=np.zeros(2 * capacity * arrays.periods, records.OPERATION),
    )


def _by_side(design: UnitRows, suffix: str) -> np.ndarray:
    """A field of the hot and the cold sides, in the order of their numbers."""
    hot, cold = design[f"hot{suffix}"], design[f"cold{suffix}"]
    return np.stack([hot, cold], axis=1).reshape(-1, *hot.shape[1:])


def _link_sides(design: UnitRows, sides: np.ndarray, media: np.ndarray, curves: np.ndarray) -> None:
    sides["medium"], sides["link"] = _by_side(design, ""), _by_side(design, "_link")
    order = np.lexsort((_by_side(design, "_place"), sides["medium"]))
    order = order[media["is_stream"][sides["medium"][order]] > 0]
    medium = sides["medium"][order]
    opens = np.append(True, medium[1:] != medium[:-1])
    sides["previous"][order] = np.where(opens, NONE, np.roll(order, 1))
    sides["next"][order] = np.where(np.roll(opens, -1), NONE, np.roll(order, -1))
    media["first"][medium[opens]] = order[opens]
    media["count"] = np.bincount(medium, minlength=len(media))
    carried = np.add.reduceat(design["duty"][order >> 1], np.flatnonzero(opens))
    curves["excess"][medium[opens]] = carried - curves["duty"][medium[opens]]


def _read(tables: Kernel, copy: int, count: int) -> UnitRows:
    """One of the two networks that `_export` wrote."""
    layouts = tables.layouts[copy::2][:count]
    operations = tables.operations.reshape(len(tables.layouts), -1)[copy::2][:count]
    design = np.empty(count, records.unit_row(operations.shape[1]))
    for table in (layouts, operations):
        for name in table.dtype.names:
            design[name] = table[name]
    return design


@compiled
def _export(k: Kernel, copy: int) -> None:
    """Write out the accepted network, in every second row from `copy` on."""
    for slot in range(k.control.live):
        index, row = k.slots[slot], k.layouts[2 * slot + copy]
        unit, hot, cold = k.kept_units[index], k.kept_sides[2 * index], k.kept_sides[2 * index + 1]
        row.cost, row.penalty, row.equipment = unit.cost, 0.0, unit.equipment
        row.as_new = max(unit.capital, unit.shell_capital)
        row.hot, row.hot_link, row.cold, row.cold_link = (
            hot.medium,
            hot.link,
            cold.medium,
            cold.link,
        )
        row.hot_place = row.cold_place = 0
        row.shortfall = k.kept_units[index].shortfall
        for period in range(periods(k)):
            operation = k.operations[at(k, 2 * slot + copy, period)]
            operation.duty = k.kept_duties[at(k, index, period)]
            operation.hot_weight = k.kept_spans[at(k, 2 * index, period)].weight
            operation.cold_weight = k.kept_spans[at(k, 2 * index + 1, period)].weight
    for index in range(stream_count(k)):
        stream = k.media[k.choices[index]]
        side, place = stream.kept_first, 0
        k.layouts[2 * k.marks[side >> 1].slot + copy].penalty += stream.kept_penalty
        while side != NONE:
            row = k.layouts[2 * k.marks[side >> 1].slot + copy]
            if side & 1:
                row.cold_place = place
            else:
                row.hot_place = place
            side, place = k.kept_sides[side].next, place + 1
    k.layouts[copy].penalty += k.control.network_penalty


@entry
def run_kernel(tables: Kernel, kinds: Any, t_initial: float, t_final: float, moves: int) -> int:
    k = pointers(tables)
    control = k.control
    for unit in range(control.added):
        touch_unit(k, unit)
    for index in range(stream_count(k)):
        touch_stream(k, k.choices[index])
    control.cost = control.best_cost = cost_change(k, math.inf)
    keep(k)

    made, unsaved, per_stream = 0, True, 1 / (k.ranges[HOT].count + k.ranges[COLD].count)
    room = len(tables.slots) - MAX_PATHS * periods(k) - 1 if control.cost < math.inf else 0
    temperature, cooling = t_initial, math.exp(math.log(t_final / t_initial) / max(moves, 1))
    while made < moves and control.live < room:
        made += 1
        temperature *= cooling
        if make_move(k, kinds[below(k, len(kinds))]):
            crowding = max((control.live - control.held) * per_stream - CROWDED, 0.0)
            unit_penalty = UNIT_PENALTY * min(crowding, 2.0) * (control.added - control.removed)
            allowance = temperature * (ALLOWANCES[below(k, len(ALLOWANCES))] - unit_penalty)
            change = cost_change(k, allowance)
            if change <= allowance and (not (is_general(k) and control.stages) or fits_stages(k)):
                if unsaved and change > 0:  # The best network is written only as it is left.
                    _export(k, BEST)
                    control.best_rows, unsaved = control.live, False
                keep(k)
                control.cost += change
                if control.cost < control.best_cost:
                    control.best_cost, unsaved = control.cost, True
                continue
        undo(k)

    _export(k, END)
    if unsaved:
        _export(k, BEST)
        control.best_rows = control.live
    return made
