"""The moves. Each edits the network, keeps every balance, and says whether it could be made."""

import math

from hen_pyomo.search.anneal.paths import (
    BALANCED,
    capacity,
    close_trail,
    find_cycle,
    push,
    rebalance,
)
from hen_pyomo.search.anneal.placing import choose_place, draw_weights, heat_at, place
from hen_pyomo.search.anneal.pricing import temperature
from hen_pyomo.search.anneal.records import (
    COLD,
    HOT,
    NEW_BRANCH,
    NEW_GROUP,
    NONE,
    SAME_BRANCH,
    UTILITIES,
    Kernel,
    at,
    is_general,
    periods,
)
from hen_pyomo.search.anneal.retrofit import equip_new_units, reassign
from hen_pyomo.search.anneal.rng import (
    any_choice,
    any_period,
    any_unit,
    below,
    in_all_periods,
    log_uniform,
    uniform,
)
from hen_pyomo.search.anneal.shares import (
    ADD,
    DIVIDE,
    REASSIGN,
    RELINK,
    RELOCATE,
    REMOVE,
    REWEIGH,
    SHIFT,
    SWAP_PARTNERS,
    SWAP_STREAMS,
)
from hen_pyomo.search.anneal.state import (
    add_duty,
    add_excess,
    attach,
    detach,
    new_unit,
    remove_unit,
    spec_for,
    touch_stream,
    touch_unit,
)
from hen_pyomo.search.compiling import compiled, inlined

# How far the first test lets temperatures cross, as a share of the other side's range.
CROSS_ALLOWED = 0.3


@inlined
def _any_process_side(k: Kernel) -> int:
    side = 2 * any_unit(k) + below(k, 2)
    return side ^ (1 - k.media[k.sides[side].medium].is_stream)


@inlined
def _may_fit(k: Kernel, side: int, medium: int, period: int, heat: float) -> bool:
    """Whether a side could keep its duty at that place on `medium`: a cheap first test."""
    facing, duty = k.spans[at(k, side ^ 1, period)], k.duties[at(k, side >> 1, period)]
    curve, other = (
        k.curves[at(k, medium, period)],
        k.curves[at(k, k.sides[side ^ 1].medium, period)],
    )
    span = duty if k.media[medium].is_stream else 1.0
    start = max(min(heat, curve.duty - span), 0.0)
    facing_in, facing_out = temperature(k, other, facing.start), temperature(k, other, facing.end)
    first = temperature(k, curve, start) - facing_out
    second = temperature(k, curve, start + span) - facing_in
    sign = 1 - 2 * (side & 1)
    # Rebalancing may move the other side too, so the approach is given some slack.
    fits = min(sign * first, sign * second) > -CROSS_ALLOWED * abs(facing_out - facing_in)
    return (fits & (span <= curve.duty * (1 + BALANCED))) | (periods(k) > 1 and duty == 0)


@inlined
def _room(k: Kernel, hot: int, cold: int, period: int, hot_heat: float, cold_heat: float) -> float:
    """About the most heat that the approach allows a new unit at these places."""
    source, sink = k.curves[at(k, hot, period)], k.curves[at(k, cold, period)]
    gap = temperature(k, source, hot_heat) - temperature(k, sink, cold_heat)
    gap -= (k.media[hot].contribution + k.media[cold].contribution) * k.control.approach_share
    if source.segmented or sink.segmented:
        return math.inf if gap > 0 else 0.0
    steepest = max(-source.slope * k.media[hot].is_stream, sink.slope * k.media[cold].is_stream)
    return 1.1 * gap / steepest  # A little generous, since the push moves the inlets too.


