"""The sections of Brightway's spreadsheet layout: databases, activities and their tables."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from fastlca.formats.tables import Row, Sheet, Table, column_key

_TABLES = ("exchanges", "parameters", "database parameters", "project parameters")
_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}", re.I)


@dataclass(eq=False)
class Activity:
    name: str
    database: str
    place: str
    fields: dict[str, str] = field(default_factory=dict)
    exchanges: list[Row] = field(default_factory=list)
    parameters: list[Row] = field(default_factory=list)
    group: str = ""

    def __getitem__(self, key: str) -> str:
        return self.fields.get(key, "")


@dataclass(eq=False)
class Book:
    activities: list[Activity] = field(default_factory=list)
    # By database; those of the project are under None.
    parameters: dict[str | None, list[Row]] = field(default_factory=dict)


def has_sections(sheet: Sheet) -> bool:
    keys = {
        column_key(row[0]) for row in sheet.rows if row and "amount" not in map(column_key, row)
    }
    return "activity" in keys and bool(keys & {"database", "exchanges"})


def read_book(sheets: Sequence[Sheet]) -> Book:
    book, database = Book(), ""
    for whole in sheets:
        corner = column_key(whole.rows[0][0]) if whole.rows and whole.rows[0] else ""
        if corner == "skip":
            continue
        sheet = _trimmed(whole, corner == "cutoff")
        sections, activity = list(_sections(sheet)), None
        if not sections and any(map(any, sheet.rows[corner == "cutoff" :])):
            sheet.warn("sheet not read", "It has no activity. Write 'skip' in A1 if that is meant.")
        for key, title, start, end in sections:
            if key == "database":
                database, activity = title, None
            elif key == "activity":
                activity = _activity(sheet, title, database, start, end)
                book.activities.append(activity)
            elif key.endswith(" parameters"):
                owner = database if key == "database parameters" else None
                book.parameters.setdefault(owner, []).extend(_rows(sheet, start, end))
            elif activity is None:
                raise sheet.error(f"no row 'Activity' stands above these {key}.", start)
            elif key == "parameters":
                activity.parameters += _rows(sheet, start, end)
                activity.group = title
            elif activity.exchanges:
                cause = f"'{activity.name}' has its exchanges already. Is a row 'Activity' missing?"
                raise sheet.error(cause, start)
            else:
                activity.exchanges = _rows(sheet, start, end)
    return book


def _trimmed(sheet: Sheet, has_cutoff: bool) -> Sheet:
    """Without the columns past the cutoff, and with blanks for what is unknown."""
    width = None
    if has_cutoff:
        text = sheet.rows[0][1] if len(sheet.rows[0]) > 1 else ""
        if not text.isdecimal() or len(text) > 6:
            raise sheet.error("the cutoff is the number of columns to read.", 1)
        if (width := int(text)) < 2:
            raise sheet.error(f"a cutoff of {width} leaves out the columns that hold the data.", 1)
    rows = [["" if cell == "(Unknown)" else cell for cell in row[:width]] for row in sheet.rows]
    return replace(sheet, rows=rows)


def _sections(sheet: Sheet) -> Iterator[tuple[str, str, int, int]]:
    """The keyword, the text beside it, and the numbers of the first and last rows."""
    starts: list[tuple[str, str, int]] = []
    for number, row in enumerate(sheet.rows, 1):
        key = column_key(row[0]) if row else ""
        if key not in ("activity", "database", *_TABLES):
            continue
        if starts and starts[-1][0] in _TABLES:
            is_header = not any(map(any, sheet.rows[starts[-1][2] : number - 1]))
            if is_header and "name" in map(column_key, row[1:]):
                continue
        if starts and starts[-1][0] == "activity" and _is_field(sheet, starts[-1][2], number):
            continue
        starts.append((key, row[1] if len(row) > 1 else "", number))
    ends = [start - 1 for *_, start in starts[1:]] + [len(sheet.rows)]
    for (key, title, start), end in zip(starts, ends, strict=False):
        yield key, title, start, end


def _is_field(sheet: Sheet, start: int, number: int) -> bool:
    """Whether a row with a keyword is a field of the activity that begins in row `start`."""
    if not any(sheet.rows[number - 2]):
        return False
    word, value, *_ = *sheet.rows[number - 1], ""
    if column_key(word) == "activity":
        # A copy from ecoinvent has its UUID under this name, which is exported in lower case.
        return bool(_UUID.fullmatch(value)) or word == "activity" != sheet.rows[start - 1][0]
    return column_key(word) == "database"


def _activity(sheet: Sheet, name: str, database: str, start: int, end: int) -> Activity:
    if not name:
        raise sheet.error("the activity has no name.", start)
    activity = Activity(name, database, sheet.place(start))
    for number, row in enumerate(sheet.rows[start:end], start + 1):
        if {"name", "amount"} <= set(map(column_key, row)):
            raise sheet.error("a row 'Exchanges' or 'Parameters' must stand above it.", number)
        if len(row) > 1:
            activity.fields[column_key(row[0])] = row[1]
    return activity


def _rows(sheet: Sheet, start: int, end: int) -> list[Row]:
    for header in range(start + 1, end + 1):
        if any(sheet.rows[header - 1]):
            table = Table(sheet, header, end=end, last_column_counts=True)
            if "name" not in table:
                raise table.error("the header has no column 'name'.")
            return list(table)
    return []
