"""A network's piping as circuits: one stream with its unit sides, or several streams that mix."""

import math
from bisect import bisect_right
from collections.abc import Container, Hashable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import accumulate
from typing import TypeVar

import numpy as np

from hen_pyomo.errors import InputError, suggest
from hen_pyomo.network.network import Flow, Network, Unit
from hen_pyomo.problem import Problem, Stream

Outlets = dict[str, dict[str, float]]
"""For each supply and unit side, the fraction of its flow that goes to each target."""

Node = TypeVar("Node", bound=Hashable)


@dataclass(frozen=True)
class Circuit:
    """Streams and unit sides that pipes connect. `heat` is what each side gains, in kW.

    A *flow* is a share of the circuit's whole supply. A *level* is an enthalpy per flow, scaled
    to run from 0 at the coldest supply or target to 1 at the hottest. So one balance holds for
    sensible, latent and segmented streams: heat = capacity × flow × change of level.
    """

    streams: tuple[Stream, ...]
    heat: Mapping[str, float]
    outlets: Outlets

    @property
    def curved(self) -> bool:
        """Whether it is a latent or segmented stream, whose level must stay from 0 to 1."""
        return self.streams[0].cp is None

    @cached_property
    def corners(self) -> tuple[tuple[float, ...], tuple[float, ...]]:
        """The levels at which the slope changes, 0 and 1 included, and their temperatures."""
        if not self.curved:
            ends = [t for stream in self.streams for t in (stream.t_in, stream.t_out)]
            return (0.0, 1.0), (min(ends), max(ends))
        stream = self.streams[0]
        levels = tuple(heat / stream.duty for heat in stream.curve.heat)
        if stream.kind == "cold":
            return levels, stream.curve.temperature
        return tuple(1 - level for level in levels[::-1]), stream.curve.temperature[::-1]

    @cached_property
    def capacity(self) -> float:
        """The kW that take the whole flow from level 0 to level 1."""
        if len(self.streams) == 1:
            return self.streams[0].duty
        coldest, hottest = self.corners[1]
        return sum(stream.cp or 0.0 for stream in self.streams) * (hottest - coldest)

    @cached_property
    def supply(self) -> Mapping[str, float]:
        """The flow of each stream."""
        total = sum(stream.cp or 1.0 for stream in self.streams)
        return {stream.name: (stream.cp or 1.0) / total for stream in self.streams}

    @cached_property
    def present(self) -> Mapping[str, list[str]]:
        """The streams that reach each side."""
        reached = {name: downstream(self.outlets, name, ends=self.supply) for name in self.supply}
        return {side: [name for name in reached if side in reached[name]] for side in self.heat}

    @cached_property
    def leaving(self) -> Mapping[str, tuple[float, float]]:
        """The flow and the level that leave each supply and side."""
        levels = {stream.name: self.ends(stream)[0] for stream in self.streams}
        return self._spread(levels, [heat / self.capacity for heat in self.heat.values()])

    def carried(self, supplied: Mapping[str, float]) -> dict[str, float]:
        """A property of the streams, such as 1/h, as the mean by flow at each supply and side."""
        spread = self._spread(supplied, [0.0] * len(self.heat))
        return {node: mean for node, (_, mean) in spread.items()}

    def ends(self, stream: Stream) -> tuple[float, float]:
        """The levels of the stream's supply and target."""
        if len(self.streams) == 1:
            return (1.0, 0.0) if stream.kind == "hot" else (0.0, 1.0)
        return self.level_at(stream.t_in), self.level_at(stream.t_out)

    def level_at(self, temperature: float) -> float:
        """The level of a temperature, where cp is constant."""
        coldest, hottest = self.corners[1]
        return (temperature - coldest) / (hottest - coldest)

    def piece(self, level: float) -> int:
        """Which straight piece holds the level; the outer ones go on beyond the ends."""
        levels = self.corners[0]
        return min(max(bisect_right(levels, level), 1), len(levels) - 1) - 1

    def line(self, piece: int) -> tuple[float, float]:
        """The intercept and slope of temperature against level, along a piece."""
        levels, temperatures = (values[piece : piece + 2] for values in self.corners)
        slope = (temperatures[1] - temperatures[0]) / (levels[1] - levels[0])
        return temperatures[0] - slope * levels[0], slope

    def demand(self) -> tuple[float, float]:
        """The least and the most heat that the sides together must gain, in kW."""
        least = most = 0.0
        for stream in self.streams:
            gain = stream.duty if stream.kind == "cold" else -stream.duty
            least += min(gain, 0.0) if stream.soft else gain
            most += max(gain, 0.0) if stream.soft else gain
        return least, most

    @cached_property
    def _series(self) -> list[str] | None:
        """The supply and then the sides, if one stream passes them all without a split."""
        if len(self.streams) > 1 or any(len(targets) != 1 for targets in self.outlets.values()):
            return None
        nodes = [self.streams[0].name]
        for _ in self.heat:
            nodes.extend(self.outlets[nodes[-1]])
        return nodes if self.heat.keys() == set(nodes[1:]) else None

    def _spread(
        self, supplied: Mapping[str, float], added: list[float]
    ) -> dict[str, tuple[float, float]]:
        """The flow that leaves each node, and how much of a conserved quantity it holds."""
        if series := self._series:
            gains = dict(zip(self.heat, added, strict=True))
            amounts = accumulate((gains[side] for side in series[1:]), initial=supplied[series[0]])
            held = dict(zip(series, amounts, strict=True))
            return {node: (1.0, held[node]) for node in (*self.supply, *self.heat)}
        index = {node: k for k, node in enumerate([*self.supply, *self.heat])}
        system = np.eye(len(index))
        for source, targets in self.outlets.items():
            for target, fraction in targets.items():
                if target in self.heat:
                    system[index[target], index[source]] -= fraction
        given = [(flow, flow * supplied[name]) for name, flow in self.supply.items()]
        solved = np.linalg.solve(system, given + [(0.0, amount) for amount in added]).tolist()
        return {
            node: (flow, amount / flow if flow > 0 else 0.0)
            for node, (flow, amount) in zip(index, solved, strict=True)
        }


