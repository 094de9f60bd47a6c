"""Find the exchanges that scenarios name, for all their changes at once."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from fastlca.analysis.scenarios.parameters import Moved
from fastlca.analysis.scenarios.places import in_rows_of_places
from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.cells import Cell
from fastlca.model.database import Database
from fastlca.model.entries import AXES, Entries, Role
from fastlca.model.name_index import NameIndex
from fastlca.model.production import marked_production, production_of
from fastlca.model.scenario import (
    KINDS,
    UNNUMBERED,
    Action,
    Changes,
    Scenario,
    changes_of,
    origin_of,
)

MATRICES = ("technosphere", "biosphere", "characterization")
_MATRIX = np.array([MATRICES.index(kind.matrix) for kind in KINDS.values()])
_ROLE = np.array([kind.role for kind in KINDS.values()], np.uint8)
_SIGN = np.array([kind.sign for kind in KINDS.values()])


@dataclass(frozen=True)
class Edits:
    """The changes to one matrix, in the order of their scenarios.

    `new` has a row for each change, whose amount is what the exchanges that it replaces now add up
    to; `old` is their sum before. Each change is paired with every entry in its cell: the pairs
    are `change` and `entry`, and `replaced` flags those that it names. `scale` is the factor of a
    change that multiplies, and zero for any other.
    """

    scenario: Integers
    new: Entries
    old: Floats
    variance: Floats
    change: Integers
    entry: Integers
    replaced: Flags
    describe: Callable[[int], str]
    scale: Floats
    # The change as given that each stems from: one to a factor goes to all the rows that it serves.
    origin: Integers

    def count(self, pairs: Flags) -> Integers:
        """For each change, how many of its pairs are flagged."""
        return np.bincount(self.change[pairs], minlength=len(self.scenario))

    def warn(self, changes: Flags, cause: str) -> None:
        """One warning for all the flagged changes, if there are any."""
        if count := int(changes.sum()):
            more = f" So it is with {count - 1:,} more." if count > 1 else ""
            message = f"{self.describe(int(changes.argmax()))}: {cause}{more}"
            warnings.warn(message, FastLCAWarning, stacklevel=2)


def match(database: Database, scenarios: Sequence[Scenario]) -> dict[str, Edits]:
    """The edits of each matrix, or an error that names the first change that does not fit."""
    for scenario in scenarios:
        if not isinstance(scenario, Scenario):
            raise FastLCAError(f"A Scenario is needed, not {scenario!r:.80}.")
    changes = Changes.concatenate([changes_of(scenario) for scenario in scenarios])
    counts = [len(changes_of(scenario)) for scenario in scenarios]
    owner, starts = np.repeat(np.arange(len(counts)), counts), np.cumsum([0, *counts])

    def edits(name: str) -> Edits:
        chosen = np.flatnonzero(_MATRIX[changes.kind] == MATRICES.index(name))

        def place(change: int) -> str:
            index = owner[chosen[change]]
            return origin_of(scenarios[index], chosen[change] - starts[index])

        return _edits(database, name, changes.take(chosen), owner[chosen], place)

    return {name: edits(name) for name in MATRICES}


def with_moved(database: Database, name: str, edits: Edits, moved: Moved) -> Edits:
    """Add a change for each entry that parameters move, unless a change names that entry itself.

    Such a change then sets the amount regardless, or multiplies the moved one.
    """
    entries, size = database.entries[name], len(edits.scenario)
    change, entry = edits.change[edits.replaced], edits.entry[edits.replaced]
    keys = pd.Index(moved.scenario * len(entries) + moved.entry)
    at = keys.get_indexer(edits.scenario[change] * len(entries) + entry)
    change, entry, at = change[at >= 0], entry[at >= 0], at[at >= 0]
    shifts = np.bincount(change, moved.amount[at] - entries.amount[entry], size)
    scaled = replace(edits.new, amount=edits.new.amount + edits.scale * shifts)

    rest = Moved._make(np.delete(column, at) for column in moved)
    own = replace(entries.take(rest.entry), amount=rest.amount)
    change, entry = _in_cells(
        entries, own.row.astype(np.int64), own.column.astype(np.int64), database.shape(name)[1]
    )
    return Edits(
        np.concatenate([edits.scenario, rest.scenario]),
        Entries.concatenate([scaled, own]),
        np.concatenate([edits.old, entries.amount[rest.entry]]),
        np.concatenate([edits.variance, np.full(len(own), np.nan)]),
        np.concatenate([edits.change, size + change]),
        np.concatenate([edits.entry, entry]),
        np.concatenate([edits.replaced, entry == rest.entry[change]]),
        edits.describe,
        np.concatenate([edits.scale, np.zeros(len(own))]),
        np.concatenate([edits.origin, size + np.arange(len(own))]),
    )


def spans(starts: Integers, counts: Integers) -> tuple[Integers, Integers]:
    """For consecutive runs of these lengths: each item's run, and its start plus its rank."""
    run = np.repeat(np.arange(len(counts)), counts)
    return run, np.arange(len(run)) + (starts - np.cumsum(counts) + counts)[run]


