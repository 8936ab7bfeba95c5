"""The kinds of reheat, and how often each is used."""

import math
from dataclasses import replace

import numpy as np

from hen_pyomo.search.anneal.job import Job
from hen_pyomo.search.anneal.kicks import any_kicker
from hen_pyomo.search.anneal.schedule import log_uniform

PLAIN = 0.22  # The share of plain reheats.
KICKED_LENGTH, BAND_LENGTH = 0.4, 0.25  # Against that of a plain one.
# The share of reheats that keep to a band rises with the units of the largest subnetwork.
BAND_UNITS, BAND_REHEATS = (8, 15, 40), (0.0, 0.2, 0.45)
LARGE_BAND_UNITS, LARGE_BAND_REHEATS = (14, 22), (0.0, 0.95)
BAND_TEMPERATURES, KICK_TEMPERATURES = (0.05, 0.45), (0.05, 0.4)


def varied(reheat: Job, units: int, rng: np.random.Generator) -> Job:
    """Most reheats start with a kick, or keep to a band. The largest subnetwork has `units`."""
    draw = rng.random()
    if draw < np.interp(units, BAND_UNITS, BAND_REHEATS):
        return _in_band(reheat, rng)
    if draw < 1 - PLAIN:
        t, moves = log_uniform(rng, *KICK_TEMPERATURES), math.ceil(KICKED_LENGTH * reheat.moves)
        return replace(reheat, kicker=any_kicker(rng), t_initial=t, moves=moves)
    return reheat


def varied_in_large_plant(reheat: Job, units: int, rng: np.random.Generator) -> Job:
    """Large subnetworks gain most from bands, and small ones from plain reheats and the pool."""
    in_band = rng.random() < np.interp(units, LARGE_BAND_UNITS, LARGE_BAND_REHEATS)
    return _in_band(reheat, rng) if in_band else reheat


def _in_band(reheat: Job, rng: np.random.Generator) -> Job:
    t, moves = log_uniform(rng, *BAND_TEMPERATURES), math.ceil(BAND_LENGTH * reheat.moves)
    return replace(reheat, in_band=True, t_initial=t, moves=moves)
