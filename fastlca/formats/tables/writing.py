"""Write a table that spreadsheets show as it is, and that reads back the same."""

import csv
import io
import tempfile
import warnings
from collections.abc import Iterable, Sequence
from functools import lru_cache
from typing import IO, Any

from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.formats.tables.numbers import SIMPLE
from fastlca.formats.tables.text import protect
from fastlca.model.display import printable
from fastlca.store.atomic import FilePath, as_path, replacing

Cells = Sequence[str | float]

SUFFIXES = (".csv", ".tsv", ".xlsx")
SHEET_ROWS = 2**20


def write_table(
    path: FilePath, header: Sequence[str], rows: Iterable[Cells], remarks: Sequence[str] = ()
) -> None:
    """Atomically, in the format that the suffix names. Remarks become comments at the end."""
    suffix = as_path(path).suffix.lower()
    if suffix not in SUFFIXES:
        raise FastLCAError(f"Cannot write {path}: a table's name ends in {', '.join(SUFFIXES)}.")
    comments = [f"# {remark}" for remark in remarks]
    with replacing(path) as temporary, temporary.open("wb") as stream:
        if suffix == ".xlsx":
            _write_workbook(stream, header, rows, comments)
        else:
            write_csv(stream, header, rows, comments, "\t" if suffix == ".tsv" else ",")


def write_csv(
    stream: IO[bytes],
    header: Sequence[str],
    rows: Iterable[Cells],
    comments: Sequence[str] = (),
    separator: str = ",",
) -> None:
    text = io.TextIOWrapper(stream, "utf-8", "replace", newline="")
    spelt_out: list[str] = []

    @lru_cache(2**17)
    def safe(cell: str) -> str:
        # A line break of Windows is at home in a quoted cell.
        shown = "\r\n".join(map(printable, cell.split("\r\n")))
        if shown != cell and not spelt_out:
            spelt_out.append(shown)
        return protect(shown)

    writer = csv.writer(text, delimiter=separator)
    writer.writerow(map(safe, header))
    writer.writerows(
        [(cell and safe(cell)) if isinstance(cell, str) else _spelling(cell) for cell in row]
        for row in rows
    )
    writer.writerows([printable(comment)] for comment in comments)
    text.detach()
    if spelt_out:
        message = f"Control characters are spelt out in CSV, as in '{spelt_out[0]:.80}'."
        warnings.warn(message, FastLCAWarning, stacklevel=2)


def _spelling(number: float) -> str:
    """All its digits, and a fourth decimal where three might be taken for thousands."""
    text = repr(number).removesuffix(".0")
    return f"{text}0" if text[-4:-3] == "." and not SIMPLE.fullmatch(text) else text


class _Exact(float):
    """XlsxWriter formats 16 digits, and a float64 can need 17."""

    def __format__(self, specification: str) -> str:
        return repr(float(self))


def _write_workbook(
    stream: IO[bytes], header: Sequence[str], rows: Iterable[Cells], comments: Sequence[str]
) -> None:
    from xlsxwriter import Workbook
    from xlsxwriter.exceptions import XlsxFileError

    with tempfile.TemporaryDirectory() as folder:
        try:
            with Workbook(stream, {"constant_memory": True, "tmpdir": folder}) as book:
                _fill(book, header, rows, comments)
        except XlsxFileError as error:
            raise OSError(str(error)) from None


def _fill(book: Any, header: Sequence[str], rows: Iterable[Cells], comments: Sequence[str]) -> None:
    bold = book.add_format({"bold": True})

    def new_sheet() -> Any:
        sheet = book.add_worksheet()
        sheet.freeze_panes(1, 0)
        sheet.set_column(0, len(header) - 1, 18)
        for column, name in enumerate(header):
            sheet.write_string(0, column, _in_workbook(name), bold)
        return sheet

    sheet, line = new_sheet(), 1
    for row in rows:
        if line == SHEET_ROWS:
            sheet, line = new_sheet(), 1
        for column, cell in enumerate(row):
            if not isinstance(cell, str):
                sheet.write_number(line, column, _Exact(cell))
            elif cell and sheet.write_string(line, column, _in_workbook(cell)):
                raise FastLCAError(f"{cell!r:.60} is too long for a workbook's cell: write CSV.")
        line += 1
    for number, comment in enumerate(comments, line + 1):
        sheet.write_string(number, 0, comment)


def _in_workbook(text: str) -> str:
    """A cell of type text is never a formula, so a sign in front needs no apostrophe."""
    # XlsxWriter takes <r>...</r> for ready-made XML; a space, which reading trims, prevents that.
    if text.startswith("<r>") and text == text.strip():
        return f"{text} "
    return text if text[:1] in "=+-@" and protect(text) == f"'{text}" else protect(text)