def _edits(
    database: Database, name: str, changes: Changes, scenario: Integers, place: Callable[[int], str]
) -> Edits:
    entries = database.entries[name]
    rows, columns = (
        _positions(database, str(axis), keys, place)
        for axis, keys in zip(AXES[name], (changes.row, changes.column), strict=True)
    )
    origin, rows, columns = in_rows_of_places(database, name, changes, rows, columns, place)
    size, changes, scenario = len(origin), changes.take(origin), scenario[origin]
    change, entry = _in_cells(entries, rows, columns, database.shape(name)[1])
    wanted, roles = _ROLE[changes.kind], entries.role[entry]
    if name == "technosphere":
        # Only these changes need to tell production from the rest.
        telling = (wanted != Role.OTHER) | (np.bincount(change, minlength=size) > 1)
        roles = _with_production(database, change, entry, telling[change])
    replaced = _named(changes, change, roles)
    old = np.bincount(change[replaced], entries.amount[entry[replaced]], size).astype(float)
    with np.errstate(over="ignore"):
        amount = changes.amount * np.where(changes.action == Action.SCALE, old, _SIGN[changes.kind])
    new = Entries.build(row=rows, column=columns, amount=amount, role=wanted)

    def describe(at: int) -> str:
        cell = Cell(name, rows[at], columns[at], entry[change == at])
        return f"{place(origin[at])}, {cell.describe(database)}"

    scale = np.where(changes.action == Action.SCALE, changes.amount, 0)
    edits = Edits(
        scenario, new, old, changes.variance, change, entry, replaced, describe, scale, origin
    )
    _refuse_misfits(edits, changes, roles == Role.PRODUCTION)
    _refuse_repeats(edits, len(entries), lambda at: place(origin[at]))
    if name == "technosphere":
        edits.warn(
            (wanted == Role.OTHER) & (changes.action == Action.SET) & (old < 0) & (amount > 0),
            "an input becomes an output. 'technosphere' amounts are signed as in the matrix; "
            "'input' takes positive amounts.",
        )
    return edits


def _positions(
    database: Database, axis: str, keys: np.ndarray, place: Callable[[int], str]
) -> Integers:
    index = NameIndex(database, axis)
    codes, distinct = pd.factorize(keys)
    found = index.labels.index.get_indexer(distinct) if len(keys) else np.zeros(0, np.int64)
    for at in np.flatnonzero(found < 0):
        try:
            found[at] = index.find(distinct[at])
        except FastLCAError as error:
            raise FastLCAError(f"{place(int(np.argmax(codes == at)))}: {error}") from None
    return np.asarray(found[codes], np.int64)


