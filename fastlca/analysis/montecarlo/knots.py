"""Grade the terms of large loops, so that each is summed only as often as it matters.

Ties carry nearly all that flows round a loop, and bind its nodes into knots. Faint terms are the
many small customers of a hub such as electricity. Grades change the speed, not the accuracy.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fastlca.analysis.montecarlo.network import Network, links
from fastlca.analysis.montecarlo.schedule import Schedule
from fastlca.kernels.arguments import indices
from fastlca.kernels.graphs import longest_paths, pass_back, pass_on
from fastlca.kernels.sweeps import SMALL_LOOP_TERMS
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.entries import CERTAIN, Entries
from fastlca.solvers.grouping import grouped
from fastlca.solvers.iterative.graph import FAINT, ORDINARY, TIE, Layout
from fastlca.solvers.ordering import inverse, runs

_Graph = tuple[Integers, Integers, Floats]  # Pointers, sources and gains.

# A term is faint below this part of its row's mean term, so they add up to less than that part.
_FAINT = 0.001
# A sum costs about as much as this many terms.
_FEWEST = 3
# Busy terms carry all but this part of the flow round a loop.
_QUIET_FLOW = 0.001
# Terms above one of these shares of their row are strong too: the first that keeps the ties
# within a multiple of the busy terms, or within a part of all.
_STRONG, _TIES_PER_BUSY, _TIES_PER_TERM = (0.01, 0.03, 0.1), 1.5, 0.075
_SIZE_SWEEPS, _ERROR_SWEEPS, _WEIGHT_SWEEPS = 6, 3, 4
# Unless this part of the nodes is near its size by then, the loop is too deep or too slow to grade.
_SETTLED = 0.9
_TRACE = 1e-20


def with_knots(ordered: Schedule) -> Schedule:
    network = ordered.network
    edges, size = network.edges, network.size
    pointers = np.searchsorted(edges.row, np.arange(size + 1, dtype=edges.row.dtype))
    starts, stops = ordered.layout.loops[:, 1:].T
    large = pointers[stops] - pointers[starts] >= SMALL_LOOP_TERMS
    if not large.any():
        return ordered

    gains, kinds = _gains(network), ordered.kinds.copy()
    graph = indices(pointers), indices(edges.column), gains
    sizes, done = np.zeros(size), len(network.inlets)
    sizes[:done] = 1
    nodes, knots = np.arange(size), [ordered.layout.knots[~large]]
    inflows = np.zeros(len(edges), bool)
    for start, stop in zip(starts[large].tolist(), stops[large].tolist(), strict=True):
        for _ in range(2):  # Twice, for the small loops on the way.
            pass_on(*graph, sizes, done, start)
        done, own = stop, slice(pointers[start], pointers[stop])
        with np.errstate(all="ignore"):
            errors = _sizes_and_errors(graph, sizes, start, stop)
            if np.mean(errors[start:stop] < 2 * sizes[start:stop]) < _SETTLED:
                knots.append(np.array([[start, stop]]))
                continue
            rows, columns = edges.row[own] - start, edges.column[own] - start
            shares, flows = _shares_and_flows(graph, sizes, errors, start, stop, rows)
            order, ranges, ties = _knots(rows, columns, shares, flows, stop - start)
        nodes[start:stop] = start + order
        knots.append(start + ranges)
        faint = (shares * np.diff(pointers[start : stop + 1])[rows] < _FAINT) & (columns >= 0)
        faint &= ~ties & (rows != columns)
        kinds[own] = np.where(ties, TIE, np.where(_enough(rows, faint), FAINT, ORDINARY))
        inflows[own] = _enough(rows, columns < 0)
    scales = np.where((sizes > 1e-150) & (sizes < 1e150), sizes, 1.0)
    layout = Layout(ordered.layout.loops, np.concatenate(knots), scales)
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
    (pointers, sources, gains), weights = graph, np.zeros(len(sizes))
    waiting = np.where(errors > 0, 1 / errors, 0.0)
    for _ in range(_WEIGHT_SWEEPS):
        pass_back(*graph, waiting, weights, start, stop)
    own = slice(pointers[start], pointers[stop])
    shares = np.zeros(len(rows))
    for values in (sizes, errors):
        terms = gains[own] * values[sources[own]]
        shares = np.fmax(shares, terms / np.bincount(rows, terms)[rows])
    return shares, np.nan_to_num(terms * weights[start:stop][rows], posinf=0.0)


def _knots(
    rows: Integers, columns: Integers, shares: Floats, flows: Floats, size: int
) -> tuple[Integers, Integers, Flags]:
    """A new order of a loop's nodes, the knots in it, and which terms are ties."""
    ranked = np.sort(flows)
    cumulative = np.cumsum(ranked)
    busy = flows >= ranked[np.searchsorted(cumulative, _QUIET_FLOW * cumulative[-1])]
    busy &= flows > 0
    inside = (columns >= 0) & (rows != columns)
    for least in _STRONG:
        strong = np.flatnonzero(inside & (busy | (shares > least)))
        cells = rows[strong], columns[strong]
        graph = sparse.csr_array((np.ones(len(strong)), cells), shape=(size, size))
        count, components = csgraph.connected_components(graph, connection="strong")
        tied = strong[components[cells[0]] == components[cells[1]]]
        if len(tied) <= max(_TIES_PER_BUSY * busy.sum(), _TIES_PER_TERM * len(rows)):
            break
    # Each knot or node keeps its place, or waits for the last of its strong sources.
    components, places = components.astype(np.int64), np.zeros(count, np.int64)
    np.maximum.at(places, components, np.arange(size))
    nodes = grouped(components, count)[0]
    pointers, sources = indices(graph.indptr), indices(graph.indices)
    longest_paths(pointers, sources, components, nodes, np.zeros(count, np.int64), places)
    nodes = nodes[grouped(places[components[nodes]], size)[0]]
    ties = np.zeros(len(rows), bool)
    ties[tied] = True
    return nodes, runs(components[nodes], np.bincount(components)[components[nodes]] > 1), ties


