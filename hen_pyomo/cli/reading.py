"""How commands read their PROBLEM, and the options for it that they all share."""

import functools
import inspect
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from hen_pyomo.cli.options import DtMin

if TYPE_CHECKING:
    from hen_pyomo.problem import Problem


@dataclass(frozen=True)
class Reading:
    """The reading options of one command line."""

    dt_min: DtMin = None

    def load(self, source: str) -> "Problem":
        from hen_pyomo.io.problems import load

        return load(load(source), dt_min=self.dt_min)


def with_reading_options(command: Callable[..., None]) -> Callable[..., None]:
    """Show the fields of `Reading` as options, and pass them as the argument `reading`."""
    shared = inspect.signature(Reading).parameters
    own = inspect.signature(command, eval_str=True).parameters
    parameters = [p for p in (*own.values(), *shared.values()) if p.name != "reading"]

    @functools.wraps(command)
    def run(**arguments: Any) -> None:
        reading = Reading(**{name: arguments.pop(name) for name in shared})
        command(**arguments, reading=reading)

    signature = inspect.Signature([p.replace(kind=p.KEYWORD_ONLY) for p in parameters])
    run.__signature__ = signature  # type: ignore[attr-defined]
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return run


def read_problem(source: str, dt_min: float | None = None) -> "Problem":
    return Reading(dt_min).load(source)
