"""Flow and energy balances of any flow graph, one stream or mixable group at a time."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from hen_pyomo.errors import suggest
from hen_pyomo.network.network import Flow, Network
from hen_pyomo.problem import Problem, Stream

TRACE = 1e-7  # A smaller share of a stream does not count as present.
BALANCE = 1e-6  # The share of a stream's flow or duty that rounding may lose.


class BrokenPiping(Exception):
    """The flows do not describe a network, so it has no temperatures."""


@dataclass(frozen=True)
class Passage:
    """What passes through a unit's side, or arrives at a stream's end.

    `shares` holds the share of each stream's supply that is present. `profile` holds
    (share of the duty, temperature) at the inlet, at each corner and at the outlet.
    """

    shares: Mapping[str, float]
    profile: tuple[tuple[float, float], ...]

    @property
    def t_in(self) -> float:
        return self.profile[0][1]

    @property
    def t_out(self) -> float:
        return self.profile[-1][1]


def solve_balances(problem: Problem, network: Network) -> tuple[dict[str, Passage], list[str]]:
    """The passage at every process side and stream end, and the balances that fail."""
    group_of = dict(problem.group)
    heat: dict[tuple[str, ...], dict[str, float]] = {group: {} for group in group_of.values()}
    for node, stream, added in _process_sides(problem, network):
        if node in group_of:
            raise BrokenPiping(f"two units or streams are named {node!r}; rename one")
        group_of[node] = problem.group[stream]
        heat[group_of[node]][node] = added
    flows = defaultdict(list)
    for flow in network.flows:
        _check_flow(flow, group_of)
        if flow.fraction > 0:
            flows[group_of[flow.source]].append(flow)
    passages: dict[str, Passage] = {}
    faults: list[str] = []
    for group, added_heat in heat.items():
        streams = [problem.stream[name] for name in group]
        _GroupBalance(problem, streams, added_heat, flows[group]).record(passages, faults)
    return passages, faults


def _process_sides(problem: Problem, network: Network) -> list[tuple[str, str, float]]:
    """Each side that is not a utility's: its node, its stream, and the heat that it gains."""
    sides = []
    for unit in network.units:
        for kind, name, sign in (("hot", unit.hot, -1), ("cold", unit.cold, 1)):
            if name not in problem.medium:
                remedy = suggest(name, problem.medium)
                raise BrokenPiping(f"{unit.name} names the unknown stream {name!r}; {remedy}")
            if name in problem.stream:
                sides.append((f"{unit.name}.{kind}", name, sign * unit.duty))
            elif problem.utility[name].kind != kind:
                raise BrokenPiping(f"{unit.name} has {name} on its {kind} side; swap the sides")
        if not 0 < unit.duty < np.inf:
            raise BrokenPiping(f"{unit.name} has a duty of {unit.duty:g}; it must be positive")
    return sides


def _check_flow(flow: Flow, group_of: Mapping[str, tuple[str, ...]]) -> None:
    place = f"the flow from {flow.source} to {flow.target}"
    for node in (flow.source, flow.target):
        if node not in group_of:
            remedy = suggest(node, group_of)
            raise BrokenPiping(f"{place}: {node!r} is no stream and no process side; {remedy}")
    if not flow.fraction >= 0:
        raise BrokenPiping(f"{place} has a fraction of {flow.fraction:g}; it must be from 0 to 1")
    if flow.fraction > 0 and group_of[flow.source] != group_of[flow.target]:
        first, second = group_of[flow.source][0], group_of[flow.target][0]
        raise BrokenPiping(f"{place} mixes {first} with {second}, which are not mixable")


