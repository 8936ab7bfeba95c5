"""What a solver did, in the same words for every solver."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import StrEnum
from typing import Any

Options = Mapping[str, Any]
ShouldStop = Callable[[], bool]


class Status(StrEnum):
    """Why a solver ended. Only a global solver's proof is called optimal."""

    OPTIMAL = "optimal"
    LOCAL = "locally optimal"
    TIME_LIMIT = "time limit"
    WORK_LIMIT = "work limit"
    INTERRUPTED = "interrupted"
    INFEASIBLE = "infeasible"
    NOT_FOUND = "no solution found"
    FAILED = "failed"


@dataclass(frozen=True)
class Outcome:
    """The end of one solve.

    `has_solution` says that the model now holds a feasible point, worth `objective`; otherwise
    the model is as it was. `bound` is a global solver's limit on the objective of that model.
    """

    solver: str
    status: Status
    has_solution: bool = False
    objective: float | None = None
    bound: float | None = None
    message: str = ""
    iterations: int | None = None
