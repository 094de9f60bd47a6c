"""Rank the uncertain inputs by their share of one result's variance."""

from enum import StrEnum
from typing import Annotated

from typer import Option

import fastlca as fl
from fastlca.cli.options.batch import Batch
from fastlca.cli.options.database import DatabasePath, Solving, open_database
from fastlca.cli.options.draws import OptionalDraws
from fastlca.cli.options.listing import Listing
from fastlca.cli.options.result import OneResult
from fastlca.cli.options.sampling import Seed, Vary
from fastlca.cli.options.taylor import Taylor
from fastlca.cli.render.entries import show_entries
from fastlca.cli.render.output import TABLE_ROWS, show, top_rows
from fastlca.cli.render.rankings import show_indices


class Grouping(StrEnum):
    PROCESS = "process"
    INPUT = "input"


def command(
    *,
    path: DatabasePath,
    result: OneResult,
    group_by: Annotated[
        Grouping | None,
        Option("--group-by", case_sensitive=False, help="Add the shares up by process or input."),
    ] = None,
    taylor: Taylor,
    vary: Vary = None,
    drawing: OptionalDraws,
    seed: Seed = None,
    batch: Batch,
    solving: Solving,
    listing: Listing,
) -> None:
    """Rank the uncertain inputs by their share of one result's first-order variance.

    CSV and JSON also have the ids, each input's term of the variance, and its own variance.
    With --draws, inputs are ranked by their total Sobol index, and the leading ones are also held
    at their amounts, to show how much narrower the result would be if they were known.
    """
    drawing.check(seed, batch)
    database = open_database(path)
    subject = result.subject(database)
    options = {**subject.arguments, **taylor.arguments(database), "group_by": group_by}
    options["vary"] = vary or None
    if drawing.draws is not None:
        from fastlca.analysis.indices.job import IndicesJob
        from fastlca.analysis.taylor.spreads import taylor_options

        sampling = taylor_options(*map(options.pop, ("lognormal", "correlations", "vary")))
        top = TABLE_ROWS if listing.top is None and listing.is_table else listing.top or None
        with solving.system(database) as system:
            job = IndicesJob(
                system, **options, draws=drawing.draws, seed=seed, options=sampling, top=top
            )
            indices = drawing.run(job, batch, path, solving.threads)
        if indices is not None:
            show_indices(indices, listing.format, f"Total indices of {subject.words}")
        return
    with solving.open(database) as system:
        table = top_rows(
            lambda n: fl.key_issues(system, **options, top=n), listing.top, listing.format
        )
    title = f"Key issues of {subject.words}"
    if group_by:
        show(table, listing.format, title=title)
    else:
        show_entries(table, ["share", "cumulative_share"], listing.format, title)
