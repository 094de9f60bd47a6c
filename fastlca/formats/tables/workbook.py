"""The cells of an xlsx workbook, as text."""

import io
import re
import zipfile
from html import unescape

from fastlca.formats.sources import DAMAGE, EXPANSION_FREE_BYTES, MAX_EXPANSION
from fastlca.formats.tables.numbers import Stored
from fastlca.formats.tables.text import tidy

MAX_CELLS = 100_000_000
MAX_UNPACKED_BYTES = 2 * 2**30

_START = rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]{1,7})(\d{1,10})["']"""
_FILLED = re.compile(_START + rb"[^<>]*(?<!/)>")
# The library gives a blank for an error, and for a formula that was saved without its result.
_FAILED = re.compile(
    _START + rb"""(?:[^<>]*\bt="e"[^<>]*>(?:<f[^<>]*>(?:[^<>]*</f>)?)?<v>([^<]*)"""
    rb"""|(?![^<>]*\bt="str")[^<>]*><f[^<>]*>[^<>]*</f>(?:<v ?/>|<v></v>)?</c>)"""
)


class WorkbookError(Exception):
    """The cause, to which the caller adds the file."""


def workbook_cells(content: bytes) -> dict[str, list[list[str]]]:
    """The rows of each sheet, from cell A1."""
    from python_calamine import CalamineWorkbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            failed = _inspect(archive, len(content))
    except DAMAGE as error:
        raise WorkbookError(f"the workbook is damaged ({error}).") from None
    try:
        with CalamineWorkbook.from_filelike(io.BytesIO(content)) as book:
            values = {
                name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
                for name in book.sheet_names
            }
    except BaseException as error:  # A panic in Rust is no Exception.
        if isinstance(error, KeyboardInterrupt | SystemExit):
            raise
        raise WorkbookError(f"the workbook is damaged ({error}).") from None
    sheets = {
        name: [[_text(cell) for cell in row] for row in rows] for name, rows in values.items()
    }
    for name, rows in sheets.items():
        for row, column, text in failed.get(name, ()):
            rows.extend([] for _ in range(row + 1 - len(rows)))
            rows[row].extend([""] * (column + 1 - len(rows[row])))
            rows[row][column] = text
    return sheets


def _inspect(archive: zipfile.ZipFile, size: int) -> dict[str, list[tuple[int, int, str]]]:
    """Check the limits, since the library fills the whole range. Gives the cells that failed."""
    infos = archive.infolist()
    limit = min(MAX_UNPACKED_BYTES, max(EXPANSION_FREE_BYTES, MAX_EXPANSION * size))
    if sum(info.file_size for info in infos) > limit:
        raise WorkbookError(f"the workbook unpacks to more than the limit of {limit:,} bytes.")
    if any(info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for info in infos):
        raise WorkbookError("the workbook is packed in a way that spreadsheets do not use.")
    names, failed, cells = _sheet_names(archive), {}, 0
    for info in infos:
        xml = archive.read(info)
        places = _FILLED.findall(xml) if b"sheetData" in xml else []
        if not places:
            continue
        width = max(map(_column, {letters for letters, _ in places}))
        cells += width * max(int(digits) for _, digits in places)
        if cells > MAX_CELLS:
            raise WorkbookError(f"the workbook spans more than the limit of {MAX_CELLS:,} cells.")
        if b"</f>" in xml or b't="e"' in xml:
            failed[names.get(info.filename.rpartition("/")[2], "")] = [
                (int(digits) - 1, _column(letters) - 1, text.decode() or "=(no saved result)")
                for letters, digits, text in _FAILED.findall(xml)
                if int(digits)
            ]
    return failed


def _sheet_names(archive: zipfile.ZipFile) -> dict[str, str]:
    """By the name of the sheet's file."""

    def elements(member: str, tag: str) -> list[dict[str, str]]:
        xml = archive.read(member).decode() if member in archive.namelist() else ""
        found = re.findall(rf"<(?:\w+:)?{tag}\s[^<>]*>", xml)
        return [dict(re.findall(r'\b(\w+)="([^"]*)"', element)) for element in found]

    links = elements("xl/_rels/workbook.xml.rels", "Relationship")
    files = {link.get("Id"): link.get("Target", "").rpartition("/")[2] for link in links}
    return {
        files.get(sheet.get("id"), ""): unescape(sheet.get("name", ""))
        for sheet in elements("xl/workbook.xml", "sheet")
    }


def _column(letters: bytes) -> int:
    return sum((letter - 64) * 26**power for power, letter in enumerate(letters.upper()[::-1]))


def _text(value: object) -> str:
    if isinstance(value, str):
        return tidy(value).strip()
    if isinstance(value, int | float) and not isinstance(value, bool):
        return Stored(repr(value).removesuffix(".0"))
    return str(value)
