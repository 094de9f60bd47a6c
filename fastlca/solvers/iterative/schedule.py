"""Put a network in solving order, with its variables in the order that the sweeps read them."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from fastlca.model.arrays import Floats, Integers
from fastlca.model.entries import CERTAIN
from fastlca.solvers.grouping import grouped
from fastlca.solvers.iterative.factors import Use
from fastlca.solvers.iterative.graph import Graph, build_graph
from fastlca.solvers.iterative.layout import Layout, is_in_a_loop, lay_out
from fastlca.solvers.iterative.network import Network
from fastlca.solvers.iterative.terms import TermList, reading_order
from fastlca.solvers.ordering import inverse, order_paired

# A wide spread raises a gain to at most this share of its column. That makes it strong, and larger
# ones would fill the factors with products that no draw has.
_MOST_RAISED_SHARE = 0.3


@dataclass(frozen=True)
class Schedule:
    """A network in solving order, with its sources first and its edges in reading order.

    The layout's `places` lead from the nodes of the network that was given.
    """

    network: Network
    layout: Layout

    @property
    def variables(self) -> Integers:
        """In order of first use, so that a sweep reads their multipliers in sequence."""
        used = self.network.edges.variable
        used = used[used != CERTAIN]
        first = np.full(used.max(initial=-1) + 1, len(used), np.int32)
        places = np.arange(len(used), dtype=np.int32)
        np.minimum.at(first, used, places)
        return used[first[used] == places].astype(np.int64)

    def graph(
        self,
        slots: Integers,
        offsets: Floats,
        scales: Floats,
        *,
        reach: Callable[[Integers], Floats] | None = None,
        use: Use | None = None,
    ) -> Graph:
        """The terms, given each variable's slot, and each slot's offset and scale.

        `reach` gives the root mean squares of variables. The factors then also hold the terms that
        only some draws make strong.
        """
        edges = self.network.edges
        slot = np.append(slots, 0)[edges.variable]  # CERTAIN takes the last.
        weights = np.where(slot > 0, edges.factor * scales[slot], edges.amount)
        gains = self._gains_within(reach) if reach else self.network.typical_gains
        terms = TermList(edges.row, edges.column, slot, weights, gains)
        # The offset of a variable is a second, certain, term.
        shifted = np.flatnonzero((offsets != 0)[slot])
        if len(shifted):
            twins = terms.take(shifted)._replace(
                slots=np.zeros(len(shifted), np.int64),
                weights=edges.factor[shifted] * offsets[slot[shifted]],
            )
            pairs = zip(terms, twins, strict=True)
            terms = TermList(*(np.insert(field, shifted, more) for field, more in pairs))
        given, shifts = len(self.network.sources), offsets / np.where(offsets != 0, scales, 1.0)
        return build_graph(self._divided(terms), self.layout, given, shifts, use or Use())

    def static_graph(self) -> Graph:
        """The terms of a network without variables."""
        return self.graph(np.zeros(0, np.int64), np.zeros(1), np.zeros(1))

    def _gains_within(self, reach: Callable[[Integers], Floats]) -> Floats:
        """The typical gains, raised in loops to what their variables reach."""
        network, adjoint = self.network, self.layout.adjoint
        edges, gains = network.edges, network.typical_gains.copy()
        is_inside = is_in_a_loop(edges.row, edges.column, self.layout.numbers)
        drawn = np.flatnonzero(is_inside & (edges.variable != CERTAIN))
        rows, columns = edges.row[drawn], edges.column[drawn]
        with np.errstate(all="ignore"):
            amounts = np.abs(edges.factor[drawn]) * reach(edges.variable[drawn])
            most = _MOST_RAISED_SHARE * adjoint[columns] / adjoint[rows]
            raised = np.minimum(amounts / network.pivot_sizes[rows], most)
        gains[drawn] = np.fmax(gains[drawn], raised)
        return gains

    def _divided(self, terms: TermList) -> TermList:
        """Divide by each certain, sound pivot. The kernel checks the others, so they get a sign."""
        size, signs = self.network.size, self.network.production_signs
        own = np.flatnonzero(terms.rows == terms.columns)
        rows = terms.rows[own]
        pivots = np.bincount(rows, terms.weights[own], size).astype(float)
        is_left = (np.bincount(rows, terms.slots[own] > 0, size) > 0) | (pivots * signs < 0)
        has_pivot = np.bincount(rows, minlength=size) > 0
        divisors = np.where(has_pivot & ~is_left, pivots, signs)
        is_used = terms.weights != 0
        is_used[own] = is_left[rows]
        terms = terms.take(np.flatnonzero(is_used))
        return terms._replace(weights=terms.weights / divisors[terms.rows])


def schedule(network: Network) -> Schedule:
    nodes, loops, *_ = order_paired(_pattern(network), network.node_ranks)
    # Sources depend on nothing and precede every loop, so moving them up shifts no loop.
    places = inverse(np.concatenate([network.sources, nodes[~np.isin(nodes, network.sources)]]))
    narrow, edges = places.astype(np.int32), network.edges
    cells = narrow[edges.row], narrow[edges.column]
    layout = lay_out(*cells, network.typical_gains, loops, network.size)
    places = layout.places[places]
    network = network.renumbered(inverse(places))
    edges = network.edges.take(reading_order(network.edges.row, network.edges.column, layout))
    return Schedule(replace(network, edges=edges), layout._replace(places=places))


def _pattern(network: Network) -> sparse.csr_array:
    """Sizes that guide the ordering. An edge of amount zero counts, since a draw may change it."""
    edges, size = network.edges, network.size
    own = edges.row == edges.column
    nodes = np.arange(size, dtype=edges.row.dtype)
    rows, columns = np.append(edges.row[~own], nodes), np.append(edges.column[~own], nodes)
    values = np.append(np.abs(edges.amount[~own]) + 1e-100, network.pivot_sizes)
    order = grouped(columns, size)[0]  # Spares SciPy its slow sort within rows.
    return sparse.csr_array((values[order], (rows[order], columns[order])), shape=(size, size))
