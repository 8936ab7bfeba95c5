"""The kernel's data.

Streams and utilities are *media*; a stream with fixed points is several, its *sections*. Unit `u`
has the *sides* `2 * u` (hot) and `2 * u + 1` (cold). A stream's sides form a linked list from
supply to target, and each side's *link* says how it is piped to the side before it.

All periods share that structure. Curves, specs, duties and spans have a row for each period.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import types

from hen_pyomo.exchanger import Installed, Load
from hen_pyomo.search.compiling import compiled_if, inlined
from hen_pyomo.search.tables import SPEC_FIELDS, record

UnitRows = np.ndarray  # Rows of `unit_row`.

NONE = -1
HOT, COLD = 0, 1

NEW_GROUP = 0  # In series, after everything before it has mixed.
NEW_BRANCH = 1  # Parallel to the earlier branches of its group.
SAME_BRANCH = 2  # In series on the current branch.

# A unit outside the kernel. `place` orders a stream's sides. `penalty` is the row's part of what
# piping changes and broken rules add to the cost, and `as_new` what the unit would cost to buy.
LAYOUT = record(
    "cost penalty as_new shortfall", "hot cold hot_place cold_place hot_link cold_link equipment"
)
OPERATION = record("duty hot_weight cold_weight")


@cache
def unit_row(periods: int) -> np.dtype:
    return np.dtype(LAYOUT.descr + [(name, "f8", (periods,)) for name, *_ in OPERATION.descr])


# `owner` is the first section of the same stream, and holds the `penalty` and the `changes` of all
# `sections`. Only a `ruled` stream can have any. `old_branches` are the existing network's.
MEDIUM = record(
    "contribution fixed_cost penalty kept_penalty",
    "kind is_stream is_real max_branches ruled owner sections required max_units old_branches"
    " first count changes kept_first kept_count kept_changes touched visited",
)

# The temperature is `t_in + slope * heat`, unless the curve is `segmented`. A utility's heat runs
# from 0 to 1. `excess` is the duty that a stream's units carry beyond its own.
CURVE = record(
    "t_in slope duty resistance max_heat excess kept_excess trim max_load carried",
    "segmented first_piece last_piece",
)

# A `MatchSpec` for a class of matches, with the price weighted by the period's share of the time.
# Slack and artificial utilities are not `real`.
SPEC = record(SPEC_FIELDS, "required real")

# An existing unit. `user` is the unit that last took it, and `hot` and `cold` its own media.
EQUIPMENT = record(" ".join(Installed._fields), "hot cold movable locked user")

SIDE = record("", "medium next previous link")

# A branch's share of the flow is its duty times its first side's `weight`, normalised over the
# group, so weight 1 mixes isothermally. `start` and `end` are places on the stream's curve.
SPAN = record("weight start end")

# `cost` weighs `capital` and `utility_cost`. `shell_capital` is the law of `spec` at `shell_area`.
# `shortfall` is about the heat that the unit must give up to keep the minimum approach.
UNIT = record(
    "cost capital utility_cost shortfall shell_area shell_capital", "spec alive equipment"
)
# `step` is the unit's change for each kW that is pushed.
MARK = record("", "touched frozen step slot on_trail stage")

LOAD = record(" ".join(Load._fields))
STACK = record("", "medium side left")

# A side among those of one stream: the numbers of its group and its branch, and as bits, the sides
# with which it has changed its order.
POSITION = record("", "side group branch upset")

# Money is per year. `penalty` is the price of one broken rule, and `payback` the capital that a
# unit of saved utility cost may pay for. Only if `limited` are there limits on the whole network.
# A unit must keep `approach_share` of the minimum approach, and pays for each kW of its shortfall.
# The first `held` units stay in their places and change their duties, unless streams trade all.
CONTROL = record(
    "capital_weight utility_weight penalty cost best_cost network_penalty new_network_penalty"
    " approach_share shortfall_price"
    " min_split repipe resequence split max_capital payback current_capital current_utility_cost",
    "random medium_count periods live added removed move walk touched_units touched_streams trail"
    " held priced best_rows ruled limited max_units max_new_units max_changes utilities_at_end"
    " equipment_count stages utilities_in_stages isothermal",
)

# Ranges of `choices`: hot streams, cold streams, streams with held units only, hot utilities, cold
# utilities, equipment.
RANGE = record("", "first count")
UTILITIES, EXISTING = 3, 5


class Kernel(NamedTuple):
    """Pointers to all tables. A move edits some, and their `kept_*` twins hold what was accepted.

    Where `general` is `None`, the kernel is compiled for a new design at one operating point, and
    the loops over periods vanish.
    """

    general: Any
    control: Any
    media: Any
    curves: Any
    pieces: Any
    specs: Any
    spec_of: Any  # The class of a match, by hot * medium_count + cold; NONE where forbidden.
    equipment: Any
    old_order: Any  # By kind of side and two existing units: 1 if the first lay upstream.
    choices: Any
    ranges: Any
    units: Any
    sides: Any
    duties: Any
    spans: Any
    kept_units: Any
    kept_sides: Any
    kept_duties: Any
    kept_spans: Any
    marks: Any
    slots: Any  # The live units first, then the free ones.
    touched_units: Any
    touched_streams: Any
    trail: Any
    stack: Any
    loads: Any
    positions: Any
    layouts: Any  # Where the walk ended, and then the best that it saw.
    operations: Any


general_only = compiled_if(lambda block: block.members["general"] != types.none)


@inlined
def is_general(k: Kernel) -> bool:
    return k.general is not None


@inlined
def periods(k: Kernel) -> int:
    return k.control.periods if is_general(k) else 1


@inlined
def at(k: Kernel, index: int, period: int) -> int:
    """The row of a medium, match class, unit or side in a table that has one for each period."""
    return index * periods(k) + period


@inlined
def stream_count(k: Kernel) -> int:
    """How many of `choices` are streams."""
    return k.ranges[UTILITIES].first
