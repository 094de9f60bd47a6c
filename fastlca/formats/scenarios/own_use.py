"""Production amounts that are net of a process's use of its own product.

Brightway and Activity Browser overwrite a whole cell of the matrix, and premise relies on that:
it writes production less own use as one amount.
"""

from dataclasses import replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fastlca.model.arrays import Flags, Integers
from fastlca.model.database import Database
from fastlca.model.entries import Role
from fastlca.model.scenario import (
    KIND_NUMBERS,
    KINDS,
    Action,
    Changes,
    Scenario,
    changes_of,
    parameters_of,
    scenario_from,
)

_TECHNOSPHERE = [KIND_NUMBERS[name] for name, k in KINDS.items() if k.matrix == "technosphere"]


def overwriting(kind: Integers, row: NDArray[np.object_], column: NDArray[np.object_]) -> Integers:
    """The actions of a file's changes.

    A production that is alone in its cell gets SET_OR_ADD, by which `with_own_use` knows it as
    net. Beside a row for the own use, even a blank one, it is the production itself.
    """
    is_gross = (kind == KIND_NUMBERS["production"]) & _shares_cell(kind, row, column)
    return np.where(is_gross, Action.SET, Action.SET_OR_ADD)


def with_own_use(scenarios: list[Scenario], database: Database) -> list[Scenario]:
    """Add the own use back to net amounts, so that it keeps its amount and its distribution."""
    own_use = _own_use(database)
    if own_use.empty:
        return scenarios
    return [
        scenario_from(one.name, _gross(changes_of(one), own_use), one._source, parameters_of(one))
        for one in scenarios
    ]


def _gross(changes: Changes, own_use: pd.Series) -> Changes:
    is_net = (changes.kind == KIND_NUMBERS["production"]) & (changes.action == Action.SET_OR_ADD)
    if not is_net.any():
        return changes
    # Another of several files may give the own use.
    is_net &= ~_shares_cell(changes.kind, changes.row, changes.column)
    cells = pd.MultiIndex.from_arrays([changes.row[is_net], changes.column[is_net]])
    amount = changes.amount.copy()
    amount[is_net] += own_use.reindex(cells, fill_value=0.0).to_numpy()
    return replace(changes, amount=amount)


def _shares_cell(kind: Integers, row: NDArray[np.object_], column: NDArray[np.object_]) -> Flags:
    """For each production, whether a change of another kind is in its cell."""
    is_made = kind == KIND_NUMBERS["production"]
    is_other = np.isin(kind, _TECHNOSPHERE) & ~is_made
    others = set(zip(row[is_other], column[is_other], strict=True))
    shares = np.zeros(len(kind), bool)
    shares[is_made] = [cell in others for cell in zip(row[is_made], column[is_made], strict=True)]
    return shares


def _own_use(database: Database) -> pd.Series:
    """By the ids of the product and the process."""
    entries = database.entries["technosphere"]
    cells = entries.row.astype(np.int64) * len(database.processes) + entries.column
    is_made = entries.role == Role.PRODUCTION
    used = entries.take(~is_made & pd.Index(cells).isin(cells[is_made]))
    ids = [database.products.index[used.row], database.processes.index[used.column]]
    return pd.Series(-used.amount).groupby(ids).sum()
