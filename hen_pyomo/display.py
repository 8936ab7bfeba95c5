"""Rich display in Jupyter."""

from importlib import import_module


class Displayable:
    """Lets a notebook show the object through `views.notebook`, which loads on first use.

    This is the one place where a lower layer reaches a higher one.
    """

    def _repr_html_(self) -> str:
        return import_module("hen_pyomo.views.notebook").to_html(self)
