"""Grade the terms of large loops, so that each is summed only as often as it matters.

Strong connections carry nearly all that flows round a loop, and bind its nodes into strongly
coupled blocks. Weak connections are the many small customers of a hub such as electricity. Grades
change the speed, not the accuracy.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fastlca.kernels.arguments import indices
from fastlca.kernels.graphs import longest_paths, pass_back, pass_on
from fastlca.kernels.sweeps import SMALL_LOOP_TERMS
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.entries import CERTAIN, Entries
from fastlca.solvers.grouping import grouped
from fastlca.solvers.iterative.graph import ORDINARY, STRONG, WEAK, Layout
from fastlca.solvers.iterative.network import Network, links
from fastlca.solvers.iterative.schedule import Schedule
from fastlca.solvers.ordering import inverse, runs

_Graph = tuple[Integers, Integers, Floats]  # Pointers, columns and gains.

# A term is weak below this part of its row's mean term, so they add up to less than that part.
_WEAK_SHARE = 0.001
# A sum costs about as much as this many terms.
_FEWEST = 3
# Busy terms carry all but this part of the flow round a loop.
_QUIET_FLOW = 0.001
# Terms above one of these shares of their row are strong too: the first that keeps them
# within a multiple of the busy terms, or within a part of all.
_STRONG_SHARES, _STRONG_PER_BUSY, _STRONG_PER_TERM = (0.01, 0.03, 0.1), 1.5, 0.075
_SIZE_SWEEPS, _ERROR_SWEEPS, _WEIGHT_SWEEPS = 6, 3, 4
# Unless this part of the nodes is near its size by then, the loop is too deep or too slow to grade.
_SETTLED = 0.9
_TRACE = 1e-20
# At each place come the sums of a loop's inflows, those of its weak terms, and the node itself.
_INFLOW_SUM, _WEAK_SUM, _NODE = range(3)
_KEYS = 3


def with_blocks(ordered: Schedule) -> Schedule:
    network = ordered.network
    edges, size = network.edges, network.size
    pointers = np.searchsorted(edges.row, np.arange(size + 1, dtype=edges.row.dtype))
    starts, stops = ordered.layout.loops[:, 1:].T
    large = pointers[stops] - pointers[starts] >= SMALL_LOOP_TERMS
    if not large.any():
        return ordered

    gains, kinds = _gains(network), ordered.kinds.copy()
    graph = indices(pointers), indices(edges.column), gains
    sizes, done = np.zeros(size), len(network.sources)
    sizes[:done] = 1
    nodes, blocks = np.arange(size), [ordered.layout.blocks[~large]]
    inflows = np.zeros(len(edges), bool)
    for start, stop in zip(starts[large].tolist(), stops[large].tolist(), strict=True):
        for _ in range(2):  # Twice, for the small loops on the way.
            pass_on(*graph, sizes, done, start)
        done, own = stop, slice(pointers[start], pointers[stop])
        with np.errstate(all="ignore"):
            errors = _sizes_and_errors(graph, sizes, start, stop)
            if np.mean(errors[start:stop] < 2 * sizes[start:stop]) < _SETTLED:
                blocks.append(np.array([[start, stop]]))
                continue
            rows, columns = edges.row[own] - start, edges.column[own] - start
            shares, flows = _shares_and_flows(graph, sizes, errors, start, stop, rows)
            order, ranges, strong = _blocks(rows, columns, shares, flows, stop - start)
        nodes[start:stop] = start + order
        blocks.append(start + ranges)
        weak = (shares * np.diff(pointers[start : stop + 1])[rows] < _WEAK_SHARE) & (columns >= 0)
        weak &= ~strong & (rows != columns)
        kinds[own] = np.where(strong, STRONG, np.where(_enough(rows, weak), WEAK, ORDINARY))
        inflows[own] = _enough(rows, columns < 0)
    scales = np.where((sizes > 1e-150) & (sizes < 1e150), sizes, 1.0)
    layout = Layout(ordered.layout.loops, np.concatenate(blocks), scales)
    return _with_sums(Schedule(network, kinds, layout), inverse(nodes), inflows)


def _gains(network: Network) -> Floats:
    edges = network.edges
    # An amount of zero says nothing of its draws, which may be all that reaches a loop.
    amounts = np.where((edges.amount == 0) & (edges.variable != CERTAIN), _TRACE, edges.amount)
    gains = np.abs(amounts) / network.pivot_sizes[edges.row]
    gains[edges.row == edges.column] = 0
    return gains


def _sizes_and_errors(graph: _Graph, sizes: Floats, start: int, stop: int) -> Floats:
    """Fill in a loop's sizes, and return the shape that the errors of its first sweeps take."""
    for _ in range(_SIZE_SWEEPS):
        pass_on(*graph, sizes, start, stop)
    errors = np.zeros(len(sizes))
    errors[start:stop] = sizes[start:stop]
    for _ in range(_ERROR_SWEEPS):
        pass_on(*graph, errors, start, stop)
    return errors


