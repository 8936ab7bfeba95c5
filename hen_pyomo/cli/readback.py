"""hen readback"""

from pathlib import Path
from typing import Annotated

import typer

from hen_pyomo.errors import InputError
from hen_pyomo.files import check_writable


def readback(
    file: Annotated[
        Path, typer.Argument(metavar="FILE.sol", help="Beside the files from hen export.")
    ],
    out: Annotated[
        Path | None, typer.Option(metavar="RESULT.json", help="Save the result.")
    ] = None,
) -> None:
    """Turn another solver's answer to an exported .nl file into a checked network."""
    from hen_pyomo.io.export import RECIPE_SUFFIX, import_solution
    from hen_pyomo.views.terminal import print_result

    if out is not None:
        check_writable(out)
        if out.resolve() == file.resolve() or out.name.endswith(RECIPE_SUFFIX):
            raise InputError(f"--out {out} would overwrite an input; choose another name")
    result = import_solution(file)
    if out is not None:
        result.save(out)
    print_result(result)
