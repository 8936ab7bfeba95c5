from dataclasses import replace
from xml.etree import ElementTree

import pytest
from pytest import approx
from target_problems import plant, stream, utility

import hen_pyomo as hen
from hen_pyomo.views.style import to_svg

NAMES = ("$a$", "<b>x</b>", "_low")


@pytest.fixture(scope="module")
def result():
    problem = plant(
        stream(NAMES[0], 300, 100, 2),
        stream(NAMES[1], 150, 350, 3),
        utilities=[utility(NAMES[2], "hot", 500), utility("water", "cold", 60)],
        temperature_unit="degF",
        name=NAMES[0],
    )
    solved = hen.solve(problem, "layout", polish=False, progress=False)
    point = {"cost": 900.0, "hot_utility": 200.0, "cold_utility": 50.0}
    sampled = {"samples": [point | {"cluster": 0}], "clusters": [point | {"chosen": True}]}
    return replace(solved, details=solved.details | sampled)


def words(figure):
    return " ".join(ElementTree.fromstring(to_svg(figure)).itertext())


@pytest.mark.parametrize(
    ("plot", "count"),
    [
        ("composites", 1),
        ("approach_costs", 1),
        ("history", 1),
        ("clusters", 1),
        ("layout", 2),
        ("profiles", 3),
        ("costs", 3),
    ],
)
def test_names_stay_plain(result, plot, count):
    text = words(getattr(hen, f"plot_{plot}")(result))
    assert all(name in text for name in NAMES[:count])


def test_the_grand_composite_touches_the_axis_at_the_pinch(result):
    figure = hen.plot_grand_composite(hen.find_targets(result.problem))
    curve, *_, pinch = figure.axes[0].lines
    assert list(pinch.get_xydata()[0]) == approx([0, 155])
    assert min(curve.get_xdata()) == 0
    assert NAMES[2] in words(figure)


def test_the_pinch_joins_the_composite_curves():
    *_, pinch = hen.plot_composites("synheat").axes[0].lines
    assert pinch.get_xydata().ravel() == approx([6600, 580, 6600, 590])


def test_curves_need_no_utility_that_fits():
    assert len(hen.plot_composites("22sp-ph").axes[0].lines) >= 2


def test_the_bars_add_up_to_the_total(result):
    assert sum(bar.get_width() for bar in hen.plot_costs(result).axes[0].patches) == approx(
        result.tac
    )


def test_history_is_the_mean_over_seeds(result):
    runs = [
        replace(result, history=((1, 100), (3, 40)), seconds=4),
        replace(result, history=((2, 80),), seconds=4),
        replace(result, history=((1, 70),), seconds=2, method="other"),
    ]
    figure = hen.plot_history(runs)
    mean, _ = figure.axes[0].lines
    assert mean.get_xydata().tolist() == [[2, 90], [3, 60], [4, 60]]
    assert "best 40, mean 60, worst 80" in words(figure)


def test_chosen_profiles(result):
    assert len(hen.plot_profiles(result, units=["E1"]).axes) == 1
    with pytest.raises(hen.InputError, match="unknown unit"):
        hen.plot_profiles(result, units=["E99"])


@pytest.mark.parametrize("plot", ["layout", "clusters", "history"])
def test_a_result_without_the_data(result, plot):
    with pytest.raises(hen.InputError, match="solve"):
        getattr(hen, f"plot_{plot}")(hen.Result(result.problem, result.network))
