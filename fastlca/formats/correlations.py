"""Tables that name inputs: a list of them, or pairs with their correlations."""

from pathlib import Path
from typing import Any

from fastlca.errors import FastLCAError
from fastlca.formats.tables import Row, column_key, read_table
from fastlca.model.cells import find_cell
from fastlca.model.database import Database
from fastlca.model.entries import AXES
from fastlca.model.parameters import PARAMETER, find_parameter, parameter_key

_INPUTS = {column_key(name): name for name in (*AXES, PARAMETER)}
_NAMING = ("input", "row", "column", "exchange")


def read_correlations(path: str | Path, database: Database) -> list[tuple[Any, Any, float]]:
    """The (input, input, r) of a CSV or xlsx table, with rows and columns as ids.

    Its columns are input, row, column, other_input, other_row, other_column and correlation.
    The columns exchange and other_exchange can pick among the exchanges of a cell.
    """
    required = ["input", "row", "other_input", "other_row", "correlation"]
    table = read_table(Path(path), required=required, aliases={"r": "correlation"})
    known = [*_NAMING, *(f"other_{name}" for name in _NAMING), "correlation"]
    table.warn_of_others([column_key(name) for name in known])
    found = []
    for row in table:
        if abs(value := row.number("correlation")) > 1:
            raise row.error(f"{value:g} is not from -1 to 1.", "correlation")
        found.append((_input(row, database), _input(row, database, "other_"), value))
    if not found:
        raise table.error("there are no correlations below the header.")
    return found


def read_inputs(path: str | Path, database: Database) -> list[tuple[Any, ...]]:
    """The inputs in the columns input, row and column, as `sensitivity` writes them."""
    table = read_table(Path(path), required=["input", "row"])
    if not len(table):
        raise table.error("there are no inputs below the header.")
    return [_input(row, database) for row in table]


def _input(row: Row, database: Database, prefix: str = "") -> tuple[Any, ...]:
    kind = _INPUTS[row.choice(f"{prefix}input", _INPUTS)]
    if kind == PARAMETER:
        name, scope = row.text(f"{prefix}row"), row[f"{prefix}column"]
        try:
            node = find_parameter(database, (name, scope) if scope else name)
        except FastLCAError as error:
            raise row.error(str(error)) from None
        return kind, parameter_key(database, node)
    axes = [axis for axis in AXES[kind] if axis]
    keys = [row.text(prefix + name) for name in ("row", "column")[: len(axes)]]
    if len(axes) == 1 and row[f"{prefix}column"]:
        raise row.error(f"{kind} has no columns; leave it empty.", f"{prefix}column")
    number = []
    if row[f"{prefix}exchange"]:
        value = row.number(f"{prefix}exchange")
        number = [int(value) if value.is_integer() else value]
    try:
        cell = find_cell(database, (kind, *keys, *number))
    except FastLCAError as error:
        raise row.error(str(error)) from None
    positions = zip(axes, (cell.row, cell.column), strict=False)
    return (kind, *(getattr(database, axis).index[at] for axis, at in positions), *number)
