"""The stage-wise superstructure of Yee and Grossmann (1990). docs/stagewise.md has the equations.

- `superstructure`: which units could exist, and the bounds that follow from the data.
- `model`: the Pyomo model.
- `layout`: from a network to the stages, and back.
- `results`: from a solved model to a checked result.
- `start`: networks to start from.
"""
