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

    def __str__(self) -> str:
        """A clause, such as "bonmin reached the time limit without a solution"."""
        if self.status is Status.FAILED:
            return f"{self.solver} failed: {self.message}"
        said = f"{self.solver} {_PHRASES[self.status]}"
        ended_early = self.status in (Status.TIME_LIMIT, Status.WORK_LIMIT, Status.INTERRUPTED)
        return f"{said} without a solution" if ended_early and not self.has_solution else said


_PHRASES = {
    Status.OPTIMAL: "proved its solution optimal",
    Status.LOCAL: "found a local optimum",
    Status.TIME_LIMIT: "reached the time limit",
    Status.WORK_LIMIT: "reached a limit on its work",
    Status.INTERRUPTED: "was interrupted",
    Status.INFEASIBLE: "proved that there is no solution",
    Status.NOT_FOUND: "found no solution, though one may exist",
}
