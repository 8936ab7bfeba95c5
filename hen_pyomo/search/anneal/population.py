"""Which anneal to run next, and what to keep of it.

Several *islands* each improve a network of their own by reheating some of its parts, and start
afresh when they stall. The *champion* is the best combination of all parts that any of them saw.
"""

import math
from dataclasses import dataclass, field

import numpy as np

from hen_pyomo.search.anneal.designs import stopgap_design
from hen_pyomo.search.anneal.job import Halt, Harvest, Job
from hen_pyomo.search.anneal.kernel import walk
from hen_pyomo.search.anneal.parts import Library, Part, joined, split, total
from hen_pyomo.search.anneal.plant import Plant
from hen_pyomo.search.anneal.tables import HOT, NEW_BRANCH, Design

SMALLEST_REGION, LARGEST_REGION = 8, 45  # Streams that are annealed together.
SITE = 100  # Streams.
FRESH_HEAT, REHEAT = (0.08, 0.8), (0.04, 0.5)  # In typical unit costs.
LONGEST_JOB = 4_000_000
FINALISTS = 10  # Different networks that are kept for the polish.
SAME_COST = 2e-5  # Relative: what a quench leaves to the polish.


@dataclass
class Island:
    parts: list[Part]
    stalled: int = 0  # Jobs since it last improved.
    fresh: bool = True


@dataclass(frozen=True)
class Order:
    """A job, with the island that it is for and the streams that it covers."""

    island: Island
    streams: frozenset[int]
    job: Job


