"""The problems of a benchmark, from the words on its command line."""

import re
from collections.abc import Iterable
from pathlib import Path

from hen_pyomo.bench.plants import generated_plant
from hen_pyomo.errors import InputError
from hen_pyomo.io.problems import load
from hen_pyomo.problem import Problem

GENERATED = re.compile(r"generated-(\d{1,9})(?:\.\.(\d{1,9}))?", re.ASCII)
MAX_GENERATED = 1000


def read_cases(cases: Iterable[str], count: int) -> list[tuple[Problem, float | None]]:
    """Each problem, as a site of `count` copies, with the cost at which its runs are to stop."""
    work = [
        (copies(problem, count), cost)
        for case, cost in map(_goal, cases)
        for problem in _problems(case)
    ]
    for problem, _ in work:
        problem.check_costed()
    return work


def _problems(case: str) -> list[Problem]:
    if not case.startswith("generated-") or Path(case).exists():
        return [load(case)]
    match = GENERATED.fullmatch(case)
    seeds = range(int(match[1]), int(match[2] or match[1]) + 1) if match else range(0)
    if not 0 < len(seeds) <= MAX_GENERATED:
        raise InputError(
            f"{case}: no such file; for made-up plants, give a seed or a rising range of at most "
            f"{MAX_GENERATED:,}, as generated-7 or generated-1..20"
        )
    return [generated_plant(seed) for seed in seeds]


def _goal(case: str) -> tuple[str, float | None]:
    name, _, cost = case.rpartition("=")
    if not name or Path(case).exists():
        return case, None
    try:
        return name, float(cost)
    except ValueError:
        raise InputError(f"{case}: {cost!r} is not a number; write CASE or CASE=COST") from None


def copies(problem: Problem, count: int) -> Problem:
    """One site of `count` copies of the streams, which share the utilities."""
    if count == 1:
        return problem
    if problem.mixable or problem.matches or problem.rules.to_dict():
        raise InputError(f"{problem.name} has rules or mixable groups; copy a plain problem")
    streams = [
        stream.replace(name=f"{stream.name}-{copy}")
        for copy in range(1, count + 1)
        for stream in problem.streams
    ]
    return problem.replace(name=f"{problem.name}-x{count}", streams=streams, published=None)
