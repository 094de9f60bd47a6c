"""Tables with a column of amounts for each scenario."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from fastlca.errors import FastLCAError
from fastlca.formats.tables import Row, Table
from fastlca.model.arrays import Floats
from fastlca.model.scenario import Changes, Scenario, scenario_from


def scenario_columns(table: Table, fixed: Collection[str]) -> list[int]:
    """The positions of all other columns, but for remarks."""
    found = []
    for at, (name, key) in enumerate(zip(table.columns, table.keys, strict=True)):
        if not name:
            if any(row[at] for row in table):
                raise table.error(f"column {at + 1} is filled, but has no name.")
        elif key not in fixed and not name.startswith(("_", "#", "*")):
            found.append(at)
    if not found:
        raise table.error("there is no column with a scenario's amounts.")
    return found


def column_scenarios(
    table: Table, rows: Collection[Row], columns: list[int], changes: Changes
) -> list[Scenario]:
    """A scenario for each column. Its numbers multiply the amounts of `changes`, row by row."""
    amounts = amounts_of(rows, columns)
    amounts *= changes.amount[:, None]
    names = [table.columns[at] for at in columns]
    return scenarios_by_column(names, changes, amounts, source_of(table))


def amounts_of(rows: Collection[Row], columns: list[int]) -> Floats:
    """NaN for a blank."""
    amounts = np.empty((len(rows), len(columns)))
    for position, row in enumerate(rows):
        try:
            amounts[position] = [row.number(at, math.nan) for at in columns]
        except FastLCAError as error:
            raise FastLCAError(
                f"{error} Each further column is a scenario, unless its name starts with _."
            ) from None
    return amounts


def scenarios_by_column(
    names: list[str], changes: Changes, amounts: Floats, source: str
) -> list[Scenario]:
    """`amounts` has a row for each change. NaN leaves the exchange as it is."""
    scenarios = []
    for name, column in zip(names, amounts.T, strict=True):
        own, given = replace(changes, amount=column), ~np.isnan(column)
        scenarios.append(scenario_from(name, own if given.all() else own.take(given), source))
    return scenarios


def source_of(table: Table) -> str:
    return ", ".join(filter(None, (table.sheet.file, table.sheet.place())))
