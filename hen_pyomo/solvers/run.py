"""Solve any Pyomo model with any solver, within a time limit, and say honestly what happened."""

from typing import Any

from hen_pyomo.errors import InputError, suggest
from hen_pyomo.solvers.outcome import Options, Outcome, ShouldStop


def check_solver(name: str) -> None:
    """Raise `InputError` unless the solver is there."""
    if name not in ("ipopt", "bonmin"):
        raise InputError(f"unknown solver {name!r}; {suggest(name, ('ipopt', 'bonmin'))}")


def solve_model(
    model: Any,
    solver: str = "ipopt",
    *,
    time_limit: float | None = None,
    options: Options | None = None,
    should_stop: ShouldStop | None = None,
) -> Outcome:
    """Solve from the model's present values, and load the solution if there is one."""
    from hen_pyomo.solvers.compiled import CompiledModel

    check_solver(solver)
    compiled = CompiledModel(model, solver, options=options, reusable=False)
    return compiled.solve(time_limit=time_limit, should_stop=should_stop)
