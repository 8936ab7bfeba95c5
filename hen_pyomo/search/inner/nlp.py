"""The inner level `nlp`, and the task that runs it or a user's level on a worker."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from hen_pyomo.errors import InputError
from hen_pyomo.network import Network
from hen_pyomo.problem import Problem

NetworkLevel = Callable[[Problem, Network, int], Network | None]
"""Given a problem, a network to start from and a seed: the same units with better values."""

LONGEST_SOLVE = 20.0  # Seconds, so that one structure cannot hold up a run with a time limit.


@dataclass(frozen=True)
class PyomoNlp:
    """Solves the Pyomo model of just the network's own units."""

    solver: str | None
    options: Mapping[str, Any]
    time_limit: float | None = None

    def __call__(self, problem: Problem, network: Network, seed: int) -> Network:
        from hen_pyomo.formulations.fixed_structure import polish

        limit = None if self.time_limit is None else min(self.time_limit, LONGEST_SOLVE)
        return polish(problem, network, solver=self.solver, options=self.options, time_limit=limit)


def attempt(job: tuple[NetworkLevel, Problem, Network, int]) -> Network | str | None:
    """The level's network, or why it failed: that costs one candidate, never the run."""
    level, *arguments = job
    try:
        network = level(*arguments)  # type: ignore[arg-type]
    except InputError:
        raise
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    if network is not None and not isinstance(network, Network):
        raise InputError(
            f"the inner level returned a {type(network).__name__}; return a Network or None"
        )
    return network