@dataclass
class Population:
    plant: Plant
    seed: int
    slots: int  # Jobs in flight.
    alternatives: int  # How many different networks the user wants.
    halt: Halt = field(default_factory=Halt)

    def __post_init__(self) -> None:
        self.random = np.random.default_rng(self.seed)
        self.finalists = FINALISTS + 2 * self.alternatives
        self.size = self.plant.stream_count
        alone = np.concatenate([_served_alone(self.plant, stream) for stream in range(self.size)])
        self._unmatched = split(self.plant, walk(self.plant, alone).end)
        self.champion = Island(self._unmatched)
        # A site is too large to afford several networks; its parts provide the variety.
        self._islands = [
            self.champion if self.size > SITE or slot % 3 == 2 else Island(self._unmatched)
            for slot in range(self.slots)
        ]
        self.elite: dict[bytes, list[Part]] = {}
        self.confirmations = 0  # Islands that reached the champion's cost on their own.
        self._ordered = 0
        self._busy = np.zeros(self.size)  # How many of the champion's jobs hold each stream.
        self._annealed = np.zeros(self.size, bool)
        self.library = Library(self.size)
        self.library.add(self._unmatched)
        self._remember(self._unmatched)

    def next_order(self, most_moves: float) -> Order:
        island = self._islands[self._ordered % self.slots]
        if island is not self.champion and island.stalled > 2 + len(island.parts):
            self.confirmations += not _cheaper(self.champion.parts, island.parts)
            island.parts, island.stalled, island.fresh = self._unmatched, 0, True
        region = self._choose_region(island)
        streams = frozenset().union(*(part.streams for part in region))
        design = joined(region)
        fresh = island.fresh or not self._annealed[list(streams)].all()
        # The first jobs are short, so that a good network is there early.
        patience = min(0.3 + 0.2 * self._ordered / self.slots, 1.0) * self._log_uniform(0.5, 3)
        moves = min(4000 * min(max(len(streams), 5), 40) ** 1.7 * patience, LONGEST_JOB, most_moves)
        heat = self._log_uniform(*(FRESH_HEAT if fresh else REHEAT))
        self._ordered += 1
        if island is self.champion:
            self._busy[list(streams)] += 1
        seed = int(self.random.integers(1 << 62))
        banned = self._choose_ban(island, streams)
        job = Job(self.plant, design, heat, int(moves), seed, self.halt, fresh, banned)
        return Order(island, streams, job)

    def take(self, order: Order, harvest: Harvest | None) -> None:
        """Learn from a finished job. `None` stands for one whose worker was lost."""
        if order.island is self.champion:
            self._busy[list(order.streams)] -= 1
        if harvest is None:
            return
        self.library.add([*harvest.parts, *harvest.gleanings])
        self._annealed[list(order.streams)] = True
        order.island.stalled += 1
        if candidate := _with_region(order.island.parts, order.streams, harvest.parts):
            self._remember(candidate)
            if total(candidate) < total(order.island.parts):
                order.island.stalled *= not _cheaper(candidate, order.island.parts)
                order.island.parts, order.island.fresh = candidate, False
            self.crown(self.library.upgraded(candidate))
        self.crown(self.library.upgraded(self.champion.parts))

    def recombine(self, seconds: float) -> None:
        if len(self.champion.parts) > 1 or self.size > SMALLEST_REGION:
            self.crown(self.library.recombine(self.champion.parts, seconds))

    def crown(self, parts: list[Part]) -> None:
        """Make the parts the champion if they cost less."""
        if total(parts) < total(self.champion.parts):
            self.confirmations *= not _cheaper(parts, self.champion.parts)
            self.champion.parts, self.champion.fresh = parts, False
            self._remember(parts)

    def _choose_region(self, island: Island) -> list[Part]:
        """Random parts. A site's jobs keep apart where they can, so that all their gains count."""
        wanted = self._log_uniform(SMALLEST_REGION, LARGEST_REGION)
        parts = [island.parts[index] for index in self.random.permutation(len(island.parts))]
        if self.size > SITE:
            free = [part for part in parts if not self._busy[list(part.streams)].any()]
            if new := [part for part in free if not self._annealed[list(part.streams)].all()]:
                parts, wanted = new, LARGEST_REGION
            elif sum(len(part.streams) for part in free) >= SMALLEST_REGION:
                parts = free
        elif island.fresh:
            return parts
        sizes = np.cumsum([len(part.streams) for part in parts])
        return parts[: max(int(np.searchsorted(sizes, wanted)) + 1, 2)]

    def _choose_ban(self, island: Island, streams: frozenset[int]) -> tuple[int, int] | None:
        """Now and then, one of the champion's matches to do without; often, for alternatives."""
        chance = 0.6 if self.alternatives > 1 else 0.2 * (island is self.champion)
        if not self._annealed[list(streams)].all() or self.random.random() >= chance:
            return None
        design = joined(part for part in self.champion.parts if part.streams & streams)
        return design[["hot", "cold"]][self.random.integers(len(design))].item()

    def _remember(self, parts: list[Part]) -> None:
        """Keep the cheapest networks that differ in their matches or their number of branches."""
        if len(self.elite) >= self.finalists and total(parts) >= self._worst_elite:
            return
        design = joined(parts)
        if self.plant.stopgaps_in(design).any():
            return
        matches = np.sort(design["hot"] * len(self.plant.nodes) + design["cold"])
        branches = np.sum(design["hot_link"] == NEW_BRANCH) + np.sum(
            design["cold_link"] == NEW_BRANCH
        )
        key = np.append(matches, branches).tobytes()
        if key not in self.elite or total(parts) < total(self.elite[key]):
            ranked = sorted((self.elite | {key: parts}).items(), key=lambda item: total(item[1]))
            self.elite = dict(ranked[: self.finalists])

    @property
    def _worst_elite(self) -> float:
        return total(next(reversed(self.elite.values())))

    def _log_uniform(self, least: float, most: float) -> float:
        return math.exp(self.random.uniform(math.log(least), math.log(most)))


def _served_alone(plant: Plant, stream: int) -> Design:
    """The stream on its cheapest single utility, or on the stopgap if none can do it."""
    design, kind = stopgap_design(plant, np.array([stream])), plant.nodes["kind"][stream]
    options = []
    for utility in range(plant.stream_count, len(plant.nodes)):
        if plant.nodes["kind"][utility] != kind:
            design["cold" if kind == HOT else "hot"] = utility
            options.append(walk(plant, design))
    return min(options, key=lambda option: option.end_cost).end


def _cheaper(parts: list[Part], than: list[Part]) -> bool:
    return total(parts) < total(than) - SAME_COST * abs(total(than))


def _with_region(parts: list[Part], streams: frozenset[int], new: list[Part]) -> list[Part] | None:
    """The network with `new` parts for these streams; `None` if others have joined them."""
    outside = [part for part in parts if not part.streams <= streams]
    return None if any(part.streams & streams for part in outside) else [*outside, *new]
