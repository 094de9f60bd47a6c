"""A share of a database on its way to being merged with the others."""

from dataclasses import dataclass, field
from typing import Self

import pandas as pd

from fastlca.formats.records import Category
from fastlca.model.arrays import Integers
from fastlca.model.database import Database
from fastlca.model.entries import Entries
from fastlca.model.formulas import Formulas
from fastlca.model.labels import LABEL_COLUMNS, label_table
from fastlca.model.notes import Notes
from fastlca.model.places import Site
from fastlca.model.variables import Variables


@dataclass(eq=False)
class Part:
    """Like a Database, but unchecked. Labels that it shares with another part are the same thing.

    A part without processes holds methods, and its flows only say what the factors are for.

    Attributes:
        listed: elementary flows that the source lists, whether or not a process has them.
        has_unused_flows: its flows are all that the source lists, so the unused go in reserve.
        host, in_use: for methods out of a reserve, their database's part, and as in `Reserve`.
        sites: what the `place` of its entries points to, until they are numbered in the whole.
        located: categories with the factors by place that its entries leave out.
    """

    notes: Notes
    labels: dict[str, pd.DataFrame]
    entries: dict[str, Entries]
    variables: Variables
    cutoffs: pd.DataFrame | None = None
    normalization_sets: list[str] = field(default_factory=list)
    listed: pd.DataFrame | None = None
    has_unused_flows: bool = False
    host: "Part | None" = None
    in_use: Integers | None = None
    sites: list[Site] = field(default_factory=list)
    located: list[Category] = field(default_factory=list)
    formulas: Formulas | None = None

    def __post_init__(self) -> None:
        for kind in LABEL_COLUMNS.keys() - self.labels.keys():
            self.labels[kind] = label_table(kind, 0)
        self.entries = {name: entries for name, entries in self.entries.items() if entries}

    @classmethod
    def of(cls, database: Database, name: str) -> Self:
        labels = {kind: getattr(database, kind) for kind in LABEL_COLUMNS}
        content = {**database.entries}, database.variables, database.cutoffs
        return cls(Notes(name), labels, *content, formulas=database.formulas)

    @classmethod
    def listing(cls, flows: pd.DataFrame, notes: Notes) -> Self:
        return cls(notes, {}, {}, Variables.empty(), listed=flows)

    @property
    def is_method(self) -> bool:
        return "characterization" in self.entries and not self.has_inventory

    @property
    def has_inventory(self) -> bool:
        return len(self.labels["processes"]) > 0


def labels_from(rows: list[tuple[str, ...]], *columns: str) -> pd.DataFrame:
    """A table from rows that start with their id."""
    return pd.DataFrame(rows, columns=["id", *columns], dtype=str).set_index("id")


def joined_labels(tables: list[pd.DataFrame]) -> pd.DataFrame:
    """Each id once, with the labels of the first table that has it."""
    table = pd.concat([table for table in tables if len(table)] or tables[:1]).fillna("")
    return table[~table.index.duplicated()]


def column_of(table: pd.DataFrame, name: str) -> list[str]:
    """A column of labels that only some sources give."""
    return table[name].tolist() if name in table else [""] * len(table)
