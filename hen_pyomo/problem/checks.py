"""Checks that span several parts of a problem."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from hen_pyomo.errors import suggest
from hen_pyomo.problem.temperature import SYMBOL, convert

if TYPE_CHECKING:
    from hen_pyomo.problem.problem import Problem

MAX_STREAMS = 5_000


def check_consistency(problem: Problem) -> None:
    """Raise `ValueError` at the first contradiction."""
    _check_media(problem)
    _check_groups(problem)
    _check_pairs(problem, "rules, forbidden", problem.rules.forbidden)
    _check_pairs(problem, "rules, required", problem.rules.required)
    _check_pairs(problem, "matches", [(match.hot, match.cold) for match in problem.matches])
    for match in problem.matches:
        if problem.medium[match.hot].kind != "hot":
            raise ValueError(f"matches: {match.hot!r} is not hot; swap hot and cold")
    for hot, cold in _repeated([(match.hot, match.cold) for match in problem.matches]):
        raise ValueError(f"matches: {hot!r} with {cold!r} is listed twice; keep one")
    for hot, cold in problem.required_matches:
        if not problem.allows(hot, cold):
            raise ValueError(f"rules: {hot!r} with {cold!r} is required and forbidden; drop one")


def _check_media(problem: Problem) -> None:
    media = (*problem.streams, *problem.utilities)
    if not problem.streams:
        raise ValueError("streams is empty; add at least one stream")
    if len(media) > MAX_STREAMS:
        raise ValueError(f"{len(media):,} streams exceed the limit of {MAX_STREAMS:,}; split them")
    for name in _repeated([medium.name for medium in media]):
        raise ValueError(f"two streams or utilities are named {name!r}; rename one")
    for medium in media:
        coldest = min(medium.t_in, medium.t_out)
        if convert(coldest, problem.temperature_unit, "K") < 0:
            raise ValueError(
                f"{medium.name!r}: {coldest:g} {SYMBOL[problem.temperature_unit]} is below "
                "absolute zero; check the value and temperature_unit"
            )


def _check_groups(problem: Problem) -> None:
    names = [name for group in problem.mixable for name in group]
    _check_known("mixable", names, problem.stream)
    for name in _repeated(names):
        raise ValueError(f"mixable: {name!r} is listed twice; put each stream in one group")
    for name in names:
        stream = problem.stream[name]
        if stream.cp is None:
            raise ValueError(
                f"mixable: {name!r} is latent or segmented, so a mixture with it has no constant "
                "cp and cannot be modelled; take it out of the group"
            )


def _check_pairs(problem: Problem, place: str, pairs: Iterable[tuple[str, str]]) -> None:
    for first, second in pairs:
        _check_known(place, (first, second), problem.medium)
        kind = problem.medium[first].kind
        if problem.medium[second].kind == kind:
            raise ValueError(
                f"{place}: {first!r} and {second!r} are both {kind}; pair hot and cold"
            )
        if first in problem.utility and second in problem.utility:
            raise ValueError(f"{place}: {first!r} and {second!r} are utilities; name a stream")


def _check_known(place: str, names: Iterable[str], known: Mapping[str, object]) -> None:
    for name in names:
        if name not in known:
            raise ValueError(f"{place}: unknown stream {name!r}; {suggest(name, known)}")


def _repeated(items: list) -> list:
    return [item for item, count in Counter(items).items() if count > 1]
