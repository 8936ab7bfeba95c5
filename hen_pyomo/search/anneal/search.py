"""The default search: anneal on all workers, recombine, and polish the best in Pyomo."""

import math
from collections import deque
from concurrent.futures import Future, wait

import numpy as np

from hen_pyomo.errors import InputError
from hen_pyomo.network import Network, rate
from hen_pyomo.network.existing import current_network
from hen_pyomo.network.tidy import without_idle_units
from hen_pyomo.problem import Problem
from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.conversion import artificial_design, from_network
from hen_pyomo.search.anneal.diagnosis import diagnosis
from hen_pyomo.search.anneal.effort import MOVE_WORK, max_overtime, max_work
from hen_pyomo.search.anneal.finish import finish, offer_design, use_spare_time
from hen_pyomo.search.anneal.job import AnnealResult, anneal, valid_subnetworks
from hen_pyomo.search.anneal.kernel import allocate, run_kernel
from hen_pyomo.search.anneal.population import Assignment, Population
from hen_pyomo.search.anneal.repeats import without_repeats
from hen_pyomo.search.anneal.site import SITE, SitePopulation
from hen_pyomo.search.anneal.stages import StageLimits
from hen_pyomo.search.anneal.subnetworks import Subnetwork, joined
from hen_pyomo.search.compiling import prepare
from hen_pyomo.search.run import Run
from hen_pyomo.search.workers import GRACE_SECONDS, POLL_SECONDS, outcome_of

RECOMBINE_EVERY = 200_000  # Moves for each stream.


def search(run: Run, *, polish: bool = True, share: float = 1.0) -> None:
    """Simulated annealing of structure and duties together. `run.budget` counts moves.

    `polish=False` skips the Pyomo NLP. `share` is the part of the remaining time to use.
    """
    if not 0 < share <= 1:
        raise InputError(f"option share is {share:g}; give a number above 0 and at most 1")
    if run.start is None and (merged := without_repeats(run.problem)):
        problem, repeated = merged
        with run.variant(problem, share, repeated, stop_at=run.stop_at) as variant:
            _search(variant, ProblemArrays(problem), polish, 1.0)
        for found in variant.ranked:
            run.offer(repeated(found.network))
        run.notes += variant.notes
        run.details |= variant.details
    else:
        _search(run, ProblemArrays(run.problem), polish, share)


def anneal_within(run: Run, *, stages: int, isothermal: bool, utilities_in_stages: bool) -> None:
    """Anneal among the networks that fit such a stage-wise model. The polish would leave them."""
    within = StageLimits(stages, isothermal, utilities_in_stages)
    _search(run, ProblemArrays(run.problem, within), polish=False, share=1.0)


def _search(run: Run, arrays: ProblemArrays, polish: bool, share: float) -> None:
    unserved = allocate(arrays, artificial_design(arrays, np.arange(arrays.stream_count)))
    prepare(run, run_kernel, unserved, arrays.move_kinds, 1.0, 1.0, 0)
    origin = None
    if run.problem.existing:
        today = without_idle_units(run.problem, current_network(run.problem))
        run.offer(today)
        origin = _subnetworks_of(run.problem, arrays, today)
    slots = max(8, 2 * run.workers.count)
    population_type = SitePopulation if arrays.stream_count > SITE else Population
    population = population_type(arrays, run.seed, slots, run.alternatives, origin)
    if run.start and (given := _subnetworks_of(run.problem, arrays, run.start)):
        population.pool.add(given)
        population.update_incumbent(given)
    with run.child(share) as part:
        with part.before_polish(polish) as searching:
            annealing = _Annealing(searching, population)
            try:
                annealing.work()
            finally:
                population.halt.raised = True
        if population.pool.additions and not part.stopped:
            population.recombine(part.remaining / 3)
        finalists = [joined(subnetworks) for subnetworks in population.finalists()]
        finish(part, arrays, finalists, annealing.moves, polish=polish)
        if polish:
            use_spare_time(part)
    if run.incumbent is None and not run.interrupted:
        run.notes.append(diagnosis(run.problem, arrays, joined(population.incumbent.partition)))


