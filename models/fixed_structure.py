"""The fixed-structure NLP: the best duties and split fractions for a network of your own.

Run it as `python models/fixed_structure.py`, or copy it and add constraints of your own.
"""

import pyomo.environ as pyo

import hen_pyomo as hen
from hen_pyomo.formulations.fixed_structure import build_model, read_network

problem = hen.load("synheat")

# The structure: who meets whom, and in what order. Duties and shares are only guesses.
units = [
    hen.Unit("E1", "H1", "C1", 700),
    hen.Unit("E2", "H1", "C2", 1950),
    hen.Unit("E3", "H2", "C1", 2400),
    hen.Unit("R1", "Steam", "C1", 500),
    hen.Unit("K1", "H1", "Water", 150),
    hen.Unit("K2", "H2", "Water", 2000),
]
routes = {
    "H1": ["E1", "E2", "K1"],
    "H2": ["E3", "K2"],
    "C1": ["E3", "E1", "R1"],
    "C2": ["E2"],
}
network = hen.pipe(problem, units, routes)
print(f"Polished: {hen.rate(problem, hen.polish(problem, network)).tac:,.2f} a year")

model = build_model(problem, network)
# Constraints of our own: E3 is an existing shell of 70 m², and C1 fouls E1 above 590 K.
model.existing_shell = pyo.Constraint(expr=model.area["E3"] <= 70)
model.fouling = pyo.Constraint(expr=model.temperature["E1.cold", "out"] <= 590)
outcome = hen.solve_model(model, "ipopt")
if not outcome.has_solution:
    raise SystemExit(f"IPOPT ended with: {outcome.status}")

result = hen.Result(problem, read_network(model))
print(f"With our constraints: {result.tac:,.2f} a year")
print(result.units[["hot", "cold", "duty", "area", "cold_out"]].round(1))
