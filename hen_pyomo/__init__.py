"""Heat exchanger network synthesis with Pyomo.

>>> import hen_pyomo as hen
>>> result = hen.solve("4sp")
>>> result.units
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

# The public API: each name with its module, which loads on first use.
_EXPORTS = {
    "ApproachScan": "targets.summary",
    "CostLaw": "problem",
    "Costs": "problem",
    "Exchange": "search.inner.structure",
    "Flow": "network",
    "Genotype": "search.grammar.notation",
    "HenError": "errors",
    "InfeasibleError": "errors",
    "InnerLevel": "search.inner.level",
    "InputError": "errors",
    "Match": "problem",
    "Network": "network",
    "Outcome": "solvers.outcome",
    "Phenotype": "search.grammar.notation",
    "Problem": "problem",
    "Rating": "network",
    "Result": "network",
    "Rules": "problem",
    "Run": "search.run",
    "Segment": "problem",
    "Split": "network",
    "Stream": "problem",
    "Structure": "search.inner.structure",
    "Targets": "targets.summary",
    "Unit": "network",
    "Utility": "problem",
    "build_stagewise": "formulations.stagewise.model",
    "build_statespace": "formulations.statespace.model",
    "cases": "io.cases",
    "check_pinch": "targets.crossing",
    "export_model": "io.export",
    "find_targets": "pinch",
    "from_idaes": "io.idaes.reading",
    "initialise_stagewise": "formulations.stagewise.layout",
    "load": "io.problems",
    "load_solution": "io.export",
    "pipe": "network",
    "plot_approach_costs": "views.plots",
    "plot_clusters": "views.plots",
    "plot_composites": "views.plots",
    "plot_costs": "views.plots",
    "plot_grand_composite": "views.plots",
    "plot_grid": "views.grid.drawing",
    "plot_history": "views.plots",
    "plot_layout": "views.plots",
    "plot_profiles": "views.plots",
    "polish": "formulations.fixed_structure",
    "rate": "network",
    "read_stagewise": "formulations.stagewise.results",
    "read_statespace": "formulations.statespace.results",
    "scan_approaches": "pinch",
    "solve": "api",
    "solve_model": "solvers.run",
    "to_idaes": "io.idaes.writing",
    "write_report": "views.report",
}

__all__ = list(_EXPORTS)


def __getattr__(name: str) -> Any:
    if name not in _EXPORTS:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_EXPORTS[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
