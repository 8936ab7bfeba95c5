"""IPOPT and Bonmin as Pyomo solvers, and a safe way to run any other. Knows only Pyomo models."""
