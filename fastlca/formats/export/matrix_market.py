"""The matrices in NIST's Matrix Market coordinate format, with their labels as CSV."""

import io
from collections.abc import Iterator

from scipy import sparse

from fastlca.formats.export.bundle import label_file, write_bundle
from fastlca.model.database import Database
from fastlca.model.entries import AXES
from fastlca.model.labels import LABEL_COLUMNS
from fastlca.model.parameters import formulas_in
from fastlca.model.variables import FORMULA
from fastlca.store.atomic import FilePath


def write_matrix_market(database: Database, path: FilePath) -> list[str]:
    write_bundle(path, _files(database))
    losses = []
    if count := int((database.variables.distribution != FORMULA).sum()):
        losses.append(f"Matrix Market holds no distributions: {count:,} are left out.")
    if count := len(formulas_in(database).parameters):
        losses.append(f"Matrix Market holds no parameters: {count:,} are left out.")
    return losses


def _files(database: Database) -> Iterator[tuple[str, bytes]]:
    from scipy.io import mmwrite

    for name, (rows, columns) in AXES.items():
        if entries := database.entries[name]:
            matrix = sparse.coo_array(
                (entries.amount, (entries.row, entries.column)), database.shape(name)
            )
            matrix.sum_duplicates()
            stream = io.BytesIO()
            comment = f" rows: {rows}.csv" + (f", columns: {columns}.csv" if columns else "")
            mmwrite(stream, matrix, comment=comment, field="real", symmetry="general")
            yield f"{name}.mtx", stream.getvalue()
    for kind in LABEL_COLUMNS:
        table = getattr(database, kind)
        yield f"{kind}.csv", label_file(table, "index", range(1, len(table) + 1))
