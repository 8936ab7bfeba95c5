"""One measured run: `hen solve` in a process of its own, so that its memory can be told apart."""

import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

from hen_pyomo.errors import InputError, suggest
from hen_pyomo.network import Result
from hen_pyomo.problem import Problem
from hen_pyomo.search.methods import METHODS

SAMPLE_SECONDS = 0.25
BASELINE = ("minlp:bonmin", "minlp:scip")
# The baseline shows what the solver does by itself, without our searches.
BASELINE_FLAGS = ("--set", "start_from=linear", "--set", "neighbourhoods=0")


@dataclass(frozen=True)
class Trial:
    """`result` is `None` where the run found no network; `message` then says why."""

    result: Result | None
    seconds: float
    peak_megabytes: float
    message: str = ""


def method_flags(method: str) -> list[str]:
    """The flags for `default`, `anneal`, `minlp:scip` (a solver) or `ga:de` (an inner level)."""
    name, _, variant = method.partition(":")
    if name == "default":
        return []
    if name not in METHODS:
        raise InputError(f"unknown method {name!r}; {suggest(name, ['default', *METHODS])}")
    flag = "--inner" if name in ("ga", "grammar") else "--solver"
    return ["--method", name, *([flag, variant] if variant else [])]


def run_trial(problem: Problem, flags: Sequence[str]) -> Trial:
    """Solve the problem, which goes to the child without its name and published figures."""
    with tempfile.TemporaryDirectory(prefix="hen-bench-") as folder:
        file, out, log = (Path(folder, name) for name in ("problem.toml", "result.json", "log"))
        problem.replace(name=None, source=None, published=None).save(file)
        command = [sys.executable, "-m", "hen_pyomo", "solve", str(file), "--quiet", *flags]
        began = time.monotonic()
        with log.open("wb") as errors:
            child = psutil.Popen(
                [*command, "--out", str(out)], stdout=subprocess.DEVNULL, stderr=errors
            )
            try:
                code, peak = _watch(child)
            except BaseException:
                with suppress(psutil.Error):
                    child.kill()
                raise
        seconds = time.monotonic() - began
        if code == 0:
            return Trial(Result.load(out, problem), seconds, peak)
        lines = log.read_text(errors="replace").strip().splitlines() or [f"exit code {code}"]
        return Trial(None, seconds, peak, lines[-1].removeprefix("hen: "))


def _watch(child: psutil.Popen) -> tuple[int, float]:
    """The exit code, and the most resident memory that the child and its own children held."""
    peak = 0
    while True:
        with suppress(psutil.Error):
            family = [child, *child.children(recursive=True)]
            peak = max(peak, sum(process.memory_info().rss for process in family))
        with suppress(psutil.TimeoutExpired):
            return child.wait(SAMPLE_SECONDS), peak / 1e6
