"""Build the stage-wise MINLP, solve it, and read the network back.

Run: python models/stagewise.py [CASE] [SOLVER]
The equations are in docs/stagewise.md, and in hen_pyomo/formulations/stagewise/model.py.
"""

import sys

import hen_pyomo as hen

case = sys.argv[1] if len(sys.argv) > 1 else "synheat"
solver = sys.argv[2] if len(sys.argv) > 2 else "bonmin"

model = hen.build_stagewise(hen.load(case), stages=2)
outcome = hen.solve_model(model, solver, time_limit=60)
result = hen.read_stagewise(model, outcome)

for hot, cold, stage in model.places:
    if model.exists[hot, cold, stage].value > 0.5:
        print(f"stage {stage}: {hot} to {cold}, {model.duty[hot, cold, stage].value:,.1f} kW")
print(*result.notes, sep="\n")
print(f"Total annual cost {result.tac:,.2f}")
