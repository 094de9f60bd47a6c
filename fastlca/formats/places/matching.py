"""Match the factors by place to the inventory's flows, and table them by category and flow."""

import math
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pandas as pd

from fastlca.errors import listing
from fastlca.formats.linking.factors import InventoryFlows, matched_factors
from fastlca.formats.linking.part import Part, column_of
from fastlca.formats.linking.repeats import ALIKE, Labels
from fastlca.formats.places.choice import FactorsByPlace
from fastlca.formats.places.geography import AmbiguousPlace, Geography
from fastlca.formats.places.sources import PlaceSources, Settled
from fastlca.model.entries import Entries
from fastlca.model.labels import describe
from fastlca.model.notes import Notes
from fastlca.model.units import conversion


class MatchedFactors:
    """The factors by place of all sources, at their positions in the whole database.

    Attributes:
        tables: by flow and category. They number the entries of all `pieces`, end to end.
        pieces: entries, each with the part whose variables they point to.
        notes: by category, those of the source that gives its factors by place.
        repeated: the parts that add nothing to earlier ones.
    """

    def __init__(
        self, sources: PlaceSources, labels: Labels, inventory: InventoryFlows, *, translate: bool
    ) -> None:
        self.geography, self._labels = Geography(sources.relations), labels
        self._sites = list(sources.sites)
        self.applied = labels["categories"].index.isin(sources.applied())
        self.tables: dict[int, dict[int, FactorsByPlace]] = defaultdict(dict)
        self.pieces: list[tuple[Part, Entries]] = []
        self.notes: dict[int, Notes] = {}
        self.repeated: list[Part] = []
        self._amounts: list[float] = []
        for part in sources.parts:
            self._add_part(part, inventory, translate)
        for settled in reversed(sources.settled):
            self._add_settled(settled)
        if self.tables and self.applied.any():
            self._check_relations(sources.relations)

    def _check_relations(self, relations: list[tuple[str, ...]]) -> None:
        """A slip in a mapping's target would leave its place with the general factors."""
        tables = [table for by_row in self.tables.values() for table in by_row.values()]
        with_factors = {place for table in tables for place in table.entries}
        notes = next(iter(self.notes.values()))
        for _, name, target in relations:
            place = self.geography.place(target)
            if not (self.geography.is_known(place) or place in with_factors):
                message = f"The mapping sends '{name}' to '{target}', which is no known place."
                notes.add("unknown place", "", message, warn=True)

    def _add_part(self, part: Part, inventory: InventoryFlows, translate: bool) -> None:
        categories = part.labels["categories"]
        rows = self._labels["categories"].index.get_indexer(categories.index)
        for row in rows.tolist():
            self.notes.setdefault(row, part.notes)
        places = self._places(part, rows)
        if not len(self._labels["processes"]):
            return
        # A stored method that came from a source of its own is still foreign to its host's flows.
        is_foreign = part.host and "with inventory" not in column_of(categories, "origin")
        notes = Notes(part.notes.source, part.notes.rows) if is_foreign else part.notes
        factors = matched_factors(
            replace(part, host=None, notes=notes),
            inventory,
            by_name=True,
            translate=translate,
            places=pd.factorize(np.array(places, object))[0][
                part.entries["characterization"].place
            ],
        )
        factors = replace(factors, row=rows[factors.row])
        first, is_new = self._append(part, factors), not factors
        cells = zip(
            factors.row.tolist(), factors.column.tolist(), factors.place.tolist(), strict=True
        )
        for entry, (row, flow, site) in enumerate(cells, first):
            table, place = self._table(flow, row), places[site]
            if place in table.entries:
                self._check_alike(part, row, flow, place, table.entries[place][0], entry)
                continue
            table.entries[place], is_new = [entry], True
            if self._sites[site].weight:
                table.weights[place] = self._sites[site].weight
        if not is_new:
            self.repeated.append(part)

    def _places(self, part: Part, rows: np.ndarray) -> list[str]:
        """The place that each site means, of those that the part has."""
        factors, categories = part.entries["characterization"], part.labels["categories"]
        places = [""] * len(self._sites)
        for own, row in enumerate(rows.tolist()):
            where, unknown = f"category {describe(categories, own)}", set()
            for site in np.unique(factors.place[factors.row == own]).tolist():
                name = self._sites[site].name
                try:
                    places[site] = self.geography.place(name)
                except AmbiguousPlace as error:
                    if self.applied[row]:
                        raise part.notes.error(where, str(error)) from None
                    places[site] = name
                if not self.geography.is_known(places[site]):
                    unknown.add(name)
            if part.host is None:
                self._note_unknown(part, own, sorted(unknown), is_applied=self.applied[row])
        return places

    def _note_unknown(self, part: Part, own: int, names: list[str], *, is_applied: bool) -> None:
        """A published method has many places that nobody needs. A typed one may have a slip."""
        categories = part.labels["categories"]
        in_use = {name.casefold() for name in self._labels["processes"]["location"].unique()}
        for name in names:
            message = (
                f"'{name}' is no known place, so its factors serve only exchanges and processes "
                "with that very location. A mapping can say what it is."
            )
            is_slip = categories["origin"].iloc[own] == "typed" and name.casefold() not in in_use
            place = f"category {describe(categories, own)}"
            part.notes.add("unknown place", place, message, warn=bool(is_applied and is_slip))

    def _add_settled(self, settled: Settled) -> None:
        """They take the place of the method's own, so a stored database keeps its results."""
        host, factors, places, _ = settled
        own, flows = host.labels["flows"], self._labels["flows"]
        rows = self._labels["categories"].index.get_indexer(host.labels["categories"].index)
        columns = flows.index.get_indexer(own.index)
        # Another source may have settled the flow's unit and direction.
        scale = np.ones(len(own))
        ours, theirs = column_of(own, "direction"), column_of(flows, "direction")
        for at in np.unique(factors.column).tolist():
            scale[at] = conversion(flows["unit"].iloc[columns[at]], own["unit"].iloc[at]) or 1.0
            if {ours[at], theirs[columns[at]]} == {"input", "output"}:
                scale[at] *= -1
        factors = replace(
            factors,
            row=rows[factors.row],
            column=columns[factors.column],
            amount=factors.amount * scale[factors.column],
            factor=factors.factor * scale[factors.column],
        )
        found = defaultdict(list)
        cells = zip(factors.column.tolist(), factors.row.tolist(), places, strict=True)
        for entry, cell in enumerate(cells, self._append(host, factors)):
            found[cell].append(entry)
        for (flow, row, place), entries in found.items():
            self._table(flow, row).entries[place] = entries
            self.notes.setdefault(row, host.notes)
            # A scenario may have given one place its own factor in a category that has no others.
            if not self._is_regional(row):
                self.applied[row] = True

    def _is_regional(self, row: int) -> bool:
        return bool(column_of(self._labels["categories"], "regional")[row])

    def _append(self, part: Part, factors: Entries) -> int:
        """The number of the first of these entries."""
        self.pieces.append((part, factors))
        self._amounts += factors.amount.tolist()
        return len(self._amounts) - len(factors)

    def _table(self, flow: int, row: int) -> FactorsByPlace:
        if row not in self.tables[flow]:
            self.tables[flow][row] = FactorsByPlace()
        return self.tables[flow][row]

    def _check_alike(self, part: Part, row: int, flow: int, place: str, *entries: int) -> None:
        amounts = [self._amounts[entry] for entry in entries]
        if self.applied[row] and not math.isclose(*amounts, rel_tol=ALIKE):
            raise part.notes.error(
                f"category {describe(self._labels['categories'], row)}",
                f"it and {self.notes[row].source} have different factors for "
                f"{describe(self._labels['flows'], flow)} in {place}: "
                f"{listing(f'{amount:.7g}' for amount in amounts[::-1])}.",
            )
