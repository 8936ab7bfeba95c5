"""The commands as a user meets them."""

import json
import subprocess
import sys
from pathlib import Path

import pytest

import hen_pyomo as hen

QUICK = ("--budget", 50_000, "--workers", 1, "--set", "polish=false")


def test_solve_then_check(command):
    code, output, errors = command("solve", "4sp", *QUICK, "--out", "result.json")
    saved = json.loads(Path("result.json").read_text())
    assert code == 0
    assert f"{saved['tac']:,.2f}" in output
    assert "annealing" in errors or "best" in errors
    assert command("check", "result.json")[0] == 0

    Path("cheap.json").write_text(json.dumps(saved | {"tac": saved["tac"] * 0.99}))
    code, _, errors = command("check", "cheap.json")
    assert code == 1
    assert "but the network costs" in errors

    Path("later.json").write_text(json.dumps(saved | {"format_version": 99}))
    assert "upgrade hen-pyomo" in command("check", "later.json")[2]


def test_check_rates_a_network_written_by_hand(command):
    duties = {"H1": 3300, "H2": 1800, "C1": 2300, "C2": 2400}
    units, flows = [], []
    for name, duty in duties.items():
        side, other = ("hot", {"cold": "Water"}) if name[0] == "H" else ("cold", {"hot": "Steam"})
        units.append({"name": f"U{name}", side: name, "duty": duty} | other)
        flows += [{"from": name, "to": f"U{name}.{side}"}, {"from": f"U{name}.{side}", "to": name}]
    Path("mine.json").write_text(json.dumps({"network": {"units": units, "flows": flows}}))
    assert "name one with --problem" in command("check", "mine.json")[2]
    code, output, _ = command("check", "mine.json", "--problem", "4sp")
    assert code == 0
    assert f"{4700 * 80 + 5100 * 20:,}" in output


def test_an_unreachable_target_names_the_stream_and_the_utility_needed(command):
    problem = hen.load("synheat")
    steam, water = problem.utilities
    problem.replace(utilities=[steam.replace(t_in=600, t_out=600), water]).save("cool.toml")
    code, _, errors = command("solve", "cool.toml")
    assert code == 1
    assert "C1" in errors
    assert "660 K" in errors


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["aromatic"], "did you mean 'aromatics'?"),
        (["none.toml"], "no such file"),
        (["4sp", "--method", "aneal"], "did you mean 'anneal'?"),
        (["4sp", "--solver", "nonesuch"], "unknown solver"),
        (["4sp", "--stages", 2], "method anneal has no option 'stages'"),
        (["4sp", "--time-limit", "nan"], "give seconds above 0"),
        (["4sp", "--workers", 0], "at least 1"),
        (["4sp", "--set", "polish=3"], "true or false"),
        (["4sp", "--out", "nowhere/result.json"], "does not exist"),
    ],
)
def test_bad_usage_exits_2(command, arguments, expected):
    code, _, errors = command("solve", *arguments)
    assert code == 2
    assert expected in errors


def test_cases_lists_them_all(command):
    _, output, _ = command("cases")
    assert set(hen.cases()) <= set(output.split())
    assert "2,891,064" in output


def test_help_loads_nothing_heavy():
    script = (
        "import sys\nfrom hen_pyomo.cli import main\n"
        "try: main(['--help'])\nexcept SystemExit: print(*sys.modules)"
    )
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pydantic", "pyomo", "numba", "pandas"} & set(loaded)


def test_bench_reports_what_its_runs_found(command):
    arguments = ("4sp=90000", "--seeds", 1, "--no-baseline", "--keep", ".", "--time-limit", 300)
    code, output, _ = command("bench", *arguments, "--workers", 1)
    headings, _, cells = ([c.strip() for c in row.split("|")] for row in output.splitlines())
    row = dict(zip(headings, cells, strict=True))
    assert code == 0
    assert row["Best"] == f"{hen.Result.load('4sp.default.1.json').tac:,.0f}"
    assert float(row["MB"]) > 0


def test_bench_takes_no_goal_beside_a_reference_run(command):
    code, _, errors = command("bench", "generated-3=100", "--reference", 1)
    assert code == 2
    assert "leave one of them out" in errors
