"""A stream's temperature as a piecewise-linear function of the heat that it has exchanged."""

from bisect import bisect_right
from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class Curve:
    """Corner points from supply to target. `heat` rises from 0 to the stream's duty, in kW."""

    heat: tuple[float, ...]
    temperature: tuple[float, ...]

    def temperature_at(self, heat: float) -> float:
        """The temperature once `heat` kW is exchanged; the end pieces go on beyond the ends."""
        piece = min(max(bisect_right(self.heat, heat), 1), len(self.heat) - 1)
        start, end = self.heat[piece - 1 : piece + 1]
        first, last = self.temperature[piece - 1 : piece + 1]
        return first + (last - first) * (heat - start) / (end - start)

    def pieces(self) -> Iterator[tuple[float, float, float]]:
        """Inlet temperature, outlet temperature and duty of each straight piece."""
        for k in range(len(self.heat) - 1):
            yield self.temperature[k], self.temperature[k + 1], self.heat[k + 1] - self.heat[k]
