"""Tell production from inputs in a matrix whose source does not say."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fastlca.model.arrays import Flags
from fastlca.model.entries import Entries, Role
from fastlca.model.production import ids_coincide_by_chance


def with_roles(
    entries: Entries, products: pd.Index, processes: pd.Index, flipped: Flags | None = None
) -> Entries:
    """Give a role to the entries that have none, where it is safe to.

    An output is an entry that is not `flipped`, or without flips a positive one. A process's
    production is its output of the product with its own id, else its only output. An output
    that could be either production or substitution keeps no role.
    """
    role = entries.role.copy()
    if not (role == Role.OTHER).any():
        return entries
    column = entries.column
    output = entries.amount > 0 if flipped is None else ~flipped & (entries.amount != 0)
    own = processes.get_indexer(products)[entries.row] == column

    def count(mask: Flags) -> np.ndarray:
        return np.bincount(column[mask], minlength=len(processes))[column]

    def settle(mask: Flags) -> None:
        role[mask & (role == Role.OTHER) & (count(role == Role.PRODUCTION) == 0)] = Role.PRODUCTION

    settle(own & output & (entries.amount > 0))
    # A treatment's −1, which must go before its one output: that may be a waste that it passes on.
    if set(products) == set(processes):
        if flipped is not None:
            settle(own & output)
        elif count(own).all() and not ids_coincide_by_chance(
            processes, entries.row, column, entries.amount, own
        ):
            settle(own & (count(own) == 1))
    settle(output & (count(output) == 1))
    settle(own & (count(output) == 0) & (count(own) == 1))
    settle(count(np.ones(len(role), bool)) == 1)
    settled = count(role == Role.PRODUCTION) > 0
    # Formats without flips write inputs as negative outputs.
    taken = entries.amount < 0 if flipped is None else flipped | (entries.amount < 0)
    marked = taken if flipped is None else flipped
    role[(role == Role.OTHER) & np.where(settled, taken, marked & (count(output) > 0))] = Role.INPUT
    made_elsewhere = np.isin(entries.row, entries.row[role == Role.PRODUCTION]) & ~own
    role[(role == Role.OTHER) & settled & made_elsewhere & output] = Role.SUBSTITUTION
    return replace(entries, role=role)
