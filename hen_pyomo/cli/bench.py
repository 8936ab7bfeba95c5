"""hen bench"""

import sys
from pathlib import Path
from typing import Annotated

import typer
from typer import Option

from hen_pyomo.cli.arguments import Force
from hen_pyomo.errors import InputError

SAMPLE = ("4sp", "10sp1", "aromatics")


def bench(
    cases: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[CASE[=COST]]...",
            help=f"Cases or problem files; {', '.join(SAMPLE)} by default. The goal is the "
            "published cost, or else COST, at which a run then stops. generated-7 is a made-up "
            "plant from seed 7, and generated-1..20 are twenty.",
        ),
    ] = None,
    method: Annotated[
        list[str] | None,
        Option(
            metavar="NAME", help="A method, as default, anneal, minlp:scip or ga:de. Repeatable."
        ),
    ] = None,
    seeds: Annotated[int, Option(metavar="N", min=1, help="Run seeds 1 to N.")] = 3,
    time_limit: Annotated[
        float, Option(metavar="SECONDS", min=0.1, help="Time limit for each run.")
    ] = 10,
    limit: Annotated[
        bool, Option(help="With --no-limit, each run decides by itself when to stop.")
    ] = True,
    reference: Annotated[
        float | None,
        Option(
            metavar="SECONDS",
            min=0.1,
            help="Take each goal from a run of this length, with seed 0.",
        ),
    ] = None,
    workers: Annotated[
        int | None, Option(metavar="N", min=1, help="Number of cores to use; all by default.")
    ] = None,
    baseline: Annotated[
        bool, Option(help="Also solve the stage-wise MINLP with Bonmin and SCIP.")
    ] = True,
    copies: Annotated[
        int, Option(metavar="N", min=1, help="Put N copies of each case in one problem.")
    ] = 1,
    keep: Annotated[
        Path | None, Option(metavar="FOLDER", help="Save every result in this folder.")
    ] = None,
    force: Force = False,
) -> None:
    """Measure cost, speed and memory over seeds, and print a Markdown table."""
    from hen_pyomo.bench import figures, trials
    from hen_pyomo.bench.cases import read_cases
    from hen_pyomo.bench.suite import Suite
    from hen_pyomo.views.formatting import printable

    def tell(line: str) -> None:
        print(printable(line), file=sys.stderr, flush=True)

    methods = method or ["default"]
    for name in methods:
        trials.method_flags(name)
    if keep is not None and not keep.is_dir():
        raise InputError(f"--keep {keep}: no such folder; create it first")
    work = read_cases(cases or SAMPLE, copies)
    if reference and any(cost is not None for _, cost in work):
        raise InputError("--reference and CASE=COST both give a goal; leave one of them out")
    flags = ["--workers", str(workers)] if workers else []
    seconds = time_limit if limit else None
    suite = Suite(methods, seeds, flags, baseline, keep, tell, force, seconds, reference)
    for problem, _ in work:
        suite.check_files(problem)

    tell(figures.hardware())
    rows = [list(figures.HEADINGS), ["---"] * 2 + ["--:"] * (len(figures.HEADINGS) - 2)]
    try:
        for problem, cost in work:
            for row in suite.run(problem, cost):
                rows.append([printable(cell).replace("|", "\\|") for cell in row])
    finally:  # An interrupted benchmark still shows what it has measured.
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        for cells in rows:
            names = map(str.ljust, cells[:2], widths)
            print("|", " | ".join([*names, *map(str.rjust, cells[2:], widths[2:])]), "|")
