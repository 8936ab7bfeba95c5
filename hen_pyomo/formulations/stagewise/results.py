"""From a solved stage-wise model to a checked result."""

from typing import Any

from pyomo.core import Var

from hen_pyomo.errors import InfeasibleError
from hen_pyomo.formulations.stagewise import layout
from hen_pyomo.network import Network, Result, rate
from hen_pyomo.solvers import points
from hen_pyomo.solvers.outcome import Outcome, ShouldStop, Status
from hen_pyomo.solvers.run import solve_model

# By default IPOPT may overstep a bound by 1e-8 of its size, which an approach of 0.01 K feels.
_EXACTING = {"bound_relax_factor": 1e-10, "max_iter": 500}


def read_stagewise(model: Any, outcome: Outcome | None = None) -> Result:
    """The checked network that the model's values describe, with what `outcome` says of it.

    Relaxed binaries are rounded, and a solver's tolerances are cleaned up, by `settle`. That
    happens inside the model, so constraints that you added still hold.

    Raises `InfeasibleError` if the values give no valid network.
    """
    grid = model.superstructure
    if outcome is not None and not outcome.has_solution:
        raise InfeasibleError(f"{outcome}. Give it more time or stages, or relax a constraint.")
    if _fault(model) is not None:
        settle(model)
    if (fault := _fault(model)) is not None:
        raise InfeasibleError(f"the model's values are no valid network: {fault}; solve it first")
    network = layout.network_of(model)
    notes, details = describe(model, outcome, network)
    solver = outcome.solver if outcome else None
    return Result(
        grid.problem, network, method="minlp", solver=solver, notes=tuple(notes), details=details
    )


def settle(
    model: Any, *, time_limit: float | None = None, should_stop: ShouldStop | None = None
) -> Outcome:
    """Hold the units as they are, and let IPOPT optimise all that is continuous."""
    grid, before = model.superstructure, points.values_of(model)
    for place in grid.places:
        if not model.exists[place].fixed:
            model.exists[place].value = int(layout.is_built(model, place))
    held = {
        id(variable): (variable, round(variable.value or 0))
        for variable in model.component_data_objects(Var)
        if variable.is_integer()
    }
    for place in (place for place in grid.places if not model.exists[place].value):
        held[id(model.duty[place])] = model.duty[place], 0.0
    free = [(variable, number) for variable, number in held.values() if not variable.fixed]
    try:
        for variable, number in free:
            variable.fix(number)
        outcome = solve_model(
            model, "ipopt", time_limit=time_limit, options=_EXACTING, should_stop=should_stop
        )
    finally:
        for variable, _ in free:
            variable.unfix()
    if not outcome.has_solution:
        points.set_values(model, before)
    return outcome


def describe(
    model: Any, outcome: Outcome | None, network: Network | None
) -> tuple[list[str], dict[str, Any]]:
    """Sentences for the user, and data for the result file, about a solve."""
    grid = model.superstructure
    details: dict[str, Any] = {
        "model": "stagewise",
        "stages": int(grid.stages),
        "mixing": grid.mixing,
        "binaries": len(grid.places),
    }
    notes = []
    if outcome is not None:
        details |= {"solver_status": str(outcome.status), "solver_message": outcome.message}
        notes.append(f"On the {grid}, {outcome}.")
        if outcome.status is Status.LOCAL:
            notes.append("The model is not convex, so a cheaper network may exist in it.")
        if outcome.bound is not None:
            notes.append(_describe_bound(model, outcome.bound, network, details))
    if grid.problem.mixable:
        notes.append("The stage-wise model mixes no streams; the method statespace does.")
    return notes, details


def _describe_bound(
    model: Any, bound: float, network: Network | None, details: dict[str, Any]
) -> str:
    problem = model.superstructure.problem
    if network is not None and model.cost.active:
        # Smoothing and tolerances can leave a proven bound a hair above the true cost.
        score = rate(problem, network).score
        bound = score if score < bound < score * (1 + 1e-3) else bound
    details |= {"bound": bound, "bound_holds_for": f"the {model.superstructure}"}
    what = "the cost" if problem.objective == "tac" and model.cost.active else "its objective"
    return f"Bound on {what}, for that superstructure only: {bound:,.2f}."


def _fault(model: Any) -> str | None:
    if violation := points.first_violation(model, tolerance=1e-6):
        return violation
    violations = rate(model.superstructure.problem, layout.network_of(model)).violations
    return violations[0] if violations else None
