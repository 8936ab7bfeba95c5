"""A circuit as junctions, which tells the flows and levels that vary from those that cannot."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from hen_pyomo.network.circuits import Circuit

Pipe = tuple[str, str]
"""A junction, named by its first source, and a target."""

Point = tuple[str, str]
"""A place with a level: a node's "out" or "in", or the "header" of a junction."""

Stock = tuple[Pipe | str, ...]
"""A flow, as the pipes out of splitters, and the whole supplies, that add up to it."""


class Junctions:
    """Sources with the same targets and fractions form one junction: they mix, then split."""

    def __init__(self, circuit: Circuit) -> None:
        self.circuit = circuit
        self.sources: dict[str, list[str]] = {}
        self.feeders: dict[str, list[str]] = defaultdict(list)
        for source, targets in circuit.outlets.items():
            alike = self.feeders.get(next(iter(targets)), ())
            junction = next((j for j in alike if _same(circuit.outlets[j], targets)), source)
            self.sources.setdefault(junction, []).append(source)
            if junction == source:
                for target in targets:
                    self.feeders[target].append(junction)
        self.splitters = [j for j in self.sources if len(circuit.outlets[j]) > 1]
        self._stocks: dict[str, Stock] = {}

    def pipes(self, junction: str) -> list[Pipe]:
        return [(junction, target) for target in self.circuit.outlets[junction]]

    def leaving(self, source: str) -> Stock:
        """The flow out of a supply or side."""
        if source in self.circuit.supply:
            return (source,)
        if source not in self._stocks:
            self._stocks[source] = self.entering(source)
        return self._stocks[source]

    def entering(self, target: str) -> Stock:
        """The flow into a side or a stream's end."""
        return tuple(part for j in self.feeders[target] for part in self.along((j, target)))

    def through(self, junction: str) -> Stock:
        return tuple(part for source in self.sources[junction] for part in self.leaving(source))

    def along(self, pipe: Pipe) -> Stock:
        return (pipe,) if len(self.circuit.outlets[pipe[0]]) > 1 else self.through(pipe[0])

    def simplest(self, stock: Stock) -> Stock:
        """The same flow, with branches that have joined again counted as what they split from."""
        for _ in self.splitters:
            junctions = (part[0] for part in stock if isinstance(part, tuple))
            whole = next((j for j in junctions if set(self.pipes(j)) <= set(stock)), None)
            if whole is None:
                break
            stock = (*(p for p in stock if p not in self.pipes(whole)), *self.through(whole))
        return stock

    def inlet(self, target: str) -> Point:
        """The point whose level enters a side or a stream's end."""
        feeders = self.feeders[target]
        return self._header(feeders[0]) if len(feeders) == 1 else (target, "in")

    def mixers(self) -> Iterator[tuple[Point, list[tuple[Stock, Point]]]]:
        """Each point where flows meet, with those flows and their points. Headers come first."""
        for junction, sources in self.sources.items():
            if len(sources) > 1:
                yield (junction, "header"), [(self.leaving(s), (s, "out")) for s in sources]
        for target, feeders in self.feeders.items():
            if len(feeders) > 1:
                yield (target, "in"), [(self.along((j, target)), self._header(j)) for j in feeders]

    def _header(self, junction: str) -> Point:
        return junction, "header" if len(self.sources[junction]) > 1 else "out"


def _same(first: Mapping[str, float], second: Mapping[str, float]) -> bool:
    return first.keys() == second.keys() and all(
        abs(fraction - second[target]) <= 1e-9 * fraction for target, fraction in first.items()
    )
