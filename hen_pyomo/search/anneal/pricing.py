"""What one unit costs, by the functions of `exchanger`."""

import math
from typing import Any

from hen_pyomo.exchanger import (
    Side,
    capital,
    installed_spec,
    min_approach,
    required_area,
    size,
    unit_capital,
    zoned_area,
)
from hen_pyomo.exchanger.area import piece_at, temperature_on
from hen_pyomo.exchanger.floors import area_floor, capital_floor
from hen_pyomo.search.anneal.records import NONE, Kernel, at, general_only, is_general, periods
from hen_pyomo.search.compiling import compiled, inlined

ROUNDING = 1e-9
MIN_CHANGE = 1.0  # K. So a unit between two latent streams has a finite shortfall.


@inlined
def temperature(k: Kernel, curve: Any, heat: float) -> float:
    if curve.segmented:
        return _temperature_on_segments(k, curve, heat)
    return curve.t_in + curve.slope * heat


@compiled
def _temperature_on_segments(k: Kernel, curve: Any, heat: float) -> float:
    piece = piece_at(k.pieces, curve.first_piece, curve.last_piece, heat)
    return temperature_on(k.pieces[piece], heat)


@inlined
def _side(k: Kernel, side: int, period: int) -> Side:
    curve, span = k.curves[at(k, k.sides[side].medium, period)], k.spans[at(k, side, period)]
    return Side(k.pieces, curve.first_piece, curve.last_piece, span.start, span.end)


@compiled
def _segmented_area(
    k: Kernel, unit: int, period: int, spec: Any, approach: float
) -> tuple[float, float]:
    hot, cold = _side(k, 2 * unit, period), _side(k, 2 * unit + 1, period)
    return zoned_area(spec, k.duties[at(k, unit, period)], hot, cold, approach)


@inlined
def _find_loads(
    k: Kernel, unit: int, number: int, spec: Any, approach: float, estimate: bool
) -> tuple[float, float, float, float]:
    """Fill in `k.loads`.

    Return the largest counter-current area and duty, the utility cost and the shortfall.
    """
    max_area, max_duty, utility_cost, shortfall = 0.0, 0.0, 0.0, 0.0
    floor = approach * k.control.approach_share
    for period in range(periods(k)):
        duty, load = k.duties[at(k, unit, period)], k.loads[period]
        if periods(k) > 1 and duty == 0:
            load.area = 0.0
            continue
        hot = k.curves[at(k, k.sides[2 * unit].medium, period)]
        cold = k.curves[at(k, k.sides[2 * unit + 1].medium, period)]
        hot_span, cold_span = k.spans[at(k, 2 * unit, period)], k.spans[at(k, 2 * unit + 1, period)]
        hot_in, hot_out = temperature(k, hot, hot_span.start), temperature(k, hot, hot_span.end)
        cold_in, cold_out = (
            temperature(k, cold, cold_span.start),
            temperature(k, cold, cold_span.end),
        )
        hot_end, cold_end = hot_in - cold_out, hot_out - cold_in
        stopped = periods(k) > 1 and hot.duty * cold.duty == 0
        smallest = min(hot_end, cold_end)
        if stopped or not smallest >= floor:
            return math.inf, 0.0, 0.0, 0.0
        if hot.segmented or cold.segmented:
            area, smallest = _segmented_area(k, unit, period, spec, floor)
        elif estimate:
            area = area_floor(spec, duty, hot.resistance + cold.resistance, hot_end, cold_end)
        else:
            area = required_area(spec, duty, hot.resistance + cold.resistance, hot_end, cold_end)
        load.area = area
        if smallest < approach:
            change = max(hot_in - hot_out, cold_out - cold_in, MIN_CHANGE)
            shortfall += duty * (approach - smallest) / change
        if spec.min_f or spec.shells:
            load.hot_end, load.cold_end = hot_end, cold_end
            load.spread = math.sqrt((hot_in - hot_out) ** 2 + (cold_out - cold_in) ** 2)
        max_area, max_duty = max(max_area, area), max(max_duty, duty)
        utility_cost += k.specs[at(k, number, period)].price * duty
    return max_area, max_duty, utility_cost, shortfall


