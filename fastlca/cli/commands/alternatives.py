"""Rank the value chains that modules can form for a demand."""

from enum import StrEnum
from typing import TYPE_CHECKING, Annotated

from typer import Option

import fastlca as fl
from fastlca.cli.inputs import open_database, open_system, parse_categories
from fastlca.cli.messages import note
from fastlca.cli.modular import ModuleDemands, ModulesPath, module_demand
from fastlca.cli.options import (
    Categories,
    DatabasePath,
    Format,
    OutputFormat,
    Solver,
    SolverName,
    Threads,
    Top,
)
from fastlca.cli.output import TABLE_ROWS, headed, show, show_all
from fastlca.cli.progress import progress
from fastlca.cli.sampling import (
    Markets,
    MarketShares,
    Sampling,
    SamplingName,
    Seed,
    note_draws,
    sampling_options,
)
from fastlca.cli.uncertainty import CorrelationsFile, Lognormal, LognormalName
from fastlca.errors import FastLCAError

if TYPE_CHECKING:
    import pandas as pd

    from fastlca.model.results import MonteCarloResult


class Parts(StrEnum):
    MODULE = "module"
    PRODUCT = "product"


def command(
    path: DatabasePath,
    modules_path: ModulesPath,
    demand: ModuleDemands,
    category: Categories = None,
    top: Top = None,
    contributions: Annotated[
        Parts | None,
        Option("--contributions", case_sensitive=False, help="Split the first category's score."),
    ] = None,
    amounts: Annotated[
        bool, Option("--amounts", help="Add how much of each product a chain makes.")
    ] = False,
    draws: Annotated[
        int | None,
        Option(
            "--draws", "-n", min=2, metavar="N", help="Also compare the chains on N shared draws."
        ),
    ] = None,
    seed: Seed = None,
    sampling: Sampling = SamplingName.RANDOM,
    lognormal: Lognormal = LognormalName.MEDIAN,
    market_shares: MarketShares = False,
    market: Markets = None,
    correlations: CorrelationsFile = None,
    solver: Solver = SolverName.AUTO,
    threads: Threads = None,
    format: Format = OutputFormat.TABLE,
) -> None:
    """Rank value chains by the first category, lowest score first.

    A chain takes one module for each product that it needs. --top N finds the best N without
    listing the others. Unless --category names more, the table format shows one category.
    """
    from fastlca.analysis.modular.alternatives import count_text

    given = {
        "--seed": seed is not None,
        "--sampling": sampling != SamplingName.RANDOM,
        "--lognormal": lognormal != LognormalName.MEDIAN,
        "--market-shares": market_shares,
        "--market": market,
        "--correlations": correlations,
    }
    if draws is None and (flag := next(filter(given.get, given), None)):
        raise FastLCAError(f"{flag} applies only with --draws.")
    modules = fl.read_modules(modules_path)
    wanted = module_demand(demand, modules)
    database = open_database(path)
    categories = parse_categories(database, category)
    options = sampling_options(
        database,
        sampling=sampling,
        lognormal=lognormal,
        market_shares=market_shares,
        markets=market,
        correlations=correlations,
    )
    if format == OutputFormat.TABLE and not category and len(categories) > 1:
        categories = categories[:1]
        note("Showing the first category; --category chooses others.")
    if top is None and (format == OutputFormat.TABLE or draws):
        top = TABLE_ROWS
    with open_system(database, solver, threads) as system:
        chains = fl.alternatives(
            system,
            modules,
            wanted,
            categories=categories,
            top=top or None,
            contributions=contributions and str(contributions),
            amounts=amounts,
        )
        count = chains.attrs["count"]
        total = "too many chains to count" if count is None else f"{count_text(count)} chains"
        note(f"Showing {len(chains):,} of {total}.")
        table = headed(chains, database, format)
        if draws is None:
            show(table, format, title="Value chains, best first")
            return
        with progress("Draws") as report:
            result = fl.monte_carlo_chains(
                system,
                modules,
                wanted,
                chains,
                draws=draws,
                seed=seed,
                categories=categories,
                **options,
                progress=report,
            )
    note_draws(draws, result.seed, result.fallbacks)
    show_all({"chains": table, "uncertainty": _uncertainty(result, format)}, format)


def _uncertainty(result: "MonteCarloResult", format: str) -> "pd.DataFrame":
    table = result.summary().rename_axis(["chain", "id"])
    if len(result.demands) > 1:
        shares = fl.compare(result).best()
        table = table.assign(**{key: shares[key].to_numpy() for key in ("lowest", "tied")})
    if format == OutputFormat.TABLE:
        return table.droplevel("id").filter(["name", "mean", "lower", "upper", "lowest", "tied"])
    return table
