"""The temperature intervals of a transshipment model, and each medium's heat in them."""

from collections.abc import Mapping

import numpy as np

from hen_pyomo.problem import Problem
from hen_pyomo.targets.levels import Levels, shifted_pieces


def interval_heat(problem: Problem, duties: Mapping[str, float]) -> dict[str, np.ndarray]:
    """Each medium's duty shared over the intervals, from the hottest down.

    Only inlets bound an interval. Within one, hot pieces then start at its top and cold pieces at
    its bottom, so any heat balance inside it can be met.
    """
    parts = shifted_pieces(problem, duties)
    levels = Levels.of(parts.values())
    position = {level: 2 * k for k, level in enumerate(levels.temperature[::2].tolist())}
    cuts = {0, len(levels.temperature) - 1}
    for name, own in parts.items():
        for top, bottom, _ in own:
            is_hot = problem.medium[name].kind == "hot"
            cuts.add(position[top] if is_hot else position[bottom] + (top == bottom))
    return {name: np.diff(levels.heat_above(own)[sorted(cuts)]) for name, own in parts.items()}
