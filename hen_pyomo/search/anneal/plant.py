"""A problem as the kernel's tables."""

import copy
import math

import numpy as np

from hen_pyomo.problem import Problem
from hen_pyomo.search.anneal import tables
from hen_pyomo.search.anneal.tables import COLD, HOT, NONE

UNLIMITED = 1 << 40
FAR = 1e5  # K. Stand-in utilities are hotter or colder than any stream.


class Plant:
    """Nodes are the streams, the utilities, and then two stand-in utilities of each kind.

    A *vent* takes what a soft stream leaves undone, for free. A *stopgap* serves any stream at a
    punishing price, so the search has a start even where real utilities alone cannot do.
    """

    def __init__(self, problem: Problem) -> None:
        self.names = list(problem.medium)
        self.index = {name: node for node, name in enumerate(self.names)}
        self.stream_count = len(problem.streams)
        self.first_vent = len(self.names)  # Add HOT or COLD for that kind.
        self.first_stopgap = self.first_vent + 2
        self.nodes, self.corners = _nodes(problem)
        self.typical_cost = _typical_cost(problem)
        self.weights = problem.weights
        self.control = np.zeros(1, tables.CONTROL)
        self.control["penalty"] = 20 * self.typical_cost
        self.control["exact"] = problem.lmtd == "exact"
        self.control["node_count"], self.control["move"] = len(self.nodes), 1
        self.control["max_units"] = problem.rules.max_units or UNLIMITED
        self._tabulate_terms(problem)
        # Streams that a rule ties together cannot be improved apart.
        self.ties = [(self.index[hot], self.index[cold]) for hot, cold in problem.required_matches]
        if problem.rules.max_units is not None:
            self.ties += [(0, stream) for stream in range(self.stream_count)]
        self._has_soft_streams = any(stream.soft for stream in problem.streams)

    def without(self, hot: int, cold: int) -> "Plant":
        """The same plant with one more forbidden match."""
        plant = copy.copy(self)
        plant.terms_of = self.terms_of.copy()
        plant.terms_of[hot, cold] = NONE
        return plant

    def streams_of(self, design: np.ndarray) -> np.ndarray:
        nodes = np.union1d(design["hot"], design["cold"])
        return nodes[nodes < self.stream_count]

    def stopgaps_in(self, design: np.ndarray) -> np.ndarray:
        return np.maximum(design["hot"], design["cold"]) >= self.first_stopgap

    def capital_costs(self, design: np.ndarray) -> np.ndarray:
        """Of the real units of a design that was priced with the problem's own weights."""
        terms = self.terms[self.terms_of[design["hot"], design["cold"]]]
        capital = design["cost"] - self.weights[1] * terms["price"] * design["duty"]
        return capital[terms["real"] > 0] / self.weights[0]

    def roster(self, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The nodes that moves may choose from, and their spans."""
        last = self.first_stopgap if self._has_soft_streams else self.first_vent
        utilities = np.arange(self.stream_count, last)
        if self.stopgaps_in(design).any():
            utilities = np.append(utilities, [self.first_stopgap + HOT, self.first_stopgap + COLD])
        kinds, streams = self.nodes["kind"], self.streams_of(design)
        lists = [nodes[kinds[nodes] == kind] for nodes in (streams, utilities) for kind in (0, 1)]
        spans = np.zeros(len(lists), tables.SPAN)
        spans["count"] = [len(nodes) for nodes in lists]
        spans["first"] = np.cumsum(spans["count"]) - spans["count"]
        return np.concatenate(lists), spans

    def _tabulate_terms(self, problem: Problem) -> None:
        self._terms: dict[tuple, int] = {}
        self.terms_of = np.full((len(self.nodes),) * 2, NONE, np.int32)
        own_terms = {(match.hot, match.cold) for match in problem.matches}
        own_terms |= set(problem.required_matches)
        hot_classes = [problem.hot_streams, *([utility] for utility in problem.hot_utilities)]
        cold_classes = [problem.cold_streams, *([utility] for utility in problem.cold_utilities)]
        plain = problem.replace(matches=None, rules=problem.rules.replace(required=None))
        for hots in filter(None, hot_classes):
            for colds in filter(None, cold_classes):
                if hots[0].name in problem.stream or colds[0].name in problem.stream:
                    rows, columns = ([self.index[m.name] for m in side] for side in (hots, colds))
                    number = self._real_terms(plain, hots[0].name, colds[0].name)
                    self.terms_of[np.ix_(rows, columns)] = number
        for hot, cold in sorted(own_terms):
            self.terms_of[self.index[hot], self.index[cold]] = self._real_terms(problem, hot, cold)
        for first, second in problem.rules.forbidden:
            one, other = self.index[first], self.index[second]
            self.terms_of[one, other] = self.terms_of[other, one] = NONE
        for node, stream in enumerate(problem.streams):
            self._add_stand_in(node, self.first_stopgap, self.typical_cost, stream.duty)
            if stream.soft:
                self._add_stand_in(node, self.first_vent, 0.0, stream.duty)
        self.terms = np.array(list(self._terms), tables.TERMS)

    def _real_terms(self, problem: Problem, hot: str, cold: str) -> int:
        law, u = problem.cost_law(hot, cold), problem.given_u(hot, cold)
        terms = (
            *(law.fixed, law.coefficient, law.exponent, problem.price(hot, cold)),
            *(1 / u if u else 0.0, problem.least_duty(hot, cold), problem.rules.max_area or 1e300),
            *((hot, cold) in problem.required_matches, True),
        )
        return self._terms.setdefault(terms, len(self._terms))

    def _add_stand_in(self, node: int, first: int, cost: float, duty: float) -> None:
        terms = (3 * cost, 0.0, 1.0, 100 * cost / duty, 1.0, 0.0, 1e300, False, False)
        pair = (node, first + COLD) if self.nodes["kind"][node] == HOT else (first + HOT, node)
        self.terms_of[pair] = self._terms.setdefault(terms, len(self._terms))


def _nodes(problem: Problem) -> tuple[np.ndarray, np.ndarray]:
    nodes = np.zeros(len(problem.medium) + 4, tables.NODE)
    nodes["first"], nodes["duty"] = NONE, 1.0
    nodes["kind"][-4:], nodes["t_in"][-4:] = [HOT, COLD] * 2, [FAR, -FAR] * 2
    corners: list[tuple[float, float]] = []
    for node, (name, medium) in zip(nodes, problem.medium.items(), strict=False):
        node["kind"] = HOT if medium.kind == "hot" else COLD
        node["resistance"] = problem.film_resistance(name)
        node["contribution"] = problem.contribution(name)
        if stream := problem.stream.get(name):
            node["is_stream"], node["duty"], node["bounded"] = True, stream.duty, stream.cp is None
            node["max_branches"] = problem.max_branches(name) or UNLIMITED
            if stream.t_in == stream.t_out:  # At one temperature, series is as good as parallel.
                node["max_branches"] = 1
            node["required"] = sum(name in pair for pair in set(problem.required_matches))
            if len(stream.curve.heat) > 2:
                node["first_corner"], node["corners"] = len(corners), len(stream.curve.heat)
                corners += zip(stream.curve.heat, stream.curve.temperature, strict=True)
        node["t_in"], node["slope"] = medium.t_in, (medium.t_out - medium.t_in) / node["duty"]
    return nodes, np.array(corners or [(0.0, 0.0)], tables.CORNER)


def _typical_cost(problem: Problem) -> float:
    """Roughly the most that serving one stream can cost: the yardstick for penalties."""
    price = max((abs(utility.price or 0.0) for utility in problem.utilities), default=0.0)
    law, approach = problem.cost_law("", ""), 10.0
    costs = [
        law(stream.duty * 2 * problem.film_resistance(stream.name) / approach) + price * stream.duty
        for stream in problem.streams
    ]
    return max(max(costs), math.ulp(1.0))
