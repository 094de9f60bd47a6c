"""Take out the nodes that are a certain multiple of one other node: their readers read that one.

Most producers that supply a single market are such copies. They are two fifths of the nodes on a
database of ecoinvent's shape, and without them far more of x stays in the cache.
"""

from dataclasses import replace

import numpy as np

from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.entries import CERTAIN
from fastlca.solvers.iterative.network import Network


def without_copies(network: Network) -> Network:
    """A network with the same results."""
    is_copy, originals, multiples = _copies(network)
    if not is_copy.any():
        return network
    edges = network.edges.take(np.flatnonzero(~is_copy[network.edges.row]))
    scales = multiples[edges.column]
    edges = replace(
        edges,
        column=originals[edges.column],
        amount=edges.amount * scales,
        factor=edges.factor * scales,
    )
    return replace(network, edges=edges).with_only(~is_copy)


def _copies(network: Network) -> tuple[Flags, Integers, Floats]:
    """Which nodes are copies; of which node each is a multiple, and how large a one."""
    edges, size = network.edges, network.size
    is_pivot = edges.row == edges.column
    pivots = edges.take(np.flatnonzero(is_pivot))
    is_copy = (np.bincount(pivots.row, minlength=size) == 1) & (
        np.bincount(edges.row, minlength=size) == 2
    )
    is_copy[edges.row[edges.variable != CERTAIN]] = False
    single = edges.take(np.flatnonzero(is_copy[edges.row] & ~is_pivot))
    nodes = np.arange(size, dtype=edges.column.dtype)
    originals, multiples = nodes.copy(), np.ones(size)
    originals[single.row] = single.column
    with np.errstate(all="ignore"):
        multiples[single.row] = single.amount / np.bincount(pivots.row, pivots.amount)[single.row]

    # A credit must stay one, for the search for loops that use more than they make.
    is_copy &= (multiples > 0) & np.isfinite(multiples) & ~is_copy[originals]
    # An original that reads its copy would read itself, and that would count as its pivot.
    is_copy[edges.column[(originals[edges.column] == edges.row) & ~is_pivot]] = False
    return is_copy, np.where(is_copy, originals, nodes), np.where(is_copy, multiples, 1.0)


def without_sink_copies(network: Network) -> tuple[Network, Floats]:
    """Take out each sink that is a certain multiple of one node, and name that node in its place.

    Also returns what each of the new sinks must be multiplied by. Edges may leave these sinks.
    """
    edges, size = network.edges, network.size
    is_copy = np.zeros(size, bool)
    is_copy[network.sinks] = np.bincount(edges.row, minlength=size)[network.sinks] == 1
    is_copy[edges.row[edges.variable != CERTAIN]] = False
    is_dropped = is_copy[edges.row]
    single = edges.take(np.flatnonzero(is_dropped))
    originals, multiples = np.arange(size), np.ones(size)
    originals[single.row], multiples[single.row] = single.column, single.amount
    kept = edges.take(np.flatnonzero(~is_dropped))
    smaller = replace(network, edges=kept, sinks=originals[network.sinks])
    return smaller.with_only(~is_copy), multiples[network.sinks]
