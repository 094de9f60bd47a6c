"""Check Taylor's estimates against Monte Carlo."""

from typing import Annotated

from typer import Option

import fastlca as fl
from fastlca.cli.options.database import DatabasePath, Threads, open_database
from fastlca.cli.options.demand import Demands, Minus, parse_demands
from fastlca.cli.options.listing import Listing
from fastlca.cli.options.reported import Reported
from fastlca.cli.options.sampling import DropOverdrawn, Sampling
from fastlca.cli.render.messages import note
from fastlca.cli.render.progress import progress
from fastlca.core.levels import is_characterized


def command(
    *,
    path: DatabasePath,
    demand: Demands,
    minus: Minus = None,
    tolerance: Annotated[
        float,
        Option(
            "--tolerance",
            metavar="SHARE",
            help="How far an error may move the ends of Taylor's 95% interval, as a share of its "
            "half-width.",
        ),
    ] = 0.1,
    reported: Reported,
    draws: Annotated[
        int, Option("--draws", "-n", min=1, metavar="N", help="How many draws.")
    ] = 10_000,
    sampling: Sampling,
    drop_overdrawn: DropOverdrawn = False,
    threads: Threads = None,
    listing: Listing,
) -> None:
    """Set Taylor, about the amounts and about the means, beside Monte Carlo.

    sd_gap is Taylor's standard deviation over that of the draws, minus 1, and sd_error the
    relative standard error of the latter. shift is Taylor's value minus the mean of the draws, in
    standard deviations. CSV and JSON have the figures behind these. Flows and processes are listed
    with the worst gaps first.
    """
    database = open_database(path)
    demands, label = parse_demands(database, demand, minus)
    options = reported.arguments(database) | sampling.arguments(database)
    options |= {"draws": draws, "tolerance": tolerance, "drop_overdrawn": drop_overdrawn}
    with fl.System(database, threads=threads) as system, progress("Draws") as report:
        table = fl.linearity(system, **demands, **options, progress=report)
    note(f"{table.attrs['draws']:,} draws with seed {table.attrs['seed']}.")
    is_long = not is_characterized(options["level"])
    if is_long:
        table = table.sort_values("sd_gap", key=abs, ascending=False, kind="stable")
    if listing.is_table:
        shown = table.assign(sd_error=(table["sd_se"] / table["sd"]))
        shown = shown.reset_index("about").reset_index(drop=True)
        table = shown[["name", "about", "verdict", "sd_gap", "sd_error", "shift"]].round(3)
    listing.show(table, f"Taylor against Monte Carlo for {label}", is_long=is_long)
