"""Which process is meant to make which product, even in a database that cannot be solved.

The exchanges marked as production say so at no cost. Where they do not settle it, `production_of`
does by a matching, which takes seconds on a large database.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.database import Database
from fastlca.model.entries import Entries, Role
from fastlca.model.pairing import UNPAIRED, largest_pairing

# Exchanges that cancel to this share of their size leave only rounding.
_CANCELLED = 1e-12


@dataclass(frozen=True)
class Production:
    """Processes paired with their products.

    Attributes:
        matrix: the technosphere, without cells that cancel.
        product: each process's product, or UNPAIRED.
        gross, net: its amount before and after the process's own use; zero if unpaired.
        makes: products x processes, above zero where the process is or could be the producer.
    """

    matrix: sparse.csr_array
    product: Integers
    gross: Floats
    net: Floats
    makes: sparse.csc_array


def marked_production(technosphere: Entries) -> Entries:
    """The exchanges that are marked as production."""
    return technosphere.take(np.flatnonzero(technosphere.role == Role.PRODUCTION))


def products_made(database: Database, solved: Integers | None = None) -> Integers:
    """Each process's product, or UNPAIRED, without a matching wherever the marks allow.

    `solved` is a solver's pairing. It stands unless the marks name other exchanges, as in a loop
    that uses more than it makes, which the solver runs backwards.
    """
    made = marked_production(database.entries["technosphere"])
    if solved is None:
        counts = {len(made), len(np.unique(made.row)), len(np.unique(made.column))}
        if counts == {len(database.processes)}:
            return made.row[np.argsort(made.column)]
        return production_of(database).product
    if np.isin(made.column, made.column[solved[made.column] == made.row]).all():
        return solved
    meant = production_of(database).product
    return solved if (meant == UNPAIRED).any() else meant


def main_products(entries: Entries, processes: int) -> Integers:
    """Each process's marked production; failing that, its largest output.

    This is no pairing: two processes may get one product. Seeded draws of markets depend on it.
    """
    marked = entries.role == Role.PRODUCTION
    order = np.lexsort((entries.amount, marked, entries.column))
    last = order[np.flatnonzero(np.diff(entries.column[order], append=-1))]
    made = np.full(processes, UNPAIRED)
    made[entries.column[last]] = entries.row[last]
    return made


def production_of(database: Database) -> Production:
    """Follow the exchanges marked as production; elsewhere ids and signs, else large amounts.

    A solver may pivot on any cell, and so takes a loop that consumes more than it makes for a
    sound loop run backwards. This pairing keeps the meaning.
    """
    entries, shape = database.entries["technosphere"], database.shape("technosphere")
    width = max(shape[1], 1)
    keys, cell = np.unique(
        entries.row.astype(np.int64) * width + entries.column, return_inverse=True
    )
    rows, columns = np.divmod(keys, width)

    def total(values: Floats | Flags) -> Floats:
        return np.bincount(cell, values, len(keys)).astype(np.float64)

    marked = entries.role == Role.PRODUCTION
    net, declared = total(entries.amount), total(marked) > 0
    net[np.abs(net) < total(np.abs(entries.amount) * _CANCELLED)] = 0
    present = net != 0
    open_ = present & ~np.isin(columns, columns[declared])
    own = open_ & (database.processes.index.get_indexer(database.products.index)[rows] == columns)
    # A treatment has a negative amount on the diagonal, but ids can also coincide by chance.
    diagonal = own.sum() == len(np.unique(columns[open_]))
    output = (net > 0) & (total(entries.role == Role.OTHER) > 0)
    stated = declared | (own & (diagonal | (net == -1)))
    likely = stated | (open_ & output)
    # Signs tell only where one stands alone: a process's only output, or a waste's treatment.
    negative, positive = (np.bincount(rows, m, shape[0])[rows] for m in (net < 0, net > 0))
    alone = output & (np.bincount(columns, output, shape[1])[columns] == 1)
    alone |= (net < 0) & (negative == 1) & (positive > 1)

    def match(allowed: Flags) -> Integers:
        cells = np.flatnonzero(allowed & present)
        return _match(rows[cells], columns[cells], net[cells], shape)

    for allowed in (stated | (open_ & alone), declared | open_):
        product = match(allowed)
        if shape[0] == shape[1] and (product != UNPAIRED).all():
            break
    else:
        spare = ~np.isin(columns, columns[likely]) & ~np.isin(rows, rows[likely])
        product = match(likely | (open_ & spare))
    paired = product[columns] == rows
    gross = np.where(declared, total(entries.amount * marked), net)
    makes = declared | paired | (likely & (product[columns] == UNPAIRED))
    return Production(
        sparse.csr_array((net[present], (rows[present], columns[present])), shape=shape),
        product,
        np.bincount(columns[paired], gross[paired], shape[1]).astype(np.float64),
        np.bincount(columns[paired], net[paired], shape[1]).astype(np.float64),
        sparse.csc_array((np.ones(makes.sum()), (rows[makes], columns[makes])), shape=shape),
    )


def _match(rows: Integers, columns: Integers, amounts: Floats, shape: tuple[int, int]) -> Integers:
    """Each process's product: as many pairs as possible, and among those the largest amounts."""
    if not len(rows):
        return np.full(shape[1], UNPAIRED)
    sizes = np.minimum(np.abs(amounts), np.finfo(float).max)
    places = columns.astype(np.int32), rows.astype(np.int32)
    return largest_pairing(sparse.csr_array((sizes, places), shape=shape[::-1]), partial=True)
