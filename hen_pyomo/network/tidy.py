"""Clear away what a solver leaves behind: empty units, trickles, recycles and rounding errors."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from graphlib import CycleError, TopologicalSorter

import numpy as np

from hen_pyomo.network.circuits import (
    Circuit,
    Outlets,
    downstream,
    duty_scale,
    find_circuits,
    normalised,
    process_sides,
    read_outlets,
    to_flows,
)
from hen_pyomo.network.network import Network, Unit
from hen_pyomo.network.rating import rate
from hen_pyomo.problem import Problem

NEGLIGIBLE = 1e-6  # A smaller share of a stream's duty, or of a flow, counts as none.
_EXACT = 1e-12


def tidy(
    problem: Problem, network: Network, *, drop: Collection[str] = (), tolerance: float = NEGLIGIBLE
) -> Network:
    """The network without empty units, negligible flows and needless recycles, in balance.

    Units named in `drop` go too, and the flow is piped round all that go. The duties that remain
    change as little as they can to give each stream its heat; where streams mix, that restores
    only their sum. Nothing here keeps the approach temperatures, so `rate` the outcome.
    """
    outlets = read_outlets(problem, network)
    units, gone = [], []
    for unit in network.units:
        sides = process_sides(problem, unit)
        full = unit.duty > tolerance * duty_scale(problem, unit)
        if full and unit.name not in drop and all(side in outlets for side in sides):
            units.append(unit)
        else:
            gone += [side for side in sides if side in outlets]
    choices = [_without(problem, outlets, gone, close_branches=True)] if gone else [outlets]
    # A unit that emptied by itself may have left a pipe that is of use.
    if gone and not drop and (bypassed := _without(problem, outlets, gone)) != choices[0]:
        choices.append(bypassed)
    choices = [_without_trickles(problem, units, choice, tolerance) for choice in choices]
    units = _balanced(problem, units, choices[0])
    return _without_recycles(problem, units, _cheapest(problem, units, choices))


def is_balanced(circuit: Circuit, tolerance: float = NEGLIGIBLE) -> bool:
    """Whether the circuit's sides together gain the heat that its streams need."""
    least, most = circuit.demand()
    slack = tolerance * circuit.capacity
    return least - slack <= sum(circuit.heat.values()) <= most + slack


def _cheapest(problem: Problem, units: Sequence[Unit], choices: Sequence[Outlets]) -> Outlets:
    """The first piping, unless the last is really cheaper."""
    first, last = choices[0], choices[-1]
    if all(first[node].keys() == last[node].keys() for node in first):
        return first
    scores = [rate(problem, Network(tuple(units), to_flows(c))).score for c in (first, last)]
    return last if scores[1] < scores[0] * (1 - 1e-9) else first


def _without(
    problem: Problem, outlets: Outlets, sides: Sequence[str], *, close_branches: bool = False
) -> Outlets:
    """Pipe round the sides. A branch left empty becomes a bypass, or else is closed."""
    outlets = {source: dict(targets) for source, targets in outlets.items()}
    mixing = downstream(outlets, *(name for group in problem.mixable for name in group))
    for side in sides:
        onward = outlets.pop(side)
        onward = normalised({target: x for target, x in onward.items() if target != side})
        feeders = [source for source, targets in outlets.items() if side in targets]
        closed = close_branches and side not in mixing
        closed = closed and _is_branch(problem, outlets, side, feeders, onward)
        for source in feeders:
            targets = outlets[source]
            fraction = targets.pop(side)
            for target, part in () if closed else onward.items():
                targets[target] = targets.get(target, 0.0) + fraction * part
            outlets[source] = normalised(targets)
    return outlets


def _is_branch(
    problem: Problem, outlets: Outlets, side: str, feeders: list[str], onward: Collection[str]
) -> bool:
    """Whether each feeder has another way to all that the side feeds."""
    for source in feeders:
        reached = downstream(outlets, source, ends=problem.stream) - {side}
        if not {target for node in reached for target in outlets[node]}.issuperset(onward):
            return False
    return True


