"""The search of a site: so many streams that only one network can be afforded.

Its jobs take random regions, and keep apart where they can, so that all their gains count. Hardly
any set of streams turns up twice, so each job recombines its own finds. Only a site with many
identical streams keeps a pool.
"""

from dataclasses import replace
from typing import NamedTuple

from hen_pyomo.search.anneal.job import AnnealResult, Job
from hen_pyomo.search.anneal.population import (
    LARGEST_REGION,
    SMALLEST_REGION,
    Assignment,
    Island,
    Population,
    first_streams,
)
from hen_pyomo.search.anneal.schedule import log_uniform
from hen_pyomo.search.anneal.subnetworks import Subnetwork

SITE = 100  # Streams.


class Reheat(NamedTuple):
    """The ranges from which a kind of job draws."""

    streams: tuple[float, float]
    temperatures: tuple[float, float]
    moves_a_stream: tuple[float, float]


# Cool jobs refine many subnetworks cheaply, but soon stall. Warm ones rebuild a few.
COOL = Reheat((30, 120), (0.04, 0.1), (1500, 4000))
WARM = Reheat((18, 50), (0.1, 0.3), (6000, 20_000))


class SitePopulation(Population):
    """The incumbent alone, without islands."""

    def __post_init__(self) -> None:
        super().__post_init__()
        self._islands = [self.incumbent] * self.slots
        self._pooled = len(set(self.pool.first_identical.values())) <= SITE
        self._busy: list[frozenset[int]] = []  # The streams of the jobs in flight.

    def next_assignment(self, max_moves: float) -> Assignment:
        assignment = super().next_assignment(max_moves)
        self._busy.append(assignment.streams)
        return replace(assignment, job=replace(assignment.job, recombined=not self._pooled))

    def take(self, assignment: Assignment, result: AnnealResult | None) -> None:
        self._busy.remove(assignment.streams)
        super().take(assignment, result)
        if not self._pooled:
            self.pool.subnetworks.clear()

    @property
    def _reheat(self) -> Reheat:
        return WARM if self._submitted % 2 else COOL

    def recombine(self, seconds: float) -> None:
        if self._pooled:
            super().recombine(seconds)

    def finalists(self) -> list[list[Subnetwork]]:
        super()._remember(self.incumbent.partition)
        return super().finalists()

    def _remember(self, subnetworks: list[Subnetwork]) -> None:
        """It takes about as long as a job, so it is done only if alternatives are wanted."""
        if self.alternatives > 1:
            super()._remember(subnetworks)

    def _choose_start(self, island: Island) -> None:
        """Always the incumbent, so that the gains of jobs in flight add up."""

    def _choose_region(self, island: Island) -> list[Subnetwork]:
        partition, busy = island.partition, frozenset().union(*self._busy)
        shuffled = [partition[index] for index in self.rng.permutation(len(partition))]
        free = [each for each in shuffled if busy.isdisjoint(each.streams)]
        if new := [each for each in free if not each.streams <= self._annealed]:
            return first_streams(new, LARGEST_REGION)
        enough = sum(len(each.streams) for each in free) >= SMALLEST_REGION
        return first_streams(
            free if enough else shuffled, log_uniform(self.rng, *self._reheat.streams)
        )

    def _varied(self, reheat: Job, region: list[Subnetwork]) -> Job:
        """The regions provide the variety."""
        return reheat

    def _plan_reheat(self, island: Island, streams: int) -> tuple[float, float]:
        moves = streams * log_uniform(self.rng, *self._reheat.moves_a_stream)
        return log_uniform(self.rng, *self._reheat.temperatures), moves
