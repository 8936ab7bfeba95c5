"""A quick set of matches, for when the MILP finds none as good in its time."""

from collections import defaultdict
from collections.abc import Mapping

from hen_pyomo.problem import Problem
from hen_pyomo.targets.intervals import interval_heat
from hen_pyomo.targets.levels import negligible_heat


def greedy_matches(
    problem: Problem, duties: Mapping[str, float]
) -> dict[tuple[str, str], float] | None:
    """The heat of each (hot, cold) pair; `None` if forbidden matches lead it into a dead end.

    From the top interval down, each sink draws on the partners that it has, and only then on
    new ones, the richest first.
    """
    heat = interval_heat(problem, duties)
    left = {name: 0.0 for name in heat if problem.medium[name].kind == "hot"}
    passed = defaultdict(float, dict.fromkeys(problem.required_matches, 0.0))
    small = negligible_heat(problem)
    for k in range(len(next(iter(heat.values())))):
        for hot in left:
            left[hot] += float(heat[hot][k])
        needs = {name: float(row[k]) for name, row in heat.items() if name not in left and row[k]}
        for may_add in (False, True):
            for cold in sorted(needs, key=needs.__getitem__, reverse=True):
                for hot in sorted(left, key=left.__getitem__, reverse=True):
                    amount = min(left[hot], needs[cold])
                    is_open = (hot, cold) in passed or (may_add and problem.allows(hot, cold))
                    if amount > small and is_open:
                        passed[hot, cold] += amount
                        left[hot] -= amount
                        needs[cold] -= amount
        if sum(needs.values()) > len(heat) * small:
            return None
    return dict(sorted(passed.items()))