def _enough(rows: Integers, chosen: Flags) -> Flags:
    """Those of the chosen terms that are worth a sum."""
    return chosen & (np.bincount(rows[chosen], minlength=rows[-1] + 1) >= _FEWEST)[rows]


def _with_sums(graded: Schedule, places: Integers, inflows: Flags) -> Schedule:
    """Move the inflows and the faint terms of each row to nodes of their own, before its loop."""
    network, kinds, (loops, knots, scales) = graded.network, graded.kinds, graded.layout
    starts = loops[:, 1]
    rows, size = network.edges.row.copy(), network.size
    keys, owners = [3 * places + 2], []
    for rank, moved in enumerate((np.flatnonzero(inflows), np.flatnonzero(kinds == FAINT))):
        served = np.flatnonzero(np.bincount(rows[moved], minlength=1))
        served = served[np.argsort(places[served])]
        sums = np.zeros(network.size, rows.dtype)
        sums[served] = size + np.arange(len(served))
        rows[moved], size = sums[rows[moved]], size + len(served)
        keys.append(3 * starts[np.searchsorted(starts, served, side="right") - 1] + rank)
        owners.append(served)
    order, ends = grouped(np.concatenate(keys), 3 * network.size)
    added = links(np.concatenate(owners), np.arange(network.size, size))
    edges = Entries.concatenate([replace(network.edges, row=rows), added])
    grown = Network(size, edges, network.inlets, network.outlets).renumbered(inverse(order))
    knots = knots[np.argsort(knots[:, 0])]
    return Schedule(
        grown,
        np.append(kinds, np.full(len(added), ORDINARY, kinds.dtype)),
        Layout(
            ends[3 * loops + [1, 2, 0]],
            ends[3 * knots + [2, 0]],
            np.append(scales, np.ones(len(added)))[order],
        ),
    )
