"""Where on a stream a side goes."""

from hen_pyomo.search.anneal.chance import any_side, below, uniform
from hen_pyomo.search.anneal.state import attach, new_unit, terms_for, touch_unit
from hen_pyomo.search.anneal.tables import NEW_BRANCH, NEW_GROUP, NONE, SAME_BRANCH, Kernel
from hen_pyomo.search.compiling import inlined, inner

BEFORE, AFTER, BESIDE = 0, 1, 2


@inlined
def choose_place(k: Kernel, node: int) -> tuple[int, int, float]:
    """A side of the stream, how to stand to it, and where on the stream's curve that is."""
    if not k.nodes[node].count:
        return NONE, BEFORE, 0.0
    anchor, manner = any_side(k, node), below(k, 3 - (k.nodes[node].max_branches == 1))
    start, end = k.sides[anchor].start, k.sides[anchor].end
    return anchor, manner, start + (end - start) * (manner == AFTER)


@inner
def place(k: Kernel, side: int, node: int, anchor: int, manner: int) -> None:
    """Attach a side next to `anchor`. At a group's edge it may join the branch or stand alone."""
    previous, link, weight = anchor, NEW_BRANCH, 1.0
    if anchor != NONE and manner != BESIDE:
        neighbour = k.sides[anchor]
        alone = uniform(k) < 0.65
        if manner == BEFORE:
            previous, link, weight = neighbour.previous, neighbour.link, neighbour.weight
            touch_unit(k, anchor >> 1)
            neighbour.link = NEW_GROUP if alone and link == NEW_GROUP else SAME_BRANCH
        else:
            at_edge = neighbour.next == NONE or k.sides[neighbour.next].link == NEW_GROUP
            link = NEW_GROUP if alone and at_edge else SAME_BRANCH
    attach(k, side, node, previous, link, weight)


@inner
def place_utility(k: Kernel, node: int, utility: int) -> int:
    """Add an empty heater or cooler, most often at the stream's end. Returns the stream's side."""
    kind = k.nodes[node].kind
    if utility == NONE or terms_for(k, kind, node, utility) == NONE:
        return NONE
    side = 2 * new_unit(k) + kind
    attach(k, side ^ 1, utility, NONE, NEW_GROUP, 1.0)
    if uniform(k) < 0.75:
        last = k.nodes[node].first
        for _ in range(k.nodes[node].count - 1):
            last = k.sides[last].next
        attach(k, side, node, last, NEW_GROUP, 1.0)
    else:
        anchor, manner, _ = choose_place(k, node)
        place(k, side, node, anchor, manner)
    return side
