"""A short search for each period alone, to show what it costs to share one network."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import dataclass

from hen_pyomo.network import Network, Result
from hen_pyomo.network.periods import OWN_BEST, PeriodResult
from hen_pyomo.problem import Period, Problem
from hen_pyomo.problem.features import EXPRESSIBLE, FEATURES, features_of
from hen_pyomo.search.heat_pumps import with_heat_pumps
from hen_pyomo.search.run import Run

SHARE = 0.04  # Of the run's time limit or moves, for all periods together.


@dataclass(kw_only=True)
class _PeriodRun(Run):
    """Unlike a child, it has a problem and networks of its own. It shares progress and Ctrl-C."""

    parent: Run

    def report(self, activity: str | None = None, *, message: str | None = None) -> None:
        self.interrupted = self.parent.interrupted
        self.parent.report(f"period {self.problem.periods[0].name} alone", message=message)

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        with self.parent.off_the_clock(), super().off_the_clock():
            yield


def time_share(run: Run) -> float:
    """Of the run's time limit, what these searches may take."""
    return SHARE if run.time_limit is not None and _applies(run.problem) else 0.0


def _applies(problem: Problem) -> bool:
    if len(problem.periods) < 2 and not problem.flexibility:  # That adds periods as it goes.
        return False
    demands = {name for name in features_of(problem) if not FEATURES[name].permission}
    return demands - {"flexibility"} <= EXPRESSIBLE["anneal"]


def search_periods(run: Run) -> None:
    """Keep each period's best objective in the details, for as long as the run goes on."""
    if not (_applies(run.problem) and run.problem.periods) or run.best is None:
        return
    with run.off_the_clock():
        from hen_pyomo.search.anneal.effort import default_budget
        from hen_pyomo.search.anneal.search import search

    moves = run.budget if run.method == "anneal" else None  # Other methods count other work.
    if moves is None and (run.budget or run.time_limit is None):
        moves = default_budget(len(run.problem.streams))
    operations = Result(run.problem, run.best).operations
    timed = [(k, x) for k, x in enumerate(operations) if x.weight and x.running_streams]
    found = {}
    for done, (index, period) in enumerate(timed):
        if run.stopped:
            break
        problem, start = _alone(run.problem, index, period)
        seconds = run.time_limit and min(
            SHARE * run.time_limit / len(timed), run.remaining / (len(timed) - done)
        )
        alone = _PeriodRun(
            problem,
            "anneal",
            seed=run.seed,
            time_limit=seconds,
            budget=moves and max(int(SHARE * moves / len(timed)), 1),
            workers=copy(run.workers),
            parent=run,
        )
        alone.offer(start)
        alone.start = alone.best
        with_heat_pumps(search)(alone, polish=False)
        if alone.incumbent and alone.details["anneal"]["moves"]:
            found[period.name] = alone.best_objective
    if found:
        run.details[OWN_BEST] = found


def _alone(problem: Problem, index: int, period: PeriodResult) -> tuple[Problem, Network]:
    """The plant if it ran like this for all of its operating time, and the shared network there."""
    weight = min(sum(problem.period_weights), 1.0)
    if problem.existing:  # It keeps its units, those on stopped streams too.
        alone = problem.replace(
            periods=[problem.periods[index].replace(weight=weight)],
            existing=period.problem.existing,
            flexibility=None,
        )
        return alone, period.network
    only = Period(name=problem.periods[index].name, weight=weight)
    return period.running.replace(periods=[only], flexibility=None), period.working_network()
