"""Grids of text cells, from CSV files and workbooks, alone or in a folder or an archive."""

import csv
import io
import os
import re
import sys
import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from weakref import WeakKeyDictionary

from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.formats.sources import Source, open_source
from fastlca.formats.tables.numbers import decimal_marks, readings
from fastlca.formats.tables.text import column_key, decode
from fastlca.formats.tables.workbook import MAX_CELLS, WorkbookError, workbook_cells
from fastlca.model.notes import Notes

Origin = str | os.PathLike[str] | Source

MAX_TEXT_BYTES = 2 * 2**30
MAX_CELL_CHARACTERS = 2**20
PREVIEW_BYTES = 2**16
MAX_PREVIEWS = 200
OLD_WORKBOOK = b"\xd0\xcf\x11\xe0"

_SEPARATORS = "\t;,|"
_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_LINE = re.compile(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+")
_DECLARED = re.compile(r'"?sep=(.)"?[;,\t ]*(?=[\r\n])', re.I)
# Each format looks at a workbook to see whether it is its own.
_WORKBOOKS: WeakKeyDictionary[Source, dict[str, dict[str, list[list[str]]]]] = WeakKeyDictionary()


@dataclass(eq=False)
class Sheet:
    """`rows[0]` is row 1. Cells have no stray spaces, and rows may differ in length."""

    file: str
    member: str  # the file inside a folder or an archive
    name: str  # of a workbook's sheet
    rows: list[list[str]]
    separator: str = ""
    notes: Notes | None = None  # takes the warnings, if given

    @cached_property
    def decimal_marks(self) -> set[str]:
        """Those that any cell shows beyond doubt, for sheets that are not one table."""
        return decimal_marks(cell for row in self.rows for cell in row if readings(cell)) or set()

    def place(self, row: int | None = None, column: str = "") -> str:
        parts = (
            self.member,
            f"sheet '{self.name}'" if self.name else "",
            f"row {row}" if row else "",
            f"column '{column}'" if column else "",
        )
        return ", ".join(filter(None, parts))

    def error(self, cause: str, row: int | None = None, column: str = "") -> FastLCAError:
        return Notes(self.file).error(self.place(row, column), cause)

    def warn(self, kind: str, message: str, row: int | None = None, column: str = "") -> None:
        if self.notes is None:
            warnings.warn(str(self.error(message, row, column)), FastLCAWarning, stacklevel=2)
        else:
            self.notes.add(kind, self.place(row, column), message, warn=True)


def read_sheets(
    origin: Origin, *, words: Collection[str] = (), notes: Notes | None = None
) -> list[Sheet]:
    """Every sheet. `words` are keys that the header may have, and help to find the separator."""
    if not isinstance(origin, Source):
        if not isinstance(origin, str | os.PathLike) or origin == "":
            raise FastLCAError(f"A file name is needed, not {origin!r:.80}.")
        with open_source(origin) as source:
            return read_sheets(source, words=words, notes=notes)
    members = table_members(origin)
    return [sheet for member in members for sheet in sheets_of(origin, member, words, notes)]


def previews(source: Source, words: Collection[str] = ()) -> Iterator[Sheet]:
    """The first rows of whatever can be read as a table, for telling formats apart."""
    for member in table_members(source)[:MAX_PREVIEWS]:
        yield from preview(source, member, words)


def preview(source: Source, member: str, words: Collection[str] = ()) -> list[Sheet]:
    if is_workbook(source, member):
        return sheets_of(source, member)
    try:
        text = decode(source.read(member, PREVIEW_BYTES), is_start=True)[0]
    except UnicodeDecodeError:
        return []
    text, separator = _separator(text, words)
    return [Sheet(source.name, source.label(member), "", _lenient(text, separator), separator)]


def table_members(source: Source) -> list[str]:
    """The files that may hold tables; "" for a source that is itself a workbook."""
    if "xl/workbook.xml" in source.members and source.path.is_file():
        return [""]
    if list(source.members) == [source.name]:
        return [source.name]
    return [
        member
        for member in source.members
        if member.lower().endswith(_SUFFIXES) and not member.rpartition("/")[2].startswith("~$")
    ]


def sheets_of(
    source: Source, member: str, words: Collection[str] = (), notes: Notes | None = None
) -> list[Sheet]:
    label = source.label(member)
    if is_workbook(source, member):
        books = _WORKBOOKS.setdefault(source, {})
        if member not in books:
            try:
                content = source.read(member) if member else source.path.read_bytes()
                books[member] = workbook_cells(content)
            except (WorkbookError, OSError) as error:
                raise source.error(label, str(error)) from None
        return [Sheet(source.name, label, *item, notes=notes) for item in books[member].items()]
    sheet = Sheet(source.name, label, "", [], notes=notes)
    text, assumed = text_of(source, member)
    text, sheet.separator = _separator(text, words)
    sheet.rows = list(split_rows(sheet, text))
    if assumed:
        example = re.search(r"\w{0,20}[^\x00-\x7f]\w{0,20}", text)
        message = f"It is not UTF-8, and is read as Windows-1252: '{example and example[0]}'."
        sheet.warn("assumed encoding", f"{message} If that is wrong, save it as UTF-8.")
    return [sheet]


def text_of(source: Source, member: str) -> tuple[str, bool]:
    """The text of a file, and whether Windows-1252 had to be assumed."""
    if source.members[member] > MAX_TEXT_BYTES:
        raise source.error(member, f"it is larger than the limit of {MAX_TEXT_BYTES:,} bytes.")
    content = source.read(member)
    if content.startswith(OLD_WORKBOOK):
        raise source.error(member, "it is an old or a locked workbook: save it as xlsx or CSV.")
    try:
        text, assumed = decode(content)
    except UnicodeDecodeError as error:
        cause = f"it starts as {error.encoding.upper()}, but byte {error.start:,} is not that."
        raise source.error(member, cause) from None
    if "\0" in text:
        raise source.error(member, "it is not text: it holds a zero byte.")
    return text.rstrip("\x1a"), assumed


def split_rows(sheet: Sheet, text: str) -> Iterator[list[str]]:
    """The rows of CSV text, with the sheet's separator."""
    number = cells = 0
    # A quote that is never closed swallows the rest of the file, and this last line with it.
    lines = chain((line[0] for line in _LINE.finditer(text)), "\0")
    try:
        for number, row in enumerate(_reader(lines, sheet.separator), 1):
            if row and row[-1].endswith("\0"):
                if row == ["\0"]:
                    return
                raise sheet.error('a quote (") is opened and never closed.', number)
            if (cells := cells + len(row) + 1) > MAX_CELLS:
                raise sheet.error(f"it has more than the limit of {MAX_CELLS:,} cells.")
            # Labels repeat in most rows, and are kept once.
            yield list(map(sys.intern, map(str.strip, row)))
    except csv.Error:
        cause = f"a cell has over {MAX_CELL_CHARACTERS:,} characters, the limit. Is a quote open?"
        raise sheet.error(cause, number + 1) from None


def _reader(lines: Iterable[str], separator: str) -> Iterator[list[str]]:
    if csv.field_size_limit() < MAX_CELL_CHARACTERS:
        csv.field_size_limit(MAX_CELL_CHARACTERS)
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _lenient(text: str, separator: str) -> list[list[str]]:
    lines = io.StringIO(text[:PREVIEW_BYTES], newline="")
    return [list(map(str.strip, row)) for row in _reader(lines, separator)]


def _separator(text: str, words: Collection[str]) -> tuple[str, str]:
    """The text without a line that declares the separator, and the separator."""
    if (declared := _DECLARED.match(text)) and declared[1] not in '" \r\0':
        return text[declared.end() :], declared[1]

    def fit(separator: str) -> tuple[int, int]:
        rows = [row for row in _lenient(text, separator)[:200] if len(row) > 1]
        known = (sum(column_key(cell) in words for cell in row) for row in rows)
        return max(known, default=0), sum(not row[0].startswith("#") for row in rows)

    return text, max((s for s in _SEPARATORS if s in text[:PREVIEW_BYTES]), key=fit, default=",")


def is_workbook(source: Source, member: str) -> bool:
    return not member or (member != source.name and member.lower().endswith((".xlsx", ".xlsm")))
