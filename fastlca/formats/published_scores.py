"""The scores that a database's publisher gives, in one of three layouts.

- ecoinvent's cumulative LCIA: rows of methods, categories and indicators stand above a header,
  which names the label columns and then gives each indicator's unit.
- BAFU's results: a row names each method above its first column. The header has "Product", and
  titles such as "Acidification [mol H+ eq]". A product is written as "name - location".
- A plain table: a column "product", and one for each category.
"""

import math
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastlca.errors import FastLCAError
from fastlca.formats.sources import open_source
from fastlca.formats.tables import Sheet, Table, column_key, find_tables, read_sheets
from fastlca.formats.tables.large_workbook import large_sheets
from fastlca.formats.tables.numbers import Stored
from fastlca.formats.tables.table import missing_header
from fastlca.model.arrays import Floats
from fastlca.model.keys import joined

_ECOINVENT = {
    "activity uuid product uuid": "id",
    "activity uuid & product uuid": "id",
    "activity name": "process",
    "geography": "location",
    "reference product name": "product",
    "reference product": "product",
    "reference product unit": "unit",
    "reference product amount": "amount",
}
_LABELS = ("id", "product", "process", "location", "unit")
# Columns that describe a product, and are not needed to find it.
_DESCRIPTIONS = ("name", "category", "sub-category", "subcategory", "activity uuid", "product uuid")
_WITH_UNIT = re.compile(r"(.*?)[\s-]*\[([^\[\]]*)\]", re.S)


class Heading(NamedTuple):
    """A column of scores. `text` is as it is written, and may be a category's id."""

    text: str
    method: str
    name: str
    unit: str


@dataclass(frozen=True, eq=False)
class Published:
    """Scores by product and category, as the file names them.

    Attributes:
        rows: the `id`, `product`, `process`, `location` and `unit` of each, which may be blank,
            and the `amount` that its scores are for.
        values: the scores under one of the `headings`, with NaN for a blank. A column is parsed
            only when it is asked for, since one that is no category may hold anything.
        is_per_function: whether a treatment's scores are of treating its waste, whatever the sign.
    """

    place: str
    rows: pd.DataFrame
    headings: list[Heading]
    values: Callable[[int], Floats]
    is_per_function: bool

    @property
    def row_names(self) -> list[str]:
        return [f"'{row.process or row.product or row.id}'" for row in self.rows.itertuples()]

    @property
    def column_names(self) -> list[str]:
        return [f"'{heading.text}'" for heading in self.headings]


def read_published(origin: str | os.PathLike[str] | pd.DataFrame) -> Published:
    """From a DataFrame, or a CSV file or a workbook, alone or in an archive."""
    numbers: dict[Sheet, Floats] = {}
    if isinstance(origin, pd.DataFrame):
        sheets = [_sheet_of(origin)]
    elif isinstance(origin, str | os.PathLike) and origin != "":
        with open_source(origin) as source:
            numbers = large_sheets(source)
            sheets = list(numbers) or read_sheets(source, words={*_LABELS, *_ECOINVENT})
            if not sheets:
                raise source.error("", "it holds no table. Save it as CSV or xlsx.")
    else:
        raise FastLCAError(f"`against` takes a file name or a DataFrame, not {origin!r:.80}.")
    table = _table_in(sheets)
    sheet, rows = table.sheet, _rows(table)
    headings, is_per_function = _headings(table)
    positions, lines = list(headings), np.array(table.numbers) - 1

    def values(column: int) -> Floats:
        at = positions[column]
        parsed = np.array([row.number(at, math.nan) for row in table])
        return np.where(np.isnan(parsed), numbers[sheet][lines, at], parsed) if numbers else parsed

    place = ", ".join(filter(None, (sheet.file, sheet.place())))
    return Published(place, rows, list(headings.values()), values, is_per_function)


def _sheet_of(frame: pd.DataFrame) -> Sheet:
    """The products may be its index, as in the table of `scores`."""

    def text(value: object) -> str:
        if isinstance(value, tuple):
            return joined(value)
        if pd.isna(value):
            return ""
        return Stored(repr(value)) if isinstance(value, float) else str(value).strip()

    header, rows = list(map(text, frame.columns)), frame.to_numpy(object).tolist()
    keys = {_ECOINVENT.get(key, key) for key in map(column_key, header)}
    if not keys & {"product", "id"} and not isinstance(frame.index, pd.RangeIndex):
        header = ["product", *header]
        rows = [[key, *row] for key, row in zip(frame.index, rows, strict=True)]
    return Sheet("The table of scores", "", "", [header, *(list(map(text, row)) for row in rows)])


def _table_in(sheets: Sequence[Sheet]) -> Table:
    """The largest, since a sheet of explanations can name the columns too."""
    tables = [
        table
        for sheet in sheets
        for table in find_tables([sheet], ["product"], _ECOINVENT)
        or find_tables([sheet], ["id"], _ECOINVENT)
    ]
    if not tables:
        raise missing_header(sheets, ["product"], _ECOINVENT)
    table = max(tables, key=lambda one: len(one) * len(one.columns))
    if not len(table):
        raise table.error("there are no rows below the header.")
    for other in tables:
        if (
            other is not table
            and len(other)
            and _headings(other)[0]
            and other.keys[0] == table.keys[0]
        ):
            other.sheet.warn("sheet not read", f"Only {table.sheet.place()} is compared.")
    return table


def _rows(table: Table) -> pd.DataFrame:
    rows = []
    for row in table:
        labels = [_mended(row[name]) for name in _LABELS]
        if not (row["id"] or row["product"] or row["process"]):
            raise row.error("it names no product.")
        amount = row.number("amount", 1.0)
        if amount == 0:
            raise row.error("scores cannot be for an amount of zero.", "amount")
        rows.append((*labels, amount))
    return pd.DataFrame(rows, columns=[*_LABELS, "amount"])


def _mended(text: str) -> str:
    """BAFU's names are UTF-8 that was read as Windows-1252, up to twice."""
    while not text.isascii():
        try:
            text = text.encode("cp1252").decode()
        except UnicodeError:
            break
    return text


def _headings(table: Table) -> tuple[dict[int, Heading], bool]:
    """By position, and whether the layout is a publisher's."""
    known = {*_LABELS, "amount", *_DESCRIPTIONS}
    positions = [at for at, key in enumerate(table.keys) if key not in known and key[:1] != "_"]
    above = [_spread(row, positions) for row in table.sheet.rows[: table.header - 1]]
    above = [row for row in above if any(row.values())]
    is_ecoinvent = any(column_key(name) in _ECOINVENT for name in table.columns)
    headings = {}
    for at in positions:
        text = table.columns[at]
        if is_ecoinvent and len(above) >= 3:
            method, category, indicator = (row[at] for row in above[-3:])
            name = joined((category, indicator))
            if method:
                headings[at] = Heading(joined((method, name)), method, name, text)
        elif text:
            match = _WITH_UNIT.fullmatch(text)
            name, unit = match.groups() if match else (text, "")
            headings[at] = Heading(
                text, above[-1][at] if above and match else "", name, unit.strip()
            )
    return headings, is_ecoinvent or any(heading.method for heading in headings.values())


def _spread(cells: list[str], positions: list[int]) -> dict[int, str]:
    """A title stands for the columns up to the next, as merged cells do."""
    titles, last = {}, ""
    for at in positions:
        last = titles[at] = (cells[at] if at < len(cells) else "") or last
    return titles
