"""How commands read their PROBLEM."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from hen_pyomo.problem import Problem


def read_problem(source: str, dt_min: float | None = None) -> Problem:
    from hen_pyomo.io.problems import load

    problem = load(source)
    return problem if dt_min is None else problem.replace(dt_min=dt_min)
