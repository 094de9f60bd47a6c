"""The technosphere as a graph of processes, each scaled to one unit of its product."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from fastlca.core.system import System
from fastlca.model.arrays import Floats, Integers
from fastlca.model.cache import kept
from fastlca.model.database import Database
from fastlca.model.production import products_made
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


@kept
def network_of(system: System) -> Network:
    products = products_made(system.database, inverse(system.ordering.producers))
    matrix = system.database.technosphere[products].tocsc()
    production = matrix.diagonal()
    columns = np.repeat(np.arange(len(products)), np.diff(matrix.indptr))
    matrix.data = np.where(matrix.indices == columns, 0, -matrix.data / production[columns])
    matrix.eliminate_zeros()
    return Network(products, production, matrix)