class _GroupBalance:
    """One linear system for each stream's share, and the heat gained, at every node."""

    def __init__(
        self, problem: Problem, streams: list[Stream], heat: dict[str, float], flows: list[Flow]
    ) -> None:
        self.problem, self.streams, self.heat = problem, streams, heat
        self.nodes = [*(stream.name for stream in streams), *heat]
        self.leaving = self._in_series(flows) or self._solved(flows)

    def _in_series(self, flows: list[Flow]) -> list[list[float]] | None:
        """Most streams just pass one side after another, and their balance is a running sum."""
        if len(self.streams) > 1 or len(flows) != len(self.nodes):
            return None
        following = {flow.source: flow.target for flow in flows if flow.fraction == 1}
        node, gained, leaving = self.nodes[0], 0.0, {}
        while node in following:
            node = following.pop(node)
            gained += self.heat.get(node, 0.0)
            leaving[node] = [1.0, gained]
        return [leaving[node] for node in self.nodes] if len(leaving) == len(self.nodes) else None

    def _solved(self, flows: list[Flow]) -> list[list[float]]:
        split = self._split_matrix(flows)
        count, heat = len(self.streams), self.heat
        supplies = np.eye(count, count + 1)
        entering = split[count:, :count] @ supplies
        entering[:, count] += list(heat.values())
        try:
            sides = np.linalg.solve(np.eye(len(heat)) - split[count:, count:], entering)
        except np.linalg.LinAlgError:
            raise BrokenPiping(f"a loop of flows on {self.nodes[0]} has no way out") from None
        ends = split[:count] @ np.vstack([supplies, sides])
        return np.vstack([ends, sides]).tolist()

    def _split_matrix(self, flows: list[Flow]) -> np.ndarray:
        index = {node: k for k, node in enumerate(self.nodes)}
        split = np.zeros((len(index), len(index)))
        for flow in flows:
            split[index[flow.target], index[flow.source]] += flow.fraction
        totals = split.sum(axis=0)
        for node, total in zip(self.nodes, totals, strict=True):
            if abs(total - 1) > BALANCE:
                raise BrokenPiping(f"the fractions that leave {node} add up to {total:.7g}, not 1")
        return split / totals

    def record(self, passages: dict[str, Passage], faults: list[str]) -> None:
        for node, (*shares, gained) in zip(self.nodes, self.leaving, strict=True):
            present = {s.name: x for s, x in zip(self.streams, shares, strict=True) if x > TRACE}
            if not present:
                raise BrokenPiping(f"nothing flows to {node}; add a flow")
            added = self.heat.get(node, 0.0)
            if len(self.streams) == 1:
                profile = self._along_curve(node, shares[0], gained - added, gained, faults)
            else:
                profile = self._mixture(shares, gained - added, gained)
            passages[node] = Passage(present, profile)
            if node not in self.heat:
                self._check_end(self.problem.stream[node], shares, gained, passages[node], faults)

    def _along_curve(
        self, node: str, share: float, before: float, after: float, faults: list[str]
    ) -> tuple[tuple[float, float], ...]:
        stream = self.streams[0]
        curve, sign = stream.curve, -1 if stream.kind == "hot" else 1
        start, end = sign * before / share, sign * after / share
        beyond = max(start, end) - stream.duty, -min(start, end)
        if stream.cp is None and node in self.heat and share * max(beyond) > BALANCE * stream.duty:
            faults.append(f"{node} takes more heat than its branch of {stream.name} holds")
        corners = sorted(
            ((heat - start) / (end - start), temperature)
            for heat, temperature in zip(curve.heat[1:-1], curve.temperature[1:-1], strict=True)
            if min(start, end) < heat < max(start, end)
        )
        return ((0.0, curve.temperature_at(start)), *corners, (1.0, curve.temperature_at(end)))

    def _mixture(
        self, shares: list[float], before: float, after: float
    ) -> tuple[tuple[float, float], ...]:
        parts = self._cp_flows(shares)
        cp = sum(parts)
        unheated = sum(part * s.t_in for part, s in zip(parts, self.streams, strict=True)) / cp
        return (0.0, unheated + before / cp), (1.0, unheated + after / cp)

    def _cp_flows(self, shares: list[float]) -> list[float]:
        return [x * (stream.cp or 0.0) for x, stream in zip(shares, self.streams, strict=True)]

    def _check_end(
        self, stream: Stream, shares: list[float], gained: float, end: Passage, faults: list[str]
    ) -> None:
        if len(self.streams) == 1:
            flow, exchanged = shares[0], gained if stream.kind == "cold" else -gained
        else:
            flow = sum(self._cp_flows(shares)) / (stream.cp or 1.0)
            exchanged = stream.duty * (end.t_out - stream.t_in) / (stream.t_out - stream.t_in)
        if abs(flow - 1) > 5 * BALANCE:
            faults.append(f"{stream.name} ends with {flow:.4%} of its flow")
        least = 0.0 if stream.soft else stream.duty
        slack = 5 * BALANCE * stream.duty
        if not least - slack <= exchanged <= stream.duty + slack:
            shown, degrees = self.problem.shown, self.problem.degrees
            faults.append(
                f"{stream.name} exchanges {exchanged:,.3f} kW of its {stream.duty:,.3f} kW, and "
                f"ends at {shown(end.t_out):.3f} {degrees}, not {shown(stream.t_out):g}"
            )
