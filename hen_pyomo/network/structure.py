"""What makes two networks different designs."""

from hen_pyomo.network.network import Network


def match_list(network: Network) -> tuple[tuple[str, str], ...]:
    """The (hot, cold) pair of every unit. Alternatives differ in this, not just in piping."""
    return tuple(sorted((unit.hot, unit.cold) for unit in network.units))
