"""Driving force and area of one counter-current exchanger."""

import math
from collections.abc import Sequence
from itertools import pairwise

Profile = Sequence[tuple[float, float]]


def mean_difference(first: float, second: float, formula: str) -> float:
    """The mean of two positive end differences, by the `exact` log mean or by `chen`."""
    if formula == "chen":
        return (first * second * (first + second) / 2) ** (1 / 3)
    if first == second:
        return first
    return (first - second) / math.log1p((first - second) / second)


def facing(hot: Profile, cold: Profile) -> tuple[tuple[float, float, float], ...]:
    """(share of the duty, hot temperature, cold temperature) at each corner, from the hot end."""
    against = [(1 - share, temperature) for share, temperature in reversed(cold)]
    shares = sorted({share for share, _ in (*hot, *against)})
    return tuple((share, _between(hot, share), _between(against, share)) for share in shares)


def effective_difference(profile: Sequence[tuple[float, float, float]], formula: str) -> float:
    """The difference that gives the summed area of the zones; 0 if the curves touch or cross."""
    gaps = [(share, hot - cold) for share, hot, cold in profile]
    if not all(gap > 0 for _, gap in gaps):
        return 0.0
    return 1 / sum(
        (end - start) / mean_difference(first, second, formula)
        for (start, first), (end, second) in pairwise(gaps)
    )


def _between(profile: Profile, share: float) -> float:
    for (start, first), (end, second) in pairwise(profile):
        if share < end:
            return first + (second - first) * (share - start) / (end - start)
    return profile[-1][1]
