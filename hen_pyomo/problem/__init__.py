"""Streams, utilities, cost laws and design rules."""

from hen_pyomo.problem.costs import CostLaw, Costs
from hen_pyomo.problem.curve import Curve
from hen_pyomo.problem.problem import Problem
from hen_pyomo.problem.rules import Match, Rules
from hen_pyomo.problem.streams import Segment, Stream, Utility

__all__ = [
    "CostLaw",
    "Costs",
    "Curve",
    "Match",
    "Problem",
    "Rules",
    "Segment",
    "Stream",
    "Utility",
]
