"""Find how much flows through each node of a loop, and cut its cycles."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fastlca.kernels.arguments import indices
from fastlca.kernels.cuts import CUT, UNPLACED, cut_cycles
from fastlca.kernels.graphs import longest_paths
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.solvers.grouping import by_rows
from fastlca.solvers.ordering import inverse
from fastlca.solvers.sizes import all_rows, settled

# A long chain takes sizes beyond the range of floats. Outside these bounds they are not known.
SMALLEST_SIZE, _LARGEST_SIZE = 1e-240, 1e240
# If no more than this part of a loop's nodes has inflows, they are cut too, which saves a sweep.
# Failing that, the same holds for those that read a source.
_FEW_FED = 0.02
# Outside loops, a row with this many terms is worth summing a tile at a time.
_LONG_ROW = 64


class Layout(NamedTuple):
    """Nodes in solving order.

    Every cycle passes a cut node, and those come last in their loop. Any other node reads only them
    and the nodes before it.

    `sizes` is what each node of a loop runs for one run of the loop's hub, and `adjoint` is what
    the hub runs for one of each node. Both are NaN where they are not known.
    """

    places: Integers  # (nodes,): where each of the given nodes went
    loops: Integers  # (loops, 2): start and stop
    numbers: Integers  # (nodes,): as `loop_numbers` gives them
    is_cut: Flags  # (nodes,), in solving order
    is_long: Flags  # (nodes,): of those outside loops, whether their rows are
    sizes: Floats  # (nodes,), in solving order
    adjoint: Floats  # (nodes,), in solving order

    @property
    def flows(self) -> Floats:
        """How much of the hub's cycles passes each node; infinite where the gains overflow."""
        with np.errstate(over="ignore"):
            return self.sizes * self.adjoint


def loop_numbers(loops: Integers, size: int) -> Integers:
    """The loop that each node is in, or −1."""
    marks = np.zeros(size + 1, np.int32)
    numbers = np.arange(1, len(loops) + 1, dtype=np.int32)
    marks[loops[:, 0]] = numbers
    marks[loops[:, 1]] -= numbers
    return np.cumsum(marks[:-1], dtype=np.int32) - 1


def is_in_a_loop(rows: Integers, columns: Integers, numbers: Integers) -> Flags:
    """Flag the terms between two different nodes of one loop, given the `loop_numbers`."""
    own = numbers[rows]
    return np.asarray((own == numbers[columns]) & (own >= 0) & (rows != columns))


def lay_out(rows: Integers, columns: Integers, gains: Floats, loops: Integers, size: int) -> Layout:
    """From the typical sizes of terms whose nodes are in supply-chain order."""
    numbers = loop_numbers(loops, size)
    places, is_cut, flows = np.arange(size), np.zeros(size, bool), np.full((2, size), np.nan)
    nodes, lengths = np.flatnonzero(numbers >= 0), np.bincount(rows, minlength=size)
    is_long = lengths >= _LONG_ROW
    if not len(nodes):
        return Layout(places, loops, numbers, is_cut, is_long, *flows)
    is_inside = is_in_a_loop(rows, columns, numbers)
    inside = np.flatnonzero(is_inside)
    own = np.cumsum(numbers >= 0, dtype=np.int32) - 1
    matrix = by_rows(own[rows[inside]], own[columns[inside]], gains[inside], len(nodes))
    by_column = matrix.tocsc()

    links = np.diff(matrix.indptr) + np.diff(by_column.indptr)
    hubs = np.zeros(len(nodes))
    hubs[np.lexsort((-links, numbers[nodes]))[own[loops[:, 0]]]] = 1
    sizes = settled(matrix, hubs, all_rows(len(nodes)))
    adjoint = settled(by_column, hubs, all_rows(len(nodes), backwards=True))

    inflows = np.flatnonzero(~is_inside & (rows != columns))
    from_sources = inflows[lengths[columns[inflows]] == 0]
    is_forced = _if_few(rows[inflows], numbers) | _if_few(rows[from_sources], numbers)
    ranks, is_own_cut = _cut(matrix, by_column, is_forced[nodes])
    # Markowitz's rule counts all links, but only strong ones fill, and they follow the flow.
    with np.errstate(all="ignore"):
        costs = np.where(is_own_cut, ranks * np.nan_to_num(sizes * adjoint), 0.0)
    order = np.lexsort((ranks, costs, is_own_cut, numbers[nodes]))
    places[nodes], is_cut[nodes] = nodes[inverse(order)], is_own_cut[order]
    flows[:, nodes] = sizes[order], adjoint[order]
    flows[~((flows > SMALLEST_SIZE) & (flows < _LARGEST_SIZE))] = np.nan
    return Layout(places, loops, numbers, is_cut, is_long, *flows)


def _if_few(nodes: Integers, numbers: Integers) -> Flags:
    """Flag these nodes, in the loops of which they are a small part."""
    is_chosen, groups = np.zeros(len(numbers), bool), numbers + 1
    is_chosen[nodes] = True
    has_few = np.bincount(groups, is_chosen) <= _FEW_FED * np.bincount(groups)
    return np.asarray(is_chosen & has_few[groups])


def _cut(
    matrix: sparse.csr_array, by_column: sparse.csc_array, is_forced: Flags
) -> tuple[Integers, Flags]:
    """Each node's rank among the cut nodes or among the others, and which are cut."""
    pointers = np.append(matrix.indptr, matrix.nnz + by_column.indptr[1:])
    others = np.append(matrix.indices, by_column.indices)
    degrees = np.diff(pointers).astype(np.int64)
    # Markowitz's rule: a node with few inputs times customers is eliminated first.
    costs = degrees.reshape(2, -1).prod(axis=0)
    ranks = np.where(is_forced, CUT, UNPLACED).astype(np.int64)
    cut_cycles(indices(pointers), indices(others), degrees, np.empty_like(ranks), ranks)
    is_cut = ranks == CUT

    # Rows that do not wait for each other go by their length, which the CPU can then predict.
    uncut, levels = np.argsort(ranks)[is_cut.sum() :], np.zeros_like(ranks)
    each, steps = np.arange(len(ranks), dtype=np.int64), (~is_cut).astype(np.int64)
    longest_paths(indices(matrix.indptr), indices(matrix.indices), each, uncut, steps, levels)
    lengths = np.diff(matrix.indptr)
    return np.where(is_cut, costs, levels * (lengths.max(initial=0) + 1) + lengths), is_cut
