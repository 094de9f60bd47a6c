"""Estimate the variance of results by a first-order Taylor expansion."""

from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

import fastlca as fl
from fastlca.cli.inputs import open_database, open_system, parse_categories
from fastlca.cli.messages import note
from fastlca.cli.options import (
    Categories,
    DatabasePath,
    Demands,
    Format,
    Level,
    LevelName,
    Of,
    OutputFormat,
    Solver,
    SolverName,
    Threads,
    Top,
)
from fastlca.cli.output import first_rows, show, without_ids
from fastlca.cli.progress import progress
from fastlca.cli.reported import Flows, Processes, reported
from fastlca.cli.summaries import named_scores
from fastlca.cli.uncertainty import (
    About,
    AboutName,
    CorrelationsFile,
    Lognormal,
    LognormalName,
    Minus,
    parse_correlations,
    parse_demands,
)

if TYPE_CHECKING:
    import pandas as pd

    from fastlca.core.system import System
    from fastlca.model.database import Database

_FIGURES = ["value", "variance", "sd", "cv"]


def command(
    path: DatabasePath,
    demand: Demands = [],  # noqa: B006
    all_products: Annotated[
        bool, Option("--all-products", help="One unit of every product, in place of --demand.")
    ] = False,
    level: Level = None,
    category: Categories = None,
    flow: Flows = None,
    process: Processes = None,
    of: Of = None,
    minus: Minus = None,
    correlations: CorrelationsFile = None,
    about: About = AboutName.AMOUNTS,
    lognormal: Lognormal = LognormalName.MEDIAN,
    solver: Solver = SolverName.AUTO,
    threads: Threads = None,
    top: Top = None,
    format: Format = OutputFormat.TABLE,
) -> None:
    """Give the value, variance, standard deviation and coefficient of variation of results.

    By default they are the impacts of a demand, or its inventory if there are no categories. Flows
    and processes are listed by standard deviation, and all products by coefficient of variation,
    largest first.
    """
    if bool(demand) == all_products:
        raise BadParameter("give either --demand or --all-products.")
    if all_products and (of or minus or flow or process or level not in (None, LevelName.IMPACT)):
        raise BadParameter(
            "--all-products gives impacts, without --of, --minus, --level, --flow or --process."
        )
    if of and (level or category or flow or process):
        raise BadParameter(
            "--of names one result, so it takes no --level, --category, --flow or --process."
        )
    database = open_database(path)
    if not len(database.variables):
        note("The database has no uncertain inputs, so every variance is zero.")
    options: dict[str, Any] = {
        "correlations": parse_correlations(database, correlations),
        "about": about,
        "lognormal": lognormal,
    }
    if all_products:
        ids = parse_categories(database, category) if category else None
        with open_system(database, solver, threads) as system:
            table = _all_products(system, ids, options)
        table = first_rows(table, top, format)
        if format == OutputFormat.TABLE:
            table = named_scores(database, table.set_index("category", append=True), _FIGURES)
        show(table, format, title="Variances per unit of product")
        return
    demands, label = parse_demands(database, demand, minus)
    options |= (
        _named(database, of)
        if of is not None
        else reported(database, level, category, flow, process)
    )
    level = LevelName(options["level"])
    with open_system(database, solver, threads) as system, progress("Results") as report:
        table = fl.variance(system, **demands, **options, progress=report)
    table = without_ids(table[["name", *table.columns.drop("name")]], format)
    if level in (LevelName.SCALING, LevelName.INVENTORY):
        table = table.sort_values("sd", ascending=False, kind="stable")
    elif top is None:
        top = 0
    show(first_rows(table, top, format), format, title=f"Variance of {level} results for {label}")


def _named(database: "Database", of: str) -> dict[str, Any]:
    from fastlca.core.outputs import parse_output, selection

    level, _, key = parse_output(database, of).key(database).partition(":")
    return {"level": level, **selection(level, [key])}


def _all_products(
    system: "System", categories: list[str] | None, options: dict[str, Any]
) -> "pd.DataFrame":
    """A row for each product and category."""
    import numpy as np

    from fastlca.analysis.taylor.spreads import system_about
    from fastlca.analysis.taylor.variance import spread_columns

    with progress("Products") as report:
        variances = fl.score_variances(system, categories=categories, **options, progress=report)
    expanded = system_about(system, options["about"], options["lognormal"])
    values = fl.scores(expanded, categories=categories)
    products, kinds = np.indices(values.shape).reshape(2, -1)
    labels = system.database.products[["name", "unit", "location"]].iloc[products]
    table = labels.assign(
        category=values.columns[kinds],
        **spread_columns(values.to_numpy().ravel(), variances.to_numpy().ravel()),
    )
    return table.sort_values("cv", ascending=False, kind="stable")
