"""What is said about a result, in the terminal, the notebook, the page and the workbook alike."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from hen_pyomo.network import Result
from hen_pyomo.problem import Shells
from hen_pyomo.targets.crossing import check_pinch
from hen_pyomo.views import operation_tables, project_text, tables
from hen_pyomo.views.basis import OBJECTIVES
from hen_pyomo.views.crossings import crossings_table
from hen_pyomo.views.formatting import amount, counted, fixed, years
from hen_pyomo.views.heat_pump_text import heat_pump_saving, heat_pumps_table
from hen_pyomo.views.pipework import Pipework
from hen_pyomo.views.routes import describe_routes
from hen_pyomo.views.sections import Section

SHELL_WARNING = 0.05  # Shells that would change the total cost by more than this share get a note.


@dataclass(frozen=True)
class Headline:
    label: str
    value: float
    unit: str
    decimals: int
    remark: str = ""

    @property
    def number(self) -> str:
        return fixed(self.value, self.decimals)


class ResultSummary:
    """Where the piping is broken there are no temperatures, and most parts are empty."""

    def __init__(self, result: Result) -> None:
        problem = result.problem
        self.result, self.problem, self.rating = result, problem, result.rating
        self.pipework = pipework = Pipework(result) if result.rating.passages else None
        self._pinch = pinch = check_pinch(result) if pipework else None
        self._pinch_before = check_pinch(result.before) if pinch and result.before else None
        self.notes = [*result.notes, *(pinch.notes if pinch else ()), *_shell_notes(result)]
        self.notes += [*_low_f_notes(result), *heat_pump_saving(result), *_restart_notes(result)]
        self.routes = describe_routes(pipework) if pipework else []
        self.streams = tables.streams_table(problem)
        self.segments = tables.segments_table(problem)
        self.utilities = tables.utilities_table(problem, result.rating)
        self.units = tables.units_table(result)
        self.mixers = tables.mixers_table(pipework) if pipework else None
        self.costs = tables.costs_table(result) if pipework else None
        self.crossings = crossings_table(problem, pinch, self._pinch_before)
        self.heat_pumps = heat_pumps_table(problem, result.rating.heat_pumps)
        self.alternatives = tables.alternatives_table(result)
        self.modifications = project_text.modifications_table(result)
        self.outcome = list(project_text.outcome(result, pinch, self._pinch_before))
        self.period_costs = operation_tables.period_costs_table(result)
        self.sharing = list(operation_tables.cost_of_sharing(result))

    @cached_property
    def period_routes(self) -> dict[str, list[str]]:
        """For each period, the routes that differ from the first period's."""
        return {
            str(period.name): [x for x in describe_routes(Pipework(period)) if x not in self.routes]
            for period in self.result.operations[1:]
        }

    @property
    def operation(self) -> list[Section]:
        """Each period's duties and bypasses, or else a retrofit's bypasses."""
        result = self.result
        if not self.problem.periods:
            return [("Bypasses", operation_tables.bypasses_table(result))]
        return [
            (operation_tables.period_title(period), operation_tables.operation_table([period]))
            for period in result.operations
        ]

    @property
    def headlines(self) -> list[Headline]:
        rating, pinch = self.rating, self._pinch
        if not pinch:
            return []
        kinds = Counter(unit.kind for unit in rating.units)
        census = ", ".join(counted(count, kind) for kind, count in kinds.items())
        shells = sum(unit.shells for unit in rating.units)
        in_shells = f"in {counted(shells, 'shell')}" if shells else ""
        remarks = {"capital": "", "utility": "", self.problem.objective: "minimised"}
        weighted = "weighted by time" if self.problem.periods else ""

        def compared(label: str, key: str, unit: str, decimals: int, *own: str) -> Headline:
            before = self.result.before
            was = f"before {fixed(getattr(before.rating, key), decimals)}" if before else ""
            remark = ", ".join(filter(None, (was, *own)))
            return Headline(label, getattr(rating, key), unit, decimals, remark)

        return [
            compared("Total annual cost", "tac", "per year", 2),
            Headline("Capital cost", rating.capital_cost, "per year", 2, remarks["capital"]),
            compared("Utility cost", "utility_cost", "per year", 2, remarks["utility"]),
            compared("Hot utility", "hot_utility", "kW", 1, _target(pinch.hot_target), weighted),
            compared("Cold utility", "cold_utility", "kW", 1, _target(pinch.cold_target), weighted),
            *([] if rating.co2 is None else [compared("CO2", "co2", "t a year", 1)]),
            Headline("Area", rating.area, "m²", 1, in_shells),
            Headline("Units", len(rating.units), "", 0, census),
            *_bound(self.result),
            *_project(self.result),
        ]

    @property
    def verdict(self) -> str:
        if not self.rating.valid:
            return f"Check FAILED, with {counted(len(self.rating.violations), 'violation')}:"
        verdict = "Check passed: every balance, approach and rule holds."
        periods = self.rating.periods or [self.rating]
        working = (unit for period in periods for unit in period.units if not unit.idle)
        if closest := min(working, key=lambda unit: unit.approach, default=None):
            place = closest.name + (f" during {closest.period}" if closest.period else "")
            verdict += f" The closest approach is {fixed(closest.approach, 2)} K, in {place}."
        return verdict

    @property
    def origin(self) -> str:
        """How the network was found."""
        result = self.result
        if result.method == "given":
            return "The network was given, not found by a method."
        parts = [f"Method {result.method}"]
        parts += [f"solver {result.solver}"] if result.solver else []
        parts += [f"seed {result.seed}"] if result.seed is not None else []
        parts += [f"{fixed(result.seconds)} s"] if result.seconds else []
        return f"{', '.join(parts)}; status: {result.status}."

    @property
    def versions(self) -> str:
        return ", ".join(f"{name} {version}" for name, version in self.result.versions.items())


