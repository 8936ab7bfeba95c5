"""Identical streams, such as those of parallel trains, which the search cannot tell apart.

A good subnetwork serves identical streams just as well, so it need be found only once.
"""

from collections.abc import Hashable

from hen_pyomo.search.anneal.arrays import ProblemArrays
from hen_pyomo.search.anneal.records import HOT


def first_identical(arrays: ProblemArrays) -> list[int]:
    """For each stream, the first one that is identical to it, which may be itself."""
    streams = range(arrays.stream_count)
    if len(arrays.equipment):
        return list(streams)
    tied = {stream for pair in arrays.ties for stream in pair}
    firsts: dict[Hashable, int] = {}
    return [k if k in tied else firsts.setdefault(_all_data(arrays, k), k) for k in streams]


def _all_data(arrays: ProblemArrays, stream: int) -> Hashable:
    """Everything that the kernel knows of a stream, but for its places in the tables."""
    medium, curves = arrays.media[[stream]], arrays.curves[stream].copy()
    ends = curves[["first_piece", "last_piece"]].tolist()
    pieces = tuple(arrays.pieces[first : last + 1].tobytes() for first, last in ends)
    medium["owner"] = curves["first_piece"] = curves["last_piece"] = 0
    matches = arrays.spec_of[stream] if medium["kind"][0] == HOT else arrays.spec_of[:, stream]
    return medium.tobytes(), curves.tobytes(), pieces, matches.tobytes()
