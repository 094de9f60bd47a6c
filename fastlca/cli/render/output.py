"""Results on standard output: a table for people, CSV and JSON for programs."""

import csv
import io
import json
import math
import re
import sys
from collections.abc import Callable, Mapping
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from fastlca.cli.render.messages import note
from fastlca.cli.render.table import table_lines, terminal_width
from fastlca.model.display import printable

if TYPE_CHECKING:
    import pandas as pd

    from fastlca.model.database import Database

TABLE_ROWS = 30
# What a spreadsheet would run as a formula. A plain signed number is harmless.
_FORMULA = re.compile(r"(?![+-]?[\d.]*\Z)\s*[=+\-@]")


class OutputFormat(StrEnum):
    TABLE = "table"
    CSV = "csv"
    JSON = "json"


def show(frame: "pd.DataFrame", format: str, *, title: str | None = None) -> None:
    """Print one table. A named index becomes columns. Only the table format prints the title."""
    headers, columns = _columns(frame)
    if format == OutputFormat.JSON:
        show_json(frame)
    elif format == OutputFormat.CSV:
        _write_csv(headers, columns)
    else:
        width = terminal_width()
        for line in table_lines(headers, columns, width=width, title=title):
            print(line)


def show_all(frames: Mapping[str, "pd.DataFrame"], format: str) -> None:
    """Print several tables: one JSON object by key, or else tables with an empty line between."""
    if format == OutputFormat.JSON:
        show_json(frames)
        return
    for position, (key, frame) in enumerate(frames.items()):
        if position:
            print()
        show(frame, format, title=key[:1].upper() + key[1:].replace("_", " "))


def show_json(value: Any) -> None:
    """Print strict JSON: NaN and infinities are null, and a table is a list of objects."""
    plain = _jsonable(value)
    if isinstance(plain, list) and plain:
        print("[\n" + ",\n".join(json.dumps(row, allow_nan=False) for row in plain) + "\n]")
    else:
        print(json.dumps(plain, allow_nan=False, indent=2))


def headed(frame: "pd.DataFrame", database: "Database", format: str) -> "pd.DataFrame":
    """In the table format, the columns of category ids get names and units."""
    if format != OutputFormat.TABLE:
        return frame
    table = database.categories[database.categories.index.isin(frame.columns)]
    names = table["name"]
    names = names.mask(names.duplicated(keep=False), names + ", " + table.index)
    return frame.rename(columns=names.mask(table["unit"] != "", names + " (" + table["unit"] + ")"))


def without_ids(frame: "pd.DataFrame", format: str) -> "pd.DataFrame":
    """In the table format, the ids go if the names tell the rows apart."""
    if format != OutputFormat.TABLE or not frame["name"].is_unique:
        return frame
    return frame.reset_index(drop=True).drop(columns="id", errors="ignore")


def first_rows(
    frame: "pd.DataFrame", top: int | None, format: str, *, rows: str = "rows"
) -> "pd.DataFrame":
    """Apply --top, and say what it left out. By default only the table format is shortened."""
    top = _row_limit(top, format)
    if 0 < top < len(frame):
        note(f"Showing {top:,} of {len(frame):,} {rows}; --top 0 shows all.")
        return frame.iloc[:top]
    return frame


def top_rows(
    rank: Callable[[int | None], "pd.DataFrame"], top: int | None, format: str
) -> "pd.DataFrame":
    """Apply --top to a ranking that is too long to make whole, and say if rows are left out."""
    top = _row_limit(top, format)
    table = rank(top + 1 if top else None)
    if 0 < top < len(table):
        note(f"Showing the first {top:,} rows; --top 0 shows all.")
        return table.iloc[:top]
    return table


def _row_limit(top: int | None, format: str) -> int:
    if top is None:
        return TABLE_ROWS if format == OutputFormat.TABLE else 0
    return top


def _columns(frame: "pd.DataFrame") -> tuple[list[str], list[list[Any]]]:
    """Headers, and columns of Python values with None for what is missing."""
    index = frame.index
    named = [
        (name, index.get_level_values(level))
        for level, name in enumerate(index.names)
        if name is not None and name not in frame.columns
    ]
    pairs = [*named, *frame.items()]
    columns = [
        [None if gap else value for value, gap in zip(c.tolist(), c.isna().tolist(), strict=True)]
        for _, c in pairs
    ]
    return [str(name) for name, _ in pairs], columns


def _write_csv(headers: list[str], columns: list[list[Any]]) -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(encoding="utf-8", errors="backslashreplace")
    writer = csv.writer(sys.stdout, lineterminator="\n")
    writer.writerow(map(_csv_cell, headers))
    writer.writerows(zip(*(map(_csv_cell, column) for column in columns), strict=True))


def _csv_cell(value: Any) -> Any:
    if not isinstance(value, str):
        return value
    return printable("'" + value if _FORMULA.match(value) else value)


def _jsonable(value: Any) -> Any:
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if value is None or isinstance(value, str | int):
        return value
    if isinstance(value, Mapping):
        return {str(key): _jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_jsonable(item) for item in value]
    if hasattr(value, "columns"):
        headers, columns = _columns(value)
        rows = zip(*map(_jsonable, columns), strict=True)
        return [dict(zip(headers, row, strict=True)) for row in rows]
    return _jsonable(value.tolist()) if hasattr(value, "tolist") else str(value)
