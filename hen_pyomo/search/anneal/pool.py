"""The pool of subnetworks, and the cheapest way to put them together.

A good subnetwork, wherever it turned up, can be combined with any others that serve the remaining
streams. It can also be used again for streams identical to its own.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from hen_pyomo.search.anneal.subnetworks import Subnetwork, total

Key = tuple[int, ...]  # A subnetwork's streams, each as the first identical one, in order.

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


class SubnetworkPool:
    """The cheapest subnetwork seen so far for each set of streams.

    `first_identical` maps each stream that is to be served to the first that is identical to it.
    """

    def __init__(self, first_identical: Mapping[int, int]) -> None:
        self.first_identical = first_identical
        self._needed = Counter(sorted(first_identical.values()))
        self.subnetworks: dict[Key, Subnetwork] = {}
        self.additions = 0

    def add(self, subnetworks: Iterable[Subnetwork]) -> None:
        for subnetwork in subnetworks:
            known = self.subnetworks.get(key := self._key(subnetwork))
            if known is None or subnetwork.cost < known.cost:
                self.subnetworks[key] = subnetwork
                self.additions += known is None or subnetwork.cost < known.cost - 1e-5 * abs(
                    known.cost
                )

    def upgraded(self, subnetworks: Iterable[Subnetwork]) -> list[Subnetwork]:
        """Each subnetwork replaced by the best known for the same streams."""
        return [
            self._moved(best, each.streams) if best.cost < each.cost else each
            for each in subnetworks
            for best in [self.subnetworks.get(self._key(each), each)]
        ]

    def recombine(self, incumbent: list[Subnetwork], seconds: float) -> list[Subnetwork]:
        """The cheapest subnetworks found that serve every stream once; at worst the incumbent."""
        incumbent = self.upgraded(incumbent)
        used = Counter(map(self._key, incumbent))
        known = self.subnetworks | {self._key(each): each for each in incumbent}
        others = [key for key in known if key not in used]
        self.additions, scale = 0, abs(total(incumbent)) / len(self.first_identical) or 1.0

        def costs(keys: Iterable[Key]) -> dict[Key, float]:
            return {key: known[key].cost / scale for key in (*used, *keys)}

        relaxed = self._solve(costs(others), seconds)
        gap = total(incumbent) / scale - relaxed.getObjectiveValue()
        reduced_costs = np.array(relaxed.getSolution().col_dual[len(used) :])
        if not relaxed.getSolution().dual_valid or gap < 1e-7:
            return incumbent
        # A subnetwork whose reduced cost exceeds the gap cannot be in a better network.
        promising = np.argsort(reduced_costs, kind="stable")
        for forgotten in promising[20 * MAX_CANDIDATES :]:
            del self.subnetworks[others[forgotten]]
        promising = promising[reduced_costs[promising] < gap][:MAX_CANDIDATES]
        candidates = costs(others[index] for index in promising)
        uses = self._solve(candidates, seconds, start=used).getSolution().col_value
        chosen = [key for key, n in zip(candidates, uses, strict=False) for _ in range(round(n))]
        if Counter(first for key in chosen for first in key) != self._needed:
            return incumbent
        network = self._spread([known[key] for key in chosen], incumbent)
        return network if total(network) < total(incumbent) else incumbent

    def _key(self, subnetwork: Subnetwork) -> Key:
        return tuple(sorted(map(self.first_identical.__getitem__, subnetwork.streams)))

    def _spread(self, chosen: list[Subnetwork], incumbent: list[Subnetwork]) -> list[Subnetwork]:
        """Give each chosen subnetwork streams of its own, where possible the incumbent's."""
        places: dict[Key, list[frozenset[int]]] = defaultdict(list)
        for each in incumbent:
            places[self._key(each)].append(each.streams)
        kept = [own.pop() if (own := places[self._key(each)]) else None for each in chosen]
        free: dict[int, list[int]] = defaultdict(list)
        for stream in sorted(k for left in places.values() for streams in left for k in streams):
            free[self.first_identical[stream]].append(stream)
        return [
            self._moved(each, streams or frozenset(free[first].pop() for first in self._key(each)))
            for each, streams in zip(chosen, kept, strict=True)
        ]

    def _moved(self, subnetwork: Subnetwork, streams: frozenset[int]) -> Subnetwork:
        """The same units on these streams, which are identical to its own."""
        if streams == subnetwork.streams:
            return subnetwork
        old, new = (
            sorted(own, key=self.first_identical.__getitem__)
            for own in (subnetwork.streams, streams)
        )
        moved_to, design = dict(zip(old, new, strict=True)), subnetwork.design.copy()
        for kind in ("hot", "cold"):
            design[kind] = [moved_to.get(medium, medium) for medium in design[kind].tolist()]
        return Subnetwork(streams, design, subnetwork.cost)

    def _solve(
        self, costs: Mapping[Key, float], seconds: float, start: Counter[Key] | None = None
    ) -> Any:
        """How often to use each subnetwork: relaxed, or in integers from a `start`."""
        import highspy

        highs, count = highspy.Highs(), len(costs)
        for name, value in (HIGHS_OPTIONS | {"time_limit": seconds}).items():
            highs.setOptionValue(name, value)
        row_of = {first: row for row, first in enumerate(self._needed)}
        needed, served = np.array([*self._needed.values()], float), [Counter(key) for key in costs]
        rows = np.array([row_of[first] for own in served for first in own], np.int32)
        numbers = np.array([number for own in served for number in own.values()], float)
        starts = np.cumsum([0, *map(len, served[:-1])], dtype=np.int32)
        bounds = np.zeros(count), np.full(count, np.inf)
        highs.addRows(len(needed), needed, needed, 0, [], [], [])
        highs.addCols(count, np.array([*costs.values()]), *bounds, len(rows), starts, rows, numbers)
        if start:
            columns = np.arange(count, dtype=np.int32)
            highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
            highs.setSolution(count, columns, np.array([start[key] for key in costs], float))
        highs.run()
        return highs
