"""Import this before SciPy or Numba, so that Pyomo loads SciPy's extras only if it uses them.

Otherwise Pyomo imports `scipy.stats`, `scipy.integrate` and more as soon as it and SciPy are both
loaded, which takes longer than a small search. It still does so on its own first use of SciPy.
"""

from contextlib import suppress

from pyomo.common import dependencies

with suppress(AttributeError):  # A Pyomo that has no such hook only starts more slowly.
    dependencies.DeferredImportCallbackFinder._callbacks.pop("scipy", None)
