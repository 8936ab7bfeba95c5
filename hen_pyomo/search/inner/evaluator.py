"""The cost of a point of a circuit, compiled. It follows `rate`, which has the last word."""

import math
from typing import Any

import numpy as np

from hen_pyomo.search.compiling import inlined, inner
from hen_pyomo.search.inner.circuit import BRANCH, INFEASIBLE, SPLIT, Circuit

ROUNDING = 1e-9  # A smaller share of a duty is nothing.
APPROACH_SLACK = 1e-7  # K
BREACH_PER_KELVIN = 0.1


@inner
def cost(circuit: Circuit, point: np.ndarray) -> float:
    """The objective, or a penalty that grows with the breach. Notes each stream's `closer`."""
    media, corners, units, closers = circuit.media, circuit.corners, circuit.units, circuit.closers
    nodes, chen, max_area = circuit.nodes, circuit.chen, circuit.max_area
    _locate(nodes, units, point, circuit.streams)
    total, breach, count = 0.0, float(circuit.missing), 0
    for k in range(len(units)):
        if point[k] > 0:
            price, fault = _unit_cost(units[k], point[k], media, corners, chen, max_area)
            total, breach, count = total + price, breach + fault, count + 1
        elif units[k].required:
            breach += 1
    for k in range(circuit.streams):
        stream, left = media[k], point[len(units) + k]
        nodes[k].closer = -1
        if left <= 0 or stream.soft:
            continue
        price, fault = 0.0, math.inf
        for row in range(stream.first_closer, stream.end_closer):
            _place(closers[row], not stream.hot, stream.duty - left, stream.duty)
            option = _unit_cost(closers[row], left, media, corners, chen, max_area)
            if option[1] < fault or (option[1] == fault and option[0] < price):
                price, fault, nodes[k].closer = option[0], option[1], row
        if fault > 0:  # The way out is to leave less, however far the utility falls short.
            fault = 1e-3 + left / stream.duty
        total, breach, count = total + price, breach + fault, count + 1
    breach += max(count - circuit.max_units, 0)
    return INFEASIBLE * (1 + breach) if breach > 0 else total


@inner
def fit(circuit: Circuit, point: np.ndarray) -> None:
    """Scale down duties that ask too much of a stream, and work out what each has left."""
    media, units, streams = circuit.media, circuit.units, circuit.streams
    asked = np.zeros(len(media))
    for k in range(len(units)):
        asked[units[k].hot] += point[k]
        asked[units[k].cold] += point[k]
    refill(circuit, point)
    for k in range(len(units)):
        excess = 1.0
        for medium in (units[k].hot, units[k].cold):
            if medium < streams:
                excess = max(excess, asked[medium] / media[medium].duty)
        take(units, streams, point, k, point[k] / excess)


@inlined
def refill(circuit: Circuit, point: np.ndarray) -> None:
    for k in range(circuit.streams):
        point[len(circuit.units) + k] = circuit.media[k].duty


@inlined
def available(units: np.ndarray, streams: int, point: np.ndarray, unit: int) -> float:
    """The most that a unit could take from what its streams have left."""
    most = math.inf
    for medium in (units[unit].hot, units[unit].cold):
        if medium < streams:
            most = min(most, point[len(units) + medium])
    return most


@inlined
def take(units: np.ndarray, streams: int, point: np.ndarray, unit: int, duty: float) -> None:
    """Give a unit its duty, out of what its streams have left."""
    point[unit] = duty
    for medium in (units[unit].hot, units[unit].cold):
        if medium < streams:
            left = point[len(units) + medium] - duty
            point[len(units) + medium] = left if left > ROUNDING * duty else 0.0


@inlined
def copy(source: np.ndarray, target: np.ndarray) -> None:
    for k in range(len(source)):  # A slice takes Numba seconds to compile.
        target[k] = source[k]


