"""The pool of subnetworks: their recombination, and their use for identical streams."""

import itertools

import numpy as np
import pytest
from checker import checked
from hypothesis import given, settings
from hypothesis import strategies as st
from target_problems import plant, stream

import hen_pyomo as hen
from hen_pyomo.bench.cases import copies
from hen_pyomo.bench.plants import generated_plant
from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.conversion import artificial_design, to_network
from hen_pyomo.search.anneal.identical import first_identical
from hen_pyomo.search.anneal.job import Halt, Job, anneal
from hen_pyomo.search.anneal.kernel import walk
from hen_pyomo.search.anneal.pool import SubnetworkPool
from hen_pyomo.search.anneal.subnetworks import Subnetwork, joined, split, total

seeds = st.integers(0, 10_000)
EXISTING = {
    "units": [
        {"name": "E1", "hot": "A", "cold": "brine", "area": 50},
        {"name": "E2", "hot": "B", "cold": "brine", "area": 50},
        {"name": "E3", "hot": "steam", "cold": "C", "area": 50},
    ],
    "piping": {"A": "E1", "B": "E2", "C": "E3"},
}


@given(seeds)
def test_recombination_equals_trying_every_partition(seed):
    random = np.random.default_rng(seed)
    alone = [Subnetwork(frozenset([k]), np.empty(0), 10.0) for k in range(6)]
    sets = {frozenset(random.choice(6, size, replace=False).tolist()) for size in (2, 3) * 4}
    shared = [Subnetwork(own, np.empty(0), random.uniform(4, 11) * len(own)) for own in sets]
    pool = SubnetworkPool({k: k for k in range(6)})
    pool.add([*alone, *shared])
    costs = [
        total(chosen) + 10 * (6 - len(served))
        for count in range(4)
        for chosen in itertools.combinations(shared, count)
        if len(served := [k for part in chosen for k in part.streams]) == len(set(served))
    ]
    assert total(pool.recombine(alone, np.inf)) == pytest.approx(min(costs))


def are_identical(second=None, **more):
    first, cold = stream("A", 150, 50, 10), stream("C", 40, 140, 20)
    arrays = ProblemArrays(plant(first, first | {"name": "B"} | (second or {}), cold, **more))
    firsts = first_identical(arrays)
    return firsts[arrays.index["A"]] == firsts[arrays.index["B"]]


def test_streams_that_differ_in_name_alone_are_identical():
    assert are_identical()


@pytest.mark.parametrize("second", [{"h": 2}, {"cp": 10.001}, {"t_in": 151}, {"soft": True}])
def test_any_other_difference_tells_streams_apart(second):
    assert not are_identical(second)


@pytest.mark.parametrize(
    "more",
    [
        {"rules": {"forbidden": [["A", "C"]]}},
        {"rules": {"required": [["A", "C"]]}},
        {"rules": {"forbidden": [["B", "brine"]]}},
        {"rules": {"max_units": 5}},
        {"existing": EXISTING},
    ],
)
def test_a_rule_or_an_existing_unit_tells_streams_apart(more):
    assert not are_identical(**more)


@settings(max_examples=15)
@given(seeds)
def test_what_is_found_for_one_train_serves_them_all(seed):
    train = generated_plant(seed).replace(rules=None, matches=[])
    train = train.replace(
        streams=[each.replace(trim=None) for each in train.streams],
        utilities=[each.replace(max_load=None, fixed_cost=0) for each in train.utilities],
    )
    problem = copies(train, 3)
    arrays = ProblemArrays(problem)
    firsts, everything = first_identical(arrays), np.arange(arrays.stream_count)
    unserved = split(arrays, walk(arrays, artificial_design(arrays, everything)).end)
    start = artificial_design(arrays, np.unique(firsts))
    found = anneal(Job(arrays, start, 0.5, 20_000, seed, Halt())).subnetworks
    pool = SubnetworkPool(dict(enumerate(firsts)))
    pool.add(found)
    network = pool.recombine(unserved, np.inf)
    assert sorted(k for each in network for k in each.streams) == everything.tolist()
    assert total(network) <= 3 * total(found) + 1e-6 * abs(total(found))
    design = joined(network)
    assert walk(arrays, design).end_cost == pytest.approx(total(network))
    if not arrays.artificial_in(design).any():
        result = checked(hen.Result(problem, to_network(problem, arrays, design)))
        assert result.tac == pytest.approx(total(network), rel=1e-6)
