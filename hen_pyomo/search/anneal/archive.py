"""The cheapest different networks seen: finalists for the polish, and starts for more reheats.

The way to a better network often leads through a few slightly dearer ones. So each reheat from a
network counts against it, until the next cheapest gets its turn.
"""

from collections import Counter
from typing import NamedTuple

import numpy as np

from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.records import NEW_BRANCH
from hen_pyomo.search.anneal.subnetworks import Subnetwork, joined, total

REHEAT_PENALTY = 0.05  # In typical unit costs.


class _Entry(NamedTuple):
    cost: float
    matches: bytes  # Networks with the same matches, however many units each has, share a penalty.
    subnetworks: list[Subnetwork]


class Archive:
    """At most `size` networks that differ in their matches or their number of branches."""

    def __init__(self, arrays: ProblemArrays, size: int) -> None:
        self.arrays, self.size = arrays, size
        self._entries: dict[bytes, _Entry] = {}  # The cheapest first.
        self._reheats: Counter[bytes] = Counter()

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, subnetworks: list[Subnetwork]) -> None:
        cost = total(subnetworks)
        if len(self) >= self.size and cost >= next(reversed(self._entries.values())).cost:
            return
        design = joined(subnetworks)
        if self.arrays.artificial_in(design).any():
            return
        matches = np.sort(design["hot"] * len(self.arrays.media) + design["cold"])
        branches = sum(np.sum(design[link] == NEW_BRANCH) for link in ("hot_link", "cold_link"))
        key = np.append(matches, branches).tobytes()
        if key not in self._entries or cost < self._entries[key].cost:
            self._entries[key] = _Entry(cost, np.unique(matches).tobytes(), subnetworks)
            ranked = sorted(self._entries.items(), key=lambda item: item[1].cost)
            self._entries = dict(ranked[: self.size])

    def cheapest(self, count: int) -> list[list[Subnetwork]]:
        return [entry.subnetworks for entry in self._entries.values()][:count]

    def next_start(self) -> list[Subnetwork]:
        """The network that is cheapest, with a penalty for each time that it has been a start."""
        penalty = REHEAT_PENALTY * joined(self.cheapest(1)[0])["as_new"].mean()
        entry = min(
            self._entries.values(),
            key=lambda entry: entry.cost + penalty * self._reheats[entry.matches],
        )
        self._reheats[entry.matches] += 1
        return entry.subnetworks