def _shares_and_flows(
    graph: _Graph, sizes: Floats, errors: Floats, start: int, stop: int, rows: Integers
) -> tuple[Floats, Floats]:
    """Each term's share of its row, in the solution or in its error; and its flow round the loop.

    A few sweeps are better than the dominant eigenvectors, which may see only one local loop.
    """
    (pointers, columns, gains), weights = graph, np.zeros(len(sizes))
    waiting = np.where(errors > 0, 1 / errors, 0.0)
    for _ in range(_WEIGHT_SWEEPS):
        pass_back(*graph, waiting, weights, start, stop)
    own = slice(pointers[start], pointers[stop])
    shares = np.zeros(len(rows))
    for values in (sizes, errors):
        terms = gains[own] * values[columns[own]]
        shares = np.fmax(shares, terms / np.bincount(rows, terms)[rows])
    return shares, np.nan_to_num(terms * weights[start:stop][rows], posinf=0.0)


def _blocks(
    rows: Integers, columns: Integers, shares: Floats, flows: Floats, size: int
) -> tuple[Integers, Integers, Flags]:
    """A new order of a loop's nodes, the blocks in it, and which terms are strong within them."""
    ranked = np.sort(flows)
    cumulative = np.cumsum(ranked)
    busy = flows >= ranked[np.searchsorted(cumulative, _QUIET_FLOW * cumulative[-1])]
    busy &= flows > 0
    inside = (columns >= 0) & (rows != columns)
    for least in _STRONG_SHARES:
        chosen = np.flatnonzero(inside & (busy | (shares > least)))
        cells = rows[chosen], columns[chosen]
        graph = sparse.csr_array((np.ones(len(chosen)), cells), shape=(size, size))
        count, components = csgraph.connected_components(graph, connection="strong")
        inside_blocks = chosen[components[cells[0]] == components[cells[1]]]
        if len(inside_blocks) <= max(_STRONG_PER_BUSY * busy.sum(), _STRONG_PER_TERM * len(rows)):
            break
    # Each block or node keeps its place, or waits for the last of those that feed it strongly.
    components, places = components.astype(np.int64), np.zeros(count, np.int64)
    np.maximum.at(places, components, np.arange(size))
    nodes = grouped(components, count)[0]
    pointers, columns = indices(graph.indptr), indices(graph.indices)
    longest_paths(pointers, columns, components, nodes, np.zeros(count, np.int64), places)
    nodes = nodes[grouped(places[components[nodes]], size)[0]]
    strong = np.zeros(len(rows), bool)
    strong[inside_blocks] = True
    return nodes, runs(components[nodes], np.bincount(components)[components[nodes]] > 1), strong


def _enough(rows: Integers, chosen: Flags) -> Flags:
    """Those of the chosen terms that are worth a sum."""
    return chosen & (np.bincount(rows[chosen], minlength=rows[-1] + 1) >= _FEWEST)[rows]


def _with_sums(graded: Schedule, places: Integers, inflows: Flags) -> Schedule:
    """Move the inflows and the weak terms of each row to nodes of their own, before its loop."""
    network, kinds, (loops, blocks, scales) = graded.network, graded.kinds, graded.layout
    _, starts, stops = loops.T
    rows, size = network.edges.row.copy(), network.size
    keys, owners = [_KEYS * places + _NODE], []
    for rank, chosen in ((_INFLOW_SUM, inflows), (_WEAK_SUM, kinds == WEAK)):
        moved = np.flatnonzero(chosen)
        served = np.flatnonzero(np.bincount(rows[moved], minlength=1))
        served = served[np.argsort(places[served])]
        sums = np.zeros(network.size, rows.dtype)
        sums[served] = size + np.arange(len(served))
        rows[moved], size = sums[rows[moved]], size + len(served)
        keys.append(_KEYS * starts[np.searchsorted(starts, served, side="right") - 1] + rank)
        owners.append(served)
    order, ends = grouped(np.concatenate(keys), _KEYS * network.size)
    added = links(np.concatenate(owners), np.arange(network.size, size))
    edges = Entries.concatenate([replace(network.edges, row=rows), added])
    grown = Network(size, edges, network.sources, network.sinks).renumbered(inverse(order))
    blocks = blocks[np.argsort(blocks[:, 0])]
    first_of = ends[:-1].reshape(-1, _KEYS)  # By place and key, the first row in the new order.
    stop_of = ends[::_KEYS]
    layout = Layout(
        np.column_stack([first_of[starts, _WEAK_SUM], first_of[starts, _NODE], stop_of[stops]]),
        np.column_stack([first_of[blocks[:, 0], _NODE], stop_of[blocks[:, 1]]]),
        np.append(scales, np.ones(len(added)))[order],
    )
    return Schedule(grown, np.append(kinds, np.full(len(added), ORDINARY, kinds.dtype)), layout)
