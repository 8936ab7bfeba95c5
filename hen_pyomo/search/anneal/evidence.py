"""Whether independent restarts agree, and so whether more of them are likely to pay."""

from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median
from typing import Any

# A tolerance above the best cost, as a share of it, and how many restarts must come within it.
TOLERANCE, SETTLED = 3e-3, 4
ENOUGH = 12  # To end a run with no limit. An easily found network is not always the best.
CLOSE_TOLERANCE, CONCLUSIVE = 5e-4, 24  # To end a run before its time limit.


@dataclass(frozen=True)
class Evidence:
    """The costs of the restarts that have `ended` or are still `running`, and the `best` cost."""

    ended: tuple[float, ...]
    running: tuple[float, ...]
    best: float

    def is_settled(self) -> bool:
        return self._agreeing(self.ended + self.running, TOLERANCE) >= SETTLED

    def is_enough(self, streams: int) -> bool:
        """Few streams have few networks, and so need fewer restarts."""
        needed = min(max(streams**2 // 4, SETTLED), ENOUGH)
        return self._agreeing(self.ended, TOLERANCE) >= needed

    def is_conclusive(self) -> bool:
        return self._agreeing(self.ended, CLOSE_TOLERANCE) >= CONCLUSIVE

    def details(self) -> dict[str, Any]:
        costs = self.ended + self.running
        excess = max(median(costs) - self.best, 0) / abs(self.best) if costs and self.best else None
        return {
            "settled": self.is_settled(),
            "restarts": len(costs),
            "agreeing": self._agreeing(costs, TOLERANCE),
            "tolerance": TOLERANCE,
            "median_excess": excess,
        }

    def _agreeing(self, costs: Iterable[float], tolerance: float) -> int:
        return sum(cost <= self.best + tolerance * abs(self.best) for cost in costs)
