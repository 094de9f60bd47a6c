"""Brightway's names for things: a node's key (database, code), and a method's tuple."""

import ast
from collections.abc import Iterable

import numpy as np
import pandas as pd

# Python's parser is given no more than a key or a method's name can plausibly be.
_LONGEST_TUPLE = 2000


def tuple_items(text: str) -> list[str] | None:
    """The items of a tuple or list as Python prints it, else None. It is parsed, and never run."""
    if len(text) > _LONGEST_TUPLE:
        return None
    try:
        tree = ast.parse(text.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    items = tree.elts if isinstance(tree, ast.Tuple | ast.List) else [tree]
    words = [str(item.value) for item in items if isinstance(item, ast.Constant)]
    return words if len(words) == len(items) else None


def joined(levels: Iterable[object]) -> str:
    """The id of what Brightway names by a tuple."""
    return " | ".join(str(level).strip() for level in levels)


def keyed(table: pd.DataFrame, key: object) -> list[int]:
    """The rows that a key, a node, a method's tuple or a bare code means. Tuples may be text."""
    levels = _levels(key)
    if levels and joined(levels) in table.index:
        return [int(table.index.get_loc(joined(levels)))]
    if "code" not in table or "database" not in table or not str(key):
        return []
    if levels is None:
        return np.flatnonzero(table["code"] == str(key)).tolist()
    if len(levels) != 2:
        return []
    return np.flatnonzero((table["database"] == levels[0]) & (table["code"] == levels[1])).tolist()


def is_one_key(table: pd.DataFrame, keys: object) -> bool:
    """Whether what looks like several keys is one node, or the tuple that names one row."""
    return hasattr(keys, "key") or (isinstance(keys, tuple) and bool(keyed(table, keys)))


def _levels(key: object) -> list[str] | None:
    key = getattr(key, "key", key)
    if isinstance(key, tuple | list):
        return [str(level) for level in key]
    if isinstance(key, str) and key.startswith("("):
        return tuple_items(key)
    return None
