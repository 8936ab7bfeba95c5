"""Temperature scales."""

from typing import Literal

TemperatureUnit = Literal["K", "degC", "degF"]

SYMBOL = {"K": "K", "degC": "°C", "degF": "°F"}
KELVIN_PER_DEGREE = {"K": 1.0, "degC": 1.0, "degF": 5 / 9}
FREEZING_POINT = {"K": 273.15, "degC": 0.0, "degF": 32.0}


def convert(temperature: float, source: TemperatureUnit, target: TemperatureUnit) -> float:
    """The same temperature on another scale."""
    if source == target:
        return temperature
    above_freezing = (temperature - FREEZING_POINT[source]) * KELVIN_PER_DEGREE[source]
    return above_freezing / KELVIN_PER_DEGREE[target] + FREEZING_POINT[target]
