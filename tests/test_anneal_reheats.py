"""Kicks, bands of temperature, and the steps that use up spare time."""

import numpy as np
import pytest
from checker import checked
from hypothesis import given, settings
from hypothesis import strategies as st
from target_problems import plant, stream

import hen_pyomo as hen
from hen_pyomo.bench.plants import generated_plant
from hen_pyomo.search.anneal import kicks
from hen_pyomo.search.anneal.archive import Archive
from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.bands import unit_temperatures, with_band_last
from hen_pyomo.search.anneal.conversion import artificial_design, blank_design, to_network
from hen_pyomo.search.anneal.finish import use_spare_time
from hen_pyomo.search.anneal.job import Halt, Job, anneal
from hen_pyomo.search.anneal.kernel import walk
from hen_pyomo.search.anneal.shares import SWAP_STREAMS
from hen_pyomo.search.anneal.subnetworks import joined, split, total
from hen_pyomo.search.run import Run

KICKERS = kicks.burst, kicks.dearer_utility, kicks.repriced_stream, kicks.noisy_prices


def annealed(arrays, seed):
    start = artificial_design(arrays, np.arange(arrays.stream_count))
    return joined(anneal(Job(arrays, start, 0.5, 20_000, seed, Halt())).subnetworks)


def one_exchanger():
    arrays = ProblemArrays(plant(stream("H", 200, 100, 10), stream("C", 50, 150, 10)))
    design = blank_design(arrays, 1)
    design["cold"], design["duty"] = 1, 1000
    return arrays, design


def test_a_surcharge_is_paid_for_each_kilowatt_of_that_match_alone():
    arrays, design = one_exchanger()
    before = walk(arrays, design).end_cost
    dearer = arrays.repriced({(0, 1): 0.5, (1, 0): 9.0})
    assert walk(dearer, design).end_cost == pytest.approx(before + 500 * arrays.highest_price)
    assert walk(arrays, design).end_cost == walk(arrays.repriced({}), design).end_cost == before


def test_a_unit_lies_at_the_mean_temperature_of_its_streams():
    assert unit_temperatures(*one_exchanger()) == pytest.approx([125])


@settings(max_examples=10)
@given(st.integers(0, 100))
def test_held_units_keep_their_matches_however_hot_the_walk(seed):
    arrays = ProblemArrays(generated_plant(seed))
    design, held = with_band_last(arrays, annealed(arrays, seed), np.random.default_rng(seed))
    hot = 100 * design["as_new"].mean()
    kinds = arrays.move_kinds[arrays.move_kinds != SWAP_STREAMS]  # That one trades all units.
    end = walk(arrays, design, (hot, hot), 3000, seed=seed, kinds=kinds, held=held).end
    assert 0 < held < len(end)
    assert end[["hot", "cold"]][:held].tolist() == design[["hot", "cold"]][:held].tolist()
    assert end[["hot", "cold"]][held:].tolist() != design[["hot", "cold"]][held:].tolist()


@settings(max_examples=15)
@given(st.integers(0, 100), st.sampled_from((*KICKERS, None)))
def test_a_kicked_or_banded_job_hands_in_true_costs(seed, kicker):
    problem = generated_plant(seed).replace(rules=None)
    problem = problem.replace(streams=[each.replace(trim=None) for each in problem.streams])
    arrays = ProblemArrays(problem)
    start, in_band = annealed(arrays, seed), kicker is None
    job = Job(arrays, start, 0.2, 20_000, seed, Halt(), False, kicker=kicker, in_band=in_band)
    result = anneal(job)
    assert result.moves == pytest.approx(job.moves, abs=5)
    design = joined(result.subnetworks)
    if not arrays.artificial_in(design).any():
        found = checked(hen.Result(problem, to_network(problem, arrays, design)))
        assert found.tac == pytest.approx(total(result.subnetworks), rel=1e-6)


@pytest.mark.parametrize(("time_limit", "improves"), [(3600, True), (None, False)])
def test_only_spare_time_goes_into_other_pipes(time_limit, improves):
    rough = hen.solve("4sp", budget=1000, polish=False, progress=False, workers=1)
    run = Run(rough.problem, "anneal", time_limit=time_limit)
    run.offer(rough.network)
    use_spare_time(run)
    assert (checked(run.result()).tac < rough.tac - 1) == improves


def three_networks():
    """H serves A, B or neither, and utilities do the rest. The cheapest comes first."""
    streams = stream("H", 150, 50, 10), stream("A", 20, 120, 10), stream("B", 20, 119, 10)
    arrays = ProblemArrays(plant(*streams))
    networks = []
    for units in (
        [("H", "A", 1000), ("steam", "B", 990)],
        [("H", "B", 990), ("H", "brine", 10), ("steam", "A", 1000)],
        [("H", "brine", 1000), ("steam", "A", 1000), ("steam", "B", 990)],
    ):
        design = blank_design(arrays, len(units))
        for place, (hot, cold, duty) in enumerate(units):
            row = design[place]
            row["hot"], row["cold"], row["duty"] = arrays.index[hot], arrays.index[cold], duty
            row["hot_place"] = place
        networks.append(split(arrays, walk(arrays, design).end))
    return arrays, networks


@given(st.permutations([0, 0, 1, 1, 2]))
def test_the_archive_keeps_the_cheapest_different_networks(order):
    arrays, networks = three_networks()
    archive = Archive(arrays, 2)
    for index in order:
        archive.add(networks[index])
    assert archive.cheapest(3) == networks[:2]


def test_slightly_dearer_networks_get_their_turn_and_far_dearer_ones_do_not():
    arrays, networks = three_networks()
    archive = Archive(arrays, 3)
    for network in networks:
        archive.add(network)
    starts = [networks.index(archive.next_start()) for _ in range(100)]
    assert starts[0] == 0
    assert starts.count(0) > starts.count(1) > starts.count(2) == 0
