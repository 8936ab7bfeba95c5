"""Where on a stream a side goes."""

from hen_pyomo.search.anneal.records import (
    NEW_BRANCH,
    NEW_GROUP,
    NONE,
    SAME_BRANCH,
    Kernel,
    at,
    periods,
)
from hen_pyomo.search.anneal.rng import any_side, below, log_uniform, uniform
from hen_pyomo.search.anneal.state import attach, copy_weights, new_unit, spec_for, touch_unit
from hen_pyomo.search.compiling import compiled, inlined

BEFORE, AFTER, BESIDE = 0, 1, 2
MAX_NEW_WEIGHT = 3.0


@inlined
def choose_place(k: Kernel, medium: int) -> tuple[int, int]:
    """A side of the stream, and how to stand to it."""
    if not k.media[medium].count:
        return NONE, BEFORE
    return any_side(k, medium), below(k, 3 - (k.media[medium].max_branches == 1))


@inlined
def heat_at(k: Kernel, anchor: int, manner: int, period: int) -> float:
    """Where on the stream's curve a place lies."""
    if anchor == NONE:
        return 0.0
    span = k.spans[at(k, anchor, period)]
    return span.start + (span.end - span.start) * (manner == AFTER)


@compiled
def place(k: Kernel, side: int, medium: int, anchor: int, manner: int) -> None:
    """Attach a side next to `anchor`. At a group's edge it may join the branch or stand alone."""
    previous, link = anchor, NEW_BRANCH
    if anchor != NONE and manner != BESIDE:
        neighbour = k.sides[anchor]
        alone = uniform(k) < 0.65
        if manner == BEFORE:
            previous, link = neighbour.previous, neighbour.link
            touch_unit(k, anchor >> 1)
            neighbour.link = NEW_GROUP if alone and link == NEW_GROUP else SAME_BRANCH
        else:
            at_edge = neighbour.next == NONE or k.sides[neighbour.next].link == NEW_GROUP
            link = NEW_GROUP if alone and at_edge else SAME_BRANCH
    attach(k, side, medium, previous, link)
    if manner == BEFORE:
        copy_weights(k, anchor, side)
    elif manner == BESIDE:
        draw_weights(k, side)


@compiled
def draw_weights(k: Kernel, side: int) -> None:
    """For a new branch. Some splits pay only if their branches end at different temperatures."""
    weight = 1.0
    if not k.control.isothermal and below(k, 2):
        weight = MAX_NEW_WEIGHT * log_uniform(k, MAX_NEW_WEIGHT**-2)
    for period in range(periods(k)):
        k.spans[at(k, side, period)].weight = weight


@compiled
def place_utility(k: Kernel, medium: int, utility: int) -> int:
    """Add an empty heater or cooler, most often at the stream's end. Returns the stream's side."""
    kind = k.media[medium].kind
    if utility == NONE or spec_for(k, kind, medium, utility) == NONE:
        return NONE
    side = 2 * new_unit(k) + kind
    attach(k, side ^ 1, utility, NONE, NEW_GROUP)
    if uniform(k) < 0.75:
        last = k.media[medium].first
        for _ in range(k.media[medium].count - 1):
            last = k.sides[last].next
        attach(k, side, medium, last, NEW_GROUP)
    else:
        anchor, manner = choose_place(k, medium)
        place(k, side, medium, anchor, manner)
    return side
