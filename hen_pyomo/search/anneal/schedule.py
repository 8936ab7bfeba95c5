"""The phases of one anneal.

A tight network lies where many units just keep the minimum approach, so almost every change of its
structure breaks that limit somewhere. A walk may therefore miss it, at a price that rises from
phase to phase, and later moves repair what one move has broken.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.records import UnitRows

Ends = tuple[float, float]

# Temperatures, in typical unit costs.
FREEZING = 0.02  # Below this, structures stay put.
SMALL_FREEZING = 0.1  # As a share of that, for a shell or a small unit.
COOL = 0.12  # An anneal that starts below this is for the small units.
QUENCHED, REPAIRED = 1e-4, 1e-6

# Shortfall prices, as multiples of what a kW of recovered heat may be worth.
FIRST_PRICES = (0.2, 1.1)  # The best one differs from plant to plant, so each anneal draws it.
FIRST_BAND_PRICES = (0.5, 3.5)  # Held units cannot make way, so a shortfall is harder to repair.
PRICE_RISE = 3.0  # While it cools.
QUENCHED_PRICE, REPAIRED_PRICE = 10.0, 1e5

DESCENT_SHARE, QUENCH_SHARE, REPAIR_SHARE = 0.03, 0.22, 0.04


@dataclass(frozen=True)
class Phase:
    """A `share` of an anneal's moves. Temperature and price change geometrically within it."""

    share: float
    temperatures: Ends
    shortfall_prices: Ends  # 0 allows no shortfall.
    weights: tuple[float, float]
    kinds: np.ndarray
    held: int = 0  # So many of the first units stay where they are.

    def temperature(self, done: float) -> float:
        return _between(self.temperatures, done)

    def shortfall_price(self, done: float) -> float:
        return _between(self.shortfall_prices, done)


def descent(arrays: ProblemArrays) -> Phase:
    """The way down to a real network, whose cost then gives the other phases their temperatures."""
    t_final = REPAIRED * arrays.typical_cost
    return Phase(
        DESCENT_SHARE, (1000 * t_final, t_final), (0.0, 0.0), arrays.weights, arrays.move_kinds
    )


def schedule(
    arrays: ProblemArrays,
    design: UnitRows,
    t_initial: float,
    share: float,
    rng: np.random.Generator,
    held: int = 0,
) -> list[Phase]:
    """Cool, quench and repair, with this `share` of the moves. Only the cooling holds units."""
    # A cost that only breaks ties would leave the walk no slope, so it counts for more at first.
    emphasis = log_uniform(rng, 0.003, 0.3)
    weights = max(arrays.weights[0], emphasis), max(arrays.weights[1], emphasis)
    scale = _typical_unit_cost(arrays, design[held:]) * weights[0]
    frozen = min(FREEZING, t_initial / 4)
    if arrays.specs["min_f"].any() or t_initial < COOL:
        frozen *= SMALL_FREEZING ** rng.random()
    worth = max(arrays.highest_price * weights[1], scale / design["duty"].mean())
    first = log_uniform(rng, *(FIRST_BAND_PRICES if held else FIRST_PRICES))
    temperatures = [scale * t for t in (t_initial, frozen, QUENCHED, REPAIRED)]
    prices = [worth * p for p in (first, PRICE_RISE * first, QUENCHED_PRICE, REPAIRED_PRICE)]
    return list(
        map(
            Phase,
            (share - QUENCH_SHARE - REPAIR_SHARE, QUENCH_SHARE, REPAIR_SHARE),
            pairwise(temperatures),
            pairwise(prices),
            (weights, arrays.weights, arrays.weights),
            (arrays.move_kinds, arrays.quench_kinds, arrays.quench_kinds),
            (held, 0, 0),
        )
    )


def log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return math.exp(rng.uniform(math.log(low), math.log(high)))


def _between(ends: Ends, share: float) -> float:
    return ends[0] ** (1 - share) * ends[1] ** share


def _typical_unit_cost(arrays: ProblemArrays, design: UnitRows) -> float:
    """The mean capital cost of a unit. Unlike the total cost, it ignores unavoidable utilities."""
    capital = design["as_new"][arrays.real_in(design)]
    return max(capital.mean() if len(capital) else 0.0, 1e-5 * arrays.typical_cost)
