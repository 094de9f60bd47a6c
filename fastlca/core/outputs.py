"""The results that an analysis can be about: their levels, and the `of` that names one."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from fastlca.errors import FastLCAError
from fastlca.model.arrays import Integers
from fastlca.model.database import Database
from fastlca.model.labels import SINGULAR, choose, describe, find, label_table
from fastlca.model.normalization import reference_totals, weighting_factors

# The label table of each level. The weighted result is a single number.
LEVELS: dict[str, str | None] = {
    "scaling": "processes",
    "inventory": "flows",
    "impact": "categories",
    "normalized": "categories",
    "weighted": None,
}


class Output(NamedTuple):
    """One result: its level, and its position in that level's labels."""

    level: str
    position: int

    def key(self, database: Database) -> str:
        """The `of` that names this result by id."""
        if self.level == "weighted":
            return self.level
        return f"{self.level}:{level_labels(database, self.level).index[self.position]}"

    def describe(self, database: Database) -> str:
        if self.level == "weighted":
            return "the weighted result"
        name = describe(level_labels(database, self.level), self.position)
        return f"the {self.level} result of {name}"


def parse_output(database: Database, of: object) -> Output:
    """Read "LEVEL:ID", "LEVEL:NAME" or "weighted"."""
    word, colon, key = str(of).partition(":")
    word = word.strip()
    if not isinstance(of, str) or bool(colon) == (word == "weighted"):
        raise FastLCAError(
            "Name a result as 'scaling:ID', 'inventory:ID', 'impact:ID', 'normalized:ID' or "
            f"'weighted'; got {of!r:.80}."
        )
    positions = level_positions(database, word)
    if (kind := LEVELS[word]) is None:
        return Output(word, 0)
    table = getattr(database, kind)
    position = find(table, key if key in table.index else key.strip(), SINGULAR[kind])
    if position not in positions:
        raise FastLCAError(
            f"Cannot normalise: there is no category total for {describe(table, position)}."
        )
    return Output(word, position)


def selection(level: str, ids: Iterable[str]) -> dict[str, Any]:
    """The keyword argument that picks these outputs of a level, if it has a choice."""
    kind = LEVELS[level]
    return {kind: ids} if kind else {}


def level_labels(database: Database, level: str) -> pd.DataFrame:
    """The labels that a level's positions point into."""
    kind = LEVELS[choose(level, LEVELS, "level")]
    return getattr(database, kind) if kind else label_table("categories", ["weighted"])


def level_positions(database: Database, level: str) -> Integers:
    """The positions of the results that exist at a level, or an error if there are none."""
    kind = LEVELS[choose(level, LEVELS, "level")]
    if kind is None:
        if weighting_factors(database) is None:
            raise FastLCAError("There is no weighted result: the database has no weights.")
        return np.arange(1)
    if not len(getattr(database, kind)):
        raise FastLCAError(f"There are no {level} results: the database has no {kind}.")
    if level != "normalized":
        return np.arange(len(getattr(database, kind)))
    if (totals := reference_totals(database)) is None:
        raise FastLCAError(
            "There are no normalized results: the database has neither intervention totals nor "
            "category totals."
        )
    return np.flatnonzero(~np.isnan(totals))
