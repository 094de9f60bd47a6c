"""Give the exact effect of a large change in one input."""

from typing import Annotated, Any

from typer import BadParameter, Option

import fastlca as fl
from fastlca.cli.options.database import DatabasePath, Solving, open_database
from fastlca.cli.options.listing import Format
from fastlca.cli.options.result import OneResult
from fastlca.cli.render.output import OutputFormat, show


def _numbers(flag: str, text: str) -> Any:
    return Option(flag, metavar="X", help=f"{text} Repeat for several.")


def command(
    *,
    path: DatabasePath,
    result: OneResult,
    input: Annotated[
        str, Option("--input", metavar="KIND", help="Such as technosphere, weights or parameter.")
    ],
    row: Annotated[str, Option("--row", metavar="ID", help="Its product, flow, category or name.")],
    column: Annotated[
        str | None, Option("--column", metavar="ID", help="In a matrix, its process or flow.")
    ] = None,
    exchange: Annotated[
        int | None,
        Option("--exchange", min=0, metavar="N", help="Which of a cell's exchanges, from 0."),
    ] = None,
    change: Annotated[list[float] | None, _numbers("--change", "Add this.")] = None,
    factor: Annotated[list[float] | None, _numbers("--factor", "Multiply by this.")] = None,
    amount: Annotated[list[float] | None, _numbers("--amount", "Set it to this.")] = None,
    solving: Solving,
    format: Format = OutputFormat.TABLE,
) -> None:
    """Give one result after one input changes, beside the first- and second-order estimates.

    Give --change, --factor or --amount. Signs are those of the matrix: a process's inputs are
    negative. The database file is not changed.
    """
    from fastlca.model.cells import find_cell
    from fastlca.model.entries import AXES
    from fastlca.report.captions import row_name

    if input in AXES and (column is None) != (AXES[input][1] is None):
        raise BadParameter(f"{input} {'takes no' if column else 'needs'} --column.")
    database = open_database(path)
    subject = result.subject(database)
    name = [part for part in (input, row, column, exchange) if part is not None]
    cell = find_cell(database, name)
    places = " in ".join(
        row_name(getattr(database, axis), position)
        for axis, position in zip(AXES.get(cell.input, ()), (cell.row, cell.column), strict=False)
        if axis
    )
    title = f"Effect of {places or row} ({cell.input}) on {subject.words}"
    with solving.open(database) as system:
        table = fl.finite_change(
            system, **subject.arguments, input=name, change=change, factor=factor, amount=amount
        )
    show(table, format, title=title)
