"""What scenarios do to the cells of a matrix, which is all that a static result needs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np
import pandas as pd

from fastlca.analysis.scenarios.matching import Edits, match, spans, with_moved
from fastlca.analysis.scenarios.parameters import moved_entries
from fastlca.model.arrays import Columns, Floats, Integers
from fastlca.model.database import Database
from fastlca.model.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Differences(Columns):
    """A row for each cell that a scenario alters, sorted by scenario.

    `gross` adds up the sizes of the exchanges that make up `after`.
    """

    DTYPES: ClassVar[dict[str, type]] = dict.fromkeys(("scenario", "row", "column"), np.int64)

    scenario: Integers
    row: Integers
    column: Integers
    before: Floats
    after: Floats
    gross: Floats

    @property
    def delta(self) -> Floats:
        return self.after - self.before

    def counts(self, scenarios: Integers) -> Integers:
        starts, stops = np.searchsorted(self.scenario, [scenarios, scenarios + 1])
        return np.asarray(stops - starts)

    def of(self, scenarios: Integers) -> Self:
        """Those of these scenarios, which are renumbered from 0."""
        lanes, rows = spans(np.searchsorted(self.scenario, scenarios), self.counts(scenarios))
        return replace(self.take(rows), scenario=lanes)


def scenario_differences(
    database: Database, scenarios: Sequence[Scenario]
) -> dict[str, Differences]:
    """By matrix, from both their changes and their parameters."""
    edits = match(database, scenarios)
    for name, moved in moved_entries(database, scenarios).items():
        edits[name] = with_moved(database, name, edits[name], moved)
    return {name: differences(database, name, edits[name]) for name in edits}


def differences(database: Database, name: str, edits: Edits) -> Differences:
    """New values are summed from the exchanges, so that one that is set to zero leaves no trace."""
    entries, new = database.entries[name], edits.new
    height, width = database.shape(name)
    cell, _ = pd.factorize((edits.scenario * height + new.row) * width + new.column)
    first = np.unique(cell, return_index=True)[1]
    # Every change of a cell is paired with all its entries; those of the first stand for them.
    keys = cell[edits.change] * len(entries) + edits.entry
    once = first[cell[edits.change]] == edits.change
    kept = once & ~pd.Index(keys).isin(keys[edits.replaced])

    def total(cells: Integers, amounts: Floats) -> Floats:
        return np.bincount(cells, amounts, len(first)).astype(float)

    cells = np.concatenate([cell[edits.change[kept]], cell])
    amounts = np.concatenate([entries.amount[edits.entry[kept]], new.amount])
    found = Differences(
        edits.scenario[first],
        new.row[first],
        new.column[first],
        total(cell[edits.change[once]], entries.amount[edits.entry[once]]),
        total(cells, amounts),
        total(cells, np.abs(amounts)),
    )
    altered = np.flatnonzero(found.before != found.after)
    return found.take(altered[np.argsort(found.scenario[altered], kind="stable")])
