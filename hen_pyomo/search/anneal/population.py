"""Which anneal to run next, and what to keep of it.

Several *islands* each improve a network of their own by reheating some of its subnetworks, and
start afresh when they stall. The *incumbent* is the best combination of all subnetworks seen.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from hen_pyomo.search.anneal.archive import Archive
from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.conversion import artificial_design
from hen_pyomo.search.anneal.evidence import Evidence
from hen_pyomo.search.anneal.identical import first_identical
from hen_pyomo.search.anneal.job import AnnealResult, Halt, Job
from hen_pyomo.search.anneal.kernel import walk
from hen_pyomo.search.anneal.pool import SubnetworkPool
from hen_pyomo.search.anneal.records import HOT, UnitRows
from hen_pyomo.search.anneal.reheats import varied, varied_in_large_plant
from hen_pyomo.search.anneal.schedule import log_uniform
from hen_pyomo.search.anneal.subnetworks import Subnetwork, joined, split, total

SMALLEST_REGION, LARGEST_REGION = 8, 45  # Streams that are annealed together.
LARGE = 25  # Streams.
LARGE_SUBNETWORK = 15  # Units.
WIDENING = (1.3, 1.8)  # The streams of a region, against those of its large subnetwork.
FRESH_TEMPERATURES, REHEAT_TEMPERATURES = (0.2, 1.5), (0.015, 0.3)  # In typical unit costs.
NEAR_MELTING = 0.6  # The share of reheats that start near the temperature that undoes a network.
MELTING_STEP = 1.15
MELTED = 0.2  # In typical unit costs: a reheat that ends so much dearer has undone its network.
LONGEST_JOB = 4_000_000
FINALISTS = 10  # Different networks that are kept for the polish.
ARCHIVED = 200  # Different networks that are kept as starts.
PROGRESS = 2e-4  # The share of its cost that an island must save, or else it has stalled.
PATIENCE = 6  # Jobs for which an island may stall, and one more for each subnetwork.
LEADING, MAX_EXTRA_PATIENCE = 0.3, 30  # The best share of the islands get two more for each stream.


@dataclass
class Island:
    partition: list[Subnetwork]  # Its network, in which each stream is served once.
    stalled: int = 0  # Jobs since it last improved.
    fresh: bool = True
    t_melting: float = 0.12  # About where half of its reheats lose what it had.

    def learn_melting(self, job: Job, result: AnnealResult) -> None:
        """Move `t_melting` a step, unless the outcome was certain at that temperature."""
        plain = not (job.fresh or job.banned or job.kicker or job.in_band)
        if not plain or job.t_initial < 0.5 * self.t_melting:
            return
        before = job.design["cost"].sum() + job.design["penalty"].sum()
        if total(result.subnetworks) <= before + MELTED * job.design["as_new"].mean():
            self.t_melting = min(self.t_melting * MELTING_STEP, 1.0)
        elif job.t_initial < 1.5 * self.t_melting:
            self.t_melting = max(self.t_melting / MELTING_STEP, 0.02)


@dataclass(frozen=True)
class Assignment:
    """A job, with the island that it is for and the streams that it covers."""

    island: Island
    streams: frozenset[int]
    job: Job
    start: list[Subnetwork] | None = None  # The network that it changes, if not the island's.


@dataclass
class Population:
    arrays: ProblemArrays
    seed: int
    slots: int  # Jobs in flight.
    alternatives: int  # How many different networks the user wants.
    origin: list[Subnetwork] | None = None  # Where islands start, if not from utilities alone.
    halt: Halt = field(default_factory=Halt)

    def __post_init__(self) -> None:
        self.rng = np.random.default_rng(self.seed)
        self._finalist_count = FINALISTS + 2 * self.alternatives
        self.size = self.arrays.stream_count
        self._origin = self.origin or _unmatched(self.arrays)
        self.incumbent = Island(self._origin)
        # A larger plant can afford fewer networks; its subnetworks provide the variety.
        own = 1 if self.size > LARGE else 3  # Of every four slots.
        self._islands = [
            Island(self._origin) if slot % 4 < own else self.incumbent for slot in range(self.slots)
        ]
        self._archive = Archive(self.arrays, max(ARCHIVED, self._finalist_count))
        self._restart_costs: list[float] = []  # Where islands ended.
        self._submitted = 0
        self._annealed: set[int] = set()
        self.pool = SubnetworkPool(dict(enumerate(first_identical(self.arrays))))
        self.pool.add(self._origin)
        self._remember(self._origin)

    def next_assignment(self, max_moves: float) -> Assignment:
        island = self._islands[self._submitted % self.slots]
        if island is not self.incumbent and island.stalled > self._patience(island):
            self._restart_costs.append(total(island.partition))
            island.partition, island.stalled, island.fresh = self._origin, 0, True
        start = self._choose_start(island)
        region = self._choose_region(replace(island, partition=start) if start else island)
        streams = frozenset().union(*(each.streams for each in region))
        design = joined(region)
        fresh = island.fresh or not streams <= self._annealed
        t_initial, moves = (
            self._plan_start(len(streams)) if fresh else self._plan_reheat(island, len(streams))
        )
        moves = min(moves * self.arrays.periods, LONGEST_JOB) / self.arrays.move_work
        self._submitted += 1
        seed = int(self.rng.integers(1 << 62))
        banned = self._choose_ban(island, streams)
        job = Job(
            self.arrays,
            design,
            t_initial,
            int(min(moves, max_moves)),
            seed,
            self.halt,
            fresh,
            banned,
        )
        if not (fresh or banned):
            job = self._varied(job, region)
        return Assignment(island, streams, job, start)

    def take(self, assignment: Assignment, result: AnnealResult | None) -> None:
        """Learn from a finished job. `None` stands for one whose worker was lost."""
        island, streams = assignment.island, assignment.streams
        if result is None:
            return
        self.pool.add([*result.subnetworks, *result.visited])
        self._annealed |= streams
        island.stalled += 1
        island.learn_melting(assignment.job, result)
        start = assignment.start or island.partition
        if candidate := _with_region(start, streams, result.subnetworks):
            upgraded = self.pool.upgraded(candidate)
            self._remember(upgraded if assignment.start else candidate)
            if total(candidate) < total(island.partition):
                island.stalled *= not _cheaper(candidate, island.partition)
                island.partition, island.fresh = candidate, False
            self.update_incumbent(upgraded)
        self.update_incumbent(self.pool.upgraded(self.incumbent.partition))

    def intensify(self) -> None:
        """Give the incumbent as many of the jobs as it has in a large plant."""
        self._islands = [self.incumbent if k % 4 else x for k, x in enumerate(self._islands)]

    def recombine(self, seconds: float) -> None:
        if len(self.incumbent.partition) > 1 or self.size > SMALLEST_REGION:
            self.update_incumbent(self.pool.recombine(self.incumbent.partition, seconds))

    def update_incumbent(self, subnetworks: list[Subnetwork]) -> None:
        """Make the subnetworks the incumbent if they cost less."""
        if total(subnetworks) < total(self.incumbent.partition):
            self.incumbent.partition, self.incumbent.fresh = subnetworks, False
            self._remember(subnetworks)

    def finalists(self) -> list[list[Subnetwork]]:
        """The best networks that differ, the cheapest first."""
        return self._archive.cheapest(self._finalist_count)

    @property
    def evidence(self) -> Evidence:
        own = (each for each in self._islands if not (each is self.incumbent or each.fresh))
        running = tuple(total(each.partition) for each in own)
        return Evidence(tuple(self._restart_costs), running, total(self.incumbent.partition))

    def _patience(self, island: Island) -> int:
        """How many jobs in a row may fail to improve an island. The leading ones get more."""
        evidence, cost = self.evidence, total(island.partition)
        leading = cost <= np.quantile([cost, *evidence.ended, *evidence.running], LEADING)
        extra = min(2 * self.size, MAX_EXTRA_PATIENCE) if leading else 0
        return PATIENCE + len(island.partition) + extra

    def _plan_start(self, streams: int) -> tuple[float, float]:
        """The temperature and the moves for a region that is yet to see any search."""
        return log_uniform(self.rng, *FRESH_TEMPERATURES), self._draw_moves(min(streams, 40))

    def _plan_reheat(self, island: Island, streams: int) -> tuple[float, float]:
        """Many short reheats gain more than a few long ones, most of all just below melting."""
        moves = 0.45 * self._draw_moves(min(streams, 15))
        if self.rng.random() >= NEAR_MELTING:
            return log_uniform(self.rng, *REHEAT_TEMPERATURES), moves
        return island.t_melting * log_uniform(self.rng, 0.6, 1.2), moves

    def _draw_moves(self, streams: int) -> float:
        """The first jobs are short, so that a good network is there early."""
        effort = min(0.3 + 0.2 * self._submitted / self.slots, 1.0) * log_uniform(self.rng, 0.5, 3)
        return 4000 * max(streams, 5) ** 1.7 * effort

    def _choose_start(self, island: Island) -> list[Subnetwork] | None:
        """The pool cannot vary one large subnetwork, so the incumbent's jobs use the archive."""
        large = island is self.incumbent and _has_large_subnetwork(island)
        return self._archive.next_start() if large and len(self._archive) > 1 else None

    def _choose_region(self, island: Island) -> list[Subnetwork]:
        """Random subnetworks. Large ones are likelier, since they have the most to gain."""
        sizes = np.array([len(each.streams) for each in island.partition])
        if _has_large_subnetwork(island):  # It gains most by trading streams with the next largest.
            wanted, weights = sizes.max() * self.rng.uniform(*WIDENING), sizes**2
        else:
            wanted, weights = log_uniform(self.rng, SMALLEST_REGION, LARGEST_REGION), sizes
        keys = self.rng.exponential(1 / weights)
        subnetworks = [island.partition[index] for index in np.argsort(keys)]
        return subnetworks if island.fresh else first_streams(subnetworks, wanted)

    def _varied(self, reheat: Job, region: list[Subnetwork]) -> Job:
        vary = varied_in_large_plant if self.size > LARGE else varied
        return vary(reheat, _most_units(region), self.rng)

    def _choose_ban(self, island: Island, streams: frozenset[int]) -> tuple[int, int] | None:
        """Now and then, one of the incumbent's matches to do without; often, for alternatives."""
        may_pay = island is self.incumbent and not _has_large_subnetwork(island)
        probability = 0.6 if self.alternatives > 1 else 0.1 * may_pay
        if not streams <= self._annealed or self.rng.random() >= probability:
            return None
        design = joined(each for each in self.incumbent.partition if each.streams & streams)
        return design[["hot", "cold"]][self.rng.integers(len(design))].item()

    def _remember(self, subnetworks: list[Subnetwork]) -> None:
        self._archive.add(subnetworks)


