"""How much annealing a plant gets if the user sets no limit."""

from hen_pyomo.search.anneal.population import LARGE

# *Work* follows the time better than moves do, and still repeats. Pricing one unit counts as 1.
MOVE_WORK = 2
QUICK_WORK = 160_000_000  # What two cores do within half a minute, with time left for the polish.


def default_budget(streams: int) -> int:
    """Moves that usually give a good network, for a caller that must share them out."""
    moves = min(80_000 * streams**2, 1_000_000 * streams, max(50_000_000, 400_000 * streams))
    return max(moves, 1_000_000)


def max_work(streams: int) -> int:
    """Where a run with no limit ends, unless many restarts agree sooner or too few agree then."""
    quick = min(2_000_000 * streams**2, QUICK_WORK)
    return max(quick, min(1_600_000 * streams**2, 300_000_000), 2_000_000 * streams)


def max_overtime(streams: int) -> float:
    """How many times that work a run may do until it settles. A large plant hardly ever does."""
    return min(max(streams / 10, 1.0) ** 2, 2.0) if streams <= LARGE else 1.0
