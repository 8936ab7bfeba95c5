"""Genotypes, phenotypes and the rewriting rules, in the notation of Fraga 2009.

Each stream is a string that runs from its cold end to its hot end: `E+S` if it is hot and `S-E` if
it is cold, where S is its supply and E its end. An `x` is half an exchanger. The `+` or `-` that
ends the stream and each of its branches is where a rule can act.
"""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Self

from hen_pyomo.errors import InputError, suggest
from hen_pyomo.problem import Problem
from hen_pyomo.search.inner.structure import Exchange, Path, Structure, labels

RULES = {
    "R1": ("-", "x-"),
    "R2": ("-", "s[x-][x-]m-"),
    "R3": ("+", "x+"),
    "R4": ("+", "m]x+[]x+[s+"),
    "R5": ("S", "S"),
}

# By kind of stream: its start, its end, the mark of a segment, and the three parts of a split.
_SYMBOLS = {"hot": ("E", "S", "+", "m]", "[]", "[s"), "cold": ("S", "E", "-", "s[", "][", "]m")}
_PARTNER = re.compile(r"x\(([HCU][1-9]\d*)(?:#(\d+))?\)")


def stream_order(problem: Problem) -> list[str]:
    """The streams in the order of their strings."""
    return [stream.name for stream in (*problem.hot_streams, *problem.cold_streams)]


def write(path: Path, kind: str) -> str:
    """The string of a stream's path."""
    start, end, mark, opening, between, closing = _SYMBOLS[kind]

    def segment(steps: Path) -> str:
        parts = [
            "x" if isinstance(step, int) else opening + between.join(map(segment, step)) + closing
            for step in steps
        ]
        return "".join(parts[::-1] if kind == "hot" else parts) + mark

    return start + segment(path) + end


def written_order(path: Path, kind: str) -> list[int]:
    """The path's labels in the order of the x's in its string."""
    return list(labels(_from_cold_end(path, kind == "hot")))


def read(string: str, halves: Sequence[int]) -> Path:
    """The path of a string whose x's, from left to right, have these labels."""

    def labelled(path: Path) -> Path:
        return tuple(
            halves[step] if isinstance(step, int) else tuple(map(labelled, step)) for step in path
        )

    return labelled(_parse(string))


@lru_cache(maxsize=4096)
def _parse(string: str) -> Path:
    kind = "hot" if string.startswith("E") else "cold"
    start, end, mark, opening, between, closing = _SYMBOLS[kind]
    position = 0

    def accept(symbol: str, needed: bool = False) -> bool:
        nonlocal position
        if found := string.startswith(symbol, position):
            position += len(symbol)
        elif needed:
            place = f"{string!r:.80}, symbol {position + 1}"
            raise InputError(f"{place}: no rule writes this; put {symbol!r} there")
        return found

    def segment() -> Iterator[int | tuple[Path, Path]]:
        while True:
            if accept("x"):
                yield string.count("x", 0, position) - 1
            elif accept(opening):
                first = tuple(segment())
                accept(between, needed=True)
                second = tuple(segment())
                accept(closing, needed=True)
                yield first, second
            else:
                accept(mark, needed=True)
                return

    accept(start, needed=True)
    path = tuple(segment())
    accept(end, needed=True)
    return _from_cold_end(path, kind == "hot")


def _from_cold_end(path: Path, hot: bool) -> Path:
    if not hot:
        return path
    return tuple(
        step if isinstance(step, int) else tuple(_from_cold_end(branch, hot) for branch in step)
        for step in reversed(path)
    )


def _strings(text: str) -> list[str]:
    """Each stream's part of a text. Spaces between them are optional."""
    compact = "".join(text.replace("−", "-").split())
    strings = re.findall(r"[ES][^ES]*[ES]?|[^ES]+", compact)
    if not strings or compact.count("s") > 200:
        raise InputError(f"{text!r:.80} is empty or too long; write streams such as E+S Sx-E")
    return strings


