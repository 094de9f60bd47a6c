"""Read scenarios from a table, a scenario difference file or a datapackage."""

import os
from collections import Counter

from fastlca.errors import FastLCAError, listing
from fastlca.formats.readers.datapackage.groups import MANIFEST
from fastlca.formats.scenarios import activity_browser, plain
from fastlca.formats.scenarios.arrays import package_scenarios
from fastlca.formats.sources import Source, open_source
from fastlca.formats.tables import find_tables, read_sheets
from fastlca.formats.tables.table import missing_header
from fastlca.model.database import Database
from fastlca.model.scenario import Scenario

_PARAMETERS = ("name", "group", "default")


def read_scenarios(path: str | os.PathLike[str], database: Database) -> list[Scenario]:
    """The scenarios of a file, in its order, with their names matched to `database`.

    The format is told by content: a table (CSV or xlsx), an Activity Browser scenario difference
    file, or a Brightway datapackage with arrays. See docs/scenarios.md.
    """
    if not isinstance(path, str | os.PathLike) or path == "" or not isinstance(database, Database):
        raise FastLCAError(
            f"read_scenarios takes a file and then a Database, not {path!r:.60} and "
            f"{type(database).__name__}."
        )
    with open_source(path) as source:
        read = package_scenarios if MANIFEST in source.members else _table_scenarios
        scenarios = read(source, database)
        counts = Counter(scenario.name for scenario in scenarios)
        if repeated := [name for name, count in counts.items() if count > 1]:
            raise source.error("", f"names of scenarios repeat: {listing(repeated)}.")
    return scenarios


def _table_scenarios(source: Source, database: Database) -> list[Scenario]:
    sheets = read_sheets(source, words={*plain.REQUIRED, *plain.ALIASES, *activity_browser.COLUMNS})
    if not sheets:
        raise source.error("", "it holds neither a table nor a datapackage.")
    formats = [
        (activity_browser.scenarios_of, find_tables(sheets, activity_browser.REQUIRED)),
        (plain.scenarios_of, find_tables(sheets, plain.REQUIRED, plain.ALIASES)),
    ]
    tables = [(read, table) for read, found in formats for table in found]
    if not tables:
        if parameters := find_tables(sheets, _PARAMETERS):
            raise parameters[0].error(
                "these are parameter scenarios, and a database holds no formulas. In Activity "
                "Browser, export them as a flow scenario file."
            )
        if find_tables(sheets, ["from activity name"]) or find_tables(sheets, ["from key"]):
            raise missing_header(sheets, activity_browser.REQUIRED)
        raise missing_header(sheets, plain.REQUIRED, plain.ALIASES)
    scenarios = [one for read, table in tables if len(table) for one in read(table, database)]
    if not scenarios:
        raise tables[0][1].error("there are no changes below this header.")
    return scenarios
