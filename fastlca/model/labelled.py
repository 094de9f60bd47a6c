"""Matrices and vectors that carry their ids, and are lined up by them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from fastlca.errors import FastLCAError, listing
from fastlca.model.arrays import Integers
from fastlca.model.names import plain


def labelled(value: Any, what: str) -> pd.DataFrame:
    """Finite numbers with text ids, from a DataFrame, a Series or {column: {row: amount}}."""
    if isinstance(value, Mapping):
        if all(isinstance(item, Mapping) for item in value.values()):
            rows = list(dict.fromkeys(row for item in value.values() for row in item))
            columns = {key: [item.get(row, 0) for row in rows] for key, item in value.items()}
            value = pd.DataFrame(columns, index=rows)
        else:
            value = pd.Series(value)
    if isinstance(value, pd.Series):
        value = value.to_frame()
    if not isinstance(value, pd.DataFrame):
        raise FastLCAError(
            f"{what} needs ids on its rows and columns: give a DataFrame or a Series, "
            f"not {type(value).__name__}."
        )
    index, header = text_ids(value.index, what), text_ids(value.columns, what)
    try:
        if any(dtype.kind in "cmM" for dtype in value.dtypes):
            raise TypeError("it holds complex numbers or times")
        numbers = value.to_numpy(np.float64, na_value=np.nan)
    except (TypeError, ValueError) as error:
        raise FastLCAError(f"Cannot read {what} as numbers: {error}.") from None
    if not np.isfinite(numbers).all():
        row, column = np.argwhere(~np.isfinite(numbers))[0]
        place = f"'{index[row]}'" + (f" in '{header[column]}'" if len(header) > 1 else "")
        raise FastLCAError(f"{what}: the value for {place} is missing or infinite.")
    return pd.DataFrame(numbers, index, header, copy=False)


def labelled_vector(value: Any, what: str) -> pd.Series:
    """From a mapping, a Series, or a table of one column or one row."""
    table = labelled(value, what)
    if table.shape[1] == 1:
        return table.iloc[:, 0]
    if len(table) > 1:
        raise FastLCAError(f"{what} must be one column or one row, not {table.shape}.")
    return table.iloc[0] if len(table) else pd.Series(dtype=float)


def text_ids(index: pd.Index, what: str) -> pd.Index:
    """Levels, such as region and sector, are joined with " | "."""
    texts = (" | ".join(map(str, key)) if isinstance(key, tuple) else str(key) for key in index)
    ids = pd.Index(list(texts), dtype=str)
    if ids.has_duplicates:
        raise FastLCAError(f"{what}: ids repeat: {listing(ids[ids.duplicated()].unique())}.")
    return ids


def positions_in(ids: pd.Index, wanted: pd.Index) -> Integers:
    """Where each wanted id is, or −1. Case and spacing may differ where that leaves no doubt."""
    found = ids.get_indexer(wanted)
    left, lacking = np.setdiff1d(np.arange(len(ids)), found), np.flatnonzero(found < 0)
    ours, theirs = _plain(ids[left]), _plain(wanted[lacking])
    single = ~ours.duplicated(keep=False)
    near = np.append(left[single], -1)[ours[single].get_indexer(theirs)]
    found[lacking] = np.where(theirs.duplicated(keep=False), -1, near)
    return np.asarray(found)


def aligned(ids: pd.Index, sectors: pd.Index, what: str) -> Integers:
    """The position of each sector among `ids`, which must be the same set."""
    found = positions_in(ids, sectors)
    lacking, extra = sectors[found < 0], ids.delete(found[found >= 0])
    causes = f" Missing: {listing(lacking, 5)}." if len(lacking) else ""
    if len(extra):
        causes += f" Not sectors: {listing(extra, 5)}."
    if causes:
        raise FastLCAError(f"The ids of {what} are not those of the sectors.{causes}")
    return found


def _plain(ids: pd.Index) -> pd.Index:
    return pd.Index([plain(key) for key in ids], dtype=str)
