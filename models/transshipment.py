"""The transshipment models: the cheapest utility loads (LP), then the fewest matches (MILP).

Run it as `python models/transshipment.py`, or copy it and add constraints of your own.
"""

import pyomo.environ as pyo

import hen_pyomo as hen
from hen_pyomo.formulations.transshipment import match_model, utility_model

problem = hen.load("balanced5")
highs = pyo.SolverFactory("highs")

utilities = utility_model(problem)
# A constraint of our own: the boiler has only 100 kW of the cheaper steam to spare.
utilities.boiler_limit = pyo.Constraint(expr=utilities.loads["HU1"] <= 100)
pyo.assert_optimal_termination(highs.solve(utilities))
loads = {name: pyo.value(load) for name, load in utilities.loads.items()}
for name, load in loads.items():
    print(f"{name}: {load:.1f} kW")

matches = match_model(problem, loads)
# Another: the stream CS0 has room for only three partners.
partners = [matches.matched[hot, cold] for hot, cold in matches.pairs if cold == "CS0"]
matches.room = pyo.Constraint(expr=sum(partners) <= 3)
pyo.assert_optimal_termination(highs.solve(matches))
print(f"{pyo.value(matches.matches):.0f} matches")
for hot, cold in matches.pairs:
    if pyo.value(matches.matched[hot, cold]) > 0.5:
        print(f"{hot} heats {cold} with {pyo.value(matches.duty[hot, cold]):.1f} kW")
