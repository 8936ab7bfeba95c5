"""The annealer on tight plants, and how it decides that it has done enough."""

import math

import numpy as np
import pytest
from checker import checked
from hypothesis import given, settings
from hypothesis import strategies as st
from target_problems import plant, stream

import hen_pyomo as hen
from hen_pyomo.bench.plants import generated_plant
from hen_pyomo.search.anneal import search
from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.conversion import artificial_design, blank_design, to_network
from hen_pyomo.search.anneal.evidence import Evidence
from hen_pyomo.search.anneal.job import Halt, Job, anneal
from hen_pyomo.search.anneal.kernel import walk
from hen_pyomo.search.anneal.subnetworks import joined, total
from hen_pyomo.views.result_summary import ResultSummary


def solve(problem, **settings):
    return hen.solve(problem, polish=False, progress=False, **{"workers": 1} | settings)


def test_a_shortfall_is_the_heat_that_a_unit_must_give_up():
    problem = plant(stream("H", 150, 50, 10), stream("C", 44, 144, 10)).replace(dt_min=10)
    arrays = ProblemArrays(problem)
    design = blank_design(arrays, 1)
    design["cold"], design["duty"] = 1, 1000
    assert walk(arrays, design).end_cost == math.inf
    cheap, dear = (walk(arrays, design, shortfall_price=price) for price in (1.0, 3.0))
    # Both ends have 6 K, and would have 10 K with 40 kW less.
    assert cheap.end["shortfall"] == pytest.approx([40])
    assert dear.end_cost - cheap.end_cost == pytest.approx(80)


@settings(max_examples=15)
@given(st.integers(0, 1000), st.booleans())
def test_no_shortfall_leaves_a_job(seed, recombined):
    problem = generated_plant(seed).replace(rules=None)
    problem = problem.replace(streams=[each.replace(trim=None) for each in problem.streams])
    arrays = ProblemArrays(problem)
    start = artificial_design(arrays, np.arange(arrays.stream_count))
    result = anneal(Job(arrays, start, 0.5, 20_000, seed, Halt(), recombined=recombined))
    for subnetwork in result.subnetworks + result.visited:
        assert walk(arrays, subnetwork.design).end_cost == pytest.approx(subnetwork.cost)
    design = joined(result.subnetworks)
    if not arrays.artificial_in(design).any():
        found = checked(hen.Result(problem, to_network(problem, arrays, design)))
        assert found.tac == pytest.approx(total(result.subnetworks), rel=1e-6)


def test_a_short_search_comes_close_on_a_plant_with_many_utility_levels():
    # Runs of a minute and more that never miss the approach end at 2,404,703 at best.
    assert checked(solve("plant-gas", budget=4_000_000, workers=2)).tac < 1.01 * 2_404_703


def test_without_a_limit_it_stops_when_restarts_agree_and_repeats():
    first, second = (solve("adjiman", workers=count) for count in (1, 2))
    work = first.details["anneal"]
    assert work["settled"]
    assert work["moves"] == second.details["anneal"]["moves"]
    assert first.network == second.network
    assert first.tac < 154_853  # Published.
    assert any(note.startswith("The search settled: ") for note in ResultSummary(first).notes)


def test_only_a_search_that_has_not_settled_goes_on_past_the_cap(monkeypatch):
    monkeypatch.setattr(search, "max_work", lambda streams: 10_000_000)
    moves = {}
    for settled in (True, False):
        monkeypatch.setattr(Evidence, "is_settled", lambda self, settled=settled: settled)
        moves[settled] = solve("bjork-15", workers=2).details["anneal"]["moves"]
    assert moves[False] == pytest.approx(2 * moves[True], rel=0.25)


def test_a_search_that_did_not_settle_says_how_far_and_what_to_try():
    result = solve("plant-crude", budget=100_000)
    work = result.details["anneal"]
    (note,) = (note for note in ResultSummary(result).notes if "did not settle" in note)
    assert not work["settled"]
    assert f"{work['agreeing']} of {work['restarts']} independent restarts" in note
    assert f"{work['median_excess']:.1%} above" in note
    assert "longer time limit" in note


@pytest.mark.parametrize("best", [1000.0, -1000.0])
def test_evidence_counts_the_restarts_near_the_best_cost(best):
    evidence = Evidence((best, best + 2, best + 50), (best + 1, best + 60), best)
    assert evidence.details() == {
        "settled": False,
        "restarts": 5,
        "agreeing": 3,
        "tolerance": 0.003,
        "median_excess": 0.002,
    }
    assert Evidence((best,) * 12, (), best).is_enough(15)
    assert not Evidence((best,) * 11, (best,), best).is_enough(15)
    assert not Evidence((best,) * 50, (), best - 10).is_settled()


def test_a_best_cost_of_nothing_has_no_relative_excess():
    assert Evidence((0.0, 5.0), (), 0.0).details()["median_excess"] is None
