"""Design rules: what a network must and must not do to be built."""

from hen_pyomo.problem.costs import CostLaw
from hen_pyomo.problem.record import Area, Coefficient, Count, Duty, Flag, Name, Record


class Match(Record):
    """An overall coefficient or a cost law for one pair, in place of the general ones."""

    hot: Name
    cold: Name
    u: Coefficient | None = None
    cost: CostLaw | None = None


class Rules(Record):
    """Rules for the whole network. Pairs name two streams, or a stream and a utility."""

    forbidden: tuple[tuple[Name, Name], ...] = ()
    required: tuple[tuple[Name, Name], ...] = ()
    no_splits: Flag = False
    max_units: Count | None = None
    min_duty: Duty | None = None
    max_area: Area | None = None
