"""How much an error in each node of a large loop matters to the results.

Result k of a right-hand side is c_k·x. With S_k for the sum of its absolute contributions, node j
gets the weight Σ_k |c_kj| / S_k, so that the weights times the nodes' errors bound the relative
error of every result at once. Here c is its expected size over the draws, and S is taken at the
amounts; the kernel checks S in each draw.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import sparse

from fastlca.kernels.arguments import compressed, indices
from fastlca.kernels.graphs import settle
from fastlca.kernels.series import SMALL_LOOP
from fastlca.model.arrays import Floats, Integers
from fastlca.model.entries import CERTAIN
from fastlca.solvers.iterative.layout import loop_numbers
from fastlca.solvers.iterative.schedule import Schedule, typical_gains
from fastlca.solvers.ordering import MOST_SWEEPS

# Beyond this many, the weights would take more time and memory than they save.
_MOST_SOURCES = 64
# The sum over more results than this is no easier to meet than a tolerance in every row.
_MOST_SINKS = 256


def result_weights(
    ordered: Schedule, expected_sizes: Callable[[Integers], Floats]
) -> tuple[Floats, Floats]:
    """The `weights` and `sizes` of `Results`, from a function of the variables' positions."""
    network, loops = ordered.network, ordered.layout.loops
    count, sinks = len(network.sources), network.sinks
    if (
        count > _MOST_SOURCES
        or len(sinks) > _MOST_SINKS
        or not (np.diff(loops) >= SMALL_LOOP).any()
    ):
        count = 0
    weights, sizes = np.full((1 + count, network.size), np.inf), np.zeros((count, len(sinks)))
    if not count:
        return weights, sizes

    edges, numbers = network.edges, loop_numbers(loops, network.size)
    typical = np.where(edges.row == edges.column, 0.0, typical_gains(network))
    leaving = np.flatnonzero(
        (edges.row != edges.column)
        & ((numbers[edges.row] != numbers[edges.column]) | (numbers[edges.row] < 0))
    )
    drawn = leaving[edges.variable[leaving] != CERTAIN]
    expected = typical.copy()
    amounts = np.abs(edges.factor[drawn]) * expected_sizes(edges.variable[drawn])
    expected[drawn] = np.fmax(typical[drawn], amounts / network.pivot_sizes[edges.row[drawn]])

    pointers = np.searchsorted(edges.row, np.arange(network.size + 1, dtype=edges.row.dtype))
    shape = network.size, network.size
    forwards = sparse.csr_array((typical, edges.column, pointers), shape=shape)
    backwards = sparse.csr_array((expected, edges.column, pointers), shape=shape).tocsc()
    exits = np.zeros(len(edges))
    exits[leaving] = expected[leaving]
    outwards = sparse.csr_array((exits, edges.column, pointers), shape=shape).T

    ends = np.union1d(loops, [0, network.size]).tolist()
    stretches = [
        (np.arange(a, b), MOST_SWEEPS if numbers[a] >= 0 else 1) for a, b in pairwise(ends)
    ]
    # Only what follows the first loop can be the cause of a weight.
    later = [(rows[::-1], most) for rows, most in reversed(stretches) if rows[0] >= loops[0, 1]]
    for source in range(count):
        sizes[source] = _solved(forwards, [source], 1.0, stretches)[sinks]
        with np.errstate(all="ignore"):
            shares = np.where(sizes[source] > 0, 1 / sizes[source], 0.0)
            weights[1 + source] = outwards @ _solved(backwards, sinks, shares, later)
    return weights, sizes


def _solved(
    matrix: sparse.sparray,
    nodes: Integers | list[int],
    amounts: Floats | float,
    stretches: list[tuple[Integers, int]],
) -> Floats:
    inflows, x = np.zeros((2, matrix.shape[0]))
    inflows[nodes] = amounts
    arrays = compressed(matrix)
    for rows, most in stretches:
        settle(*arrays, inflows, x, indices(rows), most)
    return np.asarray(x)
