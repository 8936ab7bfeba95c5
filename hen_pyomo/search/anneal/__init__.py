"""The default search: simulated annealing in a compiled kernel."""
