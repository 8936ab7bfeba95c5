"""The annealer with shells, rules, periods and existing units."""

import numpy as np
import pytest
from checker import checked
from hypothesis import given, settings
from hypothesis import strategies as st
from random_plants import plants
from target_problems import plant, stream, utility

import hen_pyomo as hen
from hen_pyomo.network.rating import current_rating
from hen_pyomo.search.anneal import shares
from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.conversion import from_network, to_network
from hen_pyomo.search.anneal.kernel import walk


def solve(problem, budget=30_000, **settings):
    return hen.solve(problem, budget=budget, polish=False, workers=1, progress=False, **settings)


@settings(max_examples=30)
@given(plants(soft=False), st.integers(0, 100))
def test_the_kernel_and_the_check_agree_wherever_a_walk_goes(problem, seed):
    start, arrays = solve(problem), ProblemArrays(problem)
    design = from_network(problem, arrays, start.network, start.rating)
    assert walk(arrays, design).end_cost == pytest.approx(start.rating.score, rel=1e-6)
    temperature = 0.002 * arrays.typical_cost
    moved = walk(arrays, design, (temperature, temperature), 3000, seed=seed)
    end = hen.Result(problem, to_network(problem, arrays, moved.end))
    rating = end.rating
    assert rating.violations == ()
    checked(end)
    assert moved.end_cost == pytest.approx(rating.score, rel=1e-6)
    used = moved.end["equipment"][moved.end["equipment"] >= 0]
    assert len(used) == len(np.unique(used))


@settings(max_examples=12)
@given(plants())
def test_a_retrofit_is_never_dearer_than_leaving_the_plant_alone(problem):
    result = solve(problem)
    checked(result)
    if problem.existing:
        assert result.rating.score <= current_rating(problem).score + 1e-6 * result.tac


def test_identical_periods_cost_what_one_does():
    problem = hen.load("aromatics")
    periods = [{"name": name, "weight": weight} for name, weight in (("a", 0.25), ("b", 0.75))]
    one, two = solve(problem, 200_000), solve(problem.replace(periods=periods), 200_000)
    assert checked(two).tac == pytest.approx(one.tac, rel=1e-9)


def test_periods_that_hardly_differ_cost_nearly_what_one_does():
    problem = hen.load("adjiman")
    other = {"name": "b", "weight": 0.7, "streams": [{"name": "H1", "flow": 1.000001}]}
    two = solve(problem.replace(periods=[{"name": "a", "weight": 0.3}, other]), 1_000_000)
    assert checked(two).tac == pytest.approx(solve(problem, 300_000).tac, rel=2e-4)


@pytest.mark.parametrize("no_splits", [False, True])
def test_a_small_max_area_takes_many_coolers(no_splits):
    problem = plant(
        stream("Residue", 200, 60, 200) | {"h": 0.3},
        utilities=[utility("Air", "cold", 30) | {"t_out": 45, "h": 0.3}],
    ).replace(rules={"max_area": 100, "no_splits": no_splits})
    result = solve(problem, 1_000_000)
    # One cooler would need 2,453 m².
    assert 25 <= len(result.network.units) <= 28
    assert result.units["area"].max() <= 100


@pytest.mark.parametrize(
    ("change", "rule"),
    [
        ({"rules": {"max_area": 0.1, "min_duty": 500}}, "without min_duty|without max_area"),
        ({"rules": {"min_area": 5000}}, "without min_area"),
        (
            {"rules": {"max_stream_units": 1, "required": [["H", "C"]]}},
            "H passes 2|no unit matches",
        ),
    ],
)
def test_a_failure_names_its_rule(change, rule):
    problem = plant(stream("H", 150, 50, 10), stream("C", 30, 130, 5)).replace(**change)
    with pytest.raises(hen.InfeasibleError, match=rule):
        solve(problem)


def test_a_stream_that_never_runs_gets_no_unit():
    problem = hen.load("synheat")
    off = problem.replace(
        periods=[{"name": "off", "weight": 1, "streams": [{"name": "H2", "active": False}]}]
    )
    assert solve(off, 200_000).tac == pytest.approx(solve(off.period("off"), 200_000).tac, rel=1e-3)


@pytest.mark.parametrize("error", [-3e-6, 3e-6])
def test_a_start_with_rounded_duties_stays_in_balance(error):
    problem = hen.load("aromatics")
    start, arrays = solve(problem), ProblemArrays(problem)
    design = from_network(problem, arrays, start.network, start.rating)
    design["duty"] *= 1 + error
    moved = walk(arrays, design, (1e12, 1e12), 1000, kinds=np.array([shares.SHIFT, shares.ADD]))
    assert hen.rate(problem, to_network(problem, arrays, moved.end)).violations == ()
