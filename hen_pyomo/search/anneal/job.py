"""One anneal of some streams: the piece of work that goes to a worker."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from hen_pyomo.search.anneal.kernel import Walk, walk
from hen_pyomo.search.anneal.parts import Part, split
from hen_pyomo.search.anneal.plant import Plant
from hen_pyomo.search.anneal.tables import COLD, HOT, Design

SLICE = 150_000  # Moves between looks at the halt signal.
FREEZING = 0.02  # The temperature, in typical unit costs, below which structures stay put.
QUENCHED = 1e-6
SETTLE_SHARE, QUENCH_SHARE = 0.03, 0.12


class Halt:
    """Tells jobs in this process to hand in what they have. Jobs elsewhere just finish."""

    raised = False


@dataclass(frozen=True)
class Job:
    """Heat a design to `heat` typical unit costs, and cool it over so many `moves`."""

    plant: Plant
    design: Design
    heat: float
    moves: int
    seed: int
    halt: Halt
    fresh: bool = True  # Whether the design is yet to see any search.
    banned: tuple[int, int] | None = None  # A match to do without, which forces a new structure.


@dataclass(frozen=True)
class Harvest:
    """The design that a job ended with, and other parts that it met on the way."""

    parts: list[Part]
    gleanings: list[Part]
    moves: int
    seconds: float


def anneal(job: Job) -> Harvest:
    began = time.perf_counter()
    if job.banned is not None:
        plant, design = (
            job.plant.without(*job.banned),
            _unmatched(job.plant, job.design, *job.banned),
        )
        job = replace(job, plant=plant, design=design)
    plant, walker = job.plant, _Walker(job)
    design = walk(plant, job.design).end
    if job.fresh or plant.stopgaps_in(design).any():
        # No cost is known yet to take a temperature from, so first descend to a real network.
        cold = QUENCHED * plant.typical_cost
        design = walker.cool(design, 1000 * cold, cold, SETTLE_SHARE, plant.weights)

    # A cost that only breaks ties would leave the walk no slope, so it counts for more at first.
    emphasis = math.exp(walker.random.uniform(math.log(0.003), math.log(0.3)))
    weights = max(plant.weights[0], emphasis), max(plant.weights[1], emphasis)
    scale = _typical_unit_cost(plant, design) * weights[0]
    frozen = min(FREEZING, job.heat / 8) * scale
    share = 1 - QUENCH_SHARE - walker.made / job.moves
    design = walker.cool(design, job.heat * scale, frozen, share, weights)
    design = walker.cool(design, frozen / 2, QUENCHED * scale, QUENCH_SHARE, plant.weights)
    return Harvest(split(plant, design), walker.gleanings, walker.made, time.perf_counter() - began)


def _unmatched(plant: Plant, design: Design, hot: int, cold: int) -> Design:
    """The design with a stopgap cooler and heater in the place of each unit of the match."""
    matched = (design["hot"] == hot) & (design["cold"] == cold)
    coolers, heaters = design[matched], design[matched]
    coolers["cold"], heaters["hot"] = plant.first_stopgap + COLD, plant.first_stopgap + HOT
    design = np.concatenate([design[~matched], coolers, heaters])
    return design[np.minimum(design["hot"], design["cold"]) < plant.stream_count]


def _typical_unit_cost(plant: Plant, design: Design) -> float:
    """The mean capital cost of a unit. Unlike the total cost, it ignores unavoidable utilities."""
    capital = plant.capital_costs(design)
    return max(capital.mean() if len(capital) else 0.0, 1e-5 * plant.typical_cost)


class _Walker:
    def __init__(self, job: Job) -> None:
        self.job, self.random = job, np.random.default_rng(job.seed)
        self.made = 0
        self.gleanings: list[Part] = []

    def cool(
        self, design: Design, hot: float, cold: float, share: float, weights: tuple[float, float]
    ) -> Design:
        """The best design of one stage, not counting what it inherits from its start."""
        plant, moves, made = self.job.plant, max(int(share * self.job.moves), 1), 0
        best: Walk | None = None
        while made < moves and not self.job.halt.raised:
            length = min(SLICE, self.job.moves // 4 + 1, moves - made)
            first, last = (hot * (cold / hot) ** (n / moves) for n in (made, made + length))
            seed = int(self.random.integers(1 << 62))
            step = walk(plant, design, (first, last), length, seed=seed, weights=weights)
            if not step.moves:
                break
            design, made = step.end, made + step.moves
            # Early in a stage the best is often its start, which would undo the heating.
            if best is None or step.best_cost < best.best_cost or 2 * made < moves + 2 * length:
                best = step
            if weights == plant.weights:
                self.gleanings += split(plant, step.best)
        self.made += made
        return walk(plant, design if best is None else best.best).end
