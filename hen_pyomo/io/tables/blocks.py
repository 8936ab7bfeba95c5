"""Finding the tables on a sheet: where each header is, and what its columns mean."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from hen_pyomo.io.tables.cells import Cell, Line, Sheet
from hen_pyomo.io.tables.headings import UNITS, Heading, fits, parse_heading, refine
from hen_pyomo.io.tables.numbers import is_blank, is_number, parse_number
from hen_pyomo.io.tables.options import Options
from hen_pyomo.io.tables.units import from_quantity, parse_unit

MAX_HEADER_ROWS = 3
HEAT = {"cp", "duty", "mass_flow", "specific_heat", "latent_heat"}
COST_LAW = {"fixed", "coefficient", "exponent"}
NAMES = ("name", "utility", "description", "number")


@dataclass(frozen=True)
class Column:
    """`meaning` is `None` where it is unknown or ignored. `unit` is as it was written."""

    heading: Cell
    meaning: str | None = None
    unit: Cell | None = None


@dataclass(eq=False)
class Block:
    """A header and the lines below it. `caption` is the text just above, or the sheet's title."""

    sheet: Sheet
    columns: dict[int, Column]
    caption: str
    lines: list[Line] = field(default_factory=list)

    @cached_property
    def meanings(self) -> set[str]:
        return {column.meaning for column in self.columns.values() if column.meaning}

    @property
    def holds_costs(self) -> bool:
        return not self.meanings & {"t_in", "temperature"}

    @property
    def holds_utilities(self) -> bool:
        """Whether the header or its caption says so."""
        named = "utility" in self.meanings and "name" not in self.meanings
        return named or names_utilities(self.caption)

    @property
    def holds_streams(self) -> bool:
        return bool(self.meanings & HEAT) and not (self.holds_costs or self.holds_utilities)


def names_utilities(text: str) -> bool:
    """True of "Utility data" and "3. Hot utilities", but not of "Streams and utilities"."""
    pattern = r"[\W\d]*(?:hot |cold |available |site )?utilit(?:y|ies)(?!.*(?:and|&) .*streams)"
    return re.match(pattern, text, re.IGNORECASE) is not None


def find_blocks(sheet: Sheet, options: Options) -> tuple[list[Block], list[Line]]:
    """The sheet's tables, and the lines before the first of them."""
    lines, blocks = sheet.lines, []
    anchors = [n for n, line in enumerate(lines) if _is_header(line, options)]
    headers: list[tuple[int, int, int]] = []
    for anchor in anchors:
        if anchor >= (free := headers[-1][2] if headers else 0):
            headers.append(_extent(lines, anchor, free, options))
    if not headers:
        return [], lines
    ends = [first for first, _, _ in headers[1:]] + [len(lines)]
    for (first, anchor, last), end in zip(headers, ends, strict=True):
        above, below, body = lines[first:anchor], lines[anchor + 1 : last], lines[last:end]
        indices = sorted({index for line in lines[first:last] for index in line})
        columns = {i: _column(i, above, lines[anchor], below, body, options) for i in indices}
        label = [line for line in lines[max(first - 1, 0) : anchor] if len(line) == 1]
        caption = next(iter(label[-1].values())).text if label else ""
        if not re.search("utilit|stream|hot|cold", caption, re.IGNORECASE):
            caption = sheet.title
        parts = list(_side_by_side(columns))
        for part in parts:
            own = [{i: cell for i, cell in line.items() if i in part} for line in body]
            shown = body if len(parts) == 1 else list(filter(None, own))
            blocks.append(Block(sheet, _settled(part), caption, shown))
    return blocks, lines[: headers[0][0]]


def _heading(cell: Cell | None, options: Options) -> Heading | None:
    if cell is None or not isinstance(cell.value, str):
        return None
    if (chosen := options.columns.get(cell.text.lower())) is None:
        return parse_heading(cell.text)
    bracketed = re.search(r"[(\[](.*)[)\]]$", cell.text)
    written = parse_heading(cell.text) or Heading("", bracketed[1] if bracketed else "")
    return replace(written, meaning=chosen)


def _is_header(line: Line, options: Options) -> bool:
    texts = [cell for cell in line.values() if not is_number(cell.value)]
    if len(texts) < 2 or 2 * len(texts) < len(line):
        return False
    meanings = {heading.meaning for cell in texts if (heading := _heading(cell, options))}
    if {"t_in", "t_out"} <= meanings or len(meanings & COST_LAW) >= 2:
        return True
    one_level = meanings & {"t_in", "temperature"} and meanings & {"price", "utility", "kind"}
    return bool(one_level) and len(texts) == len(line)


def _extent(lines: list[Line], anchor: int, free: int, options: Options) -> tuple[int, int, int]:
    """The header's first line, the one with the headings, and the first line after it."""
    headings = {index: _heading(cell, options) for index, cell in lines[anchor].items()}
    numeric = [i for i, heading in headings.items() if heading and heading.meaning in UNITS]

    def belongs(line: Line) -> bool:
        cells = [line[index] for index in numeric if index in line]
        if any(is_number(cell.value) for cell in cells):
            return False
        return any(parse_unit(cell.text) or _heading(cell, options) for cell in cells)

    first, last = anchor, anchor + 1
    while last < len(lines) and last - first < MAX_HEADER_ROWS and belongs(lines[last]):
        last += 1
    while first > free and last - first < MAX_HEADER_ROWS and belongs(lines[first - 1]):
        first -= 1
    return first, anchor, last