def find_circuits(problem: Problem, units: Iterable[Unit], outlets: Outlets) -> list[Circuit]:
    """The circuits of sound piping, in the order of the streams."""
    heat = {
        side: gain
        for unit in units
        for side, gain in ((unit.hot_side, -unit.duty), (unit.cold_side, unit.duty))
    }
    pipes = ((source, target) for source in outlets for target in outlets[source])
    return [
        Circuit(
            tuple(problem.stream[node] for node in nodes if node in problem.stream),
            {node: heat[node] for node in nodes if node not in problem.stream},
            {node: outlets[node] for node in nodes},
        )
        for nodes in connected([*problem.stream, *outlets], pipes)
    ]


def read_outlets(problem: Problem, network: Network) -> Outlets:
    """The piping that flow reaches, with fractions that add up to one, or an `InputError`."""
    group = _groups(problem, network)
    outlets: Outlets = {node: {} for node in group}
    for flow in network.flows:
        place = f"the flow from {flow.source} to {flow.target}"
        for node in (flow.source, flow.target):
            if node not in group:
                remedy = suggest(node, group)
                raise InputError(f"{place}: {node!r} is no stream and no process side; {remedy}")
        if not math.isfinite(flow.fraction):
            raise InputError(f"{place} has a fraction of {flow.fraction}; give one from 0 to 1")
        if flow.fraction > 0:
            if group[flow.source] != group[flow.target]:
                raise InputError(f"{place} joins streams that are not mixable; remove it")
            targets = outlets[flow.source]
            targets[flow.target] = targets.get(flow.target, 0.0) + flow.fraction
    for name in problem.stream:
        outlets[name] = outlets[name] or {name: 1.0}
    wet = downstream(outlets, *problem.stream)
    outlets = {node: normalised(targets) for node, targets in outlets.items() if node in wet}
    _check_drains(problem, outlets)
    return outlets


def to_flows(outlets: Outlets) -> tuple[Flow, ...]:
    return tuple(
        Flow(source, target, fraction)
        for source, targets in outlets.items()
        for target, fraction in targets.items()
    )


def normalised(amounts: Mapping[str, float]) -> dict[str, float]:
    total = sum(amounts.values())
    return {target: amount / total for target, amount in amounts.items()}


def process_sides(problem: Problem, unit: Unit) -> dict[str, str]:
    """The unit's sides that are not a utility's, each with the stream that it names."""
    sides = {unit.hot_side: unit.hot, unit.cold_side: unit.cold}
    return {side: name for side, name in sides.items() if name in problem.stream}


def duty_scale(problem: Problem, unit: Unit) -> float:
    """The duty of the unit's smaller stream, in kW."""
    streams = problem.stream
    return min(streams[name].duty for name in (unit.hot, unit.cold) if name in streams)


def downstream(
    outlets: Mapping[str, Iterable[str]], *starts: str, ends: Container[str] = ()
) -> set[str]:
    """The starts and all that they feed, short of `ends`: a stream's end has its supply's name."""
    reached, waiting = set(starts), list(starts)
    while waiting:
        for target in outlets.get(waiting.pop(), ()):
            if target not in reached and target not in ends:
                reached.add(target)
                waiting.append(target)
    return reached


def connected(nodes: Iterable[Node], links: Iterable[tuple[Node, Node]]) -> list[list[Node]]:
    """The sets of nodes that the links join, in the order given."""
    parent = {node: node for node in nodes}

    def root(node: Node) -> Node:
        while parent[node] != node:
            parent[node] = parent[parent[node]]
            node = parent[node]
        return node

    for first, second in links:
        parent[root(first)] = root(second)
    sets: dict[Node, list[Node]] = {}
    for node in parent:
        sets.setdefault(root(node), []).append(node)
    return list(sets.values())


def _groups(problem: Problem, network: Network) -> dict[str, tuple[str, ...]]:
    """The mixable group of every stream and process side."""
    group = dict(problem.group)
    names = set()
    for unit in network.units:
        for kind, name in (("hot", unit.hot), ("cold", unit.cold)):
            if name not in problem.medium:
                remedy = suggest(name, problem.medium)
                raise InputError(f"{unit.name} names the unknown stream {name!r}; {remedy}")
            if name in problem.utility and problem.utility[name].kind != kind:
                raise InputError(f"{unit.name} has {name} on its {kind} side; swap the sides")
        if not math.isfinite(unit.duty):
            raise InputError(f"{unit.name} has a duty of {unit.duty}; give a number of kW")
        sides = process_sides(problem, unit)
        if not sides:
            raise InputError(f"{unit.name} joins two utilities; put a stream on one side")
        if unit.name in names or not group.keys().isdisjoint(sides):
            raise InputError(f"two units or streams are named {unit.name!r}; rename one")
        names.add(unit.name)
        group |= {side: problem.group[name] for side, name in sides.items()}
    return group


def _check_drains(problem: Problem, outlets: Outlets) -> None:
    feeders: dict[str, list[str]] = {}
    for source, targets in outlets.items():
        for target in targets:
            feeders.setdefault(target, []).append(source)
    drained = downstream(feeders, *problem.stream)
    for node in outlets:
        if node not in drained:
            raise InputError(f"no flows lead from {node} to a stream's end; add one")
    for name in problem.stream:
        if name not in feeders:
            raise InputError(f"nothing flows to the end of {name}; add a flow")
