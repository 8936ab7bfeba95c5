"""Units and flows, their rating, and results."""

from hen_pyomo.network.network import Flow, Network, Unit
from hen_pyomo.network.piping import Split, pipe
from hen_pyomo.network.rating import RatedUnit, Rating, rate
from hen_pyomo.network.result import Result

__all__ = ["Flow", "Network", "RatedUnit", "Rating", "Result", "Split", "Unit", "pipe", "rate"]