class _Annealing:
    """Keeps jobs in flight, and takes them back in the order given, whichever ends first.

    So the outcome depends on the seed and the budget, but not on the workers' speed.
    """

    def __init__(self, run: Run, population: Population) -> None:
        self.run, self.population = run, population
        self.pending: deque[tuple[Assignment, Future[AnnealResult]]] = deque()
        arrays = population.arrays
        self.cap = max_work(population.size) / arrays.move_work / math.sqrt(arrays.periods)
        self.budget = run.budget or math.inf
        self.work_done = 0
        self.submitted = self.moves = self.jobs = self.recombined_at = self.show_at = 0
        self.busy_seconds = 0.0
        self.shown: list[Subnetwork] = []

    def work(self) -> None:
        began = self.run.seconds
        self._between_jobs()
        while not self.run.stopped:
            self._submit_jobs()
            if not self.pending:
                break
            if wait([self.pending[0][1]], min(POLL_SECONDS, self.run.remaining)).done:
                self._take(*self.pending.popleft())
                self._between_jobs()
            self.run.report(f"annealing, {self.moves / 1e6:,.1f} million moves")
        self._collect_pending()
        self.run.details["anneal"] = {
            "moves": self.moves,
            "jobs": self.jobs,
            **self.population.evidence.details(),
            "seconds": round(self.run.seconds - began, 3),
            "worker_seconds": round(self.busy_seconds, 3),
        }

    def _has_done_enough(self) -> bool:
        """A budget is always spent, and a time limit asks for more evidence than no limit does."""
        if self.run.budget is not None:
            return False
        evidence, capped = self.population.evidence, self.work_done >= self.cap
        if self.run.time_limit is None:
            size = self.population.size
            overtime = 1.0 if evidence.is_settled() else max_overtime(size)
            return self.work_done >= overtime * self.cap or evidence.is_enough(size)
        return capped and evidence.is_conclusive()

    def _submit_jobs(self) -> None:
        population = self.population
        while len(self.pending) < population.slots and self.submitted < self.budget:
            if self._has_done_enough():  # Jobs in flight still finish, so that a run repeats.
                return
            # A small budget is still spread over every stream and alternative.
            jobs = max(population.slots * self.run.alternatives, population.size / 10)
            moves = max(min(self.budget / jobs, self.budget - self.submitted), 100)
            assignment = population.next_assignment(moves)
            self.submitted += assignment.job.moves
            future = self.run.workers.submit(anneal, assignment.job, threads=True)
            self.pending.append((assignment, future))

    def _take(self, assignment: Assignment, future: Future[AnnealResult]) -> None:
        result = outcome_of(future)
        self.population.take(assignment, result)
        if result is not None:
            self.jobs += 1
            self.moves += result.moves
            self.work_done += MOVE_WORK * result.moves + result.priced
            self.busy_seconds += result.seconds

    def _between_jobs(self) -> None:
        population = self.population
        if self.work_done >= self.cap and population.evidence.is_settled():
            population.intensify()
        self._submit_jobs()
        if self.moves - self.recombined_at > RECOMBINE_EVERY * max(population.size, 25):
            self.recombined_at = self.moves
            if population.pool.additions:
                population.recombine(0.0 if self.run.stopped else self.run.remaining)
        if self.moves >= self.show_at and population.incumbent.partition is not self.shown:
            # Rating a site takes as long as several jobs, so its incumbent is shown less often.
            self.show_at = self.moves + 20 * population.size**2
            self.shown = population.incumbent.partition
            offer_design(self.run, population.arrays, joined(self.shown))

    def _collect_pending(self) -> None:
        """Stop the jobs in flight, and keep what they have."""
        self.population.halt.raised = True
        if not self.run.workers.remote:
            wait([future for _, future in self.pending if not future.cancel()], GRACE_SECONDS)
        while self.pending:
            assignment, future = self.pending.popleft()
            self._take(assignment, future)
            future.cancel()


def _subnetworks_of(
    problem: Problem, arrays: ProblemArrays, network: Network
) -> list[Subnetwork] | None:
    """A network as far as the kernel can express it."""
    design = from_network(problem, arrays, network, rate(problem, network))
    return None if design is None else valid_subnetworks(arrays, design)
