"""A structure like a given network, so that an outer level can carry on from it."""

from itertools import groupby

from hen_pyomo.network import Network, RatedUnit, rate
from hen_pyomo.problem import Problem
from hen_pyomo.search.inner.structure import Exchange, Path, Structure, possible_matches


def structure_like(problem: Problem, network: Network) -> Structure:
    """Its units in order of temperature, with those that share an inlet in a two-way split each.

    Units in series on a branch, bypasses and mixers are only approximated.
    """
    matches = set(possible_matches(problem))
    rating = rate(problem, network)
    units = [unit for unit in rating.units if (unit.hot, unit.cold) in matches]

    def inlet(name: str, unit: RatedUnit) -> float:
        return round(-unit.hot_in if name == unit.hot else unit.cold_in, 6)

    paths = {}
    for name in problem.stream:
        met = sorted((inlet(name, u), k) for k, u in enumerate(units) if name in (u.hot, u.cold))
        groups = [[k for _, k in group] for _, group in groupby(met, key=lambda entry: entry[0])]
        if problem.max_branches(name) is not None and problem.stream[name].cp is None:
            groups = [[k] for _, k in met]  # A latent stream has one temperature in series too.
        paths[name] = tuple(step for group in groups for step in _side_by_side(group))
    return Structure({k: Exchange(u.hot, u.cold, u.duty) for k, u in enumerate(units)}, paths)


def _side_by_side(group: list[int]) -> Path:
    first, *others = group
    return (((first,), _side_by_side(others)),) if others else (first,)
