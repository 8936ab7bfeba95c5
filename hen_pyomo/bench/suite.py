"""A benchmark: each method on each case, over seeds, with the MINLP as its baseline."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote

from hen_pyomo.bench.figures import summarise
from hen_pyomo.bench.trials import BASELINE, BASELINE_FLAGS, Trial, method_flags, run_trial
from hen_pyomo.outputs import check_output
from hen_pyomo.problem import Problem
from hen_pyomo.search.workers import available_cores

REFERENCE_RUN = ("default", 0)  # Its method and seed.


@dataclass(frozen=True)
class Suite:
    """`flags` go to every run. `keep` is a folder for the result files.

    With `reference` seconds, the goal is what the default method finds in that time.
    """

    methods: Sequence[str]
    seeds: int
    flags: Sequence[str]
    baseline: bool
    keep: Path | None
    tell: Callable[[str], None]
    force: bool = False
    time_limit: float | None = None
    reference: float | None = None

    def check_files(self, problem: Problem) -> None:
        """Fail before the runs if one of their results could not be kept."""
        runs = [(method, seed + 1) for method in self.methods for seed in range(self.seeds)]
        runs += [(method, 1) for method in BASELINE if self.baseline]
        runs += [REFERENCE_RUN] if self.reference else []
        for method, seed in runs:
            if file := self._file(problem, method, seed):
                check_output(file, "result", self.force)

    def run(self, problem: Problem, stop_at: float | None = None) -> Iterator[list[str]]:
        """A row of figures for each method."""
        goal = problem.published_cost if stop_at is None else stop_at
        if self.reference:
            flags = [*self.flags, "--time-limit", str(self.reference)]
            found = self._trial(problem, *REFERENCE_RUN, flags).result
            goal = found.rating.objective if found else None
        flags = [*self.flags, *([] if stop_at is None else ["--stop-at", repr(stop_at)])]
        flags += ["--time-limit", str(self.time_limit)] if self.time_limit else []
        for method in self.methods:
            trials = [self._trial(problem, method, seed + 1, flags) for seed in range(self.seeds)]
            yield summarise(problem, method, goal, trials)
        if self.baseline:
            flags += BASELINE_FLAGS
            # These solvers use one core and no random numbers, so they run once, side by side.
            with ThreadPoolExecutor(min(len(BASELINE), available_cores())) as pool:
                trials = list(pool.map(lambda name: self._trial(problem, name, 1, flags), BASELINE))
            for method, trial in zip(BASELINE, trials, strict=True):
                yield summarise(problem, method, goal, [trial])

    def _trial(self, problem: Problem, method: str, seed: int, flags: Sequence[str]) -> Trial:
        trial = run_trial(problem, [*method_flags(method), *flags, "--seed", str(seed)])
        if trial.result and (file := self._file(problem, method, seed)):
            trial.result.save(file, force=self.force)
        found = f"{trial.result.rating.objective:,.2f}" if trial.result else trial.message
        self.tell(f"{problem.name}, {method}, seed {seed}: {found} ({trial.seconds:.1f} s)")
        return trial

    def _file(self, problem: Problem, method: str, seed: int) -> Path | None:
        name = f"{problem.name}.{method.replace(':', '-')}.{seed}.json"
        return self.keep and self.keep / quote(name, safe="")
