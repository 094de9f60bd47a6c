"""Send a scenario's changes to the rows that a flow has for its places."""

from collections.abc import Callable

import numpy as np

from fastlca.errors import FastLCAError
from fastlca.model.arrays import Integers
from fastlca.model.database import Database
from fastlca.model.places import RowFinder, general_rows
from fastlca.model.scenario import Action, Changes


def in_rows_of_places(
    database: Database,
    name: str,
    changes: Changes,
    rows: Integers,
    columns: Integers,
    describe: Callable[[int], str],
) -> tuple[Integers, Integers, Integers]:
    """The cells that the changes to one matrix mean: the change, row and column of each.

    An exchange is in one row. A general factor is in every row that has no factor of its own.
    """
    flows, entries, origin = database.flows, database.entries[name], np.arange(len(rows))
    if "serves" not in flows or name == "technosphere" or not len(rows):
        return origin, rows, columns
    finder = RowFinder(flows, database.processes, database.entries["biosphere"])
    if name == "characterization":
        served = [
            general_rows(flows, entries, row, flow) if finder.is_divided[flow] else [flow]
            for row, flow in zip(rows.tolist(), columns.tolist(), strict=True)
        ]
        origin = np.repeat(origin, [len(cells) for cells in served])
        return origin, rows[origin], np.concatenate(served)
    rows = rows.copy()
    for at in np.flatnonzero(finder.is_divided[rows]).tolist():
        find = finder.new if changes.action[at] == Action.ADD else finder.existing
        try:
            rows[at] = find(rows[at], columns[at])
        except FastLCAError as error:
            raise FastLCAError(f"{describe(at)}: {error}") from None
    return origin, rows, columns