@compiled
def _size(k: Kernel, spec: Any) -> tuple[float, int]:
    return size(spec, k.loads, 0, periods(k), ROUNDING)


@inlined
def unit_cost(k: Kernel, index: int, estimate: bool) -> float:
    """The unit's cost; infinite if it breaks a rule. An `estimate` is cheap and never too high."""
    unit, hot, cold = k.units[index], k.sides[2 * index].medium, k.sides[2 * index + 1].medium
    number = k.spec_of[hot * k.control.medium_count + cold]
    if number == NONE:
        return math.inf
    spec = k.specs[at(k, number, 0)]
    approach = min_approach(k.media[hot].contribution, k.media[cold].contribution) - ROUNDING
    if is_general(k) and unit.equipment != NONE:
        return _existing_unit_cost(k, index, number, approach, estimate)
    area, duty, utility_cost, shortfall = _find_loads(k, index, number, spec, approach, estimate)
    if not (area < math.inf and area <= spec.max_area and duty >= spec.min_duty):
        return math.inf
    if spec.on_duty:
        shell_area, shells, invested = 0.0, 1, capital(spec, duty, 1)
    elif estimate:
        known_area = unit.shell_area if number == unit.spec else 0.0
        invested = capital_floor(spec, area, known_area, unit.shell_capital)
    else:
        area, shells = _size(k, spec) if spec.min_f else (area, 1)
        if not spec.min_area <= area <= spec.max_area:
            return math.inf
        shell_area, invested = area / shells, capital(spec, area, shells)
    if not estimate:
        unit.spec, unit.shell_area, unit.shell_capital = number, shell_area, invested / shells
        unit.capital, unit.utility_cost = invested + spec.pipe, utility_cost
        unit.shortfall = shortfall
    if not spec.real:
        return invested + utility_cost
    return _weighted(k, invested + spec.pipe, utility_cost, shortfall)


@inlined
def _weighted(k: Kernel, invested: float, utility_cost: float, shortfall: float) -> float:
    cost = invested * k.control.capital_weight + utility_cost * k.control.utility_weight
    return cost + shortfall * k.control.shortfall_price


@inlined
def repiped_sides(k: Kernel, unit: int) -> int:
    old = k.equipment[k.units[unit].equipment]
    hot, cold = k.media[k.sides[2 * unit].medium], k.media[k.sides[2 * unit + 1].medium]
    return int(hot.owner != old.hot) + int(cold.owner != old.cold)


@general_only
def _existing_unit_cost(
    k: Kernel, index: int, number: int, approach: float, estimate: bool
) -> float:
    unit, new, repiped = k.units[index], k.specs[at(k, number, 0)], repiped_sides(k, index)
    old = k.equipment[unit.equipment]
    if repiped and (new.on_duty or not (old.movable and new.real)):
        return math.inf
    spec = installed_spec(new, old, repiped == 0)
    approach = min(approach, spec.current_approach * (1 - ROUNDING))
    area, duty, utility_cost, shortfall = _find_loads(k, index, number, spec, approach, estimate)
    if spec.shells and area < math.inf:
        area = _size(k, spec)[0]
    if not (area < math.inf and area <= spec.max_area * (1 + ROUNDING)):
        return math.inf
    invested = unit_capital(spec, area, 0, duty, ROUNDING) + repiped * k.control.repipe
    if not estimate:
        unit.spec, unit.capital, unit.utility_cost = number, invested, utility_cost
        unit.shell_area, unit.shell_capital = area, capital(new, duty if new.on_duty else area, 1)
        unit.shortfall = shortfall
    return _weighted(k, invested, utility_cost, shortfall)
