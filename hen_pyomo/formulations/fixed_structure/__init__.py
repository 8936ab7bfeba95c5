"""The NLP of one structure: the best duties and split fractions for given units and pipes."""

from hen_pyomo.formulations.fixed_structure.model import build_model, read_network
from hen_pyomo.formulations.fixed_structure.polishing import polish

__all__ = ["build_model", "polish", "read_network"]
