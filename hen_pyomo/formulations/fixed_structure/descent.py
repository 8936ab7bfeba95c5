"""Solve a structure, drop what empties, and solve again, until nothing changes."""

import math
import time
from dataclasses import dataclass
from typing import Self

from hen_pyomo.errors import InfeasibleError
from hen_pyomo.formulations.fixed_structure.model import Structure
from hen_pyomo.network.circuits import find_circuits, read_outlets
from hen_pyomo.network.network import Network
from hen_pyomo.network.rating import rate
from hen_pyomo.network.tidy import is_balanced, tidy
from hen_pyomo.problem import Problem
from hen_pyomo.solvers.compiled import CompiledModel
from hen_pyomo.solvers.outcome import Options, ShouldStop
from hen_pyomo.solvers.run import solve_model

_MARGIN = 1e-3  # How far a level may overrun its piece, so that the next solve takes the next one.
_MOST_SOLVES = 25
_NEAR_MISS = 0.02  # A shortfall, as a share of the temperature range, that may only be a bargain.

# The model is scaled already, and its bounds are limits that the rating holds it to.
_IPOPT = {
    "nlp_scaling_method": "none",
    "bound_relax_factor": 0.0,
    "tol": 1e-8,
    "constr_viol_tol": 1e-8,
    "acceptable_constr_viol_tol": 1e-7,
    "acceptable_iter": 5,
    # These four are in money, so the scaled tolerances above must decide alone.
    "dual_inf_tol": 1e20,
    "compl_inf_tol": 1e20,
    "acceptable_dual_inf_tol": 1e20,
    "acceptable_compl_inf_tol": 1e20,
    "max_iter": 300,
    "min_refinement_steps": 0,
}
# A good start must not be pushed out of its basin: every unit has a local minimum at zero.
_WARM = {
    "mu_init": 1e-5,
    "bound_push": 1e-5,
    "bound_frac": 1e-5,
    "bound_mult_init_method": "mu-based",
}
_COLD = {"mu_init": 1e-2, "bound_push": 1e-3, "bound_frac": 1e-3}


@dataclass(frozen=True)
class Design:
    """A network with its score, which is infinite if it is not valid."""

    network: Network
    score: float

    @classmethod
    def of(cls, problem: Problem, network: Network) -> Self:
        return cls(network, rate(problem, network).score)

    @property
    def valid(self) -> bool:
        return self.score < math.inf

    def beats(self, other: "Design", by: float = 0.0) -> bool:
        """Whether it is cheaper by more than a share `by`; a negative share allows a loss."""
        return self.valid and self.score + by * abs(self.score) < other.score


@dataclass(frozen=True)
class Solver:
    """A solver with its options and its limits. `deadline` is on `time.monotonic`."""

    name: str
    options: Options
    deadline: float
    should_stop: ShouldStop | None

    @property
    def stopped(self) -> bool:
        return time.monotonic() >= self.deadline or bool(self.should_stop and self.should_stop())

    def solve(self, structure: Structure) -> bool:
        """Whether it found a solution. IPOPT leaves its last point in the model either way."""
        if self.stopped:
            return False
        if self.name != "ipopt":
            limits = {"time_limit": self._remaining(), "should_stop": self.should_stop}
            return solve_model(
                structure.model, self.name, options=self.options, **limits
            ).has_solution
        options = _IPOPT | (_COLD if structure.elastic else _WARM)
        options |= {"obj_scaling_factor": 1 / structure.typical_cost, **self.options}
        compiled = CompiledModel(structure.model, options=options, reusable=False)
        if self.stopped:
            return False
        point = compiled.run(time_limit=self._remaining(), should_stop=self.should_stop)
        if point.values is not None and math.isfinite(point.values.sum()):
            compiled.load(point)
        return point.outcome.has_solution

    def _remaining(self) -> float | None:
        return None if self.deadline == math.inf else max(self.deadline - time.monotonic(), 0.0)


def descend(
    problem: Problem, start: Design, solver: Solver, *, elastic: bool | None = None
) -> Design:
    """The best design on the way down from a tidy start; if none is valid, the last one."""
    best = current = start
    elastic = not start.valid if elastic is None else elastic
    margin, rescued = _MARGIN, elastic
    for _ in range(_MOST_SOLVES):
        if solver.stopped or not _can_balance(problem, current.network):
            break
        try:
            structure = Structure(problem, current.network, elastic=elastic, margin=margin)
        except InfeasibleError:
            break
        solved = solver.solve(structure)
        found = Design.of(problem, tidy(problem, structure.read()))
        gained = found.beats(best, by=1e-7) or not best.valid
        if found.beats(best, by=-1e-12) or (solved and not best.valid):
            best = found
        if not solved:
            if elastic or rescued:
                break
            elastic = rescued = True
            continue
        previous, current = current, found
        gone = {u.name for u in previous.network.units} - {u.name for u in found.network.units}
        if margin and structure.overruns():
            # At a kink the solves only step to and fro; the last one must then hold it exactly.
            if not gained and not gone and (found.valid or not elastic):
                margin = 0.0
            elastic = elastic and not found.valid
        elif gone & structure.pinched() or (gone and not found.valid):
            elastic = elastic and _worst_shortfall(structure, gone)[0] > _NEAR_MISS
        elif elastic and (worst := _worst_shortfall(structure, gone))[0] > 1e-7:
            elastic = worst[0] > _NEAR_MISS
            if elastic:
                current = Design(tidy(problem, found.network, drop=[worst[1]]), math.inf)
        elif found.valid or len(found.network.flows) == len(previous.network.flows):
            break
    return best


def _worst_shortfall(structure: Structure, gone: set[str]) -> tuple[float, str]:
    missed = structure.shortfalls().items()
    return max(((k / structure.kelvin, u) for u, k in missed if u not in gone), default=(0.0, ""))


def _can_balance(problem: Problem, network: Network) -> bool:
    """After `tidy`, a stream that still lacks heat cannot get it from these units."""
    circuits = find_circuits(problem, network.units, read_outlets(problem, network))
    return bool(network.units) and all(is_balanced(circuit, 1e-4) for circuit in circuits)
