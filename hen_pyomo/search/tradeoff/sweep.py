"""Find the cheapest network, then tighten a limit step by step, and loosen it again."""

from dataclasses import dataclass, field, replace

import numpy as np

from hen_pyomo.network import Result
from hen_pyomo.problem import Problem
from hen_pyomo.problem.features import check_features
from hen_pyomo.search.anneal.effort import default_budget
from hen_pyomo.search.anneal.search import search as anneal
from hen_pyomo.search.heat_pumps import with_heat_pumps
from hen_pyomo.search.run import Run
from hen_pyomo.search.solve import gentle_interrupt, no_network
from hen_pyomo.search.tradeoff.carbon import shift_loads, with_load_caps
from hen_pyomo.search.tradeoff.front import SAME, Tradeoff, undominated
from hen_pyomo.search.tradeoff.quantities import (
    QUANTITIES,
    min_count,
    with_count_limit,
)

USUAL_SEARCHES = 4  # With no limit, the whole front gets the work of so many searches.
# Shares of the effort that is left. The rest goes to a last search for the cheapest network.
CHEAPEST_SHARE, TIGHTENING_SHARE, LOOSENING_SHARE = 0.25, 0.5, 0.65
CLEANEST_SHARE = 0.15
REPAIR_SHARE = 0.3  # Of a step's time, for the NLP to bring a neighbour within the limit.
MAX_COUNT_LIMITS, CO2_LIMITS = 12, 6
CARBON_WEIGHT = 30  # At the clean end, 1% less CO2 is worth this many percent of the least cost.


def find_tradeoff(run: Run, against: str) -> Tradeoff:
    """The front of the run's problem, within the run's time and budget."""
    run.provisional_names = True
    run.notes += check_features(run.problem, "anneal")
    usual = USUAL_SEARCHES * default_budget(len(run.problem.streams))
    sweep = _Sweep(run, against, run.budget_or(usual))
    with gentle_interrupt(run):
        sweep.trace()
    if not sweep.front:
        raise no_network(run)
    status = "time limit" if run.status == "finished" and run.cut_short else run.status
    notes = tuple(dict.fromkeys(run.notes))
    return Tradeoff(run.problem, against, tuple(sweep.front), status, round(run.seconds, 3), notes)


@dataclass
class _Sweep:
    run: Run
    against: str
    moves: int | None  # That are left.
    front: list[Result] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.free = self.run.problem.replace(objective="tac")
        self.measure = QUANTITIES[self.against].measure
        self.searches, self.given_notes = 0, len(self.run.notes)

    def trace(self) -> None:
        for share in (CHEAPEST_SHARE, 1.0):
            if not self.front:
                self._search(self.free, share)
        if not self.front:
            return
        self._tighten(limits := self._limits())
        # A limit below the front's end was tried in vain, but the nearest earns another try.
        least = self.measure(self.front[0].rating)
        missed = [limit for limit in limits if limit < least]
        again = [*missed[:1], *(limit for limit in reversed(limits) if limit >= least)]
        for done, limit in enumerate(again):
            share = _step_share(LOOSENING_SHARE, done, len(again))
            self._search_within(limit, share, self._around(limit)[0])
        self._search(self.free, 1.0, self.front[-1])

    def _limits(self) -> list[float]:
        """From the loosest. Counts lie closer together at the low end, where a front is steep."""
        most = self.measure(self.front[-1].rating)
        if self.against == "co2":
            if most:
                price = self.free.co2_price + CARBON_WEIGHT * abs(self.front[-1].tac / most)
                self._search(self.free.replace(co2_price=price), CLEANEST_SHARE, self.front[-1])
            least = self.measure(self.front[0].rating)
            return np.linspace(most, least, CO2_LIMITS + 2)[1:-1].tolist() if least < most else []
        fewest = min_count(self.free, self.against)
        span = int(most) - fewest
        steps = range(span) if span <= MAX_COUNT_LIMITS else _crowded(span)
        return [fewest + step for step in reversed(steps)]

    def _tighten(self, limits: list[float]) -> None:
        for done, limit in enumerate(limits):
            share = _step_share(TIGHTENING_SHARE, done, len(limits))
            self._search_within(limit, share, self._around(limit)[1])
            if self.against != "co2" and self.measure(self.front[0].rating) > limit:
                return  # A tighter limit would fare no better.

    def _around(self, limit: float) -> tuple[Result, Result]:
        """The points on either side of a limit; beyond an end of the front, that end twice."""
        within = sum(self.measure(p.rating) <= limit + SAME * abs(limit) for p in self.front)
        return self.front[max(within - 1, 0)], self.front[min(within, len(self.front) - 1)]

    def _search_within(self, limit: float, share: float, start: Result) -> None:
        if self.against != "co2":
            self._search(with_count_limit(self.free, self.against, int(limit)), share, start)
            return
        cleaner, dirtier = (point.rating for point in self._around(limit))
        if span := self.measure(dirtier) - self.measure(cleaner):
            way = min((self.measure(dirtier) - limit) / span, 1.0)
            self._search(with_load_caps(self.free, dirtier, cleaner, way), share, start)
        if not self.run.stopped:
            with self.run.variant(self.free, share) as run:
                shift_loads(run, self._around(limit)[0].network, limit)
                self._keep(run, run.seconds)

    def _search(self, problem: Problem, share: float, start: Result | None = None) -> None:
        """Search a variant of the problem, and add what it finds to the front."""
        if self.run.stopped or self.moves == 0:
            return
        moves = None
        if self.moves is not None:
            moves = max(int(share * self.moves), 1)
            self.moves -= moves
        seed, began = self.run.seed + self.searches, self.run.seconds
        self.searches += 1
        with self.run.variant(problem, share, budget=moves, seed=seed) as run:
            try:
                self._offer_front(run, start)
                with_heat_pumps(anneal)(run)
            finally:  # A second Ctrl-C keeps what has been found.
                self._keep(run, began)

    def _offer_front(self, run: Run, start: Result | None) -> None:
        """The annealer takes a start that breaks the limit, if the NLP cannot mend it."""
        for point in self.front:
            run.offer(point.network)
        if start is None:
            return
        run.start = start.network
        if self.against != "changes" and not run.offer(start.network).valid:
            with run.child(REPAIR_SHARE) as child:
                if (mended := child.polish(start.network)) and mended.rating.valid:
                    run.start = mended.network

    def _keep(self, run: Run, began: float) -> None:
        if not self.front:  # Later notes would only explain why a limit was too tight.
            self.run.notes[self.given_notes :] = run.notes
        if (best := run.incumbent) and not any(best.network is p.network for p in self.front):
            seconds = round(run.seconds - began, 3)
            found = replace(run.result(), problem=self.run.problem, seconds=seconds, history=())
            self.front = undominated([*self.front, found], self.against)


def _step_share(whole: float, done: int, steps: int) -> float:
    """Of what is left, so that all steps get equal parts of a `whole` share."""
    return whole / (steps - whole * done)


def _crowded(span: int) -> list[int]:
    places = (span * (k / MAX_COUNT_LIMITS) ** 1.5 for k in range(MAX_COUNT_LIMITS))
    return sorted({max(round(place), k) for k, place in enumerate(places)})
