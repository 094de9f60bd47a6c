"""Which of a database's products and categories the rows and columns of published scores mean."""

import re
from collections import defaultdict
from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from fastlca.formats.published_scores import Heading, Published
from fastlca.model.arrays import Integers
from fastlca.model.database import Database
from fastlca.model.keys import keyed
from fastlca.model.names import plain, words

UNKNOWN, AMBIGUOUS = -1, -2
# Brightway puts the release before a method's name, and tools add these words to it.
_FILLER = re.compile(r"^ecoinvent [\d.]+ |\b(v|method|adapted)\b")


def paired_products(database: Database, published: Published, producers: Integers) -> Integers:
    """Each row's product, or UNKNOWN or AMBIGUOUS: by id, or else by its names and location."""
    products, processes = database.products, database.processes.iloc[producers]
    names, activities = (list(map(plain, table["name"])) for table in (products, processes))
    places = [
        plain(a or b) for a, b in zip(products["location"], processes["location"], strict=True)
    ]
    by_id = _index(
        (products.index, processes.index, map(plain, products.index), products.get("code", []))
    )
    located = (
        [f"{name} - {place}" for name, place in zip(titles, places, strict=True)]
        for titles in (names, activities)
    )
    by_name = _index((names, activities, *located))
    found = []
    for row in published.rows.itertuples():
        options = by_id.get(row.id) or by_id.get(plain(row.id)) or by_id.get(row.product)
        if not options and row.product.startswith("("):
            options = keyed(products, row.product)
        if not options:
            options = [
                at
                for at in by_name.get(plain(row.product)) or by_name.get(plain(row.process), [])
                if not row.location or plain(row.location) == places[at]
                if not row.process or plain(row.process) == activities[at]
                if not (row.process and row.product) or plain(row.product) == names[at]
            ]
        found.append(_only(options))
    return np.array(found, np.int64)


def _index(columns: Iterable[Iterable[Hashable]]) -> dict[Hashable, list[int]]:
    """The positions of each key, in the first column that has it."""
    index: dict[Hashable, list[int]] = {}
    for column in columns:
        positions = defaultdict(list)
        for at, key in enumerate(column):
            if key:
                positions[key].append(at)
        index = positions | index
    return dict(index)


def _only(options: Sequence[int]) -> int:
    if len(options) == 1:
        return options[0]
    return AMBIGUOUS if options else UNKNOWN


def paired_categories(categories: pd.DataFrame, headings: Sequence[Heading]) -> Integers:
    """Each heading's category, or UNKNOWN or AMBIGUOUS. A pair needs each to fit the other best."""
    ours = [
        _Title(key, row["method"], row["name"], row["unit"]) for key, row in categories.iterrows()
    ]
    fits = np.zeros((len(headings), len(ours)), np.int64)
    for at, heading in enumerate(headings):
        theirs = _Title(*heading)
        fits[at] = [theirs.fit(title) for title in ours]
    found, closest = [], fits.max(axis=0, initial=0)
    for row in fits:
        best = np.flatnonzero((row > 0) & (row == row.max(initial=0)) & (row == closest))
        category = _only(best.tolist())
        if category >= 0 and (fits[:, category] == row[category]).sum() > 1:
            category = AMBIGUOUS
        found.append(category)
    return np.array(found, np.int64)


class _Title:
    """A category's labels, in the forms in which they are compared."""

    def __init__(self, key: str, method: str, name: str, unit: str) -> None:
        self.key, self.method = key, _spelling(method)
        levels = list(dict.fromkeys(map(_spelling, name.split(" | "))))
        self.name, self.topic = " ".join(levels), levels[0]
        self.has_indicator = len(levels) > 1
        self.whole = f"{self.method} {self.name}".strip()
        self.spelt_key, self.unit = _spelling(key), words(unit)

    def fit(self, other: "_Title") -> int:
        """Higher for a better fit, and 0 for none. The unit only settles a tie."""
        if self.key == other.key:
            return 10
        if self.whole in (other.whole, other.spelt_key):
            grade = 8
        elif self.method and other.method and self.method != other.method:
            return 0
        elif self.name == other.name:
            grade = 6
        elif self.topic == other.topic and self.has_indicator != other.has_indicator:
            grade = 4
        else:
            return 0
        return grade + (self.unit == other.unit)


def _spelling(text: str) -> str:
    spelt = " ".join(words(text)).replace("environmental footprint", "ef")
    return " ".join(_FILLER.sub("", spelt).split())
