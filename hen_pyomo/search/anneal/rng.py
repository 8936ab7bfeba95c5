"""Random numbers, drawn from a state that travels with the job so that runs repeat exactly."""

import math

from hen_pyomo.search.anneal.records import NONE, Kernel, periods
from hen_pyomo.search.compiling import inlined


@inlined
def _bits(k: Kernel) -> int:
    """The upper 32 bits of a 64-bit linear congruential generator."""
    k.control.random = k.control.random * 6364136223846793005 + 1442695040888963407
    return (k.control.random >> 32) & 0xFFFFFFFF


@inlined
def uniform(k: Kernel) -> float:
    """Strictly between 0 and 1."""
    return (_bits(k) + 0.5) * 2.0**-32


@inlined
def below(k: Kernel, count: int) -> int:
    return (_bits(k) * count) >> 32


@inlined
def log_uniform(k: Kernel, low: float) -> float:
    """Between `low` and 1, each decade alike."""
    return math.exp(uniform(k) * math.log(low))


@inlined
def any_unit(k: Kernel) -> int:
    """One that is not held."""
    return k.slots[k.control.held + below(k, k.control.live - k.control.held)]


@inlined
def any_period(k: Kernel) -> int:
    return below(k, periods(k)) if periods(k) > 1 else 0


@inlined
def in_all_periods(k: Kernel) -> bool:
    """Half of the moves act in all periods. An area that they share could not fall otherwise."""
    return periods(k) > 1 and uniform(k) < 0.5


@inlined
def any_choice(k: Kernel, kind: int) -> int:
    members = k.ranges[kind]
    return k.choices[members.first + below(k, members.count)] if members.count else NONE


@inlined
def any_side(k: Kernel, medium: int) -> int:
    """One of the stream's sides; NONE if it has none."""
    side = k.media[medium].first
    for _ in range(below(k, k.media[medium].count)):
        side = k.sides[side].next
    return side
