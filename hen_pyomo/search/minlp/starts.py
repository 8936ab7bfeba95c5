"""The stage-wise model at its starting point."""

from typing import Any

from hen_pyomo.errors import InfeasibleError, InputError
from hen_pyomo.formulations.stagewise import solution
from hen_pyomo.formulations.stagewise.fitting import DoesNotFit, grid_for
from hen_pyomo.formulations.stagewise.model import build_stagewise
from hen_pyomo.formulations.stagewise.superstructure import (
    StageGrid,
    ample_stages,
    default_stages,
    matches_per_stage,
)
from hen_pyomo.network.existing import current_network
from hen_pyomo.problem import Problem
from hen_pyomo.search.minlp.solver_options import watch
from hen_pyomo.search.minlp.stagewise import initialise_linearly, settle
from hen_pyomo.search.run import Run
from hen_pyomo.solvers import points
from hen_pyomo.solvers.outcome import Status

START_SHARE = 0.4  # of the time, at most
MATCHES_PER_SECOND = 1_000
START_UP_SECONDS = 2.0  # A model that is set up this quickly is built under any limit.
QUICK_FACTOR = 10  # A run with only a budget anneals for this many times fewer moves than usual.
SEARCH_STAGES, SEARCH_MATCHES = 5, 2000  # The most that the annealer may widen a model to.

STARTS = {
    "linear": "a linear model's network",
    "utilities": "heaters and coolers alone",
    "anneal": "the annealer's network",
}

ORIGINS = STARTS | {"given": "the given network", "existing": "the existing network"}

REMEDY = "Try more stages, utilities_in_stages=true, fewer rules, or the method anneal."


def started_model(run: Run, shape: dict[str, Any], start_from: str) -> tuple[Any, str]:
    """The model at its starting point, and where that came from."""
    _check_time(run, grid_for(run.problem, **shape, start=run.start))
    if run.problem.existing:
        run.offer(current_network(run.problem))
    if run.start is not None:
        return build_stagewise(run.problem, **shape, start=run.start), "given"
    model = build_stagewise(run.problem, **shape)
    run.offer(solution.network_of(model))
    if run.problem.existing:
        better = start_from != "utilities" and _improve_linearly(run, model)
        return model, "linear" if better else "existing"
    if start_from == "anneal" and (annealed := _annealed(run, shape, model)) is not None:
        return annealed, "anneal"
    if start_from != "utilities" and not run.stopped and _start_linearly(run, model):
        return model, "linear"
    return model, "utilities"


def _check_time(run: Run, grid: StageGrid) -> None:
    """Building a model and handing it over cannot be interrupted, so it must fit in the limit."""
    if not _fits(run, grid):
        seconds = len(grid.places) / MATCHES_PER_SECOND
        raise InputError(
            f"the model has {len(grid.places):,} matches, and takes about {seconds:.0f} s just to "
            "set up; give a longer time limit, fewer stages, or the method anneal"
        )


def _fits(run: Run, grid: StageGrid) -> bool:
    return len(grid.places) / MATCHES_PER_SECOND <= max(run.remaining, START_UP_SECONDS)


def _annealed(run: Run, shape: dict[str, Any], usual: Any) -> Any:
    """A model that holds the annealer's network, if that beats the `usual` model's start."""
    # It loads Numba.
    from hen_pyomo.search.anneal.effort import default_budget
    from hen_pyomo.search.anneal.search import anneal_within

    grid, problem, before = usual.superstructure, run.problem, run.best_score
    inside = any(
        1 <= p.stage <= grid.stages and grid.utility_stage.keys() & p[:2] for p in grid.places
    )
    moves = default_budget(len(problem.streams))
    budget = moves // QUICK_FACTOR if run.time_limit is None else moves
    with run.child(START_SHARE, budget=budget, solver=None, solver_options={}) as child:
        anneal_within(
            child,
            stages=shape["stages"] or _search_stages(problem),
            isothermal=grid.mixing == "isothermal",
            utilities_in_stages=inside,
        )
    if not run.best_score < before:
        return None
    try:
        return build_stagewise(problem, **shape, start=run.best)
    except DoesNotFit as error:
        run.notes.append(f"The annealer's network is kept, but does not fit: {error.reason}.")
        return None


def _search_stages(problem: Problem) -> int:
    """A search can use more stages than branch and bound can."""
    affordable = min(SEARCH_STAGES, SEARCH_MATCHES // matches_per_stage(problem))
    return max(default_stages(problem), min(affordable, ample_stages(problem)))


def _improve_linearly(run: Run, model: Any) -> bool:
    """Take the linear model's retrofit, if it beats leaving the plant alone."""
    today, score = points.values_of(model), run.best_score
    if not run.stopped and _start_linearly(run, model):
        settle(model, time_limit=run.remaining, should_stop=watch(run, "duties of the start"))
        run.offer(solution.network_of(model))
    if run.best_score == score:
        points.set_values(model, today)
    return run.best_score < score


def _start_linearly(run: Run, model: Any) -> bool:
    if not _fits(run, model.superstructure):
        run.notes.append("There was no time to build the linear model that gives the start.")
        return False
    outcome = initialise_linearly(
        model, time_limit=START_SHARE * run.remaining, should_stop=watch(run, "linear model")
    )
    if not outcome.has_solution:
        grid = model.superstructure
        same_constraints = grid.mixing == "isothermal" and not model.area_limit
        if outcome.status is Status.INFEASIBLE and same_constraints and run.incumbent is None:
            raise InfeasibleError(f"the {grid} holds no valid network. {REMEDY}")
        reason = "" if outcome.status is Status.INFEASIBLE else f": {outcome}"
        run.notes.append(f"The linear model gave no starting network{reason}.")
    return outcome.has_solution
