"""Problem files: what they mean, and what is said when they are wrong."""

import pickle

import pytest

import hen_pyomo as hen
from hen_pyomo.io.cases import case_files

FOUR = case_files()["4sp"].read_text()


@pytest.mark.parametrize("name", hen.cases())
def test_every_case_survives_saving_and_pickling(name, tmp_path):
    problem = hen.load(name)
    problem.save(tmp_path / "copy.toml")
    assert hen.load(tmp_path / "copy.toml") == problem
    assert pickle.loads(pickle.dumps(problem)) == problem


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ("dt_min = 0.01", "", "dt_min is missing; add it"),
        ("dt_min", "dtmin", "unknown key 'dtmin'; did you mean 'dt_min'?"),
        ('temperature_unit = "K"', "", "temperature_unit is missing"),
        ("cp = 15", "cp = nan", "entry 2 ('H2'): cp is nan; write a finite number"),
        ("cp = 15", "cp = -15", "entry 2 ('H2'): cp is -15.0; write a number above 0"),
        ("cp = 15", 'cp = "15"', "write a number, without quotes"),
        ("cp = 15", "cp = 15, duty = 7", "has both cp and duty; keep one"),
        ("cp = 15", "CP = 15", "unknown key 'CP'; did you mean 'cp'?"),
        ("t_out = 303", "t_out = 423", "give duty instead of cp"),
        ("t_out = 303", "t_out = -3", "below absolute zero"),
        ('"H2"', '"H1"', "two streams or utilities are named 'H1'; rename one"),
        ("cp = 15, h = 1.6", "cp = 15", "'H2' has no film coefficient; add h"),
        (", price = 80", "", "'Steam' has no price"),
        ('"exact"', '"log"', "lmtd is 'log'; choose 'chen' or 'exact'"),
        ("[cost]", '[rules]\nforbidden = [["H1", "C3"]]\n[cost]', "unknown stream 'C3'"),
        ("[cost]", '[rules]\nrequired = [["H1", "H2"]]\n[cost]', "are both hot"),
        ("[cost]", "[cost]\nlife = 5", "interest_rate and life go together"),
        ("streams = [", "streams = [[", "line"),
    ],
)
def test_a_fault_is_named_with_its_place_and_remedy(command, tmp_path, old, new, expected):
    (tmp_path / "plant.toml").write_text(FOUR.replace(old, new, 1))
    code, output, errors = command("solve", "plant.toml")
    assert (code, output) == (2, "")
    assert "plant.toml" in errors
    assert expected in errors


def test_fahrenheit_means_the_same_plant():
    stream = {"name": "H", "t_in": 212, "t_out": 32, "cp": 2}
    problem = hen.Problem(temperature_unit="degF", dt_min=18, streams=[stream])
    assert problem.dt_min == pytest.approx(10)
    assert problem.streams[0].duty == pytest.approx(200)
    assert problem.shown(problem.streams[0].t_in) == pytest.approx(212)
    assert problem.replace(name="again").dt_min == pytest.approx(10)


def test_segments_make_a_curve():
    segments = [{"t_out": 400, "cp": 2}, {"t_out": 400, "duty": 500}, {"t_out": 380, "duty": 80}]
    stream = hen.Stream(name="vapour", t_in=450, segments=segments)
    assert (stream.kind, stream.t_out, stream.duty, stream.cp) == ("hot", 380, 680, None)
    assert [stream.curve.temperature_at(heat) for heat in (50, 300, 640)] == [425, 400, 390]


def test_capital_is_annualised_by_the_capital_recovery_factor():
    problem = hen.load("synheat")
    invested = problem.replace(cost=problem.cost.replace(interest_rate=0.1, life=10))
    tabulated = 0.162745  # Interest tables: A/P at 10% over ten years.
    ratio = invested.cost_law("H1", "C1")(50) / problem.cost_law("H1", "C1")(50)
    assert ratio == pytest.approx(tabulated, abs=1e-6)
