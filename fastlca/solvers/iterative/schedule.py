"""Put a network in solving order, with its variables in the order that the sweeps read them."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from fastlca.model.arrays import Floats, Integers
from fastlca.model.entries import CERTAIN
from fastlca.solvers.grouping import cell_order, grouped
from fastlca.solvers.iterative.graph import (
    ORDINARY,
    PIVOT,
    STRONG,
    WEAK,
    Graph,
    Layout,
    build_graph,
)
from fastlca.solvers.iterative.network import Network
from fastlca.solvers.ordering import inverse, order_paired


@dataclass(frozen=True)
class Schedule:
    """A network renumbered so that its sources come first, as `build_graph` takes it."""

    network: Network
    kinds: Integers
    layout: Layout

    @property
    def variables(self) -> Integers:
        """In order of first use, so that a sweep reads their multipliers in sequence."""
        used = self.network.edges.variable[self._order]
        used = used[used != CERTAIN]
        first = np.full(used.max(initial=-1) + 1, len(used), np.int32)
        places = np.arange(len(used), dtype=np.int32)
        np.minimum.at(first, used, places)
        return used[first[used] == places].astype(np.int64)

    def graph(self, slots: Integers, offsets: Floats, scales: Floats) -> Graph:
        """The terms, given each variable's slot, and each slot's offset and scale."""
        edges, size, kinds = self.network.edges, self.network.size, self.kinds
        rows, columns = edges.row, edges.column
        slot = np.append(slots, 0)[edges.variable]  # CERTAIN takes the last.
        weights = np.where(slot > 0, edges.factor * scales[slot], edges.amount)
        order = self._order
        # The offset of a variable is a second, certain, term.
        shifted = np.flatnonzero((offsets != 0)[slot])
        if len(shifted):
            order = np.append(order, len(rows) + np.arange(len(shifted)))
            rows, columns, kinds = (np.append(a, a[shifted]) for a in (rows, columns, kinds))
            weights = np.append(weights, edges.factor[shifted] * offsets[slot[shifted]])
            slot = np.append(slot, np.zeros(len(shifted), np.int64))

        # A certain pivot is divided out now; an uncertain one in each sweep.
        own = np.flatnonzero(rows == columns)
        varying = np.bincount(rows[own], slot[own] > 0, size) > 0
        folded = own[~varying[rows[own]]]
        pivots = np.bincount(rows[folded], weights[folded], size).astype(float)
        pivots[np.bincount(rows[folded], minlength=size) == 0] = 1
        weights[folded], kinds = 0, kinds.copy()
        kinds[own] = PIVOT
        kept = order[((weights != 0) | (kinds == STRONG))[order]]  # Each row of a block needs one.
        rows = rows[kept]
        terms = columns[kept], slot[kept], weights[kept] / pivots[rows]
        return build_graph(rows, kinds[kept], terms, self.layout, len(self.network.sources))

    def static_graph(self) -> Graph:
        """The terms of a network without variables."""
        return self.graph(np.zeros(0, np.int64), np.zeros(1), np.zeros(1))

    @cached_property
    def _order(self) -> Integers:
        """The edges by row. Weak ones come last, along their side that has more nodes."""
        edges, size = self.network.edges, self.network.size
        weak = self.kinds == WEAK
        rows, columns = (np.count_nonzero(np.bincount(e[weak])) for e in (edges.row, edges.column))
        nodes = np.where(weak, edges.column, edges.row) if columns > rows else edges.row
        return grouped(np.where(weak, size + nodes, nodes), 2 * size)[0]


def schedule(network: Network) -> Schedule:
    """Each loop is one block, and the edges are sorted by row and column."""
    nodes, loops, *_ = order_paired(_gains(network), network.node_ranks)
    # Inlets depend on nothing and precede every loop, so moving them up shifts no loop.
    nodes = np.concatenate([network.sources, nodes[~np.isin(nodes, network.sources)]])
    network = network.renumbered(inverse(nodes))
    edges = network.edges.take(cell_order(network.edges.row, network.edges.column, network.size))
    kinds = np.full(len(edges), ORDINARY, np.uint8)
    starts, stops = loops.T
    layout = Layout(np.column_stack([starts, starts, stops]), loops, np.ones(network.size))
    return Schedule(replace(network, edges=edges), kinds, layout)


def _gains(network: Network) -> sparse.csr_array:
    """Sizes that guide the ordering. An edge of amount zero counts, since a draw may change it."""
    edges, size = network.edges, network.size
    own = edges.row == edges.column
    nodes = np.arange(size, dtype=edges.row.dtype)
    rows, columns = np.append(edges.row[~own], nodes), np.append(edges.column[~own], nodes)
    values = np.append(np.abs(edges.amount[~own]) + 1e-100, network.pivot_sizes)
    order = grouped(columns, size)[0]  # Spares SciPy its slow sort within rows.
    return sparse.csr_array((values[order], (rows[order], columns[order])), shape=(size, size))
