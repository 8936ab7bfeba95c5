"""Every picture but the grid diagram. Each function returns a Matplotlib figure."""

from hen_pyomo.views.plot_designs import plot_costs, plot_profiles
from hen_pyomo.views.plot_searches import plot_clusters, plot_history, plot_layout
from hen_pyomo.views.plot_targets import (
    plot_approach_costs,
    plot_composites,
    plot_grand_composite,
)

__all__ = [
    "plot_approach_costs",
    "plot_clusters",
    "plot_composites",
    "plot_costs",
    "plot_grand_composite",
    "plot_history",
    "plot_layout",
    "plot_profiles",
]
