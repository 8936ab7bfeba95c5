"""Made-up plants, to measure a search on problems that it was not tuned on.

Only `random.Random.random` is drawn from, since Python keeps its sequence the same in all versions.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from random import Random
from typing import Any, TypeVar

from hen_pyomo.problem import Problem

Item = TypeVar("Item")
Record = dict[str, Any]

MIN_STREAMS, MAX_STREAMS = 8, 15


@dataclass(frozen=True)
class PlantType:
    """Temperatures are in °C. The utilities can serve any stream within `t_range`."""

    name: str
    t_range: tuple[float, float]
    dt_min: tuple[float, ...]
    latent_share: float  # Of the streams, those that boil or condense.
    utilities: tuple[tuple[str, str, float, float, float, float], ...]


UTILITY_KEYS = ("name", "kind", "t_in", "t_out", "h", "price")
PLANT_TYPES = (
    PlantType(
        "refinery unit",
        (45, 370),
        (10, 15, 20),
        0.25,
        (
            ("Furnace", "hot", 950, 450, 0.12, 240),
            ("HP steam", "hot", 250, 250, 5, 190),
            ("MP steam raising", "cold", 180, 180, 5, -110),
            ("Air", "cold", 35, 50, 0.6, 8),
            ("Cooling water", "cold", 20, 30, 2.5, 18),
        ),
    ),
    PlantType(
        "chemical plant",
        (15, 230),
        (5, 8, 10),
        0.5,
        (
            ("HP steam", "hot", 255, 255, 5, 210),
            ("MP steam", "hot", 190, 190, 5, 165),
            ("LP steam", "hot", 140, 140, 5, 115),
            ("Cooling water", "cold", 25, 35, 2.5, 15),
            ("Brine", "cold", -5, 0, 1.5, 130),
        ),
    ),
    PlantType(
        "gas plant",
        (-90, 110),
        (2, 3, 5),
        0.4,
        (
            ("LP steam", "hot", 140, 140, 5, 130),
            ("Cooling water", "cold", 20, 30, 2.5, 15),
            ("Refrigerant -5", "cold", -5, -5, 2, 150),
            ("Refrigerant -35", "cold", -35, -35, 2, 330),
            ("Refrigerant -65", "cold", -65, -65, 1.8, 620),
            ("Refrigerant -100", "cold", -100, -100, 1.8, 1100),
        ),
    ),
)


class _Draws(Random):
    def between(self, low: float, high: float) -> float:
        return low + (high - low) * self.random()

    def magnitude(self, low: float, high: float) -> float:
        """Each decade alike, to two significant digits."""
        return float(f"{math.exp(self.between(math.log(low), math.log(high))):.2g}")

    def one_of(self, items: Sequence[Item]) -> Item:
        return items[int(self.random() * len(items))]


def generated_plant(seed: int) -> Problem:
    """A plant of 8 to 15 streams with segments, latent heat, utility levels and some rules."""
    draws, plant = _Draws(seed), PLANT_TYPES[seed % len(PLANT_TYPES)]
    count = draws.one_of(range(MIN_STREAMS, MAX_STREAMS + 1))
    hot_count = round(count * draws.between(0.4, 0.65))
    size = draws.magnitude(15, 150)  # A usual heat capacity flow rate, in kW/K.
    hot = [_stream(draws, plant, f"H{n + 1}", "hot", size) for n in range(hot_count)]
    cold = [_stream(draws, plant, f"C{n + 1}", "cold", size) for n in range(count - hot_count)]
    utilities: list[Record] = [dict(zip(UTILITY_KEYS, row, strict=True)) for row in plant.utilities]
    energy_price = draws.magnitude(0.6, 1.5)
    for utility in utilities:
        utility["price"] = round(utility["price"] * energy_price, 1)
    law = {
        "fixed": draws.magnitude(10_000, 60_000),
        "coefficient": draws.magnitude(900, 3000),
        "exponent": draws.one_of((0.7, 0.75, 0.8, 0.85)),
    }
    rules = _rules(draws, hot, cold)
    return Problem.model_validate(
        {
            "name": f"generated-{seed}",
            "source": f"A {plant.name}, generated from seed {seed}",
            "temperature_unit": "degC",
            "dt_min": draws.one_of(plant.dt_min),
            "streams": hot + cold,
            "utilities": utilities,
            "cost": {"exchanger": law, "interest_rate": 0.1, "life": 15},
            "rules": rules,
        }
    )


def _stream(draws: _Draws, plant: PlantType, name: str, kind: str, size: float) -> Record:
    lowest, highest = plant.t_range
    span = round((highest - lowest) * draws.between(0.15, 0.7))
    low = round(draws.between(lowest, highest - span))
    t_in, t_out = (low + span, low) if kind == "hot" else (low, low + span)
    cp, film = size * draws.magnitude(0.3, 3), draws.magnitude(0.3, 1.5)
    middle = round(t_in + (t_out - t_in) * draws.between(0.3, 0.7))

    def segment(start: float, end: float, factor: float) -> Record:
        return {"t_out": end, "duty": round(cp * factor * abs(end - start))}

    if draws.random() < plant.latent_share:
        latent = {"t_out": middle, "duty": round(cp * draws.between(30, 90)), "h": 2.5}
        if draws.random() < 0.5:  # A column's condenser or reboiler.
            return {"name": name, "kind": kind, "t_in": middle, **latent}
        segments = [segment(t_in, middle, 0.4), latent, segment(middle, t_out, 0.6)]
    elif draws.random() < 0.5:
        segments = [segment(t_in, middle, 1), segment(middle, t_out, draws.magnitude(0.6, 1.7))]
    else:
        return {"name": name, "t_in": t_in, "h": film, **segment(t_in, t_out, 1)}
    return {"name": name, "kind": kind, "t_in": t_in, "h": film, "segments": segments}


def _rules(draws: _Draws, hot: list[Record], cold: list[Record]) -> Record:
    """Some rules for the network, and some for its streams. Utilities alone can keep them all."""
    for stream in hot + cold:
        if draws.random() < 0.3:
            stream["max_branches"] = draws.one_of((1, 2))
    if draws.random() < 0.3:
        draws.one_of(hot)["trim"] = True
    pairs = {(draws.one_of(hot)["name"], draws.one_of(cold)["name"]) for _ in range(2)}
    offered = {
        "forbidden": sorted(pairs),
        "min_split": draws.one_of((0.1, 0.2)),
        "utilities_at_end": True,
        "max_stream_units": draws.one_of((4, 5)),
    }
    return {key: value for key, value in offered.items() if draws.random() < 0.35}