def _without_trickles(
    problem: Problem, units: Sequence[Unit], outlets: Outlets, tolerance: float
) -> Outlets:
    """Close each pipe that matters neither to its source nor to its target."""
    if all(x > tolerance for targets in outlets.values() for x in targets.values()):
        return outlets
    kept: Outlets = {}
    for circuit in find_circuits(problem, units, outlets):
        inflow: dict[str, float] = defaultdict(float)
        for source, targets in circuit.outlets.items():
            for target, fraction in targets.items():
                inflow[target] += fraction * circuit.leaving[source][0]
        for source, targets in circuit.outlets.items():
            flow = circuit.leaving[source][0]
            kept[source] = normalised(
                {
                    target: fraction
                    for target, fraction in targets.items()
                    if fraction > tolerance or fraction * flow > 1e-3 * inflow[target]
                }
            )
    return kept


def _without_recycles(problem: Problem, units: Sequence[Unit], outlets: Outlets) -> Network:
    """Stop the flow round each loop, unless the network is the dearer for it."""
    loops = {s: [t for t in targets if t not in problem.stream] for s, targets in outlets.items()}
    while loop := _find_loop(loops):
        circuits = find_circuits(problem, units, outlets)
        leaving = next(circuit.leaving for circuit in circuits if loop[0][0] in circuit.heat)
        flows = {s: {t: x * leaving[s][0] for t, x in outlets[s].items()} for s, _ in loop}
        source, target = min(loop, key=lambda pipe: flows[pipe[0]][pipe[1]])
        loops[source].remove(target)
        circulating = flows[source][target]
        for start, end in loop:
            flows[start][end] -= circulating
        opened = {
            s: {t: x for t, x in targets.items() if x > NEGLIGIBLE * leaving[s][0]}
            for s, targets in flows.items()
        }
        if all(opened.values()):
            changed = outlets | {s: normalised(targets) for s, targets in opened.items()}
            # Where neither is valid, only a side that feeds itself is surely needless.
            if len(loop) == 1 or rate(problem, Network(tuple(units), to_flows(changed))).valid:
                outlets = _cheapest(problem, units, [changed, outlets])
                loops = {s: [t for t in loops[s] if t in outlets[s]] for s in loops}
    return Network(tuple(units), to_flows(outlets))


def _find_loop(links: dict[str, list[str]]) -> list[tuple[str, str]]:
    try:
        TopologicalSorter(links).prepare()
    except CycleError as error:
        nodes = error.args[1]
        return list(zip(nodes[1:], nodes, strict=False))
    return []


def _balanced(problem: Problem, units: list[Unit], outlets: Outlets) -> list[Unit]:
    circuits = [circuit for circuit in find_circuits(problem, units, outlets) if circuit.heat]
    if all(is_balanced(circuit, _EXACT) for circuit in circuits):
        return units
    column = {side: k for k, unit in enumerate(units) for side in (unit.hot_side, unit.cold_side)}
    # The last columns hold the heat that soft streams are free to leave out.
    signs = np.zeros((len(circuits), len(units) + 2 * len(circuits)))
    amounts = np.zeros(signs.shape[1])
    amounts[: len(units)] = [unit.duty for unit in units]
    wanted = np.zeros(len(circuits))
    for row, circuit in enumerate(circuits):
        for side, heat in circuit.heat.items():
            signs[row, column[side]] += np.sign(heat) / circuit.capacity
        least, most = circuit.demand()
        gained = sum(circuit.heat.values())
        wanted[row] = min(max(gained, least), most) / circuit.capacity
        if least < gained < most:
            spare = len(units) + 2 * row
            signs[row, spare : spare + 2] = 1 / circuit.capacity, -1 / circuit.capacity
            amounts[spare : spare + 2] = min(gained - least, most - gained) / 2
    duties = _nearest(signs, amounts, wanted).tolist()
    return [Unit(u.name, u.hot, u.cold, duty) for u, duty in zip(units, duties, strict=False)]


def _nearest(matrix: np.ndarray, amounts: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """Positive amounts, changed in proportion to their size, with `matrix @ amounts = wanted`."""
    for _ in range(30):
        error = wanted - matrix @ amounts
        if np.abs(error).max() < _EXACT:
            break
        normal = (matrix * amounts) @ matrix.T
        # Streams that balance among themselves make the rows dependent.
        normal[np.diag_indices_from(normal)] += 1e-10 * normal.diagonal() + 1e-30
        change = matrix.T @ np.linalg.solve(normal, error)
        amounts = amounts * np.clip(1 + change, 0.1, 1e3)
        if np.abs(change).max() < 1e-9:
            break
    return amounts
