"""Save and load a Database. The format is specified in docs/file-format.md."""

from dataclasses import fields
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from fastlca.errors import FastLCAError
from fastlca.model.arrays import Columns
from fastlca.model.database import Database
from fastlca.model.entries import AXES, Entries
from fastlca.model.labels import LABEL_COLUMNS
from fastlca.model.variables import Variables
from fastlca.store import datasets
from fastlca.store.atomic import FilePath
from fastlca.store.container import assembling, read_file, write_file
from fastlca.store.tables import labels_from_json, labels_to_json, text_columns

KIND = "database"
VERSION = 1

_Table = TypeVar("_Table", bound=Columns)


def save(database: Database, path: FilePath) -> None:
    """Write a database to an HDF5 file. If the write fails, a file that was there stays whole."""
    if not isinstance(database, Database):
        raise FastLCAError(f"save takes a Database and then a path, not {database!r:.80} first.")
    history = {"notes": text_columns(database.notes), "metadata": database.metadata}
    write_file(path, _content(database) | history, kind=KIND, version=VERSION)


def load(path: FilePath) -> Database:
    """Read a database that `save` or `fastlca import` wrote, verifying every checksum."""
    items = read_file(path, kind=KIND, version=VERSION)
    with assembling(path):
        return _assemble(items)


def checksum(database: Database) -> str:
    """SHA-256 of the labels, entries, distributions and cut-offs.

    Notes and metadata change no result and are left out, so importing the same data again gives
    the same digest.
    """
    items = _content(database).items()
    digests = {name: datasets.digest(datasets.encode(value)) for name, value in items}
    return datasets.combined_digest("content", digests)


def _content(database: Database) -> dict[str, Any]:
    items: dict[str, Any] = {
        f"labels/{kind}": labels_to_json(getattr(database, kind)) for kind in LABEL_COLUMNS
    }
    tables: dict[str, Columns] = {f"entries/{name}": database.entries[name] for name in AXES}
    for group, table in (tables | {"variables": database.variables}).items():
        if len(table):
            items |= {f"{group}/{name}": column for name, column in table.columns().items()}
    items["cutoffs/labels"] = text_columns(database.cutoffs.drop(columns="amount"))
    items["cutoffs/amount"] = database.cutoffs["amount"].to_numpy(np.float64)
    return items


def _assemble(items: dict[str, Any]) -> Database:
    cutoffs = pd.DataFrame(items["cutoffs/labels"], dtype=str)
    labels: dict[str, Any] = {k: labels_from_json(items[f"labels/{k}"]) for k in LABEL_COLUMNS}
    return Database(
        **labels,
        entries={name: _table(Entries, items, f"entries/{name}") for name in AXES},
        variables=_table(Variables, items, "variables"),
        notes=pd.DataFrame(items["notes"], dtype=str),
        cutoffs=cutoffs.assign(amount=np.array(items["cutoffs/amount"])),
        metadata=dict(items["metadata"]),
    )


def _table(kind: type[_Table], items: dict[str, Any], group: str) -> _Table:
    if not any(name.startswith(f"{group}/") for name in items):
        return kind.empty()
    return kind(**{field.name: items[f"{group}/{field.name}"] for field in fields(kind)})
