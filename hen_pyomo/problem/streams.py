"""Process streams and utilities."""

import math
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, Literal, Self

from pydantic import model_validator

from hen_pyomo.problem.curve import Curve
from hen_pyomo.problem.record import (
    Approach,
    Coefficient,
    Count,
    Duty,
    Flag,
    HeatCapacityFlow,
    Name,
    Price,
    Record,
    Temperature,
    is_quantity,
)
from hen_pyomo.problem.temperature import KELVIN_PER_DEGREE, TemperatureUnit, convert

Kind = Literal["hot", "cold"]


class Segment(Record):
    """A straight piece of a stream. It starts where the piece before it ends."""

    t_out: Temperature
    cp: HeatCapacityFlow | None = None
    duty: Duty | None = None
    temperature_unit: Literal["K"] | None = None  # Marks a Pint quantity until it is restated.

    @model_validator(mode="before")
    @classmethod
    def _note_quantity(cls, given: Any) -> Any:
        if isinstance(given, dict) and is_quantity(given.get("t_out")):
            return given | {"temperature_unit": "K"}
        return given


class Medium(Record):
    """What streams and utilities share: anything that can be one side of an exchanger."""

    name: Name
    t_in: Temperature
    t_out: Temperature
    kind: Kind
    h: Coefficient | None = None
    dt_contribution: Approach | None = None
    temperature_unit: TemperatureUnit | None = None  # Only where it differs from the problem's.
    contribution_unit: Literal["K"] | None = None  # Marks a Pint quantity until it is restated.

    @model_validator(mode="before")
    @classmethod
    def _note_quantities(cls, given: Any) -> Any:
        if not isinstance(given, dict):
            return given
        if is_quantity(given.get("dt_contribution")):
            given = given | {"contribution_unit": "K"}
        ends = [given[key] for key in ("t_in", "t_out") if key in given]
        if any(map(is_quantity, ends)):
            if not all(map(is_quantity, ends)):
                raise ValueError("only one of t_in and t_out has a unit; give both a unit")
            return given | {"temperature_unit": "K"}
        return given

    def restated(self, source: TemperatureUnit, target: TemperatureUnit) -> Self:
        """The same medium on the `target` scale. `source` applies unless it has its own."""
        own = self.temperature_unit or source
        if not (self.temperature_unit or self.contribution_unit) and own == target:
            return self
        given = self.to_dict()
        given["contribution_unit"] = None
        for part in (given, *given.get("segments", ())):
            part["temperature_unit"] = None
            for key in part.keys() & {"t_in", "t_out"}:
                part[key] = convert(part[key], own, target)
        if self.dt_contribution is not None:
            degree = KELVIN_PER_DEGREE[self.contribution_unit or own]
            given["dt_contribution"] = self.dt_contribution * degree
        return type(self)(**given)

    def _check_direction(self) -> None:
        if self.t_in != self.t_out and (self.t_in > self.t_out) != (self.kind == "hot"):
            raise ValueError(
                f"kind is {self.kind!r}, but it goes from {self.t_in:g} to {self.t_out:g}; "
                "swap t_in and t_out, or change kind"
            )


class Utility(Medium):
    """A source or sink of any amount of heat, at `price` per kW and year."""

    price: Price | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        self._check_direction()
        return self


class Stream(Medium):
    """A process stream, given by `cp`, by `duty` or by `segments`.

    `kind`, `t_out` and `duty` are filled in where they follow from the rest. `cp` is filled in
    for one sensible piece, and is `None` for latent and segmented streams. A `soft` stream may
    stop anywhere short of its target.
    """

    t_out: Temperature = math.nan
    kind: Kind = "hot"
    cp: HeatCapacityFlow | None = None
    duty: Duty = math.nan
    segments: tuple[Segment, ...] = ()
    soft: Flag = False
    max_branches: Count | None = None

    @cached_property
    def curve(self) -> Curve:
        """Temperature against heat exchanged, from supply to target."""
        pieces = self._pieces()
        temperatures = (self.t_in, *(piece.t_out for piece in pieces))
        kelvin = KELVIN_PER_DEGREE[self.temperature_unit or "K"]
        duties = []
        for number, (start, piece) in enumerate(zip(temperatures, pieces, strict=False), 1):
            try:
                duties.append(_duty(piece, abs(piece.t_out - start) * kelvin))
            except ValueError as error:
                place = f"segment {number}: " if self.segments else ""
                raise ValueError(f"{place}{error}") from None
        return Curve((0.0, *accumulate(duties)), temperatures)

    def _pieces(self) -> tuple[Segment, ...]:
        given = self.model_fields_set
        if self.segments:
            if given & {"cp", "duty"}:
                raise ValueError("has segments as well as cp or duty; give the heat by segment")
            if "t_out" in given and self.t_out != self.segments[-1].t_out:
                raise ValueError("t_out differs from the end of the last segment; leave it out")
            return self.segments
        if "t_out" not in given:
            raise ValueError("t_out is missing; add it")
        cp = self.cp if "cp" in given else None
        return (Segment(t_out=self.t_out, cp=cp, duty=self.duty if "duty" in given else None),)

    @model_validator(mode="after")
    def _complete(self) -> Self:
        marks = {segment.temperature_unit for segment in self.segments}
        if "K" in marks and (len(marks) > 1 or self.temperature_unit != "K"):
            raise ValueError("only some of its temperatures have a unit; give all of them a unit")
        if any(before >= after for before, after in pairwise(self.curve.heat)):
            raise ValueError("a piece of it has next to no heat; check the values and their units")
        temperatures = self.curve.temperature
        self._derive(t_out=temperatures[-1], duty=self.curve.heat[-1])
        span = abs(self.t_in - self.t_out) * KELVIN_PER_DEGREE[self.temperature_unit or "K"]
        if len({a > b for a, b in pairwise(temperatures) if a != b}) > 1:
            raise ValueError("its segments both heat and cool; make them two streams")
        if "kind" not in self.model_fields_set:
            if not span:
                raise ValueError('t_in equals t_out; add kind = "hot" or kind = "cold"')
            self._derive(kind="hot" if self.t_in > self.t_out else "cold")
        self._check_direction()
        if span and not self.segments and self.cp is None:
            self._derive(cp=self.duty / span)
        return self


def _duty(piece: Segment, span: float) -> float:
    if piece.duty is None:
        if not span:
            raise ValueError("its temperature does not change; give duty instead of cp")
        if piece.cp is None:
            raise ValueError("its heat is missing; add cp (kW/K) or duty (kW)")
        return piece.cp * span
    if piece.cp is not None:
        raise ValueError("has both cp and duty; keep one")
    return piece.duty
