"""The kernel's data.

Streams and utilities are *nodes*. Unit `u` has the *sides* `2 * u` (hot) and `2 * u + 1` (cold).
A stream's sides form a linked list from supply to target, and each side's *link* says how it is
piped to the side before it.
"""

from typing import Any, NamedTuple

import numpy as np

Design = np.ndarray  # Rows of DESIGN.

NONE = -1
HOT, COLD = 0, 1

NEW_GROUP = 0  # In series, after everything before it has mixed.
NEW_BRANCH = 1  # Parallel to the earlier branches of its group.
SAME_BRANCH = 2  # In series on the current branch.


def _record(floats: str, integers: str) -> np.dtype:
    fields = [(name, "f8") for name in floats.split()] + [(name, "i8") for name in integers.split()]
    return np.dtype(fields)


# A network outside the kernel: one row for each unit. `place` orders a stream's sides.
# `penalty` is the row's part of what broken rules add to the cost.
DESIGN = _record(
    "duty cost penalty hot_weight cold_weight", "hot cold hot_place cold_place hot_link cold_link"
)

# The temperature is `t_in + slope * heat`, unless the node has `corners`. A utility's heat runs
# from 0 to 1. `excess` is the duty that a stream's units carry beyond its own.
NODE = _record(
    "t_in slope duty resistance contribution excess penalty kept_excess kept_penalty",
    "kind is_stream bounded first_corner corners max_branches required"
    " first count kept_first kept_count touched visited",
)

CORNER = _record("heat temperature", "")

# What holds for a class of matches. `resistance` is 0 where the film coefficients apply.
TERMS = _record("fixed coefficient exponent price resistance least_duty max_area", "required real")

# A branch's share of the flow is its duty times its first side's `weight`, normalised over the
# group, so weight 1 mixes isothermally. `start` and `end` are places on the stream's curve.
SIDE = _record("weight start end", "node next previous link")

# `size` is area ** exponent. `step` is the unit's change for each kW that is pushed.
UNIT = _record("duty cost area size", "terms")
MARK = _record("", "touched frozen step slot on_trail")

STACK = _record("", "node side left")

CONTROL = _record(
    "capital_weight utility_weight penalty cost best_cost",
    "random exact node_count max_units live added removed real_units added_real"
    " move walk touched_units touched_nodes trail best_rows",
)

# Spans of `roster`: hot streams, cold streams, hot utilities, cold utilities.
SPAN = _record("", "first count")
UTILITIES = 2


class Kernel(NamedTuple):
    """Pointers to all tables. A move edits `units` and `sides`; `kept_*` hold what was accepted."""

    control: Any
    nodes: Any
    corners: Any
    terms: Any
    terms_of: Any  # Index into `terms` by hot * node_count + cold; NONE where forbidden.
    roster: Any
    spans: Any
    units: Any
    sides: Any
    kept_units: Any
    kept_sides: Any
    marks: Any
    slots: Any  # The live units first, then the free ones.
    touched_units: Any
    touched_nodes: Any
    trail: Any
    stack: Any
    current: Any  # Where the walk ended, as a design.
    best: Any
