"""The technosphere as a graph of processes, each scaled to one unit of its product."""

from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from fastlca.core.system import System
from fastlca.model.arrays import Floats, Integers
from fastlca.model.database import Database
from fastlca.model.entries import Role
from fastlca.model.production import UNPAIRED, production_of
from fastlca.solvers.ordering import inverse


@dataclass(frozen=True, eq=False)
class Network:
    """Everything is by process position.

    Attributes:
        products: the product of each process.
        production: how much of it the process makes, net of its own use.
        inputs: T. Column j holds what one unit of j's product takes from each other process.
    """

    products: Integers
    production: Floats
    inputs: sparse.csc_array

    def entries(self, process: int) -> slice:
        """Where a process's suppliers are in the arrays of `inputs`."""
        return slice(*self.inputs.indptr[process : process + 2].tolist())

    def labels(self, database: Database, processes: Integers) -> dict[str, Any]:
        """The columns that name processes and their products."""
        own, made = (
            database.processes.iloc[processes],
            database.products.iloc[self.products[processes]],
        )
        return {
            "name": own["name"].array,
            "location": own["location"].array,
            "product": made.index.array,
            "product_name": made["name"].array,
            "unit": made["unit"].array,
        }


_networks: WeakKeyDictionary[System, Network] = WeakKeyDictionary()


def network_of(system: System) -> Network:
    if system not in _networks:
        products = _own_products(system)
        matrix = system.database.technosphere[products].tocsc()
        production = matrix.diagonal()
        columns = np.repeat(np.arange(len(products)), np.diff(matrix.indptr))
        matrix.data = np.where(matrix.indices == columns, 0, -matrix.data / production[columns])
        matrix.eliminate_zeros()
        _networks[system] = Network(products, production, matrix)
    return _networks[system]


def _own_products(system: System) -> Integers:
    """The solver's pairing, unless the database marks other exchanges as production.

    They differ in a loop that uses more than it makes, which the solver runs backwards.
    """
    products = system.ordering.products[inverse(system.ordering.processes)]
    entries = system.database.entries["technosphere"]
    marked = np.flatnonzero(entries.role == Role.PRODUCTION)
    rows, columns = entries.row[marked], entries.column[marked]
    if np.isin(columns, columns[products[columns] == rows]).all():
        return products
    meant = production_of(system.database).product
    return products if (meant == UNPAIRED).any() else meant
