"""The default search: anneal on all workers, recombine, and polish the best in Pyomo."""

import math
from collections import deque
from concurrent.futures import Future, wait

import numpy as np

from hen_pyomo.errors import InputError
from hen_pyomo.network import rate
from hen_pyomo.search.anneal.designs import from_network, stopgap_design, to_network
from hen_pyomo.search.anneal.finish import Finisher
from hen_pyomo.search.anneal.job import Harvest, anneal
from hen_pyomo.search.anneal.kernel import MOVE_MENU, allocate, run_kernel, walk
from hen_pyomo.search.anneal.parts import Part, joined, split
from hen_pyomo.search.anneal.plant import Plant
from hen_pyomo.search.anneal.population import Order, Population
from hen_pyomo.search.compiling import prepare
from hen_pyomo.search.run import Run
from hen_pyomo.search.workers import GRACE_SECONDS, POLL_SECONDS, outcome_of

CONFIRMATIONS = 40  # Independent restarts that must end at the best cost to end a run early.
RECOMBINE_EVERY = 200_000  # Moves for each stream.


def default_budget(streams: int) -> int:
    """Moves for a run with no limit."""
    moves = min(80_000 * streams**2, 1_000_000 * streams, max(50_000_000, 400_000 * streams))
    return max(moves, 1_000_000)


def search(run: Run, *, polish: bool = True, share: float = 1.0) -> None:
    """Simulated annealing of structure and duties together. `run.budget` counts moves.

    `polish=False` skips the Pyomo NLP. `share` is the part of the remaining time to use.
    """
    if not 0 < share <= 1:
        raise InputError(f"option share is {share:g}; give a number above 0 and at most 1")
    plant = Plant(run.problem)
    unserved = allocate(plant, stopgap_design(plant, np.arange(plant.stream_count)))
    prepare(run, run_kernel, unserved, MOVE_MENU, 1.0, 1.0, 0)
    slots = max(8, 2 * run.workers.count)
    population = Population(plant, run.seed, slots, run.alternatives)
    _adopt_start(run, population)
    finisher = Finisher(run, plant, run.seconds + share * run.remaining, polish)
    annealing = _Annealing(run, population, finisher)
    try:
        annealing.work()
    finally:
        population.halt.raised = True
    finisher.finish([joined(parts) for parts in population.elite.values()], annealing.moves)
    if run.best is None:
        run.notes.append(_diagnosis(run, plant, population.champion.parts))


class _Annealing:
    """Keeps jobs in flight, and takes them back in the order given, whichever ends first.

    So the outcome depends on the seed and the budget, but not on the workers' speed.
    """

    def __init__(self, run: Run, population: Population, finisher: Finisher) -> None:
        self.run, self.population, self.finisher = run, population, finisher
        self.flying: deque[tuple[Order, Future[Harvest]]] = deque()
        self.usual = default_budget(population.size)
        self.budget = run.budget or (self.usual if run.time_limit is None else math.inf)
        self.ordered = self.moves = self.jobs = self.recombined_at = 0
        self.busy_seconds = 0.0
        self.shown: list[Part] = []

    def work(self) -> None:
        began = self.run.seconds
        self._between_jobs()
        while self._time_left() > 0:
            self._order_jobs()
            if not self.flying:
                break
            if wait([self.flying[0][1]], min(POLL_SECONDS, self._time_left())).done:
                self._take(*self.flying.popleft())
                self._between_jobs()
            self.run.report(f"annealing, {self.moves / 1e6:,.1f} million moves")
        self.run.cut_short |= self.finisher.time_left() <= self.finisher.reserve
        self._call_back()
        self.run.details["anneal"] = {
            "moves": self.moves,
            "jobs": self.jobs,
            "seconds": round(self.run.seconds - began, 3),
            "worker_seconds": round(self.busy_seconds, 3),
        }
        if self.population.library.additions and not self.run.stopped:
            self.population.recombine(self.finisher.time_left() / 3)

    def _time_left(self) -> float:
        settled = self.population.confirmations >= CONFIRMATIONS and self.moves >= 3 * self.usual
        if self.run.stopped or (settled and self.run.budget is None):
            return 0.0
        return max(self.finisher.time_left() - self.finisher.reserve, 0.0)

    def _order_jobs(self) -> None:
        population = self.population
        while len(self.flying) < population.slots and self.ordered < self.budget:
            # A small budget is still spread over every stream and alternative.
            jobs = max(population.slots * self.run.alternatives, population.size / 10)
            longest = self.budget / jobs
            order = population.next_order(max(min(longest, self.budget - self.ordered), 100))
            self.ordered += order.job.moves
            self.flying.append((order, self.run.workers.submit(anneal, order.job, threads=True)))

    def _take(self, order: Order, future: Future[Harvest]) -> None:
        harvest = outcome_of(future)
        self.population.take(order, harvest)
        if harvest is not None:
            self.jobs += 1
            self.moves += harvest.moves
            self.busy_seconds += harvest.seconds

    def _between_jobs(self) -> None:
        population = self.population
        self._order_jobs()
        if self.moves - self.recombined_at > RECOMBINE_EVERY * max(population.size, 25):
            self.recombined_at = self.moves
            if population.library.additions:
                population.recombine(self._time_left())
        # Rating a site takes as long as a small job, so its champion is shown less often.
        due = self.jobs % (1 + population.size // 60) == 0
        if due and population.champion.parts is not self.shown:
            self.shown = population.champion.parts
            self.finisher.offer(joined(self.shown))

    def _call_back(self) -> None:
        """Stop the jobs in flight, and keep what they have."""
        self.population.halt.raised = True
        if not self.run.workers.remote:
            wait([future for _, future in self.flying if not future.cancel()], GRACE_SECONDS)
        while self.flying:
            order, future = self.flying.popleft()
            self._take(order, future)
            future.cancel()


def _adopt_start(run: Run, population: Population) -> None:
    """Let the given network's parts compete, as far as the kernel can express them."""
    if run.start is None:
        return
    plant = population.plant
    design = from_network(run.problem, plant, run.start, rate(run.problem, run.start))
    parts: list[Part] = []
    for part in [] if design is None else split(plant, design):
        priced = walk(plant, part.design)
        if priced.end_cost == math.inf:
            priced = walk(plant, stopgap_design(plant, np.array(sorted(part.streams))))
        parts += split(plant, priced.end)
    if sum(len(part.streams) for part in parts) == plant.stream_count:
        population.library.add(parts)
        population.crown(parts)


def _diagnosis(run: Run, plant: Plant, parts: list[Part]) -> str:
    design = joined(parts)
    unserved = plant.streams_of(design[plant.stopgaps_in(design)])
    if len(unserved):
        names = ", ".join(plant.names[stream] for stream in unserved[:10])
        fault = f"It could not bring {names} to target."
    else:
        violations = rate(run.problem, to_network(run.problem, plant, design)).violations
        fault = f"In its best attempt, {'; '.join(violations[:3])}."
    return f"{fault} Relax a rule, add a utility, or give it more time."
