"""Add constraints of your own to the stage-wise MINLP: a tight plot, and a limit on steam.

Run: python models/stagewise_extended.py
"""

import pyomo.environ as pyo

import hen_pyomo as hen

LARGEST_SHELL = 100  # m²
STEAM_SUPPLY = 700  # kW

model = hen.build_stagewise(hen.load("synheat"), stages=2)


@model.Constraint(model.places)
def fits_the_plot(m, hot, cold, stage):
    return m.area[hot, cold, stage] <= LARGEST_SHELL


steam = [(hot, cold, stage) for hot, cold, stage in model.places if hot == "Steam"]
model.steam_supply = pyo.Constraint(expr=sum(model.duty[place] for place in steam) <= STEAM_SUPPLY)

outcome = hen.solve_model(model, "bonmin", time_limit=60)
result = hen.read_stagewise(model, outcome)

print(f"Largest unit {max(unit.area for unit in result.rating.units):,.1f} m²")
print(f"Steam {result.rating.hot_utility:,.1f} kW")
print(f"Total annual cost {result.tac:,.2f}")
