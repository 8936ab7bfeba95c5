"""A first network from a linear model, for problems where the utilities alone are a poor start."""

from typing import Any

import pyomo.environ as pyo

from hen_pyomo.formulations.stagewise import layout
from hen_pyomo.formulations.stagewise.model import linear_part
from hen_pyomo.formulations.stagewise.superstructure import Place, Superstructure
from hen_pyomo.solvers.outcome import Outcome, ShouldStop
from hen_pyomo.solvers.run import solve_model

# A unit's area is priced as if its driving force were this share of the difference of supplies,
TYPICAL_DIFFERENCE = 0.25
# and an end that comes closer than this share of that difference pays extra.
COMFORTABLE_DIFFERENCE = 0.1
# A count of nodes, unlike a time limit, gives the same start on every machine.
_HIGHS_OPTIONS = {"mip_max_nodes": 20, "mip_rel_gap": 0.01, "threads": 1}


def initialise_linearly(
    model: Any, *, time_limit: float | None = None, should_stop: ShouldStop | None = None
) -> Outcome:
    """Give the model the values of a MILP with its constraints and rough, linear costs.

    The model keeps its values if the outcome has no solution.
    """
    given = model.superstructure
    grid = Superstructure(given.problem, given.stages, "isothermal", given.utilities_in_stages)
    linear = linear_part(grid)
    _add_rough_costs(linear)
    outcome = solve_model(
        linear, "highs", time_limit=time_limit, options=_HIGHS_OPTIONS, should_stop=should_stop
    )
    if outcome.has_solution:
        built = [place for place in grid.places if layout.is_built(linear, place)]
        layout.set_duties(model, {place: linear.duty[place].value for place in built})
    return outcome


def _add_rough_costs(m: Any) -> None:
    grid, problem = m.superstructure, m.superstructure.problem
    on_capital, on_utility = problem.weights
    m.shortfall = pyo.Var(m.places, m.ends, bounds=(0, 1))
    m.comfort = pyo.ConstraintList()
    m.rough_area_limit = pyo.ConstraintList()

    def rough_cost(place: Place) -> Any:
        hot, cold, _ = place
        span = problem.medium[hot].t_in - problem.medium[cold].t_in
        area_per_kw = problem.resistance(hot, cold) / (TYPICAL_DIFFERENCE * span)
        for end in m.ends:
            closeness = m.difference[*place, end] / (COMFORTABLE_DIFFERENCE * span)
            m.comfort.add(m.shortfall[*place, end] >= m.exists[place] - closeness)
            if problem.rules.max_area is not None:  # The mean is no less than the closer end.
                m.rough_area_limit.add(
                    problem.resistance(hot, cold) * m.duty[place]
                    <= problem.rules.max_area * m.difference[*place, end]
                )
        # The tangent to the cost law at half the largest duty.
        law, duty = problem.cost_law(hot, cold), grid.most_duty(hot, cold) / 2
        area_cost = law(area_per_kw * duty) - law.fixed
        exponent = min(law.exponent, 1)
        capital = (
            (law.fixed + (1 - exponent) * area_cost) * m.exists[place]
            + exponent * area_cost / duty * m.duty[place]
            + area_cost * sum(m.shortfall[*place, end] for end in m.ends)
        )
        return on_capital * capital + on_utility * problem.price(hot, cold) * m.duty[place]

    m.cost = pyo.Objective(expr=sum(map(rough_cost, grid.places)))
