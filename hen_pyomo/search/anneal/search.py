"""The default search."""

import numpy as np

from hen_pyomo.search.anneal.designs import stopgap_design, to_network
from hen_pyomo.search.anneal.kernel import Workspace, run_kernel
from hen_pyomo.search.anneal.plant import Plant
from hen_pyomo.search.compiling import prepare
from hen_pyomo.search.run import Run


def search(run: Run, *, share: float = 1.0) -> None:
    """Anneal, then polish. `share` is the part of the remaining time to use."""
    from hen_pyomo.formulations.fixed_structure import polish

    problem, plant = run.problem, Plant(run.problem)
    start = stopgap_design(plant, np.arange(plant.stream_count))
    prepare(run, run_kernel, *Workspace(plant, start, 0).arguments(1, 1, 0))
    random = np.random.default_rng(run.seed)
    left, end = run.budget or 4_000_000, run.seconds + 0.8 * share * run.remaining
    while left > 0 and run.seconds < end and not run.stopped:
        design, moves = start, min(left, 1_000_000)
        left -= moves
        scale = plant.typical_cost / 1000
        for hot, cold, part in ((1, 1, 0.02), (0.1, 0.002, 0.9), (0.002, 1e-6, 0.08)):
            space = Workspace(plant, design, int(random.integers(1 << 62)))
            design = space.anneal(hot * scale, cold * scale, int(moves * part)).best
            scale = run.offer(to_network(problem, plant, design)).capital_cost / len(design)
            scale = scale if 0 < scale < np.inf else plant.typical_cost / 1000
    if run.best is not None and not run.stopped:
        run.offer(polish(problem, run.best))