def _in_cells(
    entries: Entries, rows: Integers, columns: Integers, width: int
) -> tuple[Integers, Integers]:
    """Pair each cell with its entries, in the order that numbers them."""
    if not len(rows):
        return rows, rows
    cell_of, cells = pd.factorize(rows * width + columns)
    near = np.flatnonzero((np.bincount(columns, minlength=width) > 0)[entries.column])
    at = pd.Index(cells).get_indexer(
        entries.row[near].astype(np.int64) * width + entries.column[near]
    )
    near, at = near[at >= 0], at[at >= 0]
    counts = np.bincount(at, minlength=len(cells))
    change, member = spans((np.cumsum(counts) - counts)[cell_of], counts[cell_of])
    return change, near[np.argsort(at, kind="stable")][member]


def _with_production(
    database: Database, change: Integers, entry: Integers, needed: Flags
) -> Integers:
    """The roles of these entries. Unmarked production is the largest entry in the paired cell."""
    entries = database.entries["technosphere"]
    roles = entries.role[entry]
    open_ = np.flatnonzero(needed & (roles == Role.OTHER))
    if len(open_):
        marked = marked_production(entries).column
        open_ = open_[~np.isin(entries.column[entry[open_]], marked)]
    if len(open_):
        products = production_of(database).product
        open_ = open_[products[entries.column[entry[open_]]] == entries.row[entry[open_]]]
        open_ = open_[np.argsort(-np.abs(entries.amount[entry[open_]]), kind="stable")]
        roles[open_[np.unique(change[open_], return_index=True)[1]]] = Role.PRODUCTION
    return roles


def _named(changes: Changes, change: Integers, roles: Integers) -> Flags:
    """The exchanges of a change's own role; without such, a substitution is a negative input."""
    wanted, number = _ROLE[changes.kind][change], changes.number[change]
    possible = (wanted == Role.OTHER) | ((roles == Role.PRODUCTION) == (wanted == Role.PRODUCTION))
    own = (wanted == Role.OTHER) | (roles == wanted)
    has_own = np.bincount(change[own], minlength=len(changes))[change] > 0
    rank = np.arange(len(change)) - np.searchsorted(change, change)
    named = np.where(number == UNNUMBERED, own | ~has_own, rank == number)
    return np.asarray(possible & named & (changes.action[change] != Action.ADD))


def _refuse_misfits(edits: Edits, changes: Changes, is_production: Flags) -> None:
    named, made = edits.count(edits.replaced), edits.count(edits.replaced & is_production)
    numbered = changes.number != UNNUMBERED
    is_added = changes.action == Action.ADD
    is_altered = np.isin(changes.action, (Action.SET, Action.SCALE))

    def refuse(flags: Flags, cause: str) -> None:
        if flags.any():
            raise FastLCAError(f"{edits.describe(int(flags.argmax()))}: {cause}.")

    refuse(numbered & is_added, "an added exchange takes no number")
    refuse(
        numbered & (named == 0),
        "no exchange of that kind has that number; they are numbered from 0",
    )
    refuse(
        (edits.new.role == Role.PRODUCTION) & (edits.count(is_production) == 0),
        "the process does not make that product. A by-product that replaces it is a 'substitution'",
    )
    refuse(
        is_altered & (named == 0),
        "there is no such exchange to change. If it is meant to be new, add it",
    )
    refuse(
        (made > 0) & (made < named),
        "production and own use share this cell. Name the exchange as 'production' or 'input', "
        "or give its number",
    )
    refuse(~np.isfinite(edits.new.amount), "the amount overflows")


def _refuse_repeats(edits: Edits, entries: int, place: Callable[[int], str]) -> None:
    change = edits.change[edits.replaced]
    keys = edits.scenario[change] * entries + edits.entry[edits.replaced]
    repeats = np.flatnonzero(pd.Index(keys).duplicated())
    if len(repeats):
        second = repeats[0]
        first, again = change[np.argmax(keys == keys[second])], change[second]
        also = f", first in {place(first)}" if place(first) != place(again) else ""
        raise FastLCAError(f"{edits.describe(again)}: the exchange is changed twice{also}.")
