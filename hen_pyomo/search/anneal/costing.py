"""What a move costs. Only touched streams are traced, and only units that changed are priced."""

import math
from typing import Any

from hen_pyomo.search.anneal.state import terms_for, touch_unit_if
from hen_pyomo.search.anneal.tables import NEW_BRANCH, NEW_GROUP, NONE, SAME_BRANCH, Kernel
from hen_pyomo.search.compiling import inlined, inner

ROUNDING = 1e-9
SMALLEST_APPROACH = 1e-3  # As in Problem.approach.


@inlined
def _set_span(k: Kernel, side: int, start: float, end: float, noise: float) -> None:
    entry = k.sides[side]
    touch_unit_if(k, side >> 1, abs(entry.start - start) + abs(entry.end - end) > noise)
    entry.start, entry.end = start, end


@inlined
def _trace(k: Kernel, stream: Any) -> bool:
    """Find where each of the stream's sides starts and ends on its curve."""
    side, heat, noise = stream.first, 0.0, 1e-12 * stream.duty
    while side != NONE:
        entry = k.sides[side]
        if entry.next == NONE or k.sides[entry.next].link == NEW_GROUP:
            end = heat + k.units[side >> 1].duty
            _set_span(k, side, heat, end, noise)
            side, heat = entry.next, end
            continue
        after, total, weighted, weight, branches = side, 0.0, 0.0, 1.0, 1
        while after != NONE and (after == side or k.sides[after].link != NEW_GROUP):
            if k.sides[after].link != SAME_BRANCH:
                weight = k.sides[after].weight
            branches += k.sides[after].link == NEW_BRANCH
            total += k.units[after >> 1].duty
            weighted += k.units[after >> 1].duty * weight
            after = k.sides[after].next
        if branches > stream.max_branches:
            return False
        while side != after:
            stretch = _stretch(k, side, weighted)
            start = heat
            while True:
                end = start + k.units[side >> 1].duty * stretch
                _set_span(k, side, start, end, noise)
                side, start = k.sides[side].next, end
                if side == NONE or k.sides[side].link != SAME_BRANCH:
                    break
            if stream.bounded and end > stream.duty * (1 + 2e-7):
                return False
        heat += total
    return True


@inlined
def _stretch(k: Kernel, side: int, weighted: float) -> float:
    """One over the share of the flow in the branch that this side opens."""
    weight, duty = k.sides[side].weight, 0.0
    while True:
        duty += k.units[side >> 1].duty
        side = k.sides[side].next
        if side == NONE or k.sides[side].link != SAME_BRANCH:
            return weighted / (duty * weight)


@inner
def _missing_matches(k: Kernel, node: int) -> int:
    missing, side = k.nodes[node].required, k.nodes[node].first
    while side != NONE:
        partner = k.sides[side ^ 1].node
        terms = terms_for(k, side, node, partner)
        twin = k.sides[side].next
        while twin != NONE and k.sides[twin ^ 1].node != partner:
            twin = k.sides[twin].next
        if twin == NONE and terms != NONE:
            missing -= k.terms[terms].required
        side = k.sides[side].next
    return missing


@inlined
def _mean_difference(first: float, second: float, exact: int) -> float:
    if not exact:
        return math.exp(math.log(first * second * (first + second) * 0.5) / 3)
    if abs(first - second) < 1e-5 * first:
        return (first + second) * 0.5
    return (first - second) / math.log(first / second)


@inner
def _temperature(k: Kernel, node: Any, heat: float) -> float:
    if not node.corners:
        return node.t_in + node.slope * heat
    index = node.first_corner + 1
    while index < node.first_corner + node.corners - 1 and k.corners[index].heat < heat:
        index += 1
    before, after = k.corners[index - 1], k.corners[index]
    slope = (after.temperature - before.temperature) / (after.heat - before.heat)
    return before.temperature + slope * (heat - before.heat)