def first_streams(subnetworks: list[Subnetwork], streams: float) -> list[Subnetwork]:
    """The first subnetworks, at least two, that together have so many streams."""
    sizes = np.cumsum([len(each.streams) for each in subnetworks])
    return subnetworks[: max(int(np.searchsorted(sizes, streams)) + 1, 2)]


def _has_large_subnetwork(island: Island) -> bool:
    return _most_units(island.partition) >= LARGE_SUBNETWORK


def _most_units(subnetworks: list[Subnetwork]) -> int:
    return max(len(each.design) for each in subnetworks)


def _unmatched(arrays: ProblemArrays) -> list[Subnetwork]:
    alone = [_served_alone(arrays, stream) for stream in range(arrays.stream_count)]
    return split(arrays, walk(arrays, np.concatenate(alone)).end)


def _served_alone(arrays: ProblemArrays, stream: int) -> UnitRows:
    """The stream on its cheapest single utility, or on the artificial one if none can do it."""
    design, kind = artificial_design(arrays, np.array([stream])), arrays.media["kind"][stream]
    options = []
    for utility in range(arrays.stream_count, len(arrays.media)):
        if arrays.media["kind"][utility] != kind:
            design["cold" if kind == HOT else "hot"] = utility
            options.append(walk(arrays, design))
    return min(options, key=lambda option: option.end_cost).end


def _cheaper(subnetworks: list[Subnetwork], than: list[Subnetwork]) -> bool:
    return total(subnetworks) < total(than) - PROGRESS * abs(total(than))


def _with_region(
    subnetworks: list[Subnetwork], streams: frozenset[int], new: list[Subnetwork]
) -> list[Subnetwork] | None:
    """The network with `new` subnetworks for these streams; `None` if others have joined them."""
    outside = [each for each in subnetworks if not each.streams <= streams]
    return None if any(each.streams & streams for each in outside) else [*outside, *new]