@inlined
def _locate(nodes: np.ndarray, units: np.ndarray, point: np.ndarray, streams: int) -> None:
    """Work out where along its two media each unit starts and ends."""
    for k in range(len(nodes)):
        node = nodes[k]
        node.heat = point[node.side // 2] if node.side >= 0 else 0.0
        node.draw = node.heat * point[len(units) + streams + max(node.side, 0)] if node.heat else 0
        node.share, node.position = 1.0, 0.0
    for k in range(len(nodes) - 1, streams - 1, -1):
        nodes[nodes[k].parent].heat += nodes[k].heat
        nodes[nodes[k].parent].draw += nodes[k].draw
    for k in range(streams, len(nodes)):
        node, parent = nodes[k], nodes[nodes[k].parent]
        if node.heat <= 0:
            continue
        node.position, node.share = parent.position, parent.share
        if node.side == BRANCH:
            node.share *= node.draw / parent.draw
            continue
        parent.position += node.heat / parent.share
        if node.side != SPLIT:
            _place(units[node.side // 2], node.side % 2 == 1, node.position, parent.position)


@inlined
def _place(unit: Any, cold_side: bool, start: float, end: float) -> None:
    if cold_side:
        unit.cold_in, unit.cold_out = start, end
    else:
        unit.hot_in, unit.hot_out = start, end


@inlined
def _unit_cost(
    unit: Any, duty: float, media: np.ndarray, corners: np.ndarray, chen: bool, max_area: float
) -> tuple[float, float]:
    """The cost and the breach of one unit, zone by zone from its hot end."""
    hot, cold = media[unit.hot], media[unit.cold]
    hot_span, cold_span = unit.hot_out - unit.hot_in, unit.cold_out - unit.cold_in
    breach = 0.0
    for medium, end in ((hot, unit.hot_out), (cold, unit.cold_out)):
        if medium.bounded and end > medium.duty * (1 + ROUNDING):
            breach += end / medium.duty - 1
    hot_piece, cold_piece = hot.first_corner, cold.last_corner
    while hot_piece < hot.last_corner and corners[hot_piece + 1, 0] <= unit.hot_in:
        hot_piece += 1
    while cold_piece > cold.first_corner and corners[cold_piece, 0] >= unit.cold_out:
        cold_piece -= 1
    done, conductance, shortfall = 0.0, 0.0, 0.0
    while done < 1:
        hot_ends = cold_ends = 1.0
        if hot_piece < hot.last_corner:
            hot_ends = (corners[hot_piece + 1, 0] - unit.hot_in) / hot_span
        if cold_piece > cold.first_corner:
            cold_ends = (unit.cold_out - corners[cold_piece, 0]) / cold_span
        end = min(1.0, hot_ends, cold_ends)
        first = corners[hot_piece, 1] - corners[cold_piece, 1]
        first += corners[hot_piece, 2] * (unit.hot_in + done * hot_span - corners[hot_piece, 0])
        first -= corners[cold_piece, 2] * (
            unit.cold_out - done * cold_span - corners[cold_piece, 0]
        )
        slope = corners[hot_piece, 2] * hot_span + corners[cold_piece, 2] * cold_span
        second = first + (end - done) * slope
        shortfall = max(shortfall, unit.approach - APPROACH_SLACK - min(first, second))
        if shortfall == 0:
            conductance += (end - done) / _mean_difference(first, second, chen)
        hot_piece, cold_piece, done = (
            hot_piece + (hot_ends <= end),
            cold_piece - (cold_ends <= end),
            end,
        )
    if shortfall > 0:
        return 0.0, breach + BREACH_PER_KELVIN * shortfall
    area = duty * unit.resistance * conductance
    if area > max_area:
        breach += math.log(area / max_area)
    if duty < unit.least:
        breach += 1 - duty / unit.least
    size = area if unit.exponent == 1 else area**unit.exponent
    return unit.fixed + unit.coefficient * size + unit.price * duty, breach


@inlined
def _mean_difference(first: float, second: float, chen: bool) -> float:
    if chen:
        return (first * second * (first + second) / 2) ** (1 / 3)
    if abs(first - second) < 1e-6 * first:
        return (first + second) / 2
    return (first - second) / math.log(first / second)