@dataclass(frozen=True)
class Genotype:
    """A string for each stream, hot ones first. It says where halves sit, not whom they meet."""

    strings: tuple[str, ...]

    @classmethod
    def initial(cls, problem: Problem) -> Self:
        """No integration: utilities do everything."""
        return cls(("E+S",) * len(problem.hot_streams) + ("S-E",) * len(problem.cold_streams))

    @classmethod
    def parse(cls, text: str) -> Self:
        strings = _strings(text)
        for string in strings:
            _parse(string)
        return cls(tuple(strings))

    def __str__(self) -> str:
        return " ".join(self.strings)

    def targets(self, rule: str) -> list[tuple[int, int]]:
        """The stream and the place in its string of each symbol that the rule can act on."""
        if rule not in RULES:
            raise InputError(f"unknown rule {rule!r}; {suggest(str(rule), RULES)}")
        target = RULES[rule][0]
        return [
            (stream, place)
            for stream, string in enumerate(self.strings)
            if target in string
            for place, symbol in enumerate(string)
            if symbol == target
        ]

    def rewrite(self, rule: str, instance: int) -> Self:
        """Apply a rule to an instance of its target, counted from 1: the paper's R1(2)."""
        targets = self.targets(rule)
        if not 1 <= instance <= len(targets):
            raise InputError(f"{rule}({instance}): {self} has {len(targets)} targets; choose one")
        stream, place = targets[instance - 1]
        old, strings = self.strings[stream], list(self.strings)
        strings[stream] = old[:place] + RULES[rule][1] + old[place + 1 :]
        return type(self)(tuple(strings))


@dataclass(frozen=True)
class Phenotype:
    """A genotype whose halves name their partners: `x(C2)` meets the second cold stream.

    `U1` is the first utility. Where two streams meet more than once, their halves pair up from
    left to right, unless a number says otherwise: `x(C2#1)` pairs with `x(H1#1)`.
    """

    genotype: Genotype
    partners: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, problem: Problem, structure: Structure) -> Self:
        symbols = {name: symbol for symbol, name in _names(problem).items()}
        paths = {name: structure.paths.get(name, ()) for name in stream_order(problem)}
        halves = {n: written_order(path, problem.stream[n].kind) for n, path in paths.items()}

        def partner(name: str, label: int) -> str:
            hot, cold, *_ = structure.exchanges[label]
            on_hot, on_cold = halves.get(hot, []), halves.get(cold, [])
            shared = [k for k in on_hot if k in on_cold]
            crossed = shared != [k for k in on_cold if k in on_hot]
            return symbols[cold if name == hot else hot] + (
                f"#{shared.index(label) + 1}" if crossed else ""
            )

        partners = tuple(tuple(partner(name, k) for k in halves[name]) for name in paths)
        return cls(genotype_of(problem, structure), partners)

    @classmethod
    def parse(cls, text: str) -> Self:
        strings = _strings(text)
        partners = tuple(tuple(m[0][2:-1] for m in _PARTNER.finditer(s)) for s in strings)
        genotype = Genotype.parse(_PARTNER.sub("x", "".join(strings)))
        for string, named in zip(strings, partners, strict=True):
            if string.count("x") != len(named):
                raise InputError(f"{string!r:.80}: an x names no partner; write it as x(C1)")
        return cls(genotype, partners)

    def __str__(self) -> str:
        return " ".join(
            string.replace("x", "x({})").format(*partners)
            for string, partners in zip(self.genotype.strings, self.partners, strict=True)
        )

    def structure(self, problem: Problem) -> Structure:
        """What an inner level can solve."""
        initial, names = Genotype.initial(problem), _names(problem)
        if [s[0] for s in self.genotype.strings] != [s[0] for s in initial.strings]:
            raise InputError(f"{self} has other streams than the problem; start from {initial}")
        numbers: dict[tuple[str, str, str, int], int] = {}
        paths = {}
        rows = zip(stream_order(problem), self.genotype.strings, self.partners, strict=True)
        for name, string, partners in rows:
            seen: dict[str, int] = defaultdict(int)
            halves = []
            for partner in partners:
                symbol, _, tag = partner.partition("#")
                if symbol not in names:
                    raise InputError(f"x({partner}): no such partner; {suggest(symbol, names)}")
                pair = (name, names[symbol]) if string[0] == "E" else (names[symbol], name)
                seen[partner] += 1
                halves.append(numbers.setdefault((*pair, tag, seen[partner]), len(numbers)))
            paths[name] = read(string, halves)
        structure = Structure({k: Exchange(*key[:2]) for key, k in numbers.items()}, paths)
        structure.check(problem)
        return structure


def genotype_of(problem: Problem, structure: Structure) -> Genotype:
    streams = (*problem.hot_streams, *problem.cold_streams)
    return Genotype(tuple(write(structure.paths.get(s.name, ()), s.kind) for s in streams))


def _names(problem: Problem) -> dict[str, str]:
    groups = {"H": problem.hot_streams, "C": problem.cold_streams, "U": problem.utilities}
    return {
        f"{letter}{number}": medium.name
        for letter, media in groups.items()
        for number, medium in enumerate(media, 1)
    }
