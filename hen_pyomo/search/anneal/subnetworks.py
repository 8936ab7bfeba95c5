"""Independent subnetworks: groups of streams that share no unit, and so can be changed apart."""

import math
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.records import NONE, UnitRows


@dataclass(frozen=True, eq=False)
class Subnetwork:
    """The units of some streams, which exchange heat with no other stream."""

    streams: frozenset[int]
    design: UnitRows
    cost: float


def total(subnetworks: Iterable[Subnetwork]) -> float:
    return math.fsum(each.cost for each in subnetworks)


def joined(subnetworks: Iterable[Subnetwork]) -> UnitRows:
    return np.concatenate([each.design for each in subnetworks])


def split(arrays: ProblemArrays, design: UnitRows) -> list[Subnetwork]:
    """A priced design as its smallest independent subnetworks."""
    pairs = design[["hot", "cold"]].tolist()
    members = {
        medium: {medium} for pair in pairs for medium in pair if medium < arrays.stream_count
    }
    used = design[design["equipment"] != NONE]
    keepers = zip(
        np.minimum(used["hot"], used["cold"]).tolist(),
        arrays.keepers[used["equipment"]].tolist(),
        strict=True,
    )
    for first, second in (*pairs, *arrays.ties, *keepers):
        if first in members and second in members and members[first] is not members[second]:
            smaller, larger = sorted((members[first], members[second]), key=len)
            larger |= smaller
            members.update(dict.fromkeys(smaller, larger))
    rows = defaultdict(list)
    for row, pair in enumerate(pairs):
        rows[frozenset(members[min(pair)])].append(row)
    costs = design["cost"] + design["penalty"]
    return [
        Subnetwork(streams, design[own], float(costs[own].sum())) for streams, own in rows.items()
    ]
