"""A problem as the kernel's tables."""

import copy
import math
from collections import Counter
from collections.abc import Mapping

import numpy as np

from hen_pyomo.network.changes import existing_orders, extra_branches
from hen_pyomo.network.existing import existing_units, installed_units
from hen_pyomo.network.rating import current_rating
from hen_pyomo.problem import Problem
from hen_pyomo.search.anneal import records
from hen_pyomo.search.anneal.matches import spec_tables
from hen_pyomo.search.anneal.media import UNLIMITED, Media
from hen_pyomo.search.anneal.records import COLD, HOT, NONE, UnitRows
from hen_pyomo.search.anneal.shares import (
    LADDER_SHARES,
    PERIOD_SHARES,
    QUENCH_SHARES,
    RETROFIT_SHARES,
    REWEIGH,
    SHARES,
)
from hen_pyomo.search.anneal.stages import StageLimits
from hen_pyomo.search.compiling import CHECK_BOUNDS

USUAL_PIECES = 8  # With more on a curve, a move takes longer in proportion.


class ProblemArrays(Media):
    """All that the kernel knows of a problem. `within` confines it to a stage-wise model."""

    def __init__(self, problem: Problem, within: StageLimits | None = None) -> None:
        super().__init__(problem)
        self.typical_cost = _typical_cost(problem)
        self.weights = problem.weights
        self.specs, self.spec_of = spec_tables(problem, self, self.typical_cost)
        self.highest_price = float(abs(self.specs["price"][self.specs["real"] > 0]).max(initial=0))
        self.general = bool(problem.existing or self.periods > 1 or within or CHECK_BOUNDS)
        self.control = self._control(problem, within)
        self._add_equipment(problem)
        shares = Counter(SHARES) + Counter(RETROFIT_SHARES if problem.existing else {})
        shares.update(PERIOD_SHARES if self.periods > 1 else {})
        levels = max(len(problem.hot_utilities), len(problem.cold_utilities))
        if levels > 1 or np.isfinite(self.specs["max_area"]).any():
            shares.update(LADDER_SHARES)
        if within and within.isothermal:
            del shares[REWEIGH]
        self.move_kinds = np.array(list(shares.elements()))
        shares.update({kind: more for kind, more in QUENCH_SHARES.items() if kind in shares})
        self.quench_kinds = np.array(list(shares.elements()))
        pieces = (self.curves["last_piece"] - self.curves["first_piece"])[: self.stream_count] + 1
        self.move_work = max(pieces.mean() / USUAL_PIECES, 1.0)
        # Streams that a rule ties together cannot be improved apart.
        self.ties = [(self.index[hot], self.index[cold]) for hot, cold in problem.required_matches]
        owners = (
            np.zeros(self.stream_count, int) if self.control["limited"] else self.media["owner"]
        )
        self.ties += [(int(owners[k]), k) for k in range(self.stream_count) if owners[k] != k]
        self._has_soft_streams = any(stream.soft for stream in problem.streams)

    def without(self, hot: int, cold: int) -> "ProblemArrays":
        """The same problem with one more forbidden match."""
        arrays = copy.copy(self)
        arrays.spec_of = self.spec_of.copy()
        arrays.spec_of[hot, cold] = NONE
        return arrays

    def repriced(self, surcharges: Mapping[tuple[int, int], float]) -> "ProblemArrays":
        """The same problem, but these matches pay so many times `highest_price` more for heat."""
        arrays, specs = copy.copy(self), self.specs.reshape(-1, self.periods)
        allowed = [match for match in surcharges if self.spec_of[match] != NONE]
        hot, cold = np.array(allowed, int).reshape(-1, 2).T
        added = specs[self.spec_of[hot, cold]]
        extra = np.array([surcharges[match] for match in allowed])
        added["price"] += extra[:, None] * self.highest_price
        arrays.specs, arrays.spec_of = np.append(self.specs, added), self.spec_of.copy()
        arrays.spec_of[hot, cold] = len(specs) + np.arange(len(added))
        return arrays

    def streams_of(self, design: UnitRows) -> np.ndarray:
        media = np.union1d(design["hot"], design["cold"])
        return media[media < self.stream_count]

    def real_in(self, design: UnitRows) -> np.ndarray:
        return np.maximum(design["hot"], design["cold"]) < self.first_slack

    def artificial_in(self, design: UnitRows) -> np.ndarray:
        return np.maximum(design["hot"], design["cold"]) >= self.first_artificial

    def choices(self, design: UnitRows, held: int) -> tuple[np.ndarray, np.ndarray]:
        """The media and the equipment that moves may choose from, and their ranges."""
        last = self.first_artificial if self._has_soft_streams else self.first_slack
        utilities = np.arange(self.stream_count, last)
        if self.artificial_in(design).any():
            utilities = np.append(utilities, self.first_artificial + np.array([HOT, COLD]))
        kinds, streams = self.media["kind"], self.streams_of(design)
        free = self.streams_of(design[held:]) if held else streams
        lists = [media[kinds[media] == kind] for media in (free, utilities) for kind in (HOT, COLD)]
        lists.insert(2, np.setdiff1d(streams, free) if held else streams[:0])
        lists.append(np.flatnonzero((self.keepers[:, None] == streams).any(axis=1)))
        ranges = np.zeros(len(lists), records.RANGE)
        ranges["count"] = [len(members) for members in lists]
        ranges["first"] = np.cumsum(ranges["count"]) - ranges["count"]
        return np.concatenate(lists), ranges

    def _control(self, problem: Problem, within: StageLimits | None) -> np.ndarray:
        rules, retrofit, annuity = problem.rules, problem.retrofit, problem.annuity
        counts = rules.max_units, retrofit.max_new_units, retrofit.max_changes
        money = retrofit.max_investment, retrofit.max_payback
        control = np.zeros(1, records.CONTROL)
        control["penalty"] = 20 * self.typical_cost
        control[["medium_count", "periods", "move"]] = len(self.media), self.periods, 1
        control["min_split"], control["utilities_at_end"] = (
            rules.min_split or 0,
            rules.utilities_at_end,
        )
        control[["max_units", "max_new_units", "max_changes"]] = tuple(
            UNLIMITED if count is None else count for count in counts
        )
        control["max_capital"] = math.inf if money[0] is None else annuity * money[0]
        control["payback"] = annuity * (money[1] or 0.0)
        prices = retrofit.repipe, retrofit.resequence_price, retrofit.split
        control[["repipe", "resequence", "split"]] = tuple(annuity * price for price in prices)
        control["limited"] = (
            any(limit is not None for limit in (*counts, *money))
            or self.media["fixed_cost"].any()
            or np.isfinite(self.curves["max_load"]).any()
        )
        control["ruled"] = self.media["ruled"].any() or within is not None
        if within:
            control[list(within._fields)] = within
        return control

    def _add_equipment(self, problem: Problem) -> None:
        """An existing unit has a *keeper*: the one stream whose subnetwork may use it."""
        old = existing_units(problem)
        self.equipment_names = list(old)
        self.equipment = np.zeros(len(old), records.EQUIPMENT)
        self.old_order = np.zeros((2, len(old), len(old)), np.int8)
        self.control["equipment_count"] = len(old)
        for row, unit in enumerate(old.values()):
            home = self.index[unit.hot], self.index[unit.cold]
            movable = unit.area is not None and not unit.locked
            terms = installed_units(problem)[unit.name]
            self.equipment[row] = (*terms, *home, movable, unit.locked, NONE)
        self.keepers = np.minimum(self.equipment["hot"], self.equipment["cold"])
        if not old:
            return
        today, row_of = current_rating(problem), {name: row for row, name in enumerate(old)}
        self.control["current_capital"] = today.capital_cost
        self.control["current_utility_cost"] = today.utility_cost
        for name, (units, order) in existing_orders(problem).items():
            stream = self.media[self.index[name]]
            stream["old_branches"] = extra_branches(units, order)
            for first, second in order:
                self.old_order[stream["kind"], row_of[first], row_of[second]] = 1


def _typical_cost(problem: Problem) -> float:
    """Roughly the most that serving one stream can cost: the yardstick for penalties."""
    law, approach, costs = problem.cost_law("", ""), 10.0, [math.ulp(1.0)]
    for point in problem.operating_points:
        price = max((abs(point.price(name, name)) for name in point.utility), default=0.0)
        costs += [
            law(stream.duty * 2 * point.film_resistance(name) / approach) + price * stream.duty
            for name, stream in point.stream.items()
        ]
    return max(*costs, *(utility.fixed_cost for utility in problem.utilities), 0.0)
