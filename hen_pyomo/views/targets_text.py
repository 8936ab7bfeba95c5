"""Targets as text."""

import math
from collections.abc import Iterable, Iterator, Sequence

from rich import box
from rich.table import Table

from hen_pyomo.targets.summary import ApproachScan, FewestMatches, Targets
from hen_pyomo.views.formatting import printable
from hen_pyomo.views.terminal import plain_console


def print_targets(
    targets: Targets, *, scan: ApproachScan | None = None, with_table: bool = False
) -> None:
    problem, console = targets.problem, plain_console()
    console.print(
        f"{printable(problem.name)}: {len(problem.hot_streams)} hot and "
        f"{len(problem.cold_streams)} cold streams, smallest approach {problem.dt_min:.4g} K\n"
    )
    figures = list(headline_figures(targets))
    width = max(len(label) for label, _ in figures)
    for label, text in figures:
        console.print(f"{label:{width}}  {text}")
    if problem.utilities:
        console.print(_loads_table(targets))
    if targets.fewest_matches and targets.fewest_matches.pairs:
        rows = [(hot, cold, _number(duty)) for hot, cold, duty in targets.fewest_matches.pairs]
        console.print(_table(["Hot", "Cold"], ["Duty, kW"], rows))
    if with_table:
        console.print(_problem_table(targets))
    if scan:
        console.print(_scan_table(scan))
        console.print(f"Best approach {scan.best_approach:.4g} K, at {scan.best.tac:,.0f} a year.")
        if scan.unreachable:
            console.print(f"The utilities cannot serve {min(scan.unreachable):.4g} K or more.")
    for note in targets.notes:
        console.print(note)
    for assumption in problem.assumptions:
        console.print(f"Assumed: {printable(assumption)}")


def headline_figures(targets: Targets) -> Iterator[tuple[str, str]]:
    """Each target that is known, as a label and its text."""
    degrees = targets.problem.degrees
    yield "Hot utility", f"{_number(targets.hot_utility)} kW"
    yield "Cold utility", f"{_number(targets.cold_utility)} kW"
    yield "Heat recovered", f"{_number(targets.recovered)} kW"
    uniform = all(stream.dt_contribution is None for stream in targets.problem.streams)
    for pinch in targets.pinches:
        sides = f" (hot streams {pinch.hot:.6g}, cold {pinch.cold:.6g})" if uniform else ""
        yield "Pinch", f"{pinch.shifted:.6g} {degrees} shifted{sides}"
    if targets.threshold:
        loads = {"heating": targets.hot_utility, "cooling": targets.cold_utility}
        spared = " and no ".join(service for service, load in loads.items() if not load)
        yield "Threshold problem", f"it needs no {spared}"
    yield "Units", f"{targets.min_units}"
    if targets.fewest_matches:
        yield "Fewest matches", _matches_text(targets.fewest_matches)
    for label, value, unit in (
        ("Area", targets.area, "m²"),
        ("Utility cost", targets.utility_cost, "a year"),
        ("Capital cost", targets.capital_cost, "a year"),
        ("Total annual cost", targets.tac, "a year"),
    ):
        if value is not None and math.isfinite(value):
            yield label, f"{_number(value)} {unit}"


def _matches_text(fewest: FewestMatches) -> str:
    if fewest.count is None:
        return f"at least {fewest.bound}; no set was found in time"
    if fewest.gap:
        return f"{fewest.count} found, at least {fewest.bound} (gap {fewest.gap:.0%})"
    return f"{fewest.count} (proven)"


def _loads_table(targets: Targets) -> Table:
    rows = [
        (
            utility.name,
            utility.kind,
            _number(load := targets.loads[utility.name]),
            "" if utility.price is None else _number(utility.price * load),
        )
        for utility in targets.problem.utilities
    ]
    return _table(["Utility", "Kind"], ["Load, kW", "Cost a year"], rows)


def _problem_table(targets: Targets) -> Table:
    degrees = targets.problem.degrees
    headings = [f"From, {degrees}", f"To, {degrees}", "Surplus, kW", "Heat in, kW", "Heat out, kW"]
    return _table([], headings, (map(_number, row.values()) for row in targets.intervals()))


def _scan_table(scan: ApproachScan) -> Table:
    headings = ["Approach, K", "Hot, kW", "Cold, kW", "Area, m²", "Units"]
    headings += ["Utility cost", "Capital cost", "Total"]
    return _table([], headings, (map(_number, row.values()) for row in scan.rows()))


def _table(words: Sequence[str], numbers: Sequence[str], rows: Iterable[Iterable[str]]) -> Table:
    table = Table(box=box.SIMPLE_HEAD)
    for heading in (*words, *numbers):
        table.add_column(heading, justify="left" if heading in words else "right", overflow="fold")
    for row in rows:
        table.add_row(*row)
    return table


def _number(value: float) -> str:
    if isinstance(value, int):
        return str(value)
    return f"{value:.3g}" if 0 < abs(value) < 1 else f"{value + 0.0:,.1f}"
