"""The figures of a method on a case, over its seeds."""

import math
import platform
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from hen_pyomo.bench.trials import Trial
from hen_pyomo.network import Result
from hen_pyomo.problem import Problem
from hen_pyomo.search.workers import available_cores

HEADINGS = (
    *("Case", "Method", "Goal", "Best", "Median", "Worst", "Spread"),
    *("To goal, s", "Run, s", "Mmoves/s", "MB"),
)


@dataclass(frozen=True)
class Figures:
    """Costs are the problem's objective. A failed run, or a missed goal, counts as infinite."""

    case: str
    method: str
    goal: float | None
    costs: tuple[float, ...]
    seconds_to_goal: float
    seconds: float
    moves_a_second: float | None
    peak_megabytes: float

    def cells(self) -> list[str]:
        best, middle, worst = min(self.costs), median(self.costs), max(self.costs)
        spread = (worst - best) / abs(best) if best and len(self.costs) > 1 else math.inf
        return [
            self.case,
            self.method,
            *(_cell(cost, ",.0f") for cost in (self.goal, best, middle, worst)),
            _cell(spread, ".2%"),
            _cell(self.seconds_to_goal, ".1f"),
            _cell(self.seconds, ".0f"),
            _cell(self.moves_a_second and self.moves_a_second / 1e6, ".1f"),
            _cell(self.peak_megabytes, ",.0f"),
        ]


def summarise(
    problem: Problem, method: str, goal: float | None, trials: Sequence[Trial]
) -> Figures:
    """Times and speeds are medians; memory is the most that any run took."""
    results = [trial.result for trial in trials]
    speeds = [speed for result in results if result and (speed := _moves_a_second(result))]
    return Figures(
        case=problem.name,
        method=method,
        goal=goal,
        costs=tuple(result.rating.objective if result else math.inf for result in results),
        seconds_to_goal=median(_seconds_to(goal, result) for result in results),
        seconds=median(trial.seconds for trial in trials),
        moves_a_second=median(speeds) if speeds else None,
        peak_megabytes=max(trial.peak_megabytes for trial in trials),
    )


def hardware() -> str:
    system = f"{platform.system()} {platform.machine()}"
    return f"{available_cores()} cores, {system}, Python {platform.python_version()}"


def _seconds_to(goal: float | None, result: Result | None) -> float:
    if goal is None or result is None:
        return math.inf
    return min((seconds for seconds, cost in result.history if cost <= goal), default=math.inf)


def _moves_a_second(result: Result) -> float | None:
    """Of all workers together, over the whole time of annealing."""
    work = result.details.get("anneal")
    return work["moves"] / work["seconds"] if work and work["seconds"] else None


def _cell(value: float | None, form: str) -> str:
    return "-" if value is None or not math.isfinite(value) else format(value, form)
