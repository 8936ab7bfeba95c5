"""The Python counterpart of `hen solve`."""

import os
from collections.abc import Callable
from typing import Any

from hen_pyomo.io.problems import load
from hen_pyomo.network import Result
from hen_pyomo.search import solve as search
from hen_pyomo.search.methods import Method
from hen_pyomo.search.run import Progress
from hen_pyomo.views.progress import progress_display


def solve(
    problem: Any,
    method: str | Method | None = None,
    *,
    progress: bool | Callable[[Progress], None] = True,
    start: Any = None,
    **settings: Any,
) -> Result:
    """Find a network of least cost, checked from first principles.

    Args:
        problem: A `Problem`, or anything that `load` reads.
        method: A method's name, or your own function of a `Run`. By default the best route.
        time_limit: Seconds for the search and its polish together.
        budget: An amount of work. With a seed and no time limit it repeats exactly.
        stop_at: Stop once the objective is this low.
        seed: Of the random numbers; 1 by default.
        workers: How many cores to use; all by default.
        scheduler: A Dask scheduler's address, or a `distributed.Client`.
        solver, solver_options: For the method's Pyomo models.
        start: A `Result`, `Network` or result file to carry on from.
        alternatives: How many structurally different networks to keep, the best included.
        out: A result file, kept up to date while the search runs.
        progress: Whether to show progress, or a function that receives it.
        **settings: Also the method's own options, such as `stages` or `inner`.

    Ctrl-C returns the best network so far, with the status "interrupted".

    Raises:
        InputError: The problem or an argument is wrong.
        InfeasibleError: No valid network was found.
    """
    problem = load(problem)
    if isinstance(start, str | os.PathLike):
        start = Result.load(start, problem)
    with progress_display(progress) as show:
        return search.solve(problem, method, start=start, on_progress=show, **settings)
