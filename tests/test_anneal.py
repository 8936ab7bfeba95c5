"""The default search: its moves, its costs, its rules and the problems that it must take."""

import numpy as np
import pytest
from checker import checked
from hypothesis import assume, given
from hypothesis import strategies as st
from pyomo.core import value
from random_networks import random_problem
from target_problems import latent, plant, stream, utility

import hen_pyomo as hen
from hen_pyomo.bench.cases import copies
from hen_pyomo.formulations.fixed_structure import build_model
from hen_pyomo.network.structure import match_list
from hen_pyomo.search.anneal import shares
from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.conversion import artificial_design, from_network, to_network
from hen_pyomo.search.anneal.kernel import walk

seeds = st.integers(0, 10_000)


def solve(problem, budget=300_000, **settings):
    return hen.solve(problem, budget=budget, progress=False, **{"workers": 1} | settings)


def random_design(seed, *, soft=True):
    """Where a hot walk stands after a while, on a problem with every kind of stream."""
    problem = random_problem(seed, overlap=280).replace(mixable=None)
    if not soft:
        problem = problem.replace(streams=[s.replace(soft=False) for s in problem.streams])
    tables = ProblemArrays(problem)
    start = artificial_design(tables, np.arange(tables.stream_count))
    heat = 0.003 * tables.typical_cost
    design = walk(tables, start, (heat, heat), 4000, seed=seed, weights=(1.0, 1.0)).end
    assume(not tables.artificial_in(design).any())
    return problem, tables, design


@pytest.mark.parametrize("kind", list(shares.SHARES))
@given(seeds)
def test_every_move_keeps_all_balances(kind, seed):
    problem, tables, design = random_design(seed)
    # So hot that every move which can be made is accepted.
    moved = walk(tables, design, (1e12, 1e12), 300, seed=seed, kinds=np.array([kind]))
    carried = np.bincount(moved.end["hot"], moved.end["duty"][:, 0], len(tables.media))
    carried += np.bincount(moved.end["cold"], moved.end["duty"][:, 0], len(tables.media))
    assert carried[:6] == pytest.approx([s.duty for s in problem.streams], rel=2e-7)
    assert hen.rate(problem, to_network(problem, tables, moved.end)).violations == ()
    assert walk(tables, moved.end).end_cost == pytest.approx(moved.end_cost, rel=1e-8)


@given(seeds)
def test_kernel_nlp_and_rating_agree_on_the_cost(seed):
    problem, tables, design = random_design(seed, soft=False)
    network = to_network(problem, tables, design)
    rating = hen.rate(problem, network)
    assert walk(tables, design).end_cost == pytest.approx(rating.score, rel=1e-8)
    assert value(build_model(problem, network).cost) == pytest.approx(rating.score, rel=1e-5)


@given(seeds)
def test_a_network_goes_back_into_the_kernel_unchanged(seed):
    problem, tables, design = random_design(seed, soft=False)
    network = to_network(problem, tables, design)
    rating = hen.rate(problem, network)
    again = from_network(problem, tables, network, rating)
    assert walk(tables, again).end_cost == pytest.approx(rating.score, rel=1e-8)


@pytest.mark.parametrize(
    ("case", "budget"), [("4sp", 300_000), ("adjiman", 300_000), ("aromatics", 3_000_000)]
)
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_it_beats_the_published_cost(case, budget, seed):
    entries = hen.load(case).published
    published = min(entry["tac"] for entry in entries if "second hand" not in entry["by"])
    assert checked(solve(case, budget, seed=seed, stop_at=published)).tac < published


def test_a_budget_and_a_seed_repeat_whatever_the_workers():
    first, second = (solve("10sp1", 400_000, workers=n, polish=False) for n in (1, 2))
    assert first.network == second.network
    assert first.details["anneal"]["moves"] == pytest.approx(400_000, rel=0.01)
    assert solve("10sp1", 400_000, seed=2, polish=False).network != first.network


HOT, COLD = stream("H", 150, 50, 10), stream("C", 30, 130, 10)


@pytest.mark.parametrize(
    ("problem", "hot_utility", "cold_utility"),
    [
        (plant(HOT), 0, 1000),
        (plant(HOT, stream("H2", 90, 60, 5)), 0, 1150),
        (plant(COLD, latent("boiler", "cold", 100, 50)), 1050, 0),
        (plant(HOT, COLD, utilities=[]), 0, 0),
        (plant(HOT, stream("C", 30, 130, 5), utilities=[utility("water", "cold", 10)]), 0, 500),
        # Neither utility can finish a stream, so the all-utility network is infeasible.
        (
            plant(HOT, COLD, utilities=[utility("low", "hot", 80), utility("warm", "cold", 90)]),
            0,
            0,
        ),
        (plant(HOT | {"soft": True}, stream("C", 30, 130, 5)), 0, 0),
        (plant(HOT | {"soft": True}), 0, 0),
    ],
)
def test_ordinary_corner_cases_solve(problem, hot_utility, cold_utility):
    rating = solve(problem, 30_000).rating
    assert (rating.hot_utility, rating.cold_utility) == pytest.approx(
        (hot_utility, cold_utility), abs=1e-3
    )


def test_the_cheaper_utility_serves_as_far_as_it_can():
    utilities = [utility("low", "hot", 100, price=100), utility("high", "hot", 200, price=900)]
    duties = solve(plant(COLD, utilities=utilities), 30_000).streams["duty"]
    assert (duties["low"], duties["high"]) == pytest.approx((600, 400), abs=0.01)


@pytest.mark.parametrize(
    "rules",
    [
        {"forbidden": [["H1", "C2"]]},
        {"required": [["H2", "C2"], ["Steam", "C1"]]},
        {"no_splits": True},
        {"max_units": 4},
        {"min_duty": 500},
        {"max_area": 60},
    ],
)
def test_rules_that_bite_are_honoured(rules):
    free = hen.load("4sp")
    ruled = free.replace(rules=rules)
    assert not hen.rate(ruled, solve(free, polish=False).network).valid
    checked(solve(ruled))


def test_impossible_rules_are_explained():
    with pytest.raises(hen.InfeasibleError, match="max_units is 1"):
        solve(hen.load("4sp", rules={"max_units": 1}), 50_000)


def test_the_utility_objective_meets_the_pinch_target():
    problem = hen.load("dong-2-utility").replace(mixable=None)
    assert solve(problem).rating.utility_cost == pytest.approx(28_000, abs=1)


def test_alternatives_differ_in_their_matches():
    result = solve("adjiman", alternatives=3)
    found = [result, *result.alternatives]
    assert len({match_list(each.network) for each in found}) == 3
    assert [each.tac for each in found] == sorted(each.tac for each in found)
    for each in found:
        checked(each)


def test_a_start_is_carried_on():
    rough = solve("bjork-15", 200_000, polish=False)
    assert solve("bjork-15", 2_000, polish=False).tac > rough.tac
    assert solve("bjork-15", 100_000, start=rough, seed=2, polish=False).tac < rough.tac


@pytest.mark.parametrize(("difference", "excess"), [(0, 1.0), (1e-6, 1.25)])
def test_a_site_is_served_whole_on_a_small_budget(difference, excess):
    one = hen.load("4sp")
    site = copies(one, 26)
    streams = [each.replace(cp=each.cp + k * difference) for k, each in enumerate(site.streams)]
    result = solve(site.replace(streams=streams), 3_000_000, polish=False)
    assert checked(result).tac < 26 * excess * one.published_cost
