"""Independent subnetworks, and the cheapest way to put them together.

Streams that share no unit do not affect each other. So a good subnetwork, wherever it turned up,
can be combined with any others that serve the remaining streams.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.records import NONE, UnitRows

MAX_CANDIDATES = 1500  # Subnetworks that one set-partitioning problem may choose from.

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
class Subnetwork:
    """The units of some streams, which exchange heat with no other stream."""

    streams: frozenset[int]
    design: UnitRows
    cost: float


def total(subnetworks: Iterable[Subnetwork]) -> float:
    return math.fsum(each.cost for each in subnetworks)


def joined(subnetworks: Iterable[Subnetwork]) -> UnitRows:
    return np.concatenate([each.design for each in subnetworks])


def split(arrays: ProblemArrays, design: UnitRows) -> list[Subnetwork]:
    """A priced design as its smallest independent subnetworks."""
    pairs = design[["hot", "cold"]].tolist()
    members = {
        medium: {medium} for pair in pairs for medium in pair if medium < arrays.stream_count
    }
    used = design[design["equipment"] != NONE]
    keepers = zip(
        np.minimum(used["hot"], used["cold"]).tolist(),
        arrays.keepers[used["equipment"]].tolist(),
        strict=True,
    )
    for first, second in (*pairs, *arrays.ties, *keepers):
        if first in members and second in members and members[first] is not members[second]:
            smaller, larger = sorted((members[first], members[second]), key=len)
            larger |= smaller
            members.update(dict.fromkeys(smaller, larger))
    rows = defaultdict(list)
    for row, pair in enumerate(pairs):
        rows[frozenset(members[min(pair)])].append(row)
    costs = design["cost"] + design["penalty"]
    return [
        Subnetwork(streams, design[own], float(costs[own].sum())) for streams, own in rows.items()
    ]


class SubnetworkPool:
    """The cheapest subnetwork seen so far for each set of streams."""

    def __init__(self, streams: Iterable[int]) -> None:
        self.rows = {stream: row for row, stream in enumerate(sorted(streams))}
        self.subnetworks: dict[frozenset[int], Subnetwork] = {}
        self.additions = 0

    def add(self, subnetworks: Iterable[Subnetwork]) -> None:
        for subnetwork in subnetworks:
            known = self.subnetworks.get(subnetwork.streams)
            if known is None or subnetwork.cost < known.cost:
                self.subnetworks[subnetwork.streams] = subnetwork
                self.additions += known is None or subnetwork.cost < known.cost - 1e-5 * abs(
                    known.cost
                )

    def upgraded(self, subnetworks: Iterable[Subnetwork]) -> list[Subnetwork]:
        """Each subnetwork replaced by the best known for the same streams."""
        return [self.subnetworks.get(each.streams, each) for each in subnetworks]

    def recombine(self, incumbent: list[Subnetwork], seconds: float) -> list[Subnetwork]:
        """The cheapest subnetworks found that serve every stream once; at worst the incumbent."""
        incumbent = self.upgraded(incumbent)
        held = {subnetwork.streams for subnetwork in incumbent}
        others = [each for each in self.subnetworks.values() if each.streams not in held]
        self.additions, scale = 0, abs(total(incumbent)) / len(self.rows) or 1.0

        relaxed = self._solve([*incumbent, *others], scale, seconds)
        gap = total(incumbent) / scale - relaxed.getObjectiveValue()
        reduced_costs = np.array(relaxed.getSolution().col_dual[len(incumbent) :])
        if not relaxed.getSolution().dual_valid or gap < 1e-7:
            return incumbent
        # A subnetwork whose reduced cost exceeds the gap cannot be in a better network.
        promising = np.argsort(reduced_costs, kind="stable")
        for forgotten in promising[20 * MAX_CANDIDATES :]:
            del self.subnetworks[others[forgotten].streams]
        promising = promising[reduced_costs[promising] < gap][:MAX_CANDIDATES]
        candidates = [*incumbent, *(others[index] for index in promising)]
        exact = self._solve(candidates, scale, seconds, start=len(incumbent))
        values = exact.getSolution().col_value
        chosen = [
            subnetwork for subnetwork, value in zip(candidates, values, strict=False) if value > 0.5
        ]
        served = sorted(stream for each in chosen for stream in each.streams)
        complete = served == list(self.rows)
        return chosen if complete and total(chosen) < total(incumbent) else incumbent

    def _solve(
        self, subnetworks: list[Subnetwork], scale: float, seconds: float, start: int = 0
    ) -> Any:
        """Set partitioning: relaxed, or in integers from the first `start` subnetworks."""
        import highspy

        highs, count, ones = highspy.Highs(), len(subnetworks), np.ones(len(self.rows))
        for name, value in (HIGHS_OPTIONS | {"time_limit": seconds}).items():
            highs.setOptionValue(name, value)
        streams = np.array([self.rows[k] for each in subnetworks for k in each.streams], np.int32)
        starts = np.cumsum([0, *(len(each.streams) for each in subnetworks[:-1])], dtype=np.int32)
        costs = np.array([each.cost for each in subnetworks]) / scale
        bounds = np.zeros(count), np.full(count, np.inf)
        highs.addRows(len(ones), ones, ones, 0, [], [], [])
        highs.addCols(count, costs, *bounds, len(streams), starts, streams, np.ones(len(streams)))
        if start:
            columns = np.arange(count, dtype=np.int32)
            highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
            highs.setSolution(count, columns, (columns < start).astype(float))
        highs.run()
        return highs
