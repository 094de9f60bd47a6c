"""Several files that appear together or not at all, as a zip or as a folder."""

import io
import os
import shutil
import zipfile
from collections.abc import Iterable

import pandas as pd

from fastlca.errors import FastLCAError
from fastlca.formats.tables.writing import SUFFIXES, write_csv
from fastlca.store.atomic import FilePath, as_path, replacing, temporary_beside


def write_bundle(path: FilePath, files: Iterable[tuple[str, bytes]]) -> None:
    suffix = as_path(path).suffix.lower()
    if suffix in (*SUFFIXES, ".mtx", ".h5", ".json"):
        raise FastLCAError(f"Cannot write {path}: this format is a .zip file or a folder.")
    if suffix != ".zip":
        _write_folder(path, files)
        return
    with (
        replacing(path) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        for name, content in files:
            archive.writestr(name, content)


def label_file(table: pd.DataFrame, key: str, numbers: Iterable[int]) -> bytes:
    """A label table as CSV, with the number that stands for each row in the matrices."""
    stream = io.BytesIO()
    columns = (numbers, table.index.tolist(), *(table[name].tolist() for name in table))
    write_csv(stream, [key, "id", *table.columns], zip(*columns, strict=True))
    return stream.getvalue()


def _write_folder(path: FilePath, files: Iterable[tuple[str, bytes]]) -> None:
    target = as_path(os.path.realpath(as_path(path)))
    temporary = temporary_beside(target)
    try:
        if target.exists() and (not target.is_dir() or any(target.iterdir())):
            raise FastLCAError(f"Cannot write {path}: it exists. Name a new folder or a .zip file.")
        temporary.mkdir()
        for name, content in files:
            (temporary / name).write_bytes(content)
        if target.exists():
            target.rmdir()
        temporary.rename(target)
    except OSError as error:
        raise FastLCAError(f"Cannot write {path}: {error.strerror or error}.") from error
    finally:
        shutil.rmtree(temporary, ignore_errors=True)
