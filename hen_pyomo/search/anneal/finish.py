"""From the annealer's designs to checked networks, polished by the Pyomo NLP."""

import math

from hen_pyomo.problem.features import features_of
from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.conversion import to_network
from hen_pyomo.search.anneal.records import UnitRows
from hen_pyomo.search.incumbents import RatedNetwork
from hen_pyomo.search.run import Run
from hen_pyomo.search.workers import Workers

CLOSE = 0.005  # A finalist this much dearer than the best may still win once polished.
UNITS_POLISHED = 250  # In all: many finalists of a small problem, and only the best of a site.
UNITS_REPIPED = 20  # In all finalists but the best. The time for one grows quickly with its units.
MOVES_A_REPIPE, MORE_REPIPES = 2_000_000, 3  # A longer search earns a longer polish.
MIN_SPARE_SECONDS = 10.0
STEPS_A_STREAM = 10  # That may fail in a row.


def offer_design(run: Run, arrays: ProblemArrays, design: UnitRows) -> RatedNetwork | None:
    """The design's network, unless it is invalid."""
    if arrays.artificial_in(design).any():
        return None
    network = to_network(run.problem, arrays, design)
    rating = run.offer(network)
    return RatedNetwork(network, rating) if rating.valid else None


def finish(
    run: Run, arrays: ProblemArrays, designs: list[UnitRows], moves: int, *, polish: bool
) -> None:
    """Polish the finalists, cheapest first, then try more pipes on the best few."""
    if designs and run.alternatives == 1:
        designs = designs[: max(UNITS_POLISHED // len(designs[0]), 1)]
    finalists = [found for design in designs if (found := offer_design(run, arrays, design))]
    if not (polish and finalists):
        return
    best = finalists[0].score
    polished = [
        run.polish(finalist.network, repipe=rank == 0)
        for rank, finalist in enumerate(finalists)
        if finalist.score <= best + CLOSE * abs(best) or rank < run.alternatives
    ]
    more = min(moves // MOVES_A_REPIPE, MORE_REPIPES, UNITS_REPIPED // len(designs[0]))
    # The polish takes many finalists to the same network, so each cost is tried once.
    by_cost = {f"{found.score:.6e}": found for found in polished[1:] if found}
    for found in sorted(by_cost.values(), key=lambda found: found.score)[:more]:
        run.polish(found.network, repipe=True)


def use_spare_time(run: Run) -> None:
    """Take steps in the state-space model, which has every pipe, if time is left over."""
    problem, best = run.problem, run.incumbent
    spare = MIN_SPARE_SECONDS < run.remaining < math.inf and run.budget is None
    if not (best and spare) or run.stopped or run.solver or features_of(problem):
        return
    from hen_pyomo.search.statespace.local_search import searching_locally

    with run.child() as alone:
        alone.workers = Workers(1)  # Each process would load the solver, and treble the memory.
        with searching_locally(alone) as local_search:
            local_search.descend(best, STEPS_A_STREAM * len(problem.streams), "trying other pipes")
