"""The piping in words, as "H1: E1 -> [40% E2 | 60% E3 -> E4] -> K1"."""

from collections import defaultdict
from dataclasses import dataclass

from hen_pyomo.views.pipework import Node, Pipework

ARROW = " -> "


@dataclass(eq=False)
class _Stretch:
    """Piping between two places, with what lies along it and the flow that enters it."""

    start: Node
    end: Node
    steps: list[str]
    flow: float


def describe_routes(pipework: Pipework) -> list[str]:
    """One line for a stream whose splits all close again; else one for each stretch of it."""
    leaving: dict[Node, list[_Stretch]] = defaultdict(list)
    arriving: dict[Node, list[_Stretch]] = defaultdict(list)
    for node in pipework.nodes:
        for pipe in node.outlets:
            stretch = _Stretch(node, pipe.target, [], pipework.flow(pipe))
            leaving[node].append(stretch)
            arriving[pipe.target].append(stretch)
    while sum(_shorten(pipework, node, leaving, arriving) for node in pipework.nodes):
        pass

    lines, seen = [], set()
    for supply in (node for node in pipework.nodes if node.role == "supply"):
        waiting = [supply]
        for node in waiting:
            for stretch in leaving[node] if node not in seen else ():
                lines.append(_line(pipework, stretch, branches=len(leaving[node])))
                waiting.append(stretch.end)
            seen.add(node)
    return lines


def _shorten(
    pipework: Pipework,
    node: Node,
    leaving: dict[Node, list[_Stretch]],
    arriving: dict[Node, list[_Stretch]],
) -> bool:
    """Join the stretches that run side by side from the node, or in series through it."""
    for first in leaving[node]:
        beside = [stretch for stretch in leaving[node] if stretch.end is first.end]
        if len(beside) > 1:
            branches = [
                f"{pipework.flow_text(node, x.flow)} {ARROW.join(x.steps) or 'bypass'}"
                for x in beside
            ]
            first.steps, first.flow = [f"[{' | '.join(branches)}]"], sum(x.flow for x in beside)
            for other in beside[1:]:
                leaving[node].remove(other)
                arriving[other.end].remove(other)
            return True
    if len(arriving[node]) != 1 or len(leaving[node]) != 1:
        return False
    before, after = arriving[node].pop(), leaving[node].pop()
    before.steps += [*([node.name] if node.unit or node.blends else []), *after.steps]
    before.end = after.end
    arriving[after.end][arriving[after.end].index(after)] = before
    return True


def _line(pipework: Pipework, stretch: _Stretch, branches: int) -> str:
    start, end = stretch.start.name, stretch.end.name
    if branches > 1:
        start += f" ({pipework.flow_text(stretch.start, stretch.flow)})"
    if stretch.end.role != "target":
        return ARROW.join([start, *stretch.steps, end])
    if stretch.start.role == "supply" and start == end:
        return f"{start}: {ARROW.join(stretch.steps) or 'no units'}"
    return ARROW.join([start, *stretch.steps, f"end of {end}"])