@inner
def _zoned_difference(k: Kernel, unit: int, least: float) -> float:
    """The mean difference where a side is segmented; 0 if the approach fails anywhere."""
    hot, cold = k.sides[2 * unit], k.sides[2 * unit + 1]
    share, reached, gap, resistance = 0.0, 0.0, 0.0, 0.0
    while True:
        previous = gap
        gap = _temperature(k, k.nodes[hot.node], hot.start + share * (hot.end - hot.start))
        gap -= _temperature(k, k.nodes[cold.node], cold.end + share * (cold.start - cold.end))
        if not gap >= least:
            return 0.0
        if share > 0:
            resistance += (share - reached) / _mean_difference(previous, gap, k.control.exact)
        if share == 1:
            return 1 / resistance
        reached, share = share, 1.0
        for node, start, end in ((hot.node, hot.start, hot.end), (cold.node, cold.end, cold.start)):
            for index in range(k.nodes[node].corners):
                corner = (k.corners[k.nodes[node].first_corner + index].heat - start) / (
                    end - start
                )
                if reached < corner < share:
                    share = corner


@inlined
def _price(k: Kernel, index: int, estimate: bool) -> float:
    """The unit's cost; infinite if it breaks a rule. An `estimate` is cheap and never too high."""
    unit, hot_side, cold_side = k.units[index], k.sides[2 * index], k.sides[2 * index + 1]
    number = k.terms_of[hot_side.node * k.control.node_count + cold_side.node]
    if number == NONE:
        return math.inf
    terms, hot, cold = k.terms[number], k.nodes[hot_side.node], k.nodes[cold_side.node]
    least = max(hot.contribution + cold.contribution, SMALLEST_APPROACH) - ROUNDING
    if hot.corners or cold.corners:
        difference = _zoned_difference(k, index, least)
    else:
        inlets = hot.t_in - cold.t_in
        first = inlets + hot.slope * hot_side.start - cold.slope * cold_side.end
        second = inlets + hot.slope * hot_side.end - cold.slope * cold_side.start
        if not min(first, second) >= least:
            return math.inf
        if estimate:  # Paterson's mean is never below the exact one, nor that below Chen's.
            difference = (4 * math.sqrt(first * second) + first + second) * (1 / 6)
        else:
            difference = _mean_difference(first, second, k.control.exact)
    resistance = terms.resistance if terms.resistance else hot.resistance + cold.resistance
    area = unit.duty * resistance / difference
    if not (area <= terms.max_area and unit.duty >= terms.least_duty):
        return math.inf
    exponent = terms.exponent
    if exponent == 1:
        size = area
    elif estimate and exponent < 1 and exponent == k.terms[unit.terms].exponent:
        # A weighted harmonic mean never exceeds the geometric one, and meets it at the old area.
        size = unit.size * area / (exponent * unit.area + (1 - exponent) * area)
    else:
        size = math.exp(exponent * math.log(area))
    capital = terms.fixed + terms.coefficient * size
    cost = capital * (k.control.capital_weight if terms.real else 1.0)
    cost += terms.price * unit.duty * (k.control.utility_weight if terms.real else 1.0)
    if not estimate:
        unit.area, unit.size, unit.terms = area, size, number
    return cost


@inner
def cost_change(k: Kernel, most: float) -> float:
    """What the move adds to the cost; infinite if it is invalid or sure to add more than `most`."""
    control, change = k.control, 0.0
    for index in range(control.touched_nodes):
        stream = k.nodes[k.touched_nodes[index]]
        if not _trace(k, stream):
            return math.inf
        if stream.required:
            stream.penalty = control.penalty * _missing_matches(k, k.touched_nodes[index])
            change += stream.penalty - stream.kept_penalty

    estimate = change
    for index in range(control.touched_units):
        unit = k.touched_units[index]
        estimate -= k.kept_units[unit].cost
        if k.units[unit].duty > 0:
            estimate += _price(k, unit, True)
            if estimate == math.inf:
                return math.inf
    surplus = max(control.real_units - control.max_units, 0)
    if estimate - surplus * control.penalty > most:
        return math.inf

    control.added_real = 0
    for index in range(control.touched_units):
        unit = k.touched_units[index]
        now, before = k.units[unit], k.kept_units[unit]
        now.cost = _price(k, unit, False) if now.duty > 0 else 0.0
        change += now.cost - before.cost
        control.added_real += (now.duty > 0) * k.terms[now.terms].real
        control.added_real -= (before.duty > 0) * k.terms[before.terms].real
    new_surplus = max(control.real_units + control.added_real - control.max_units, 0)
    return change + (new_surplus - surplus) * control.penalty
