"""Find the flows or categories that two databases share."""

from collections import defaultdict
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fastlca.errors import FastLCAError
from fastlca.model.arguments import is_finite
from fastlca.model.arrays import Floats, Integers
from fastlca.model.compartments import common_key
from fastlca.model.labels import describe, find
from fastlca.model.names import name_key
from fastlca.model.notes import Notes
from fastlca.model.units import conversion


def shared_rows(
    ours: pd.DataFrame,
    theirs: pd.DataFrame,
    noun: str,
    notes: Notes,
    given: Mapping[str, Any] | None = None,
) -> tuple[Integers, Floats]:
    """For each of their rows, our row or −1, and what to multiply their amounts by.

    Rows match as `given` (theirs to ours, or to ours and a factor), else by id, else by a name
    and compartment that only one of ours has, in a unit that converts.
    """
    found = ours.index.get_indexer(theirs.index)
    for key_of in (name_key, common_key):
        found = np.where(found < 0, _by_name(ours, theirs, key_of), found)
    scale, converted = np.ones(len(theirs)), np.zeros(len(theirs), bool)
    if not isinstance(given, Mapping | pd.Series | None):
        raise FastLCAError(f"Each {noun} is matched in a mapping of ids; got {given!r:.80}.")
    for name, target in dict({} if given is None else given).items():
        position = find(theirs, name, f"input-output {noun}")
        if isinstance(target, tuple | list):
            factor = target[1] if len(target) == 2 else None
            if not is_finite(factor) or factor == 0:
                raise FastLCAError(f"The {noun} '{name}' needs an id and a factor other than zero.")
            scale[position], converted[position] = factor, True
            target = target[0]
        found[position] = find(ours, target, noun)
    for position in np.flatnonzero((found >= 0) & ~converted).tolist():
        here, there = ours.iloc[found[position]], theirs.iloc[position]
        if (size := conversion(there["unit"], here["unit"])) is None:
            raise FastLCAError(
                f"The {noun} {describe(theirs, position)} is in '{there['unit']}', but its match "
                f"{describe(ours, found[position])} is in '{here['unit']}'. Give a factor with it."
            )
        if bool(here["unit"]) != bool(there["unit"]):
            message = (
                "Only one of it and its match has a unit, so both are taken to be in "
                f"'{here['unit'] or there['unit']}'. Label the other, or match them with a factor."
            )
            notes.add("unknown unit", f"{noun} {describe(theirs, position)}", message, warn=True)
        opposed = {here.get("direction"), there.get("direction")} == {"input", "output"}
        scale[position] = -size if opposed else size
    return np.asarray(found), scale


def _by_name(
    ours: pd.DataFrame, theirs: pd.DataFrame, key_of: Callable[[str, str], tuple[str, ...]]
) -> Integers:
    """Our one row with each of their keys, or −1. The same unit goes before one that converts."""

    def keyed(table: pd.DataFrame) -> list[tuple[tuple[str, ...], str]]:
        rows = table.reindex(columns=["name", "compartment", "unit"], fill_value="").to_numpy()
        return [(key_of(name, compartment), unit) for name, compartment, unit in rows]

    candidates = defaultdict(list)
    for position, (key, unit) in enumerate(keyed(ours)):
        candidates[key].append((position, unit))
    found = np.full(len(theirs), -1)
    for position, (key, unit) in enumerate(keyed(theirs)):
        # A name alone is too little to take a missing unit for the other's.
        sizes = {at: conversion(unit, u) for at, u in candidates[key] if bool(u) == bool(unit)}
        fitting = [at for at, size in sizes.items() if size == 1]
        if not fitting:
            fitting = [at for at, size in sizes.items() if size is not None]
        if len(fitting) == 1:
            found[position] = fitting[0]
    return found
