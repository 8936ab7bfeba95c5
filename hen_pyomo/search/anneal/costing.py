"""What a move costs. Only touched streams are traced, and only units that changed are priced."""

import math

from hen_pyomo.search.anneal.penalties import network_penalty, stream_penalty
from hen_pyomo.search.anneal.pricing import unit_cost
from hen_pyomo.search.anneal.records import (
    NEW_BRANCH,
    NEW_GROUP,
    NONE,
    SAME_BRANCH,
    Kernel,
    at,
    periods,
)
from hen_pyomo.search.anneal.state import touch_stream, touch_unit_if
from hen_pyomo.search.compiling import compiled, inlined

OVERHANG = 2e-7  # The share by which rounding may take a branch beyond its limit.


@inlined
def _set_span(k: Kernel, side: int, period: int, start: float, end: float, noise: float) -> None:
    span = k.spans[at(k, side, period)]
    touch_unit_if(k, side >> 1, abs(span.start - start) + abs(span.end - end) > noise)
    span.start, span.end = start, end


@inlined
def _trace(k: Kernel, medium: int, period: int) -> bool:
    """Find where each of the stream's sides starts and ends on its curve."""
    stream, curve = k.media[medium], k.curves[at(k, medium, period)]
    side, heat, noise = stream.first, 0.0, 1e-12 * curve.duty
    while side != NONE:
        entry = k.sides[side]
        if entry.next == NONE or k.sides[entry.next].link == NEW_GROUP:
            end = heat + k.duties[at(k, side >> 1, period)]
            _set_span(k, side, period, heat, end, noise)
            side, heat = entry.next, end
            continue
        after, total, weighted, weight, branches = side, 0.0, 0.0, 1.0, 1
        while after != NONE and (after == side or k.sides[after].link != NEW_GROUP):
            if k.sides[after].link != SAME_BRANCH:
                weight = k.spans[at(k, after, period)].weight
            branches += k.sides[after].link == NEW_BRANCH
            total += k.duties[at(k, after >> 1, period)]
            weighted += k.duties[at(k, after >> 1, period)] * weight
            after = k.sides[after].next
        if branches > stream.max_branches:
            return False
        while side != after:
            stretch, start = _stretch(k, side, period, weighted), heat
            while True:
                end = start + k.duties[at(k, side >> 1, period)] * stretch
                _set_span(k, side, period, start, end, noise)
                side, start = k.sides[side].next, end
                if side == NONE or k.sides[side].link != SAME_BRANCH:
                    break
            if end > curve.max_heat + OVERHANG * curve.duty or stretch * k.control.min_split > 1:
                return False
        heat += total
    return True


@inlined
def _stretch(k: Kernel, side: int, period: int, weighted: float) -> float:
    """One over the share of the flow in the branch that this side opens; 0 if it is closed."""
    weight, duty = k.spans[at(k, side, period)].weight, 0.0
    while True:
        duty += k.duties[at(k, side >> 1, period)]
        side = k.sides[side].next
        if side == NONE or k.sides[side].link != SAME_BRANCH:
            return weighted / (duty * weight) if periods(k) == 1 or duty > 0 else 0.0


@inlined
def _touch_new_partners(k: Kernel) -> None:
    """A stream's rules also depend on what lies across its units."""
    for index in range(k.control.touched_units):
        unit = k.touched_units[index]
        for side in range(2 * unit, 2 * unit + 2 * k.units[unit].alive):
            if k.sides[side].medium != k.kept_sides[side].medium:
                touch_stream(k, k.sides[side ^ 1].medium)


@compiled
def cost_change(k: Kernel, allowance: float) -> float:
    """What the move adds to the cost; infinite if it is invalid or sure to exceed `allowance`."""
    control, change, index = k.control, 0.0, 0
    if control.ruled:
        _touch_new_partners(k)
    while index < control.touched_streams:
        medium, index = k.touched_streams[index], index + 1
        for period in range(periods(k)):
            if not _trace(k, medium, period):
                return math.inf
        stream = k.media[medium]
        if stream.ruled:
            touch_stream(k, stream.owner)
            change -= stream.kept_penalty

    control.priced += control.touched_units
    estimate = change - control.network_penalty
    for index in range(control.touched_units):
        unit = k.touched_units[index]
        estimate -= k.kept_units[unit].cost
        if k.units[unit].alive:
            estimate += unit_cost(k, unit, True)
            if estimate == math.inf:
                return math.inf
        elif unit < control.held or control.live + control.added - control.removed == control.held:
            return math.inf  # A held unit stays, and the moves need one that is not held.
    if estimate > allowance:
        return math.inf

    for index in range(control.touched_units):
        unit = k.touched_units[index]
        k.units[unit].cost = unit_cost(k, unit, False) if k.units[unit].alive else 0.0
        change += k.units[unit].cost - k.kept_units[unit].cost
    for index in range(control.touched_streams):
        medium = k.touched_streams[index]
        if k.media[medium].ruled and k.media[medium].owner == medium:
            k.media[medium].penalty = stream_penalty(k, medium)
            change += k.media[medium].penalty
    change -= control.network_penalty
    if control.limited and change <= allowance:
        control.new_network_penalty = network_penalty(k)
        change += control.new_network_penalty
    return change
