"""Bands of temperature. Units far apart in temperature hardly affect each other.

So one band of a large network can be annealed while the other units are held. That takes fewer
moves, and what the band gains is not lost to bad luck elsewhere.
"""

import numpy as np

from hen_pyomo.exchanger import Piece
from hen_pyomo.exchanger.area import piece_at, temperature_on
from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.records import NEW_GROUP, UnitRows

BAND_SHARES = (0.25, 0.6)  # Of the units.


def with_band_last(
    arrays: ProblemArrays, design: UnitRows, rng: np.random.Generator
) -> tuple[UnitRows, int]:
    """The design with the units of a random band last, and the number of those before them."""
    temperatures = unit_temperatures(arrays, design)
    distances = abs(temperatures - rng.choice(temperatures))
    held = int(len(design) * (1 - rng.uniform(*BAND_SHARES)))
    return design[np.argsort(-distances, kind="stable")], held


def unit_temperatures(arrays: ProblemArrays, design: UnitRows) -> np.ndarray:
    """Roughly the mean temperature of each unit's process streams."""
    sums, counts = np.zeros(len(design)), np.zeros(len(design))
    for kind in ("hot", "cold"):
        for stream in np.intersect1d(design[kind], arrays.streams_of(design)):
            rows = np.flatnonzero(design[kind] == stream)
            rows = rows[np.argsort(design[f"{kind}_place"][rows])]
            period = arrays.curves["duty"][stream].argmax()
            groups = np.cumsum(design[f"{kind}_link"][rows] == NEW_GROUP) - 1
            duties = np.bincount(groups, design["duty"][rows, period])
            heats = (np.cumsum(duties) - duties / 2)[groups]
            sums[rows] += _temperatures_at(arrays, arrays.curves[stream, period], heats)
            counts[rows] += 1
    return sums / counts


def _temperatures_at(arrays: ProblemArrays, curve: np.void, heats: np.ndarray) -> list[float]:
    rows = arrays.pieces[curve["first_piece"] : curve["last_piece"] + 1]
    own = [Piece(*row) for row in rows.tolist()]
    return [temperature_on(own[piece_at(own, 0, len(own) - 1, heat)], heat) for heat in heats]
