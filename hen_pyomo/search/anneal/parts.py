"""Independent parts of networks, and the cheapest way to put them together.

Streams that share no unit do not affect each other. So a good sub-network, wherever it turned up,
can be combined with any others that serve the remaining streams.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hen_pyomo.search.anneal.plant import Plant
from hen_pyomo.search.anneal.tables import Design

MOST_CANDIDATES = 1500  # Parts that one set-partitioning problem may choose from.

# A good answer soon is worth more than a proof, and on sites these extras take most of the time.
HIGHS_OPTIONS = {
    "output_flag": False,
    "mip_max_nodes": 100,  # Unlike a clock, this limit repeats exactly.
    "mip_rel_gap": 1e-6,
    "mip_pscost_minreliable": 0,
    "mip_detect_symmetry": False,
    "mip_allow_restart": False,
    "mip_allow_cut_separation_at_nodes": False,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "presolve": "off",
}


@dataclass(frozen=True, eq=False)
class Part:
    """The units of some streams, which exchange heat with no other stream."""

    streams: frozenset[int]
    design: Design
    cost: float


def total(parts: Iterable[Part]) -> float:
    return math.fsum(part.cost for part in parts)


def joined(parts: Iterable[Part]) -> Design:
    return np.concatenate([part.design for part in parts])


def split(plant: Plant, design: Design) -> list[Part]:
    """A priced design as its smallest independent parts."""
    pairs = design[["hot", "cold"]].tolist()
    members = {node: {node} for pair in pairs for node in pair if node < plant.stream_count}
    for first, second in (*pairs, *plant.ties):
        if first in members and second in members and members[first] is not members[second]:
            smaller, larger = sorted((members[first], members[second]), key=len)
            larger |= smaller
            members.update(dict.fromkeys(smaller, larger))
    rows = defaultdict(list)
    for row, pair in enumerate(pairs):
        rows[frozenset(members[min(pair)])].append(row)
    costs = design["cost"] + design["penalty"]
    return [Part(streams, design[own], float(costs[own].sum())) for streams, own in rows.items()]


class Library:
    """The cheapest part seen so far for each set of streams."""

    def __init__(self, stream_count: int) -> None:
        self.stream_count = stream_count
        self.parts: dict[frozenset[int], Part] = {}
        self.additions = 0

    def add(self, parts: Iterable[Part]) -> None:
        for part in parts:
            known = self.parts.get(part.streams)
            if known is None or part.cost < known.cost:
                self.parts[part.streams] = part
                self.additions += known is None or part.cost < known.cost * (1 - 1e-5)

    def upgraded(self, parts: Iterable[Part]) -> list[Part]:
        """Each part replaced by the best known for the same streams."""
        return [self.parts.get(part.streams, part) for part in parts]

    def recombine(self, incumbent: list[Part], seconds: float) -> list[Part]:
        """The cheapest parts found that serve every stream once; at worst the incumbent."""
        incumbent = self.upgraded(incumbent)
        held = {part.streams for part in incumbent}
        others = [part for part in self.parts.values() if part.streams not in held]
        self.additions, scale = 0, abs(total(incumbent)) / self.stream_count or 1.0

        relaxed = self._solve([*incumbent, *others], scale, seconds)
        gap = total(incumbent) / scale - relaxed.getObjectiveValue()
        reduced_costs = np.array(relaxed.getSolution().col_dual[len(incumbent) :])
        if not relaxed.getSolution().dual_valid or gap < 1e-7:
            return incumbent
        # A part whose reduced cost exceeds the gap cannot be in a better network.
        promising = np.argsort(reduced_costs, kind="stable")
        for forgotten in promising[20 * MOST_CANDIDATES :]:
            del self.parts[others[forgotten].streams]
        promising = promising[reduced_costs[promising] < gap][:MOST_CANDIDATES]
        candidates = [*incumbent, *(others[index] for index in promising)]
        exact = self._solve(candidates, scale, seconds, start=len(incumbent))
        values = exact.getSolution().col_value
        chosen = [part for part, value in zip(candidates, values, strict=False) if value > 0.5]
        served = sorted(stream for part in chosen for stream in part.streams)
        complete = served == list(range(self.stream_count))
        return chosen if complete and total(chosen) < total(incumbent) else incumbent

    def _solve(self, parts: list[Part], scale: float, seconds: float, start: int = 0) -> Any:
        """Set partitioning: relaxed, or in integers from the first `start` parts."""
        import highspy

        highs, count, ones = highspy.Highs(), len(parts), np.ones(self.stream_count)
        for name, value in (HIGHS_OPTIONS | {"time_limit": seconds}).items():
            highs.setOptionValue(name, value)
        streams = np.array([stream for part in parts for stream in part.streams], np.int32)
        starts = np.cumsum([0, *(len(part.streams) for part in parts[:-1])], dtype=np.int32)
        costs = np.array([part.cost for part in parts]) / scale
        bounds = np.zeros(count), np.full(count, np.inf)
        highs.addRows(len(ones), ones, ones, 0, [], [], [])
        highs.addCols(count, costs, *bounds, len(streams), starts, streams, np.ones(len(streams)))
        if start:
            columns = np.arange(count, dtype=np.int32)
            highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
            highs.setSolution(count, columns, (columns < start).astype(float))
        highs.run()
        return highs
