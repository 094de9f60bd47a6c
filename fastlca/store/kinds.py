"""Tell what a file holds, so that a command replaces a file only by one of the same kind."""

import codecs
import zipfile

from fastlca.errors import FastLCAError
from fastlca.store.atomic import FilePath, as_path, file_size, read_failure
from fastlca.store.container import SIGNATURE, file_kind

DATABASE = "a fastlca database"
DATAPACKAGE = "a datapackage"
MATRIX_MARKET = "an archive of Matrix Market files"
REPORT = "a study's report"
# By the suffix of the name that they are written under.
TABLES = {".csv": "text", ".tsv": "text", ".xlsx": "a workbook"}
PICTURES = {".png": "a PNG picture", ".svg": "an SVG picture", ".pdf": "a PDF document"}

# Enough for the head of a report or a picture.
_START_BYTES = 2**14
# The head of the report has had this line in every release.
_REPORT_MARK = b"""content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">"""


def refuse_other_kind(path: FilePath, kind: str) -> None:
    """Refuse a place that holds a file of another kind than the one to be written there."""
    found = kind_at(path)
    if found not in (None, kind):
        raise FastLCAError(
            f"{path} holds {found}, not {kind}, and is not overwritten. Choose another output, "
            "or delete that file."
        )


def kind_at(path: FilePath) -> str | None:
    """In words, from the content. None if there is no file, or an empty one as mktemp makes."""
    if not file_size(path):
        return None
    try:
        with as_path(path).open("rb") as stream:
            start = stream.read(_START_BYTES)
        if start.startswith(b"PK\x03\x04"):
            return _archive_kind(path)
    except OSError as error:
        raise read_failure(path, error) from error
    if start.startswith(SIGNATURE):
        own = file_kind(path)
        if own is None:
            return "HDF5 data that is damaged or not fastlca's"
        return DATABASE if own == "database" else f"a fastlca {own} file"
    if start.startswith(b"\x89PNG"):
        return PICTURES[".png"]
    if start.startswith(b"%PDF"):
        return PICTURES[".pdf"]
    return _text_kind(start)


def _archive_kind(path: FilePath) -> str:
    try:
        with zipfile.ZipFile(as_path(path)) as archive:
            names = archive.namelist()
    except (zipfile.BadZipFile, ValueError, NotImplementedError):
        return "a damaged archive"
    if "xl/workbook.xml" in names:
        return TABLES[".xlsx"]
    if "datapackage.json" in names:
        return DATAPACKAGE
    return MATRIX_MARKET if "technosphere.mtx" in names else "an archive of other files"


def _text_kind(start: bytes) -> str:
    if b"\0" in start and not start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "binary data"
    if start.removeprefix(codecs.BOM_UTF8).lstrip()[:2] not in (b"<?", b"<!", b"<s", b"<h"):
        return TABLES[".csv"]
    if _REPORT_MARK in start:
        return REPORT
    return PICTURES[".svg"] if b"<svg" in start else "an XML or HTML document"
