"""The made-up plants of `hen bench`."""

import pytest
from checker import checked
from hypothesis import given, settings
from hypothesis import strategies as st

import hen_pyomo as hen
from hen_pyomo.bench.cases import read_cases
from hen_pyomo.bench.plants import generated_plant


@settings(max_examples=10)
@given(st.integers(0, 10**9))
def test_every_plant_has_a_valid_network(seed):
    problem = generated_plant(seed)
    assert problem == generated_plant(seed)
    assert 8 <= len(problem.streams) <= 15
    checked(hen.solve(problem, budget=100_000, polish=False, workers=1, progress=False))


def test_the_plants_have_what_real_ones_have():
    problems = [problem for problem, _ in read_cases(["generated-1..20"], 1)]
    streams = [stream for problem in problems for stream in problem.streams]
    assert len({problem.name for problem in problems}) == 20
    assert any(len(stream.segments) == 3 for stream in streams)
    assert any(stream.t_in == stream.t_out for stream in streams)
    assert all(len(problem.utilities) >= 5 for problem in problems)
    rules = {rule for problem in problems for rule in problem.rules.to_dict()}
    assert rules == {"forbidden", "min_split", "utilities_at_end", "max_stream_units"}


@pytest.mark.parametrize(
    "case", ["generated-", "generated-x", "generated-9..3", "generated-1..5000", "generated-1-5"]
)
def test_a_bad_range_is_refused_with_an_example(case):
    with pytest.raises(hen.InputError, match=r"generated-1\.\.20"):
        read_cases([case], 1)
