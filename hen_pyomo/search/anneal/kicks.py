"""Kicks, with which a reheat leaves the outline of its network.

Which stream serves which is worth many units' cost, so no usual temperature changes it. A kick
walks for a while at wrong prices, or far too hot, and the anneal that follows mends the details.
"""

from collections.abc import Callable
from itertools import product
from typing import NamedTuple

import numpy as np

from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.records import HOT, UnitRows
from hen_pyomo.search.anneal.schedule import log_uniform

Surcharges = dict[tuple[int, int], float]  # By hot and cold medium, in highest utility prices.

REPRICED_SHARE, REPRICED_HEAT = 0.25, 2.0  # Of the anneal's moves, and of its temperature.
BURST_SHARES, BURST_TEMPERATURES = (0.002, 0.04), (1.0, 15.0)  # In typical unit costs.


class Kick(NamedTuple):
    """A walk at one temperature, with a `share` of the job's moves."""

    arrays: ProblemArrays
    temperature: float
    share: float


Kicker = Callable[[ProblemArrays, UnitRows, float, np.random.Generator], Kick]


def any_kicker(rng: np.random.Generator) -> Kicker:
    kickers = burst, dearer_utility, dearer_utility, repriced_stream, noisy_prices
    return kickers[rng.integers(len(kickers))]


def burst(arrays: ProblemArrays, design: UnitRows, t: float, rng: np.random.Generator) -> Kick:
    """Hot enough for any change, but too short for many."""
    return Kick(arrays, log_uniform(rng, *BURST_TEMPERATURES), log_uniform(rng, *BURST_SHARES))


def dearer_utility(
    arrays: ProblemArrays, design: UnitRows, t: float, rng: np.random.Generator
) -> Kick:
    """One heater or cooler, most likely a costly one, pays more for its heat."""
    served = np.maximum(design["hot"], design["cold"]) >= arrays.stream_count
    unit = design[_weighted_index(served * abs(design["cost"]), rng)]
    return _repriced(arrays, {(unit["hot"], unit["cold"]): log_uniform(rng, 0.3, 2)}, t)


def repriced_stream(
    arrays: ProblemArrays, design: UnitRows, t: float, rng: np.random.Generator
) -> Kick:
    """One stream, most likely a large one, gains or loses by all heat that it recovers."""
    streams = arrays.streams_of(design)
    stream = streams[_weighted_index(arrays.curves["duty"][streams].sum(axis=1), rng)]
    surcharge = log_uniform(rng, 0.2, 2) * rng.choice((-1, 1))
    own = (match for match in _process_matches(arrays, design) if stream in match)
    return _repriced(arrays, dict.fromkeys(own, surcharge), t)


def noisy_prices(
    arrays: ProblemArrays, design: UnitRows, t: float, rng: np.random.Generator
) -> Kick:
    """Every match of two streams gains or loses a little by its heat."""
    matches = _process_matches(arrays, design)
    noise = rng.normal(scale=log_uniform(rng, 0.03, 0.3), size=len(matches))
    return _repriced(arrays, dict(zip(matches, noise, strict=True)), t)


def _repriced(arrays: ProblemArrays, surcharges: Surcharges, t: float) -> Kick:
    return Kick(arrays.repriced(surcharges), REPRICED_HEAT * t, REPRICED_SHARE)


def _process_matches(arrays: ProblemArrays, design: UnitRows) -> list[tuple[int, int]]:
    streams = arrays.streams_of(design)
    is_hot = arrays.media["kind"][streams] == HOT
    return list(product(streams[is_hot].tolist(), streams[~is_hot].tolist()))


def _weighted_index(weights: np.ndarray, rng: np.random.Generator) -> int:
    return int(np.argmax(weights / rng.exponential(size=len(weights))))
