"""Rank entries, and label only those that are returned."""

import numbers
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastlca.errors import FastLCAError
from fastlca.model.arrays import Floats, Integers
from fastlca.model.cache import kept
from fastlca.model.database import Database
from fastlca.model.entries import AXES
from fastlca.model.labels import LABEL_COLUMNS
from fastlca.model.parameters import PARAMETER, formulas_in

INPUTS = [*AXES, PARAMETER]
# Parameters are labelled like a matrix of their names by their scopes.
_AXES = [*AXES.values(), ("names", "scopes")]
_FIELDS = ("name", "unit", "location", "compartment")
# A wider step makes the sample quicker to partition, and leaves more above its floor to sort.
_SAMPLE_STEP = 64


class Places(NamedTuple):
    """Entries of any input. `inputs` are positions in INPUTS. A parameter's row is its node."""

    inputs: Integers
    rows: Integers
    columns: Integers
    amounts: Floats

    def take(self, chosen: Integers | slice) -> "Places":
        return Places._make(column[chosen] for column in self)


def check_top(top: int | None) -> None:
    if top is not None and (not isinstance(top, numbers.Integral) or top < 1):
        raise FastLCAError(f"top must be a whole number of at least 1, or None; got {top!r}.")


def ranked(sizes: Floats, top: int | None) -> Integers:
    """The positions of the largest sizes, largest first. Equal sizes keep their order."""
    if top is None or top * _SAMPLE_STEP >= len(sizes):
        return np.argsort(-sizes, kind="stable")[:top]
    # The top of a sample is a floor for the top of all, which leaves few to sort.
    floor = np.partition(sizes[::_SAMPLE_STEP], -top)[-top]
    found = np.flatnonzero(sizes > floor)
    if len(found) < top:
        found = np.append(found, np.flatnonzero(sizes == floor)[:top])
    return found[np.argsort(-sizes[found], kind="stable")[:top]]


def entry_table(database: Database, places: Places, **figures: Any) -> pd.DataFrame:
    """The columns input, row, column and amount, then the figures, then names and units."""
    labels = _stacked_labels(database)
    rows, columns = places.rows, places.columns
    if database.formulas is not None:
        is_parameter = places.inputs == INPUTS.index(PARAMETER)
        numbers = np.searchsorted(database.formulas.parameters, rows)
        rows, columns = (np.where(is_parameter, numbers, own) for own in (rows, columns))
    rows = labels.row_starts[places.inputs] + rows
    columns = labels.column_starts[places.inputs] + columns
    text = labels.text
    factors = np.flatnonzero(places.inputs == INPUTS.index("characterization"))
    unit = text["unit"].take(np.where(places.inputs == INPUTS.index("weights"), -1, rows))
    if len(factors):
        pairs = zip(unit.take(factors), text["unit"].take(columns[factors]), strict=True)
        unit[factors] = [f"{result}/{flow}" if result and flow else "" for result, flow in pairs]
    flows = rows.copy()
    flows[factors] = columns[factors]
    return pd.DataFrame(
        {
            "input": labels.inputs.take(places.inputs),
            "row": text["id"].take(rows),
            "column": text["id"].take(columns),
            "amount": places.amounts,
            **figures,
            "row_name": text["name"].take(rows),
            "column_name": text["name"].take(columns),
            "unit": unit,
            "location": text["location"].take(np.where(in_process(places), columns, rows)),
            "compartment": text["compartment"].take(flows),
        },
        copy=False,
    )


def in_process(places: Places) -> Any:
    """Which entries are exchanges of a process."""
    return np.array([columns == "processes" for _, columns in _AXES])[places.inputs]


class _Labels(NamedTuple):
    """All label tables end to end, then an empty row for a vector's column."""

    text: dict[str, Any]
    inputs: Any
    row_starts: Integers
    column_starts: Integers


@kept
def _stacked_labels(database: Database) -> _Labels:
    tables: dict[str | None, pd.DataFrame] = {k: getattr(database, k) for k in LABEL_COLUMNS}
    if len(nodes := formulas_in(database).parameters):
        own = pd.DataFrame(map(formulas_in(database).label, nodes), dtype=str)
        tables["names"] = own[["name", "unit"]].set_axis(own["name"])
        scopes = own["scope_name"].mask(own["scope_name"] == "", own["scope"])
        tables["scopes"] = pd.DataFrame({"name": scopes}).set_axis(own["scope"])
    tables[None] = pd.DataFrame(index=pd.Index([""], dtype=str))
    starts = dict(zip(tables, np.cumsum([0, *map(len, tables.values())]), strict=False))
    text = {"id": pd.concat([table.index.to_series() for table in tables.values()]).array}
    for field in _FIELDS:
        columns = [
            table[field] if field in table else pd.Series("", table.index, dtype=str)
            for table in tables.values()
        ]
        text[field] = pd.concat(columns, ignore_index=True).array
    row_starts = np.array([starts.get(rows, 0) for rows, _ in _AXES])
    column_starts = np.array([starts.get(columns, 0) for _, columns in _AXES])
    return _Labels(text, pd.Series(INPUTS, dtype=str).array, row_starts, column_starts)
