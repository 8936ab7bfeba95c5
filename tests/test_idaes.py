import random

import pyomo.environ as pyo
import pytest
from idaes.core import FlowsheetBlock
from idaes.core.util.model_statistics import degrees_of_freedom
from idaes.models.properties.activity_coeff_models.BTX_activity_coeff_VLE import BTXParameterBlock
from idaes.models.properties.modular_properties import GenericParameterBlock
from idaes.models.properties.modular_properties.examples.BT_ideal import configuration
from idaes.models.unit_models import Heater
from pyomo.util.check_units import assert_units_consistent

import hen_pyomo as hen
import hen_pyomo.solvers.plugins
from hen_pyomo import Flow, Split, Unit
from hen_pyomo.io.idaes.properties import ConstantCpParameters
from hen_pyomo.problem.temperature import convert


def solve(block):
    pyo.assert_optimal_termination(pyo.SolverFactory("casadi_ipopt").solve(block))


def aromatics():
    return hen.solve("aromatics", budget=300_000, workers=1, seed=1)


def dong_3():
    """Part of H2 is mixed into C2, which needs no exchanger at all."""
    problem = hen.load("dong-3")
    units = [Unit("A", "H1", "C1", 1280), Unit("B", "H2", "C1", 300), Unit("R", "Steam", "C1", 200)]
    units.append(Unit("S", "Steam", "C2", 800))
    flows = [Flow("H1", "A.hot"), Flow("A.hot", "H1"), Flow("H2", "B.hot")]
    flows += [Flow("C1", "A.cold", 0.7), Flow("C1", "B.cold", 0.3), Flow("R.cold", "C1")]
    flows += [Flow("A.cold", "R.cold"), Flow("B.cold", "R.cold")]
    flows += [Flow("B.hot", "H2", 0.1), Flow("B.hot", "C2", 0.9), Flow("S.cold", "C2")]
    flows += [Flow("C2", "H2", 0.15), Flow("C2", "S.cold", 0.85)]
    return hen.Result(problem, hen.polish(problem, hen.Network(units, flows)))


def recycled():
    """The exact log mean at equal ends, a bypass, a recycle and odd names, in Fahrenheit."""
    hot, cold = {"t_in": 400, "t_out": 300}, {"t_in": 100, "t_out": 200}
    problem = hen.Problem(
        temperature_unit="degF",
        dt_min=10,
        lmtd="exact",
        streams=[{"name": n, "cp": 9, "h": 1} | t for n, t in (("a, b]", hot), ("=1", cold))],
        cost={"exchanger": {"coefficient": 1}},
    )
    units = [Unit("E'1", "a, b]", "=1", 200), Unit("E2", "a, b]", "=1", 300)]
    routes = {"a, b]": ["E'1", Split([(4, ["E2"]), (1, [])])]}
    flows = [flow for flow in hen.pipe(problem, units, routes).flows if flow.source != "=1"]
    flows += [Flow("=1", "E2.cold"), Flow("E2.cold", "E2.cold", 0.2)]
    flows += [Flow("E2.cold", "E'1.cold", 0.8), Flow("E'1.cold", "=1")]
    return hen.Result(problem, hen.Network(units, flows))


@pytest.mark.parametrize("design", [aromatics, dong_3, recycled])
def test_idaes_reproduces_the_temperatures_from_a_perturbed_start(design):
    result = design()
    model, chance = hen.to_idaes(result), random.Random(1)
    assert degrees_of_freedom(model) == 0
    for variable in model.component_data_objects(pyo.Var):
        if not variable.fixed:
            variable.set_value(variable.value * chance.uniform(0.9, 1.1), skip_validation=True)
    solve(model)

    def close_to(temperature):
        return pytest.approx(convert(temperature, result.problem.temperature_unit, "K"), abs=1e-3)

    for stream in result.problem.streams:
        assert model.fs.product[stream.name].inlet.temperature[0].value == close_to(stream.t_out)
    for unit in result.rating.units:
        if unit.kind == "exchanger":
            block = model.fs.exchanger[unit.name]
            assert block.hot_side_outlet.temperature[0].value == close_to(unit.hot_out)
            assert block.cold_side_outlet.temperature[0].value == close_to(unit.cold_out)


def test_users_can_go_on_with_the_flowsheet():
    model = hen.to_idaes(recycled())
    assert_units_consistent(model)
    before = model.fs.exchanger["E2"].heat_duty[0].value
    model.fs.exchanger["E2"].overall_heat_transfer_coefficient.fix(250)
    model.fs.exchanger["E2"].initialize(solver="casadi_ipopt")
    solve(model)
    assert before / 2 < model.fs.exchanger["E2"].heat_duty[0].value < 0.9 * before


