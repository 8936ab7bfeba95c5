"""From whatever the user has to a `Problem`."""

import os
import tomllib
from pathlib import Path
from typing import Any

from hen_pyomo.errors import InputError, suggest
from hen_pyomo.files import PathLike, read_text
from hen_pyomo.io.cases import case_files
from hen_pyomo.problem import Problem


def load(source: Any, **changes: Any) -> Problem:
    """Read a TOML file or a bundled case. `changes` replace keys of the file, as `dt_min=20`."""
    changes = {key: value for key, value in changes.items() if value is not None}
    if isinstance(source, Problem):
        return source.replace(**changes) if changes else source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"cannot read a problem from {type(source).__name__}; give a file name")
    return read_toml(locate(source), **changes)


def locate(source: PathLike) -> Path:
    """The file of that name, or else the bundled case."""
    path, bundled = Path(source), case_files()
    if os.path.isfile(path):  # noqa: PTH113 (unlike Path.is_file, it never raises)
        return path
    if str(source) in bundled:
        return bundled[str(source)]
    if not path.suffix and len(path.parts) == 1:
        raise InputError(f"{source}: no such file or bundled case; {suggest(str(source), bundled)}")
    return path


def read_toml(path: Path, **changes: Any) -> Problem:
    try:
        document = tomllib.loads(read_text(path))
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not valid TOML: {error}; correct that place") from None
    document = {"name": path.stem} | document | changes
    try:
        if "temperature_unit" not in document:
            Problem(**document, temperature_unit="degC")  # A misspelt key is the likelier fault.
            raise InputError('temperature_unit is missing; add "K", "degC" or "degF"')
        return Problem(**document)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
