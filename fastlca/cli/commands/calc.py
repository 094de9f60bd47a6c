"""Calculate the impacts, inventory or scaling factors of a demand."""

from typing import TYPE_CHECKING

import fastlca as fl
from fastlca.cli.inputs import open_database, open_system, parse_demand
from fastlca.cli.options import (
    Categories,
    DatabasePath,
    Demands,
    Format,
    Level,
    LevelName,
    OutputFormat,
    Solver,
    SolverName,
    Threads,
    Top,
)
from fastlca.cli.output import first_rows, show, without_ids
from fastlca.cli.reported import Flows, Processes, reported
from fastlca.errors import FastLCAError

if TYPE_CHECKING:
    import pandas as pd

    from fastlca.analysis.static.calculate import Result
    from fastlca.model.database import Database


def command(
    path: DatabasePath,
    demand: Demands,
    level: Level = None,
    category: Categories = None,
    flow: Flows = None,
    process: Processes = None,
    solver: Solver = SolverName.AUTO,
    threads: Threads = None,
    top: Top = None,
    format: Format = OutputFormat.TABLE,
) -> None:
    """Calculate one demand: its impacts, or its inventory if the database has no categories.

    Flows and processes are listed largest first. The table format leaves out those that are zero.
    """
    from fastlca.model.demand import demand_label
    from fastlca.model.labels import find_all

    database = open_database(path)
    amounts = parse_demand(database, demand)
    chosen = reported(database, level, category, flow, process)
    level = LevelName(chosen["level"])
    with open_system(database, solver, threads) as system:
        table = _table(database, fl.calculate(system, amounts), level, path.name)
    if categories := chosen["categories"]:
        for lacking in (key for key in categories if key not in table.index):
            raise FastLCAError(f"The category '{lacking}' has no total to normalise by.")
        table = table.loc[categories]
    elif flow or process:
        positions = find_all(table, flow or process, "flow" if flow else "process")
        table = table.iloc[list(dict.fromkeys(positions))]
    if level in (LevelName.SCALING, LevelName.INVENTORY) and not (flow or process):
        table = table.sort_values("value", key=abs, ascending=False, kind="stable")
        if format == OutputFormat.TABLE:
            table = table[table["value"] != 0]
    elif top is None:
        top = 0
    title = f"{level.capitalize()} results for {demand_label(database, amounts)}"
    show(first_rows(without_ids(table, format), top, format), format, title=title)


def _table(database: "Database", result: "Result", level: LevelName, file: str) -> "pd.DataFrame":
    import pandas as pd

    if level == LevelName.WEIGHTED:
        if result.weighted is None:
            raise FastLCAError(f"{file} has no weights, so there is no weighted result.")
        return pd.DataFrame({"id": ["weighted"], "name": "weighted", "value": result.weighted})
    labels, values, details = {
        LevelName.SCALING: (database.processes, result.scaling, ["location"]),
        LevelName.INVENTORY: (database.flows, result.inventory, ["unit", "compartment"]),
        LevelName.IMPACT: (database.categories, result.impacts, ["unit", "method"]),
        LevelName.NORMALIZED: (database.categories, result.normalized, ["method"]),
    }[level]
    if values is None:
        raise FastLCAError(f"{file} has no reference totals, so there are no normalized results.")
    if labels.empty:
        kind = "flows" if level == LevelName.INVENTORY else "impact categories"
        raise FastLCAError(f"{file} has no {kind}, so there are no {level} results.")
    return labels.loc[values.index].assign(value=values)[["name", "value", *details]]
