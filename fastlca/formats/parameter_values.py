"""A table with a column for each parameter, and a row for each case."""

from pathlib import Path

import pandas as pd

from fastlca.errors import FastLCAError
from fastlca.formats.tables import read_table
from fastlca.model.database import Database
from fastlca.model.parameters import find_parameter, formulas_in, parameter_key

_LABEL = "scenario"


def read_values(path: str | Path, database: Database) -> pd.DataFrame:
    """Rows are named by a column `scenario`, or else by their numbers. A blank keeps the value."""
    table = read_table(Path(path))
    if not len(table):
        raise table.error("there are no values below the header.")
    rows, columns = list(table), {}
    names = [f"row {number}" for number in table.numbers]
    for at, name in enumerate(table.columns):
        if name.startswith("#") or not any((name, *(row[at] for row in rows))):
            continue
        try:
            node = find_parameter(database, name)
        except FastLCAError as error:
            if table.keys[at] == _LABEL:
                names = [row.text(at) for row in rows]
            elif not name.startswith("_"):
                raise table.error(f"column {at + 1}: {error}") from None
            continue
        formulas, key = formulas_in(database), parameter_key(database, node)
        if key in columns:
            raise table.error(f"two columns set the parameter '{key}'.")
        # No one number stands for a formula, whose value depends on the rest of the row.
        stated = float(formulas.nodes.value[node]) if formulas.is_input[node] else None
        columns[key] = [row.number(at, stated) for row in rows]
    if not columns:
        raise table.error("no column is named after a parameter.")
    return pd.DataFrame(columns, pd.Index(names, name=_LABEL))
