"""Mean temperature differences and cost laws as Pyomo expressions that a solver can differentiate.

They use only arithmetic, powers, `exp` and `log`, which every solver and file format knows, and
they take plain numbers too.
"""

from typing import Any

from pyomo.core.expr import exp, log

from hen_pyomo.problem import CostLaw

# Keeps the log mean clear of 0/0 at equal ends, and raises it by less than 2 parts in a billion.
_EQUAL_ENDS = 1e-8


def mean_difference(first: Any, second: Any, formula: str) -> Any:
    """The mean of two end differences, by the `exact` log mean or by `chen`.

    Both must stay positive at every iterate: pass variables with a positive lower bound.
    """
    if formula == "chen":
        return (first * second * (first + second) / 2) ** (1 / 3)
    # The log mean is the geometric mean times sinh(x) / x, where x = log(first / second) / 2.
    spread = (log(first / second) ** 2 / 4 + _EQUAL_ENDS) ** 0.5
    return (first * second) ** 0.5 * (exp(spread) - exp(-spread)) / (2 * spread)


def area_cost(law: CostLaw, area: Any, *, smoothing: float = 1e-6) -> Any:
    """`coefficient * area ** exponent`, with a finite slope at zero area.

    The curve is shifted by `smoothing` m². That keeps it defined a little below zero, and errs
    by a share of `exponent * smoothing / area`. A wider shift lets empty units fill more easily.
    """
    if law.exponent == 1:
        return law.coefficient * area
    return law.coefficient * (area + smoothing) ** law.exponent


def unit_cost(law: CostLaw, area: Any, exists: Any = 1, *, smoothing: float = 1e-6) -> Any:
    """`fixed + coefficient * area ** exponent`; zero where `exists` and the area both are."""
    at_zero = area_cost(law, 0.0, smoothing=smoothing)
    return (law.fixed + at_zero) * exists + area_cost(law, area, smoothing=smoothing) - at_zero


def close_area_cost(law: CostLaw, area: Any, *, smoothing: float) -> Any:
    """`coefficient * area ** exponent`, turning into a straight line below `smoothing` m².

    It errs by a share of only `(smoothing / area) ** 2`, so the smoothing can be wide, which
    saves a local solver most of its iterations when units empty.
    """
    if law.exponent == 1:
        return law.coefficient * area
    return law.coefficient * area * (area**2 + smoothing**2) ** ((law.exponent - 1) / 2)
