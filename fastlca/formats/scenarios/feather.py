"""A Feather file as a sheet. premise writes scenario files that are too long for Excel so."""

import math

from fastlca.formats.sources import Source
from fastlca.formats.tables import Sheet
from fastlca.formats.tables.numbers import Stored
from fastlca.formats.tables.workbook import MAX_CELLS


def is_feather(source: Source) -> bool:
    return list(source.members) == [source.name] and source.read(source.name, 6) == b"ARROW1"


def feather_sheet(source: Source) -> Sheet:
    try:
        import pyarrow as pa
    except ImportError:
        raise source.error("", "reading Feather needs pyarrow: install fastlca[parquet].") from None
    try:
        table = pa.ipc.open_file(pa.BufferReader(source.read(source.name))).read_all()
        table.validate(full=True)
        if table.num_rows * table.num_columns > MAX_CELLS:
            raise source.error("", f"it has more than the limit of {MAX_CELLS:,} cells.")
        # pandas adds its index as a column, unless that counts from 0.
        names = [name for name in table.column_names if not name.startswith("__index_level_")]
        columns = [list(map(_text, table[name].to_pylist())) for name in names]
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise source.error("", f"it is not a readable Feather file ({error}).") from None
    return Sheet(source.name, "", "", [names, *map(list, zip(*columns, strict=True))])


def _text(value: object) -> str:
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float):
        return Stored(repr(value))
    return str(tuple(value)) if isinstance(value, list) else str(value).strip()
