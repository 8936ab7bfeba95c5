"""One anneal of some streams: the piece of work that goes to a worker."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.bands import with_band_last
from hen_pyomo.search.anneal.conversion import artificial_design
from hen_pyomo.search.anneal.kernel import walk
from hen_pyomo.search.anneal.kicks import Kicker
from hen_pyomo.search.anneal.pool import SubnetworkPool
from hen_pyomo.search.anneal.records import COLD, HOT, NONE, UnitRows
from hen_pyomo.search.anneal.schedule import Phase, descent, schedule
from hen_pyomo.search.anneal.subnetworks import Subnetwork, split

# A phase is cut into walks. Between them the price rises, and subnetworks are collected.
WALKS, SHORTEST_WALK = 5, 4_000
LONGEST_WALK = 150_000  # Moves between looks at the halt signal.
COLLECTING_WALK = 15_000  # The longest while there are subnetworks to collect.


class Halt:
    """Tells jobs in this process to hand in what they have. Jobs elsewhere just finish."""

    raised = False


@dataclass(frozen=True)
class Job:
    """Anneal a design over so many `moves`. `t_initial` is in typical unit costs."""

    arrays: ProblemArrays
    design: UnitRows
    t_initial: float
    moves: int
    seed: int
    halt: Halt
    fresh: bool = True  # Whether the design is yet to see any search.
    banned: tuple[int, int] | None = None  # A match to do without, which forces a new structure.
    recombined: bool = False  # Whether to hand in the best combination of all that it met instead.
    kicker: Kicker | None = None
    in_band: bool = False  # Whether to hold the units outside a band of temperature.


@dataclass(frozen=True)
class AnnealResult:
    """The design that a job ended with, and other subnetworks that it met on the way."""

    subnetworks: list[Subnetwork]
    visited: list[Subnetwork]
    moves: int
    priced: int
    seconds: float


def anneal(job: Job) -> AnnealResult:
    began = time.perf_counter()
    if job.banned is not None:
        arrays, design = (
            job.arrays.without(*job.banned),
            _unmatched(job.arrays, job.design, *job.banned),
        )
        job = replace(job, arrays=arrays, design=design)
    arrays, walker = job.arrays, _Walker(job)
    design = start = walk(arrays, job.design).end
    if job.fresh or arrays.artificial_in(design).any():
        design = walker.cool(design, descent(arrays))
    design, held = with_band_last(arrays, design, walker.rng) if job.in_band else (design, 0)
    share = 1 - walker.made / job.moves
    phases = schedule(arrays, design, job.t_initial, share, walker.rng, held)
    if job.kicker:
        design, phases[0] = walker.kick(design, phases[0], job.kicker)
    for phase in phases:
        design = walker.cool(design, phase)
    found, visited = valid_subnetworks(arrays, design), walker.visited
    if job.recombined and not job.halt.raised:
        pool = SubnetworkPool({stream: stream for stream in arrays.streams_of(design).tolist()})
        pool.add([*split(arrays, start), *found, *visited])
        found, visited = pool.recombine(found, math.inf), []
    return AnnealResult(found, visited, walker.made, walker.priced, time.perf_counter() - began)


def valid_subnetworks(arrays: ProblemArrays, design: UnitRows) -> list[Subnetwork]:
    """The design's subnetworks, priced. An invalid one gives way to artificial utilities."""
    if (priced := walk(arrays, design)).end_cost < math.inf:
        return split(arrays, priced.end)
    subnetworks = []
    for subnetwork in split(arrays, design):
        priced = walk(arrays, subnetwork.design)
        if priced.end_cost == math.inf:
            priced = walk(arrays, artificial_design(arrays, np.array(sorted(subnetwork.streams))))
        subnetworks += split(arrays, priced.end)
    return subnetworks


def _unmatched(arrays: ProblemArrays, design: UnitRows, hot: int, cold: int) -> UnitRows:
    """The design with an artificial cooler and heater in the place of each unit of the match."""
    matched = (design["hot"] == hot) & (design["cold"] == cold)
    coolers, heaters = design[matched], design[matched]
    coolers["equipment"] = heaters["equipment"] = NONE
    coolers["cold"], heaters["hot"] = arrays.first_artificial + COLD, arrays.first_artificial + HOT
    design = np.concatenate([design[~matched], coolers, heaters])
    return design[np.minimum(design["hot"], design["cold"]) < arrays.stream_count]


class _Walker:
    def __init__(self, job: Job) -> None:
        self.job, self.rng = job, np.random.default_rng(job.seed)
        self.made = self.priced = 0
        self.visited: list[Subnetwork] = []
        self.longest_walk = LONGEST_WALK

    def kick(self, design: UnitRows, cooling: Phase, kicker: Kicker) -> tuple[UnitRows, Phase]:
        """The design after a kick, and the cooling less the moves that the kick took."""
        job = self.job
        kick = kicker(job.arrays, design, job.t_initial, self.rng)
        temperature = cooling.temperature(0) * kick.temperature / job.t_initial
        step = walk(
            kick.arrays,
            design,
            (temperature, temperature),
            int(min(kick.share * job.moves, LONGEST_WALK / job.arrays.move_work)),
            seed=int(self.rng.integers(1 << 62)),
            weights=cooling.weights,
            shortfall_price=cooling.shortfall_price(0),
        )
        self.made, self.priced = self.made + step.moves, self.priced + step.priced
        return step.end, replace(cooling, share=cooling.share - step.moves / job.moves)

    def cool(self, design: UnitRows, phase: Phase) -> UnitRows:
        """The best design of one phase, not counting what it inherits from its start."""
        arrays, moves, made = self.job.arrays, max(int(phase.share * self.job.moves), 1), 0
        usual = max(math.ceil(moves / WALKS), SHORTEST_WALK)
        best, best_cost = design, math.inf  # That cost leaves out the shortfall.
        while made < moves and not self.job.halt.raised:
            length = min(usual, math.ceil(self.longest_walk / arrays.move_work), moves - made)
            first, last = made / moves, (made + length) / moves
            price = phase.shortfall_price((first + last) / 2)
            step = walk(
                arrays,
                design,
                (phase.temperature(first), phase.temperature(last)),
                length,
                seed=int(self.rng.integers(1 << 62)),
                weights=phase.weights,
                kinds=phase.kinds,
                shortfall_price=price,
                held=phase.held,
            )
            if not step.moves:
                break
            design, made = step.end, made + step.moves
            self.priced += step.priced
            # Early in a phase the best is often its start, which would undo the heating.
            early = 2 * made < moves + 2 * length
            if early or step.best_cost < best_cost + price * best["shortfall"].sum():
                best, best_cost = step.best, step.best_cost - price * step.best["shortfall"].sum()
            if phase.weights == arrays.weights:
                self._collect(step.best)
        self.made += made
        return best

    def _collect(self, design: UnitRows) -> None:
        subnetworks = split(self.job.arrays, design)
        self.visited += [each for each in subnetworks if not each.design["shortfall"].any()]
        several = sum(len(each.streams) > 1 for each in subnetworks) > 1
        self.longest_walk = max(COLLECTING_WALK, 300 * len(design)) if several else LONGEST_WALK
