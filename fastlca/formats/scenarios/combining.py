"""Combine the scenarios of several files, in the two ways that Activity Browser offers."""

import math
import warnings
from collections.abc import Sequence
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from fastlca.errors import FastLCAError, FastLCAWarning, listing
from fastlca.formats.scenarios.arrays import MAX_AMOUNTS, MAX_SCENARIOS
from fastlca.model.scenario import (
    Action,
    Changes,
    Scenario,
    changes_of,
    origin_of,
    parameters_of,
    scenario_from,
)

COMBINATIONS = ("product", "addition")


def combined(files: Sequence[tuple[str, list[Scenario]]], how: str) -> list[Scenario]:
    """`files` holds the name and the scenarios of each. Of two amounts, the later file's counts."""
    names = [name for name, _ in files]
    groups = _all_combinations(files) if how == "product" else _by_name(files)
    scenarios, overlap, repeated = [], "", set[object]()
    for name, members in groups:
        changes = Changes.concatenate([changes_of(member) for member in members])
        sizes = [len(changes_of(member)) for member in members]
        file = np.repeat(np.arange(len(members)), sizes)
        replaced = _replaced(changes, file)
        if replaced.any() and not overlap:
            at = int(replaced.argmax())
            overlap = origin_of(members[file[at]], at - sum(sizes[: file[at]]))
        values: dict[Any, float] = {}
        for own in map(parameters_of, members):
            repeated.update(key for key in own if values.get(key, own[key]) != own[key])
            values |= own
        scenarios.append(scenario_from(name, changes.take(~replaced), " or ".join(names), values))
    if repeated:
        keys = listing(sorted(f"'{key}'" for key in repeated))
        message = f"{listing(names)}: several of these files set {keys}. The later counts."
        warnings.warn(message, FastLCAWarning, stacklevel=3)
    if overlap:
        message = f"{overlap}: a later file sets this exchange too. In such cases the later counts."
        warnings.warn(message, FastLCAWarning, stacklevel=3)
    return scenarios


def _all_combinations(
    files: Sequence[tuple[str, list[Scenario]]],
) -> list[tuple[str, Sequence[Scenario]]]:
    count = math.prod(len(scenarios) for _, scenarios in files)
    size = sum(max(len(changes_of(one)) for one in scenarios) for _, scenarios in files)
    if count > MAX_SCENARIOS or count * size > MAX_AMOUNTS:
        raise FastLCAError(
            f"{listing(name for name, _ in files)}: their {count:,} combinations pass the limit of "
            f"{MAX_SCENARIOS:,}, or of {MAX_AMOUNTS:,} amounts."
        )
    combinations = product(*(scenarios for _, scenarios in files))
    return [(" + ".join(one.name for one in members), members) for members in combinations]


def _by_name(files: Sequence[tuple[str, list[Scenario]]]) -> list[tuple[str, Sequence[Scenario]]]:
    named: dict[str, list[Scenario]] = {}
    for _, scenarios in files:
        for scenario in scenarios:
            named.setdefault(scenario.name, []).append(scenario)
    dropped = [name for name, members in named.items() if len(members) < len(files)]
    sources = listing(name for name, _ in files)
    if len(dropped) == len(named):
        raise FastLCAError(
            f"{sources}: no scenario is in all of these files, so there is nothing to add. "
            "Name the scenarios alike, or combine them as a product."
        )
    if dropped:
        message = (
            f"{sources}: scenarios that are not in every file are left out: {listing(dropped)}."
        )
        warnings.warn(message, FastLCAWarning, stacklevel=4)
    return [(name, members) for name, members in named.items() if len(members) == len(files)]


def _replaced(changes: Changes, file: np.ndarray) -> np.ndarray:
    """Flags the changes to an exchange that a later file sets."""
    setter = np.where(np.isin(changes.action, (Action.SET, Action.SET_OR_ADD)), file, -1)
    exchange = [changes.kind, changes.row, changes.column]
    last = pd.Series(setter).groupby(exchange, sort=False).transform("max").to_numpy()
    return np.asarray((file < last) & (changes.action != Action.ADD))