def test_what_cannot_be_a_flowsheet_is_refused():
    result = recycled()
    with pytest.raises(hen.InputError, match="give a Result"):
        hen.to_idaes(result.network)
    with pytest.raises(hen.InputError, match="not valid"):
        hen.to_idaes(hen.Result(result.problem.replace(dt_min=500), result.network))
    steam = {"name": "S", "kind": "hot", "t_in": 400, "t_out": 400, "duty": 1}
    with pytest.raises(hen.InputError, match="'S' is latent"):
        hen.to_idaes(hen.Result(result.problem.replace(streams=[steam]), result.network))


def liquids(**ends):
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.liquid = ConstantCpParameters()
    for name, (t_in, t_out) in ends.items():
        model.fs.add_component(name, heater := Heater(property_package=model.fs.liquid))
        heater.inlet.fix()
        heater.inlet.flow_mass.fix(5)
        heater.inlet.temperature.fix(t_in)
        heater.outlet.temperature.fix(t_out)
    return model


def test_heaters_become_streams_and_the_flowsheet_stays_as_it_was():
    model = liquids(cooler=(423.15, 323.15), preheater=(303.15, 383.15), idle=(300, 300))
    solve(model)
    before = [(v.value, v.fixed) for v in model.component_data_objects(pyo.Var)]
    problem = hen.from_idaes(model.fs, dt_min=10, temperature_unit="degC", film_coefficient=0.5)
    assert [(v.value, v.fixed) for v in model.component_data_objects(pyo.Var)] == before
    found = {s.name: (s.t_in, s.t_out, s.cp, s.h) for s in problem.streams}
    assert found == {
        "cooler": pytest.approx((150, 50, 5, 0.5)),
        "preheater": pytest.approx((30, 110, 5, 0.5)),
    }
    assert any("'idle'" in note for note in problem.assumptions)
    problem.check_costed()
    assert len(hen.from_idaes(model, dt_min=10, heaters=[model.fs.cooler]).streams) == 1


def test_flowsheets_that_give_no_problem_are_refused():
    with pytest.raises(hen.InputError, match="give an IDAES flowsheet"):
        hen.from_idaes("plant.py", dt_min=10)
    with pytest.raises(hen.InputError, match="no Heater"):
        hen.from_idaes(liquids(), dt_min=10)
    model = liquids(cooler=(400, 300))
    with pytest.raises(hen.InputError, match="solve the flowsheet first"):
        hen.from_idaes(model, dt_min=10)
    model.fs.cooler.heat_duty[0].set_value(-1000)
    with pytest.raises(hen.InputError, match="cooler is not solved"):
        hen.from_idaes(model, dt_min=10)


def condenser(package, benzene):
    """100 mol/s of benzene and toluene at 1 atm, from vapour at 400 K to liquid at 330 K."""
    model = pyo.ConcreteModel()
    model.fs = FlowsheetBlock(dynamic=False)
    model.fs.mixture = package
    model.fs.condenser = unit = Heater(property_package=model.fs.mixture)
    unit.inlet.flow_mol.fix(100)
    unit.inlet.temperature.fix(400)
    unit.inlet.pressure.fix(101_325)
    unit.inlet.mole_frac_comp[0, "benzene"].fix(benzene)
    unit.inlet.mole_frac_comp[0, "toluene"].fix(1 - benzene)
    unit.heat_duty.fix(0)
    unit.initialize(solver="casadi_ipopt")
    unit.heat_duty.unfix()
    unit.outlet.temperature.fix(330)
    solve(model)
    return model


def test_a_condensing_mixture_keeps_its_dew_and_bubble_points():
    model = condenser(
        BTXParameterBlock(valid_phase=("Liq", "Vap"), activity_coeff_model="Ideal"), 0.5
    )
    (stream,) = hen.from_idaes(model, dt_min=10).streams
    assert stream.duty == pytest.approx(-model.fs.condenser.heat_duty[0].value / 1000)
    # Raoult's law gives 98.8 °C and 92.1 °C for the equimolar mixture at 1 atm.
    for corner in (371.9, 365.3):
        assert min(abs(t - corner) for t in stream.curve.temperature) < 0.4
    latent = sum(duty for first, last, duty in stream.curve.pieces() if 365 < last < first < 372.4)
    assert latent == pytest.approx(100 * 32.5, rel=0.05)
    assert len(stream.segments) < 10


def test_a_nearly_pure_vapour_condenses_at_its_boiling_point():
    model = condenser(GenericParameterBlock(**configuration), 0.9999)
    (stream,) = hen.from_idaes(model, dt_min=10, tolerance=0.5).streams
    first, last, duty = max(stream.curve.pieces(), key=lambda piece: piece[2])
    assert first == pytest.approx(353.25, abs=0.5)
    assert last == pytest.approx(353.25, abs=0.5)
    assert duty > 0.75 * stream.duty
