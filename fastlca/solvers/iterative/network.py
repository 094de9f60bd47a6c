"""A linear system as a directed graph, from its sources to its sinks."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.entries import CERTAIN, Entries, Role
from fastlca.solvers.grouping import by_rows

# An amount of zero says nothing of its draws, which may be all that reaches a loop.
_TRACE = 1e-20


@dataclass(frozen=True)
class Network:
    """pivot[row] * x[row] = Σ value * x[column], over the edges of each row.

    An edge from a node to itself is part of its pivot, which is 1 without any. The network maps
    the values of `sources`, which no edge enters, to those of `sinks`, which none leaves.
    `ranks`, where known, are a good order for the first nodes, among which are all the loops.
    `origins` is the number that each node had at first, once they have been renumbered.
    """

    size: int
    edges: Entries
    sources: Integers
    sinks: Integers
    ranks: Integers | None = None
    origins: Integers | None = None

    @property
    def node_ranks(self) -> Integers | None:
        return None if self.ranks is None else np.pad(self.ranks, (0, self.size - len(self.ranks)))

    @cached_property
    def pivot_sizes(self) -> Floats:
        """The absolute static pivot of each node; 1 where it has none, or it is zero."""
        own = np.flatnonzero(self.edges.row == self.edges.column)
        pivots = np.abs(np.bincount(self.edges.row[own], self.edges.amount[own], self.size))
        return np.where(pivots > 0, pivots, 1.0)

    @cached_property
    def typical_gains(self) -> Floats:
        """The size of each edge at its amount, over its pivot."""
        sizes = np.abs(self.edges.amount)
        zeros = np.flatnonzero(sizes == 0)
        sizes[zeros[self.edges.variable[zeros] != CERTAIN]] = _TRACE
        sizes /= self.pivot_sizes[self.edges.row]
        return np.asarray(sizes)

    @cached_property
    def production_signs(self) -> Floats:
        """−1 for a process that treats its product. Unless it is marked, its net amount says so."""
        own = self.edges.take(np.flatnonzero(self.edges.row == self.edges.column))
        produced = np.where(own.role == Role.PRODUCTION, own.amount, 0)
        marked = np.bincount(own.row, produced, self.size)
        made = np.where(marked != 0, marked, np.bincount(own.row, own.amount, self.size))
        return np.where(made < 0, -1.0, 1.0)

    def with_positive_production(self) -> Self:
        """The same x, with the rows of treatments negated.

        A negative edge is then a credit in either direction. Otherwise a transposed network would
        take a waste for one, and a loop that runs through wastes would seem to have less gain.
        """
        if (self.production_signs > 0).all():
            return self
        edges, signs = self.edges, self.production_signs[self.edges.row]
        edges = replace(edges, amount=signs * edges.amount, factor=signs * edges.factor)
        return replace(self, edges=edges)

    def transposed(self) -> Self:
        edges = replace(self.edges, row=self.edges.column, column=self.edges.row)
        ranks = None if self.ranks is None else -self.ranks
        return replace(self, edges=edges, sources=self.sinks, sinks=self.sources, ranks=ranks)

    def renumbered(self, nodes: Integers) -> Self:
        """With only these nodes, in this order. They must include the ends of every edge."""
        number = np.zeros(self.size, self.edges.row.dtype)
        number[nodes] = np.arange(len(nodes))
        edges = replace(self.edges, row=number[self.edges.row], column=number[self.edges.column])
        origins = nodes if self.origins is None else self.origins[nodes]
        return type(self)(
            len(nodes), edges, number[self.sources], number[self.sinks], None, origins
        )

    def with_only(self, is_kept: Flags) -> Self:
        """`renumbered` in the same order, so that the ranks still hold."""
        ranks = None if self.ranks is None else self.ranks[is_kept[: len(self.ranks)]]
        return replace(self.renumbered(np.flatnonzero(is_kept)), ranks=ranks)

    def pruned(self) -> Self:
        """Only the nodes on a path from a source to a sink, renumbered."""
        # An exchange of certainly nothing makes no path.
        edges = self.edges
        is_nothing = (edges.amount == 0) & (edges.variable == CERTAIN)
        if is_nothing.any():
            edges = edges.take(np.flatnonzero(~is_nothing))
        rows, columns = edges.row, edges.column
        graph = by_rows(rows, columns, np.ones(len(rows)), self.size)
        kept = _reached(graph, self.sinks) & _reached(graph.T.tocsr(), self.sources)
        used = replace(self, edges=edges.take(np.flatnonzero(kept[rows] & kept[columns])))
        kept[self.sources] = kept[self.sinks] = True
        return used.with_only(kept)


def links(rows: Integers, columns: Integers, amounts: Any = 1.0) -> Entries:
    """Certain edges."""
    return Entries.build(row=rows, column=columns, amount=amounts)


def _reached(graph: sparse.csr_array, starts: Integers) -> Flags:
    """The nodes that rows lead to from these, by way of one more node that lists them."""
    size, ends = graph.shape[0], np.array([0, len(starts)], np.int32)
    root = sparse.csr_array((np.ones(len(starts)), starts.astype(np.int32), ends), shape=(1, size))
    rooted = sparse.vstack([graph, root], format="csr")
    rooted.resize(size + 1, size + 1)
    reached = np.zeros(size + 1, bool)
    reached[csgraph.breadth_first_order(rooted, size, return_predecessors=False)] = True
    return reached[:size]