def _restart_notes(result: Result) -> Iterator[str]:
    """A run that stopped at a goal did not try to settle. A file may hold any details, or none."""
    if result.method != "anneal" or result.status.endswith("reached"):
        return
    remedy = "A longer time limit or another seed may find a cheaper network."
    match result.details.get("anneal"):
        case {"restarts": 0 | 1}:
            yield f"The search did not settle: it had no independent restarts to compare. {remedy}"
        case {
            "settled": settled,
            "agreeing": int(agreeing),
            "restarts": int(restarts),
            "tolerance": float(tolerance),
            "median_excess": float() | None as excess,
        }:
            found = f"{agreeing} of {restarts} independent restarts came within {tolerance:.1%}"
            found += " of its best cost"
            if settled:
                yield f"The search settled: {found}."
                return
            if excess and excess > tolerance:
                found += f", and half stayed at least {excess:.1%} above it"
            yield f"The search did not settle: {found}. {remedy}"


def _shell_notes(result: Result) -> list[str]:
    built, tac = result.in_shells, result.tac
    if built is None or not abs(built.tac - tac) > SHELL_WARNING * abs(tac):
        return []
    change = f", {abs(built.tac / tac - 1):.0%} {'more' if built.tac > tac else 'less'}"
    return [
        f"Units are priced as counter-current. Built from the {sum(u.shells for u in built.units)} "
        f"shells that it needs, this network would cost {amount(built.tac)} a year"
        f"{change if tac > 0 else ''}; add [shells] or --shells to design for them."
    ]


def _low_f_notes(result: Result) -> Iterator[str]:
    """Existing units are exempt from the minimum F, so the check passes them in silence."""
    problem, rating = result.problem, result.rating
    working = [x for period in rating.periods or [rating] for x in period.units if not x.idle]
    for existing in problem.existing.units if problem.existing else ():
        own = (unit for unit in working if unit.name == existing.name)
        if not (unit := min(own, key=lambda unit: unit.f, default=None)):
            continue
        limit = problem.match_spec(unit.hot, unit.cold).min_f or Shells().min_f
        if round(unit.f, 3) < limit:
            when = f" during {unit.period}" if unit.period else ""
            yield (
                f"{unit.name} has an F factor of {unit.f:.3f}{when}. The minimum of {limit:g} does "
                "not apply to existing units, but a low F makes the duty sensitive to small "
                "changes in temperature; consider another shell in series."
            )


def _project(result: Result) -> list[Headline]:
    if not (project := result.project):
        return []
    annual = project.npv is None
    headlines = [
        Headline("Investment", project.investment, "per year" if annual else "", 2),
        Headline("Saving", project.saving, "per year", 2, "in utility cost"),
    ]
    if project.payback is not None:
        headlines.append(Headline("Payback", project.payback, "years", 2))
    if project.npv is not None and (cost := result.problem.cost):
        terms = f"over {years(cost.life or 0)} at {100 * (cost.interest_rate or 0):g}%"
        headlines.append(Headline("Net present value", project.npv, "", 2, terms))
    return headlines


def _bound(result: Result) -> list[Headline]:
    if result.bound is None:
        return []
    remark = "no gap for this network"
    if result.gap is not None:
        remark = f"gap {fixed(math.ceil(1000 * result.gap) / 10, 1)}%"
    if result.problem.objective != "tac":
        remark += f", of the {OBJECTIVES[result.problem.objective]}"
    return [Headline("Lower bound", math.floor(100 * result.bound) / 100, "per year", 2, remark)]


def _target(heat: float) -> str:
    return f"target {fixed(heat)} kW"
