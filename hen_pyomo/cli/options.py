"""Arguments that several commands share."""

import json
from typing import Annotated, Any

import typer

from hen_pyomo.errors import InputError

ProblemArgument = Annotated[
    str,
    typer.Argument(
        metavar="PROBLEM", help="A TOML file, a stream table (CSV, TSV, XLSX) or a bundled case."
    ),
]


def parse_pairs(flag: str, pairs: list[str] | None) -> dict[str, Any]:
    """NAME=VALUE words as a dictionary. Values are numbers, true, false, lists or else text."""
    parsed = {}
    for pair in pairs or ():
        name, equals, text = pair.partition("=")
        if not (name and equals):
            raise InputError(f"{flag} {pair}: write NAME=VALUE")
        try:
            parsed[name] = json.loads(text)
        except ValueError:
            parsed[name] = text
    return parsed
