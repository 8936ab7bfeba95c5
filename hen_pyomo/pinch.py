"""The Python counterpart of `hen targets`."""

from collections.abc import Iterable
from typing import Any

from hen_pyomo.formulations import targeting
from hen_pyomo.io.problems import load
from hen_pyomo.targets.summary import ApproachScan, Targets


def find_targets(
    problem: Any,
    *,
    dt_min: float | None = None,
    matches: bool = False,
    time_limit: float | None = targeting.MATCH_SECONDS,
) -> Targets:
    """Least utilities, pinches, cheapest utility loads, and area, unit and cost targets.

    Args:
        problem: A `Problem`, or anything that `load` reads.
        dt_min: The smallest approach in K, in place of the problem's.
        matches: Whether to find the fewest matches too, which is a MILP.
        time_limit: Seconds for that MILP, or `None` for as long as it takes.

    Raises:
        InputError: The problem or an argument is wrong.
        InfeasibleError: The utilities cannot bring some stream to its target.
    """
    problem = load(problem)
    if dt_min is not None:
        problem = problem.replace(dt_min=dt_min)
    return targeting.find_targets(problem, matches=matches, time_limit=time_limit)


def scan_approaches(problem: Any, *, approaches: Iterable[float] | None = None) -> ApproachScan:
    """Cost targets against the smallest approach, to choose it before designing.

    Args:
        problem: A `Problem`, or anything that `load` reads. It needs prices, h and a cost law.
        approaches: In K. By default from 0.5 to 60, and closer together round the best.
    """
    return targeting.scan_approaches(load(problem), approaches)
