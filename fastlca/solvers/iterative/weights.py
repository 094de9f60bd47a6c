"""How much an error in each cut node of a large loop matters to the results.

Result k of a right-hand side is c_k·x, over the cut nodes. So |c_k| times those nodes' errors
bounds its error, which is judged against S_k, the sum of its absolute contributions. Here c is its
expected size over the draws, and S is taken at the amounts; the kernel checks S in each draw.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy import sparse

from fastlca.kernels.arguments import floats
from fastlca.kernels.series import SMALL_LOOP
from fastlca.model.arrays import Flags, Floats, Integers, unit_vectors
from fastlca.model.entries import CERTAIN
from fastlca.solvers.grouping import by_rows
from fastlca.solvers.iterative.layout import is_in_a_loop
from fastlca.solvers.iterative.network import Network
from fastlca.solvers.iterative.schedule import Schedule
from fastlca.solvers.sizes import Stretch, settled

# Beyond this many sources or sinks, the weights would take more time and memory than they save.
_MOST_ENDS = 64


def has_few_ends(network: Network) -> bool:
    """Only then does it get weights."""
    return max(len(network.sources), len(network.sinks)) <= _MOST_ENDS


def result_weights(
    ordered: Schedule, expected_sizes: Callable[[Integers], Floats]
) -> tuple[Floats, Floats]:
    """The `weights` and `sizes` of `Results`, from a function of the variables' positions."""
    network, layout = ordered.network, ordered.layout
    count, sinks, loops = len(network.sources), network.sinks, layout.loops
    has_large_loop = (np.diff(loops) >= SMALL_LOOP).any()
    if not has_few_ends(network) or not has_large_loop:
        return np.zeros((0, network.size)), np.zeros((count, 0))

    edges, size = network.edges, network.size
    is_pivot = edges.row == edges.column
    is_inside = is_in_a_loop(edges.row, edges.column, layout.numbers)
    is_to_cut = is_inside & layout.is_cut[edges.row]
    typical = np.where(is_pivot, 0.0, network.typical_gains)
    drawn = np.flatnonzero((edges.variable != CERTAIN) & ~is_pivot & ~is_to_cut)
    amounts = np.abs(edges.factor[drawn]) * expected_sizes(edges.variable[drawn])
    expected = typical.copy()
    expected[drawn] = np.fmax(typical[drawn], amounts / network.pivot_sizes[edges.row[drawn]])

    def by_column(is_chosen: Flags) -> sparse.csr_array:
        chosen = np.flatnonzero(is_chosen)
        return by_rows(edges.column[chosen], edges.row[chosen], expected[chosen], size)

    ends = np.union1d(loops, [0, size]).tolist()
    stretches = [Stretch(np.arange(a, b), layout.numbers[a] >= 0) for a, b in pairwise(ends)]
    forwards = by_rows(edges.row, edges.column, typical, size)
    demands, results = (floats(unit_vectors(size, own).T) for own in (network.sources, sinks))
    sizes = settled(forwards, demands, stretches)[:, sinks]

    # Only what follows the first loop can be the cause of a weight.
    later = [
        Stretch(rows[::-1], has_loop)
        for rows, has_loop in stretches[::-1]
        if rows[0] >= loops[0, 1]
    ]
    adjoint = settled(by_column(edges.column >= loops[0, 1]), results, later)
    leaving = by_column(~is_inside & (layout.numbers[edges.column] >= 0)) @ adjoint.T
    # An error in a cut node also leaves its loop by way of the nodes that follow from it.
    uncut = np.flatnonzero((layout.numbers >= 0) & ~layout.is_cut)
    to_cut = [Stretch(np.append(uncut[::-1], np.flatnonzero(layout.is_cut)), has_loop=False)]
    return settled(by_column(is_inside & ~is_to_cut), floats(leaving.T), to_cut), floats(sizes)
