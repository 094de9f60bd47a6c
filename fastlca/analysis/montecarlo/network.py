"""The whole calculation, from demands to results, as one linear network.

Processes, flows and categories are all nodes, so one kernel does s = A⁻¹f, g = Bs and h = Qg,
and reversing the edges gives the transposed calculation.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fastlca.core.system import System
from fastlca.model.arrays import Floats, Integers
from fastlca.model.database import Database
from fastlca.model.entries import Entries
from fastlca.solvers.grouping import grouped
from fastlca.solvers.ordering import inverse


@dataclass(frozen=True)
class Network:
    """pivot[row] * x[row] = Σ value * x[column], over the edges of each row.

    An edge from a node to itself is part of its pivot, which is 1 without any. The network maps
    the values of `inlets`, which no edge enters, to those of `outlets`, which none leaves.
    `ranks`, where known, are a good order for the first nodes, among which are all the loops.
    """

    size: int
    edges: Entries
    inlets: Integers
    outlets: Integers
    ranks: Integers | None = None

    @property
    def node_ranks(self) -> Integers | None:
        return None if self.ranks is None else np.pad(self.ranks, (0, self.size - len(self.ranks)))

    @property
    def pivot_sizes(self) -> Floats:
        """The absolute static pivot of each node; 1 where it has none, or it is zero."""
        own = np.flatnonzero(self.edges.row == self.edges.column)
        pivots = np.abs(np.bincount(self.edges.row[own], self.edges.amount[own], self.size))
        return np.where(pivots > 0, pivots, 1.0)

    def transposed(self) -> Self:
        edges = replace(self.edges, row=self.edges.column, column=self.edges.row)
        ranks = None if self.ranks is None else -self.ranks
        return type(self)(self.size, edges, self.outlets, self.inlets, ranks)

    def renumbered(self, number: Integers) -> Self:
        narrow = number.astype(self.edges.row.dtype)
        edges = replace(self.edges, row=narrow[self.edges.row], column=narrow[self.edges.column])
        return type(self)(self.size, edges, number[self.inlets], number[self.outlets])

    def pruned(self) -> Self:
        """Only the nodes on a path from an inlet to an outlet, renumbered."""
        rows, columns = self.edges.row, self.edges.column
        kept = _reached(columns, rows, self.inlets, self.size)
        kept &= _reached(rows, columns, self.outlets, self.size)
        used = replace(self, edges=self.edges.take(np.flatnonzero(kept[rows] & kept[columns])))
        kept[self.inlets] = kept[self.outlets] = True
        ranks = None if self.ranks is None else self.ranks[kept[: len(self.ranks)]]
        return replace(used.renumbered(np.cumsum(kept) - 1), size=int(kept.sum()), ranks=ranks)


def result_network(
    system: System, demands: Sequence[Entries] | None, level: str, wanted: Integers
) -> Network:
    """From demands to the wanted scaling factors, flows or categories.

    Each demand is given by its entries over the products; None means one unit of each product.
    """
    database, ordering = system.database, system.ordering
    processes, flows = len(database.processes), len(database.flows)
    # A product's balance determines the scaling factor of its producer, so they share a node.
    producers = ordering.producers
    matrix = database.entries["technosphere"]
    signs = np.where(producers[matrix.row] == matrix.column, 1.0, -1.0)
    emissions, factors = _needed(database, level, wanted)
    parts = [
        replace(
            matrix,
            row=producers[matrix.row],
            amount=signs * matrix.amount,
            factor=signs * matrix.factor,
        ),
        _moved(emissions, processes, 0),
        _moved(factors, processes + flows, processes),
    ]
    first = processes + flows + len(database.categories)
    count = processes if demands is None else len(demands)
    if demands is None:
        parts.append(links(producers, first + np.arange(count)))
    for index, demand in enumerate(demands or ()):
        parts.append(_moved(replace(demand, row=producers[demand.row]), 0, first + index))
    start = {"scaling": 0, "inventory": processes}.get(level, processes + flows)
    return replace(_closed(parts, first, count, start + wanted), ranks=inverse(ordering.processes))


def reference_network(database: Database, wanted: Integers) -> Network:
    """From two inlets to the wanted categories: the first gives ḣ, in either case, the second w."""
    flows = len(database.flows)
    first = flows + len(database.categories)
    parts = [
        _moved(database.entries["characterization"], flows, 0),
        _moved(database.entries["intervention_totals"], 0, first),
        _moved(database.entries["category_totals"], flows, first),
        _moved(database.entries["weights"], flows, first + 1),
    ]
    return _closed(parts, first, 2, flows + wanted)


def links(rows: Integers, columns: Integers, amounts: Any = 1.0) -> Entries:
    """Certain edges."""
    return Entries.build(row=rows, column=columns, amount=amounts)


def _needed(database: Database, level: str, wanted: Integers) -> tuple[Entries, Entries]:
    """The entries of B and Q behind the wanted outputs. Most of B is not, so it is cut early."""
    emissions, factors = database.entries["biosphere"], database.entries["characterization"]
    if level == "scaling":
        return Entries.empty(), Entries.empty()
    factors = (
        Entries.empty() if level == "inventory" else factors.take(np.isin(factors.row, wanted))
    )
    flows = np.zeros(len(database.flows), bool)
    flows[wanted if level == "inventory" else factors.column] = True
    return emissions.take(np.flatnonzero(flows[emissions.row])), factors


def _closed(parts: list[Entries], first_inlet: int, inlets: int, wanted: Integers) -> Network:
    outlets = first_inlet + inlets + np.arange(len(wanted))
    edges = Entries.concatenate([*parts, links(outlets, wanted)])
    size = first_inlet + inlets + len(wanted)
    return Network(size, edges, first_inlet + np.arange(inlets), outlets)


def _moved(entries: Entries, rows: int, columns: int) -> Entries:
    return replace(entries, row=entries.row + rows, column=entries.column + columns)


def _reached(tails: Integers, heads: Integers, starts: Integers, size: int) -> np.ndarray:
    order, pointers = grouped(tails, size + 1)
    pointers[-1] += len(starts)
    heads = np.append(heads[order], starts.astype(heads.dtype))
    graph = sparse.csr_array((np.ones(len(heads)), heads, pointers), shape=(size + 1, size + 1))
    reached = np.zeros(size + 1, bool)
    reached[csgraph.breadth_first_order(graph, size, return_predecessors=False)] = True
    return reached[:size]
