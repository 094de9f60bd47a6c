"""Order the nodes within loops for the sweeps, and find how much flows through each."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fastlca.kernels.arguments import compressed, indices
from fastlca.kernels.graphs import settle
from fastlca.kernels.ordering import greedy_ranks
from fastlca.model.arrays import Floats, Integers
from fastlca.solvers.ordering import inverse

# Sizes settle in about as many sweeps as a supply chain has steps against the first order.
MOST_SWEEPS = 60
# A long chain takes sizes beyond the range of floats. Outside these bounds they are not known.
_SMALLEST, _LARGEST = 1e-240, 1e240


class Layout(NamedTuple):
    """Nodes in solving order.

    `sizes` is what each node of a loop runs for one run of the loop's hub, and `adjoint` is what
    the hub runs for one of each node. Both are NaN where they are not known.
    """

    places: Integers  # (nodes,): where each of the given nodes went
    loops: Integers  # (loops, 2): start and stop
    sizes: Floats  # (nodes,), in solving order
    adjoint: Floats  # (nodes,), in solving order


def loop_numbers(loops: Integers, size: int) -> Integers:
    """The loop that each node is in, or −1."""
    marks = np.zeros(size + 1, np.int32)
    numbers = np.arange(1, len(loops) + 1, dtype=np.int32)
    marks[loops[:, 0]] = numbers
    marks[loops[:, 1]] -= numbers
    return np.cumsum(marks[:-1], dtype=np.int32) - 1


def lay_out(rows: Integers, columns: Integers, gains: Floats, loops: Integers, size: int) -> Layout:
    """From the typical sizes of terms whose nodes are in supply-chain order, apart from loops.

    Every node counts alike here, however little it carries, because each has to converge.
    """
    numbers = loop_numbers(loops, size)
    inside = np.flatnonzero((numbers[rows] == numbers[columns]) & (numbers[rows] >= 0))
    inside = inside[rows[inside] != columns[inside]]
    if not len(inside):
        return Layout(np.arange(size), loops, *np.full((2, size), np.nan))
    nodes = np.flatnonzero(numbers >= 0)
    own = np.cumsum(numbers >= 0, dtype=np.int32) - 1
    cells = own[rows[inside]], own[columns[inside]]
    # By way of columns, which spares SciPy its slow sort within rows.
    matrix = sparse.csc_array((gains[inside], cells), shape=(len(nodes),) * 2).tocsr()
    by_column = matrix.tocsc()

    links = np.diff(matrix.indptr) + np.diff(by_column.indptr)
    hubs = np.zeros(len(nodes))
    hubs[np.lexsort((-links, numbers[nodes]))[own[loops[:, 0]]]] = 1
    sizes, adjoint = _settled(matrix, hubs, False), _settled(by_column, hubs, True)
    with np.errstate(all="ignore"):
        ranks = _ranks(matrix, np.clip(sizes, _SMALLEST, _LARGEST))
    order = np.lexsort((ranks, numbers[nodes]))

    places, found = np.arange(size), np.full((2, size), np.nan)
    places[nodes] = nodes[inverse(order)]
    found[:, nodes] = sizes[order], adjoint[order]
    found[~((found > _SMALLEST) & (found < _LARGEST))] = np.nan
    return Layout(places, loops, *found)


def _settled(matrix: sparse.sparray, inflows: Floats, backwards: bool) -> Floats:
    x = np.zeros(len(inflows))
    rows = np.arange(len(x))
    settle(*compressed(matrix), inflows, x, indices(rows[::-1] if backwards else rows), MOST_SWEEPS)
    return x


def _ranks(matrix: sparse.csr_array, sizes: Floats) -> Integers:
    """Rank by each term's share of its row, times the number of nodes that depend on that row."""
    lengths = np.diff(matrix.indptr)
    shares = matrix.copy()
    shares.data *= sizes[matrix.indices]
    totals = np.maximum(sizes, shares @ np.ones(len(sizes)))
    shares.data = np.nan_to_num(shares.data / np.repeat(totals, lengths), posinf=1.0)
    by_column = shares.tocsc()
    dependants = _settled(by_column, np.ones(len(sizes)), True)
    shares.data *= np.repeat(dependants, lengths)
    by_column.data *= dependants[by_column.indices]
    return np.asarray(greedy_ranks(*compressed(shares), *compressed(by_column)))