def _column(
    index: int, above: list[Line], main: Line, below: list[Line], body: list[Line], options: Options
) -> Column:
    upper, lower = (
        [line[index] for line in lines if index in line and not is_blank(line[index].value)]
        for lines in (above, [main, *below])
    )
    cells = upper + lower
    if not cells:
        return Column(next(line[index] for line in (*above, main, *below) if index in line))
    found = _meaning(upper, lower, options)
    if found is None or found[1].meaning == "ignore":
        return Column((lower or upper)[0])
    parts, heading = found
    cell = Cell(" ".join(part.text for part in parts), parts[-1].address)
    if heading.meaning not in UNITS:
        return Column(cell, heading.meaning)

    written = [Cell(heading.unit, cell.address)] if heading.unit else []
    for other in (other for other in cells if other not in parts):
        again = _heading(other, options)
        if again and again.meaning in (heading.meaning, "temperature") and other.text != "T":
            written += [Cell(again.unit, other.address)] if again.unit else []
        elif other in lower or parse_unit(other.text):
            written.append(other)
    known = [unit for unit in written if _fits(heading.meaning, unit)]
    unit = next(iter(known or written[::-1]), None)
    sample = unit or next((line[index] for line in body if index in line), None)
    return Column(cell, _refined(heading.meaning, sample, is_unit=unit is not None), unit)


def _meaning(
    upper: list[Cell], lower: list[Cell], options: Options
) -> tuple[list[Cell], Heading] | None:
    """The cells that name the column. The user's word comes first, then the most words."""
    cells = upper + lower
    for cell in cells:
        if cell.text.lower() in options.columns and (heading := _heading(cell, options)):
            return [cell], heading
    runs = [cells, cells[:2], cells[1:], *([cell] for cell in lower + upper)]
    for run in filter(None, runs):
        if len(run) > 1 and parse_unit(run[-1].text) and len(run[-1].text) == 1:
            continue  # "T" over "K" is a heading and its unit, not a longer heading.
        heading = parse_heading(" ".join(cell.text for cell in run))
        # A unit is taken from its own cell, so that a fault in it names that cell.
        if heading and not (len(run) > 1 and heading.unit and heading.unit in run[-1].text):
            is_unit = run[0] is not cells[0] and run[0] not in lower[:1] and parse_unit(run[0].text)
            if not is_unit:
                return run, heading
    return None


def _fits(meaning: str, cell: Cell) -> bool:
    unit = parse_unit(cell.text)
    return unit is not None and fits(refine(meaning, unit), unit)


def _refined(meaning: str, sample: Cell | None, is_unit: bool) -> str:
    """The meaning in the light of the column's unit, or else of that in its first cell."""
    if sample is None or isinstance(sample.value, float):
        return meaning
    if is_unit:
        return refine(meaning, parse_unit(sample.text))
    if isinstance(sample.value, str):
        written = parse_number(sample.value)
        return refine(meaning, parse_unit(written.unit) if written else None)
    measure = from_quantity(sample.value)
    return refine(meaning, measure[1] if measure else None)


def _side_by_side(columns: dict[int, Column]) -> Iterator[dict[int, Column]]:
    """Another table starts at a second name column, or with cost laws after a gap."""
    last = {column.meaning: index for index, column in columns.items()}
    part: dict[int, Column] = {}
    before: set[str | None] = set()
    for index, column in columns.items():
        after = {meaning for meaning, at in last.items() if at >= index}
        renamed = column.meaning in NAMES and before & {*NAMES} and after & {"t_in", "temperature"}
        costs = index - 1 not in columns and len(after & COST_LAW) >= 2 and not after & HEAT
        if "t_in" in before and (renamed or costs):
            yield part
            part, before = {}, set()
        part[index] = column
        before.add(column.meaning)
    yield part


def _settled(columns: dict[int, Column]) -> dict[int, Column]:
    """Meanings that depend on the other columns."""
    meanings = {column.meaning for column in columns.values()}
    changes: dict[Any, str | None]
    laws = [index for index, column in columns.items() if column.meaning in COST_LAW]
    supply = [
        index for index, column in columns.items() if column.meaning in ("t_in", "temperature")
    ]
    if len(laws) >= 2 and not (supply and supply[0] < laws[0]):
        changes = dict.fromkeys(("t_in", "t_out", "temperature", *HEAT))
        if "fixed" not in meanings:
            changes["price"] = "fixed"  # "Unit cost", beside an area coefficient.
    else:
        changes = dict.fromkeys(COST_LAW) | {"temperature": None if "t_in" in meanings else "t_in"}
    settled = {
        index: replace(column, meaning=changes.get(column.meaning, column.meaning))
        for index, column in columns.items()
    }
    if "mass_flow" in meanings and "specific_heat" not in meanings:
        for index, column in columns.items():
            # By the textbooks' convention Cp is per kilogram, and CP is for the whole stream.
            if column.unit is None and column.heading.text in ("Cp", "cp", "c_p", "C_p"):
                settled[index] = replace(column, meaning="specific_heat")
    return settled
