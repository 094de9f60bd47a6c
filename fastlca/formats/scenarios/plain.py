"""The plain table: a row for each change, or a column for each scenario."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

from fastlca.errors import FastLCAError
from fastlca.formats.scenarios.columns import column_scenarios, scenario_columns, source_of
from fastlca.formats.scenarios.parameter_rows import (
    by_name,
    is_long,
    setting_of,
    values_by_column,
    values_by_row,
)
from fastlca.formats.tables import Row, Table
from fastlca.model.database import Database
from fastlca.model.entries import AXES
from fastlca.model.labels import SINGULAR, describe_all, find
from fastlca.model.name_index import NameIndex
from fastlca.model.names import compartment_levels, loose, plain
from fastlca.model.parameters import PARAMETER
from fastlca.model.scenario import (
    KIND_NUMBERS,
    KINDS,
    UNNUMBERED,
    Action,
    Changes,
    Scenario,
    changes_of,
    scenario_from,
)
from fastlca.model.units import conversion

REQUIRED = ("type", "row", "column")
ALIASES = {
    "input": "type",
    "kind": "type",
    "product": "row",
    "flow": "row",
    "process": "column",
    "product location": "row location",
    "compartment": "row location",
    "process location": "column location",
}
_FIXED = (*REQUIRED, "action", "number", "sd", "unit", "row location", "column location")
_TYPES = (*KINDS, PARAMETER)
_ACTIONS = {"": Action.SET, "set": Action.SET, "scale": Action.SCALE, "add": Action.ADD}
_FIELDS = ("kind", "row", "column", "amount", "action", "number", "variance", "line")


def scenarios_of(table: Table, database: Database) -> list[Scenario]:
    has_row_per_change = is_long(table)
    rows, settings = [], []
    for row in table:
        if row.choice("type", _TYPES) == PARAMETER:
            settings.append(setting_of(row, database, "row", "column"))
        else:
            rows.append(row)
    locate = cache(partial(_locate, {axis: NameIndex(database, axis) for axis in SINGULAR}))
    changes = Changes.empty()
    if rows:
        # Until it is multiplied by the table's numbers, the amount is the factor of the unit.
        fields = zip(*(_change(row, locate) for row in rows), strict=True)
        changes = Changes.build(**dict(zip(_FIELDS, fields, strict=True)))
    if has_row_per_change:
        scenarios, values = _row_scenarios(table, rows, changes), values_by_row(settings)
    else:
        columns = scenario_columns(table, _FIXED)
        scenarios = column_scenarios(table, rows, columns, changes)
        values = values_by_column(settings, table, columns) if settings else {}
    return [
        scenario_from(
            one.name,
            changes_of(one),
            source_of(table),
            parameters=by_name(values.get(one.name, {}), database),
        )
        for one in scenarios
    ]


def _row_scenarios(table: Table, rows: list[Row], changes: Changes) -> list[Scenario]:
    """`rows` are those that change exchanges. The others may name further scenarios."""
    table.warn_of_others((*_FIXED, "scenario", "amount"))
    changes = replace(changes, amount=changes.amount * [row.number("amount") for row in rows])
    first_lines: dict[str, int] = {}
    for row in table:
        first_lines.setdefault(row.text("scenario"), row.line)
    members: dict[str, list[int]] = {name: [] for name in first_lines}
    for position, row in enumerate(rows):
        members[row["scenario"]].append(position)
    spellings: dict[str, str] = {}
    for name, line in first_lines.items():
        if (other := spellings.setdefault(loose(name), name)) != name:
            message = f"'{name}' and '{other}' are read as two scenarios. Spell them alike for one."
            table.sheet.warn("similar names", message, line)
    return [
        scenario_from(name, changes.take(np.array(own, int)), source_of(table))
        for name, own in members.items()
    ]


def _change(row: Row, locate: Callable[..., tuple[str, str]]) -> tuple[Any, ...]:
    kind, action = row.choice("type", KINDS), _ACTIONS[row.choice("action", _ACTIONS)]
    found = []
    for axis, side in zip(AXES[KINDS[kind].matrix], ("row", "column"), strict=True):
        key, location = row.text(side), row[f"{side} location"]
        try:
            found.append(locate(axis, key, location))
        except FastLCAError as error:
            raise row.error(str(error), side) from None
    (row_id, unit), (column_id, _) = found
    number, spread = row.number("number", UNNUMBERED), row.number("sd", math.nan)
    if row["number"] and not (0 <= number < 2**31 and number == int(number)):
        raise row.error("the exchanges in a cell are numbered 0, 1, 2, ...", "number")
    if spread < 0 or spread > 1e150:
        raise row.error("a standard deviation is neither negative nor that large.", "sd")
    factor = conversion(row["unit"], unit)
    if factor is None:
        raise row.error(f"'{row['unit']}' cannot be converted to '{unit}'.", "unit")
    # A factor to scale by has no unit, but the spread of the scaled amount has.
    scale = 1.0 if action == Action.SCALE else factor
    variance = (spread * factor) ** 2
    return KIND_NUMBERS[kind], row_id, column_id, scale, action, number, variance, row.line


def _locate(indexes: dict[str, NameIndex], axis: str, key: str, location: str) -> tuple[str, str]:
    """The id and the unit. For a flow, the location is its compartment."""
    index = indexes[axis]
    labels = index.labels
    if location and (named := index.matches(key)):
        label = {"flows": "compartment", "categories": "method"}.get(axis, "location")
        same, places = compartment_levels if axis == "flows" else plain, labels[label].array
        there = [at for at in named if same(places[at]) == same(location)]
        if len(there) != 1:
            raise FastLCAError(
                f"{'Several' if there else 'None'} of these have the {label} '{location}': "
                f"{describe_all(labels, there or named)}."
            )
        position = there[0]
    elif location:
        position = find(labels, key, SINGULAR[axis])
    else:
        position = index.find(key)
    return labels.index[position], labels["unit"].iat[position] if "unit" in labels else ""
