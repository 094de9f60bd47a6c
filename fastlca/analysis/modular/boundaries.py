"""Place modules in a database: what each demands, and where its supply chain is cut."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fastlca.core.overdrawn import meant_producers
from fastlca.core.system import System
from fastlca.errors import FastLCAError, FastLCAWarning, refusals_at
from fastlca.model.arrays import Flags, Integers
from fastlca.model.database import Database
from fastlca.model.demand import demand_amounts, find_product
from fastlca.model.labels import describe
from fastlca.model.module import Module
from fastlca.solvers.ordering import inverse


@dataclass(frozen=True)
class Boundary:
    """A module by positions of database products.

    Attributes:
        kept: the part of the demand that is made inside. A demand for a product that is cut off
            passes through to other modules, unless the module delivers that product itself.
        inside: flags the processes that the module may run; None without cut-offs.
    """

    module: Module
    demand: dict[int, float]
    kept: dict[int, float]
    cutoffs: dict[int, str]
    inside: Flags | None


def boundaries(system: System, modules: Sequence[Module]) -> list[Boundary]:
    """Find the modules' products, and check that each cut-off lies in its supply chain."""
    makers = meant_producers(system)
    # Row p lists the products that the producer of p exchanges.
    recipes = system.database.technosphere.T.tocsr()[makers]
    found = []
    for module in modules:
        with refusals_at(f"Module '{module.name}'"):
            found.append(_boundary(system.database, module, recipes, makers))
    return found


def _boundary(
    database: Database, module: Module, recipes: sparse.csr_array, makers: Integers
) -> Boundary:
    demand = {p: amount for p, amount in demand_amounts(database, module.demand).items() if amount}
    cutoffs: dict[int, str] = {}
    for key, name in module.cutoffs.items():
        if (product := find_product(database, key)) in cutoffs:
            raise FastLCAError(f"{describe(database.products, product)} is cut off twice.")
        cutoffs[product] = name
    if not cutoffs:
        return Boundary(module, demand, demand, {}, None)
    passed = {p for p in demand if p in cutoffs and cutoffs[p] not in module.outputs}
    kept = {product: amount for product, amount in demand.items() if product not in passed}
    if not kept:
        message = f"Module '{module.name}' cuts off all of its demand, so it has no impacts."
        warnings.warn(message, FastLCAWarning, stacklevel=2)
    reached, used = _supply_chain(recipes, list(kept), list(cutoffs))
    for product in [p for p in cutoffs if not used[p] and p not in passed]:
        label = describe(database.products, product)
        if not _supply_chain(recipes, list(demand), [product])[1][product]:
            message = f"The cut-off {label} is not in its supply chain."
            if product in demand:
                message += " It is the module's own demand, and no loop leads back to it."
            raise FastLCAError(message)
        warnings.warn(
            f"Module '{module.name}' needs none of the cut-off {label}, "
            "which lies wholly behind its other cut-offs.",
            FastLCAWarning,
            stacklevel=2,
        )
        del cutoffs[product]
    return Boundary(module, demand, kept, cutoffs, reached[inverse(makers)])


def _supply_chain(
    recipes: sparse.csr_array, demanded: list[int], cut: list[int]
) -> tuple[Flags, Flags]:
    """The products made inside the boundary, and those that other processes in it exchange."""
    size = recipes.shape[0]
    # Edges to a cut product lead to its stand-in, a dead end. The last node is the demand.
    targets = np.arange(size, dtype=np.int32)
    targets[cut] = size + np.arange(len(cut))
    heads = np.concatenate([targets[recipes.indices], np.array(demanded, int)], dtype=np.int32)
    for product in cut:
        own = slice(*recipes.indptr[product : product + 2])
        heads[own][recipes.indices[own] == product] = product
    pointers = np.concatenate(
        [recipes.indptr, np.full(len(cut), recipes.nnz), [len(heads)]], dtype=np.int32
    )
    nodes = len(pointers) - 1
    graph = sparse.csr_array((np.ones(len(heads)), heads, pointers), shape=(nodes, nodes))
    reached = np.zeros(nodes, bool)
    reached[csgraph.breadth_first_order(graph, nodes - 1, return_predecessors=False)] = True
    return reached[:size], reached[targets]
