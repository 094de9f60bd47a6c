"""Rows that set parameters: in the plain table, a table of their own, or Activity Browser's."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fastlca.errors import FastLCAError, listing
from fastlca.formats.parameters import differs
from fastlca.formats.scenarios.columns import amounts_of, scenario_columns, source_of
from fastlca.formats.tables import Row, Table
from fastlca.model.database import Database
from fastlca.model.parameters import GLOBAL, find_parameter, formulas_in, parameter_key
from fastlca.model.scenario import Changes, Scenario, scenario_from
from fastlca.model.units import conversion

REQUIRED = ("parameter",)
ALIASES = {"process": "scope", "value": "amount"}
BROWSER_REQUIRED = ("name", "group")
_FIXED = ("parameter", "scope", "action", "unit", "comment")

# By scenario, the value of each parameter's node.
Values = dict[str, dict[int, float]]


class Setting(NamedTuple):
    """The parameter that a row sets, and what the row's numbers are multiplied by."""

    row: Row
    node: int
    factor: float = 1.0


def scenarios_of(table: Table, database: Database) -> list[Scenario]:
    settings = [setting_of(row, database, "parameter", "scope") for row in table]
    if is_long(table):
        table.warn_of_others((*_FIXED, "scenario", "amount"))
        return _scenarios(values_by_row(settings), table, database)
    return _scenarios(
        values_by_column(settings, table, scenario_columns(table, _FIXED)), table, database
    )


def browser_scenarios(table: Table, database: Database) -> list[Scenario]:
    """Its column `default` shows the values of the project, and is no scenario."""
    settings = [Setting(row, _browser_node(row, database)) for row in table]
    columns = scenario_columns(table, (*BROWSER_REQUIRED, "default"))
    values = values_by_column(settings, table, columns)
    formulas, followed = formulas_in(database), {}
    for own in values.values():
        # Templates are filled with the present values, even of calculated parameters.
        stated = [
            node for node, value in own.items() if not differs(formulas.nodes.value[node], value)
        ]
        moved = formulas.following(np.array(list(own.keys() - set(stated)), int))
        for node in stated:
            if not formulas.is_input[node]:
                del own[node]
                if moved[node]:
                    followed[node] = f"'{formulas.label(node).name}'"
    if followed:
        message = (
            f"{listing(followed.values())}: a calculated parameter that is given its present value "
            "follows its formula, whose inputs change. Leave its cells blank if that is meant."
        )
        table.sheet.warn("calculated parameter", message)
    return _scenarios(values, table, database)


def is_long(table: Table) -> bool:
    """Whether it has a row for each change, and not a column for each scenario."""
    if ("scenario" in table) != ("amount" in table):
        lacking = "amount" if "scenario" in table else "scenario"
        raise table.error(
            f"the header has no column '{lacking}'. Give both 'scenario' and 'amount', or else a "
            "column named after each scenario."
        )
    return "scenario" in table


def setting_of(row: Row, database: Database, name_column: str, scope_column: str) -> Setting:
    name, scope = row.text(name_column), row[scope_column]
    try:
        node = find_parameter(database, (name, scope) if scope else name)
    except FastLCAError as error:
        raise row.error(str(error), name_column) from None
    for column in ("number", "sd"):
        if row[column]:
            raise row.error("it is for exchanges, and not for a parameter.", column)
    formulas = formulas_in(database)
    if row.choice("action", ("", "set", "scale")) == "scale":
        return Setting(row, node, float(formulas.nodes.value[node]))
    unit = formulas.label(node).unit
    factor = 1.0 if row["unit"] == unit else conversion(row["unit"], unit)
    if factor is None:
        raise row.error(f"'{row['unit']}' cannot be converted to '{unit}'.", "unit")
    return Setting(row, node, factor)


def values_by_row(settings: Sequence[Setting]) -> Values:
    values: Values = defaultdict(dict)
    for setting in settings:
        _set(values[setting.row.text("scenario")], setting, setting.row.number("amount"))
    return values


def values_by_column(settings: Sequence[Setting], table: Table, columns: list[int]) -> Values:
    """A blank leaves the parameter as it is."""
    names = [table.columns[at] for at in columns]
    if repeated := [name for name in dict.fromkeys(names) if names.count(name) > 1]:
        raise table.error(f"names of scenarios repeat: {listing(repeated)}.")
    values: Values = {name: {} for name in names}
    amounts = amounts_of([setting.row for setting in settings], columns)
    for setting, numbers in zip(settings, amounts.tolist(), strict=True):
        for name, number in zip(names, numbers, strict=True):
            if not math.isnan(number):
                _set(values[name], setting, number)
    return values


def by_name(values: dict[int, float], database: Database) -> dict[str, float]:
    return {parameter_key(database, node): value for node, value in values.items()}


def _set(values: dict[int, float], setting: Setting, number: float) -> None:
    value = number * setting.factor
    if not math.isfinite(value):
        raise setting.row.error("the parameter's value would not be a finite number.")
    if values.setdefault(setting.node, value) != value:
        raise setting.row.error("a row above gives this parameter another value in this scenario.")


def _scenarios(values: Values, table: Table, database: Database) -> list[Scenario]:
    return [
        scenario_from(name, Changes.empty(), source_of(table), parameters=by_name(own, database))
        for name, own in values.items()
    ]


def _browser_node(row: Row, database: Database) -> int:
    """A group is "project", a database, or one of activities: by bw2io, "database:code"."""
    name, group = row.text("name"), row["group"]
    scopes = [GLOBAL] if group in ("project", "") else [group, group.partition(":")[2]]
    refusals = []
    for scope in filter(None, scopes):
        try:
            return find_parameter(database, (name, scope))
        except FastLCAError as error:
            refusals.append(str(error))
    formulas = formulas_in(database)
    namesakes = [node for node in formulas.parameters.tolist() if formulas.label(node).name == name]
    if len(namesakes) != 1:
        raise row.error(refusals[0], "name")
    # Activity Browser makes up the names of groups, and a spreadsheet may not have them.
    taken = formulas.label(namesakes[0]).describe()
    message = f"No group '{group}' has it, so it is taken as the {taken}."
    row.table.sheet.warn("assumed group", message, row.line)
    return int(namesakes[0])
