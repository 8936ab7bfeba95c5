import random
from itertools import permutations

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from target_problems import AMPLE, plant, plants, stream, utility

import hen_pyomo as hen
from hen_pyomo.search.layout.building import Builder
from hen_pyomo.search.layout.placement import Placer
from hen_pyomo.search.layout.propagation import neighbour

POST = ["H2", "C5", "C3", "H3", "H5", "C1", "H4", "C2", "H1", "C4"]


def solve(problem="10sp1-layout", **options):
    return hen.solve(problem, "layout", **{"polish": False, "progress": False} | options)


def test_the_order_of_the_post():
    result = solve(order=", ".join(POST), budget=1)
    assert result.details["layout"]["order"] == POST
    assert result.details["layout"]["recovered"] == approx(5965)
    assert result.rating.hot_utility == approx(6151 - 5965)


def test_hot_streams_first_leave_one_match_as_in_the_post():
    problem = hen.load("10sp1-layout")
    overlaps = Placer(problem).place(problem.stream).overlaps
    assert [(overlap.hot, overlap.cold) for overlap in overlaps] == [("H5", "C1")]


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_the_search_does_as_well_as_the_post(seed):
    result = solve(budget=1000, seed=seed)
    assert result.details["layout"]["recovered"] >= 5965 - 1e-6
    assert result.details["layouts"] == 1000


def test_a_seed_repeats():
    assert solve(budget=60, seed=5).network == solve(budget=60, seed=5).network


def test_a_small_problem_ends_at_the_best_of_all_orders():
    problem = hen.load("4sp")
    most = max(Placer(problem).place(order).recovered for order in permutations(problem.stream))
    result = solve(problem)
    assert result.details["layouts"] <= 24
    assert result.details["layout"]["recovered"] == approx(most)
    assert solve(problem, goal="cost").tac <= result.tac


def test_a_cold_line_slides_to_the_approach_and_a_hot_one_moves_clear():
    placer = Placer(plant(stream("H", 100, 40, 1), stream("C", 60, 120, 1)))
    assert placer.place("HC").recovered == approx(30)
    assert placer.place("CH").recovered == 0


def test_a_condenser_is_not_crossed_inside():
    segments = [{"t_out": 100, "duty": 10}, {"t_out": 100, "duty": 90}]
    condenser = {"name": "H", "t_in": 160, "segments": segments, "h": 1}
    result = solve(plant(condenser, stream("C", 40, 140, 1)))
    assert result.details["layout"]["recovered"] == approx(60)


@given(plants(), st.randoms(use_true_random=False), st.booleans())
def test_every_layout_is_a_valid_network(problem, chance, gathered):
    layout = Placer(problem).place(chance.sample(list(problem.stream), len(problem.streams)))
    rating = hen.rate(problem, Builder(problem).network(layout, gathered=gathered))
    assert rating.violations == ()
    exchanged = sum(unit.duty for unit in rating.units if unit.kind == "exchanger")
    assert exchanged == approx(layout.recovered)


def test_fitter_plants_change_less():
    order, chance = tuple(map(str, range(100))), random.Random(1)

    def most_moved(fit):
        changed = (neighbour(order, fit, chance, 5) for _ in range(50))
        return max(sum(a != b for a, b in zip(order, new, strict=True)) for new in changed)

    assert (most_moved(0.95), most_moved(0.05)) == (2, 10)


def test_rules_are_kept():
    rules = {"forbidden": [("H5", "C1")], "required": [("H1", "C3")], "min_duty": 100}
    result = solve(hen.load("10sp1-layout", rules=rules), budget=200)
    pairs = {(unit.hot, unit.cold) for unit in result.network.units}
    assert ("H1", "C3") in pairs
    assert ("H5", "C1") not in pairs


def test_the_cheapest_utility_that_fits():
    problem = plant(stream("C", 20, 90, 1), utilities=(*AMPLE, utility("LP", "hot", 100, price=5)))
    assert [unit.hot for unit in solve(problem).network.units] == ["LP"]


def test_it_names_another_method_when_no_layout_fits():
    with pytest.raises(hen.InfeasibleError, match="anneal"):
        solve(hen.load("4sp", rules={"max_units": 1}))


def test_the_polish_lowers_the_cost():
    assert solve("aromatics", budget=50, polish=True).tac < solve("aromatics", budget=50).tac


@pytest.mark.parametrize(
    "options", [{"order": "H1,H1"}, {"order": "X"}, {"order": 3}, {"goal": "x"}, {"swaps": 0}]
)
def test_bad_options(options):
    with pytest.raises(hen.InputError, match=next(iter(options))):
        solve(**options)
