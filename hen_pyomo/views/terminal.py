"""Results as text."""

from rich import box
from rich.console import Console
from rich.table import Table

from hen_pyomo.network import Result


def plain_console() -> Console:
    """Prints users' text as it is: no markup, emoji or highlighting, and no folding in a pipe."""
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = 240
    return console


def print_result(result: Result) -> None:
    table = Table("Unit", "Hot", "Cold", "Duty", "Area", box=box.SIMPLE_HEAD)
    for unit in result.rating.units:
        table.add_row(unit.name, unit.hot, unit.cold, f"{unit.duty:,.1f}", f"{unit.area:,.1f}")
    console = plain_console()
    console.print(table)
    console.print(f"Total annual cost {result.tac:,.2f}")
    for line in (*result.notes, *result.rating.violations):
        console.print(line)
