"""Rank the uncertain inputs by their share of one result's variance."""

from enum import StrEnum
from typing import Annotated

from typer import Option

import fastlca as fl
from fastlca.cli.options.database import DatabasePath, Solving, open_database
from fastlca.cli.options.listing import Listing
from fastlca.cli.options.result import OneResult
from fastlca.cli.options.taylor import Taylor
from fastlca.cli.render.entries import show_entries
from fastlca.cli.render.output import show, top_rows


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
    solving: Solving,
    listing: Listing,
) -> None:
    """Rank the uncertain inputs by their share of one result's first-order variance.

    CSV and JSON also have the ids, each input's term of the variance, and its own variance.
    """
    database = open_database(path)
    subject = result.subject(database)
    options = {**subject.arguments, **taylor.arguments(database), "group_by": group_by}
    with solving.open(database) as system:
        table = top_rows(
            lambda n: fl.key_issues(system, **options, top=n), listing.top, listing.format
        )
    title = f"Key issues of {subject.words}"
    if group_by:
        show(table, listing.format, title=title)
    else:
        show_entries(table, ["share", "cumulative_share"], listing.format, title)