@compiled
def _add(k: Kernel, new_utility: float) -> bool:
    """Push heat into a new unit at random places."""
    draw = uniform(k)
    hot = any_choice(k, UTILITIES + HOT if draw < 0.05 else HOT)
    cold = any_choice(k, UTILITIES + COLD if draw > 0.95 else COLD)
    if hot == NONE or cold == NONE or spec_for(k, HOT, hot, cold) == NONE:
        return False
    (hot_anchor, hot_manner), (cold_anchor, cold_manner) = (
        choose_place(k, hot),
        choose_place(k, cold),
    )

    def room_in(period: int) -> float:
        hot_heat = heat_at(k, hot_anchor, hot_manner, period)
        return _room(k, hot, cold, period, hot_heat, heat_at(k, cold_anchor, cold_manner, period))

    if 0 <= hot_anchor < 2 * k.control.held and 0 <= cold_anchor < 2 * k.control.held:
        return False  # Between two held units, it would lie outside the band.
    chosen, in_all = any_period(k), in_all_periods(k)
    chosen_room = room_in(chosen)
    if not chosen_room > 0:
        return False
    unit = new_unit(k)
    place(k, 2 * unit, hot, hot_anchor, hot_manner)
    place(k, 2 * unit + 1, cold, cold_anchor, cold_manner)
    found, pushed = find_cycle(k, unit, 1, chosen, new_utility), False
    share = 1.0 if uniform(k) < 0.35 else log_uniform(k, 0.03)
    for period in range(periods(k)):
        if found and (period == chosen or in_all):
            limit, room = capacity(k, period), chosen_room if period == chosen else room_in(period)
            if share < 1 or limit <= room:
                pushed |= push(k, period, share * min(limit, room))
    close_trail(k)
    return pushed


@compiled
def _shift(k: Kernel, new_utility: float) -> bool:
    """Push heat round a cycle through any unit: a small step, or as far as possible."""
    chosen, in_all, pushed = any_period(k), in_all_periods(k), False
    found = find_cycle(k, any_unit(k), 2 * below(k, 2) - 1, chosen, new_utility)
    share = 1.0 if uniform(k) < 0.1 else log_uniform(k, 1e-3)
    # Periods move by the same heat, or else by the same share of what each can take.
    heat = share * capacity(k, chosen) if in_all and share < 1 and below(k, 2) else 0.0
    for period in range(periods(k)):
        if found and (period == chosen or in_all):
            limit = capacity(k, period)
            pushed |= push(k, period, min(heat, limit) if heat else share * limit)
    close_trail(k)
    return pushed


@compiled
def _divide(k: Kernel) -> bool:
    """A new heater or cooler, right next to some unit, takes a share of that one's duty."""
    side = _any_process_side(k)
    stream, unit = k.sides[side].medium, side >> 1
    utility = any_choice(k, UTILITIES + 1 - (side & 1))
    if utility == NONE or spec_for(k, side, stream, utility) == NONE:
        return False
    added, share = new_unit(k), log_uniform(k, 0.05)
    attach(k, 2 * added + 1 - (side & 1), utility, NONE, NEW_GROUP)
    place(
        k, 2 * added + (side & 1), stream, side, below(k, 3 - (k.media[stream].max_branches == 1))
    )
    for period in range(periods(k)):
        duty = share * k.duties[at(k, unit, period)]
        add_duty(k, unit, period, -duty)
        add_duty(k, added, period, duty)
    k.marks[unit].frozen = k.marks[added].frozen = k.control.move
    return True


@compiled
def _move_side(k: Kernel, side: int, medium: int) -> bool:
    """Take a side off its medium and put it on `medium`, which may be the same one."""
    if medium == NONE or spec_for(k, side, medium, k.sides[side ^ 1].medium) == NONE:
        return False
    anchor, manner = choose_place(k, medium)
    if anchor == side:
        return False
    for period in range(periods(k)):
        if not _may_fit(k, side, medium, period, heat_at(k, anchor, manner, period)):
            return False
    detach(k, side)
    place(k, side, medium, anchor, manner)
    return True


@compiled
def _swap_partners(k: Kernel) -> bool:
    """Two units trade the places of their hot, or their cold, sides."""
    kind = below(k, 2)
    first, second = 2 * any_unit(k) + kind, 2 * any_unit(k) + kind
    one, other = k.sides[first].medium, k.sides[second].medium
    for period in range(periods(k)):
        difference = k.duties[at(k, first >> 1, period)] - k.duties[at(k, second >> 1, period)]
        here, there = k.spans[at(k, first, period)].start, k.spans[at(k, second, period)].start
        if not (
            (first != second)
            & ((one != other) | k.media[one].is_stream)
            & _may_fit(k, first, other, period, there - max(difference, 0.0))
            & _may_fit(k, second, one, period, here + min(difference, 0.0))
        ):
            return False
        add_excess(k, one, period, -difference)
        add_excess(k, other, period, difference)
    for side in (first, second):
        touch_unit(k, side >> 1)
        k.marks[side >> 1].frozen = k.control.move
    _trade_places(k, first, second)
    return True


