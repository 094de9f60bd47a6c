"""Split one result by process, flow, direct input, group or tier."""

import fastlca as fl
from fastlca.cli.options.database import DatabasePath, Solving, open_database
from fastlca.cli.options.listing import Listing
from fastlca.cli.options.result import By, GroupBy, OneResult, SplitName
from fastlca.cli.render.outline import heading
from fastlca.cli.render.output import TABLE_ROWS, show


def command(
    *,
    path: DatabasePath,
    result: OneResult,
    by: By = None,
    group_by: GroupBy = None,
    solving: Solving,
    listing: Listing,
) -> None:
    """Split one result into parts that add up to it, largest in size first.

    A last row holds the remainder of those that --top leaves out. A direct input includes all
    that is upstream of it. CSV and JSON also have the ids and amounts.
    """
    from fastlca.report.captions import part_names

    database = open_database(path)
    subject = result.subject(database)
    top = listing.top
    if top is None and listing.is_table and by != SplitName.TIER:
        top = TABLE_ROWS
    with solving.open(database) as system:
        table = fl.contributions(
            system,
            **subject.arguments,
            by=str(by or SplitName.PROCESS),
            group_by=group_by,
            top=top or None,
        )
    title = heading(table.attrs)
    if listing.is_table:
        shown = ["name", "contribution", "share", "cumulative_share"]
        table = table.assign(name=part_names(table))[shown].round(dict.fromkeys(shown[2:], 4))
        table = table.rename(columns={"cumulative_share": "cumulative"})
    show(table, listing.format, title=title)