@compiled
def _trade_places(k: Kernel, first: int, second: int) -> None:
    k.sides[first], k.sides[second] = k.kept_sides[second], k.kept_sides[first]
    for side, other in ((first, second), (second, first)):
        for period in range(periods(k)):
            k.spans[at(k, side, period)] = k.kept_spans[at(k, other, period)]
        entry = k.sides[side]
        if not k.media[entry.medium].is_stream:
            continue
        if entry.previous == side:
            entry.previous = other
        elif entry.previous == NONE:
            k.media[entry.medium].first = side
        else:
            touch_unit(k, entry.previous >> 1)
            k.sides[entry.previous].next = side
        if entry.next == side:
            entry.next = other
        elif entry.next != NONE:
            touch_unit(k, entry.next >> 1)
            k.sides[entry.next].previous = side


@compiled
def _swap_streams(k: Kernel) -> bool:
    """Two hot, or two cold, streams trade all their units."""
    kind = below(k, 2)
    first, second = any_choice(k, kind), any_choice(k, kind)
    if first == second:
        return False
    for medium, other in ((first, second), (second, first)):
        touch_stream(k, medium)
        stream = k.media[medium]
        stream.first, stream.count = k.media[other].kept_first, k.media[other].kept_count
        for period in range(periods(k)):
            curve, former = k.curves[at(k, medium, period)], k.curves[at(k, other, period)]
            curve.excess = former.duty + former.kept_excess - curve.duty
        side = stream.first
        while side != NONE:
            touch_unit(k, side >> 1)
            k.sides[side].medium = medium
            side = k.sides[side].next
    return True


@compiled
def _reweigh(k: Kernel) -> bool:
    """Change the share of the flow that one branch takes."""
    side = _any_process_side(k)
    entry = k.sides[side]
    following = entry.next
    while following != NONE and k.sides[following].link == SAME_BRANCH:
        following = k.sides[following].next
    opens_split = following != NONE and k.sides[following].link == NEW_BRANCH
    if not (entry.link == NEW_BRANCH or (entry.link == NEW_GROUP and opens_split)):
        return False
    touch_unit(k, side >> 1)
    touch_stream(k, entry.medium)
    factor = math.exp((uniform(k) - 0.5) * log_uniform(k, 0.01))
    chosen, in_all = any_period(k), in_all_periods(k)
    for period in range(periods(k)):
        if period == chosen or in_all:
            span = k.spans[at(k, side, period)]
            span.weight = min(max(span.weight * factor, 0.01), 100.0)
    return True


@inlined
def _relink(k: Kernel) -> bool:
    """Pipe a side differently to the one before it."""
    side = _any_process_side(k)
    entry = k.sides[side]
    if entry.previous == NONE:
        return False
    touch_unit(k, side >> 1)
    touch_stream(k, entry.medium)
    entry.link = (entry.link + 1 + below(k, 2)) % 3
    draw_weights(k, side)
    return True


@inlined
def make_move(k: Kernel, kind: int) -> bool:
    if is_general(k) and kind == REASSIGN:
        return reassign(k)
    made = _change_network(k, kind)
    if is_general(k) and made and k.control.added:
        equip_new_units(k)
    return made


@compiled
def _change_network(k: Kernel, kind: int) -> bool:
    new_utility = 0.5 * (uniform(k) < 0.2)
    if kind == SHIFT:
        return _shift(k, new_utility)
    if kind == ADD:
        return _add(k, new_utility)
    if kind == REWEIGH:
        return _reweigh(k)
    if kind == RELINK:
        return _relink(k)
    if kind == RELOCATE:
        side = _any_process_side(k)
        both = uniform(k) < 0.3
        if not _move_side(k, side, k.sides[side].medium):
            return False
        return not both or _move_side(k, side ^ 1, k.sides[side ^ 1].medium)
    if kind == REMOVE:
        remove_unit(k, any_unit(k))
        made = True
    elif kind == SWAP_PARTNERS:
        made = _swap_partners(k)
    elif kind == DIVIDE:
        made = _divide(k)
    elif kind == SWAP_STREAMS:
        made = _swap_streams(k)
    else:
        side = 2 * any_unit(k) + below(k, 2)
        made = _move_side(k, side, any_choice(k, (side & 1) + UTILITIES * (uniform(k) < 0.1)))
        k.marks[side >> 1].frozen = k.control.move
    return made and rebalance(k, new_utility)
