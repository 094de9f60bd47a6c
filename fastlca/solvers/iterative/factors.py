"""Choose the strong connections of loops, and plan their incomplete factors."""

from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fastlca.kernels.arguments import indices
from fastlca.kernels.factors import Elimination, Substitution
from fastlca.kernels.fill import Pattern, Strong, find_pattern
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.solvers.grouping import grouped
from fastlca.solvers.iterative.layout import Layout, loop_numbers
from fastlca.solvers.ordering import inverse

# A connection is strong from this share, or from this part of the mean flow of its loop's terms.
# Lower ones save sweeps and cost more in each. These are the best on databases of ecoinvent's
# shape, where a factor of three matters little.
_LEAST_SHARE, _LEAST_FLOW = 1e-3, 0.1
# A loop with fewer terms than this gets lower thresholds, so a small one is exact.
_FULL_SIZE = 10_000
# The factors may have this many entries, and as many products, for each term of the loops. Where
# they would not fit, the thresholds are raised.
_ROOM_PER_TERM, _LEAST_ROOM, _RAISE = 2, 2000, 4.0


class FactorPlan(NamedTuple):
    """`row_starts` is (loops + 1,). Each row has two sums in the substitution."""

    elimination: Elimination
    substitution: Substitution
    row_starts: Integers


def plan_factors(
    terms: Integers, rows: Integers, columns: Integers, gains: Floats, layout: Layout
) -> FactorPlan:
    """From the terms within loops, and their typical gains."""
    sizes, adjoint, count = layout.sizes, layout.adjoint, len(layout.loops)
    numbers = loop_numbers(layout.loops, len(sizes))
    loops = numbers[rows]
    with np.errstate(all="ignore"):
        flows = np.nan_to_num(gains * sizes[columns] * adjoint[rows], posinf=0.0)
        shares = gains * np.fmin(sizes[columns] / sizes[rows], adjoint[rows] / adjoint[columns])
    shares[np.isnan(shares)] = 1
    counts = np.maximum(np.bincount(loops, minlength=count), 1)
    mean_flows = np.maximum(np.bincount(loops, flows, count) / counts, 1e-100)
    strictness = np.minimum(counts / _FULL_SIZE, 1) ** 2
    room = _LEAST_ROOM + _ROOM_PER_TERM * len(terms)
    while True:
        least_shares, least_flows = _LEAST_SHARE * strictness, _LEAST_FLOW * strictness * mean_flows
        chosen = np.flatnonzero((shares >= least_shares[loops]) | (flows >= least_flows[loops]))
        chosen = chosen[_on_cycles(rows[chosen], columns[chosen], len(sizes))]
        nodes = _elimination_order(rows[chosen], columns[chosen], numbers)
        ranks = np.full(len(sizes), len(nodes))
        ranks[nodes] = np.arange(len(nodes))
        order, pointers = grouped(ranks[rows[chosen]], len(nodes))
        chosen = chosen[order]
        backward = columns[chosen] > rows[chosen]
        strong = Strong(
            pointers=pointers.astype(np.int64),
            columns=ranks[columns[chosen]],
            gains=gains[chosen],
            reserved=np.bincount(ranks[rows[chosen[backward]]], minlength=len(nodes)),
            sizes=sizes[nodes],
            adjoint=adjoint[nodes],
            least_shares=least_shares[numbers[nodes]],
            least_flows=least_flows[numbers[nodes]],
        )
        pattern = _pattern(strong, room)
        if pattern is not None:
            row_starts = np.searchsorted(numbers[nodes], np.arange(count + 1))
            return _planned(strong, pattern, nodes, ranks, terms[chosen], backward, row_starts)
        strictness = strictness * _RAISE


def _on_cycles(rows: Integers, columns: Integers, size: int) -> Flags:
    graph = sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    components = csgraph.connected_components(graph, connection="strong")[1]
    return np.asarray(components[rows] == components[columns])


def _elimination_order(rows: Integers, columns: Integers, numbers: Integers) -> Integers:
    """Loop by loop, by Markowitz's rule: a node with few inputs times customers goes first."""
    costs = np.bincount(rows, minlength=len(numbers)) * np.bincount(columns, minlength=len(numbers))
    nodes = np.flatnonzero(costs)
    return nodes[np.lexsort((costs[nodes], numbers[nodes]))]


def _pattern(strong: Strong, room: int) -> Pattern | None:
    rows, terms = len(strong.sizes), len(strong.columns)
    lengths = rows + 1, rows, room, terms, rows + 1, room, room, room
    pattern = Pattern(*(np.zeros(length, np.int64) for length in lengths))
    return pattern if find_pattern(strong, pattern) else None


def _planned(
    strong: Strong,
    pattern: Pattern,
    nodes: Integers,
    ranks: Integers,
    terms: Integers,
    backward: Flags,
    row_starts: Integers,
) -> FactorPlan:
    size, count = len(ranks), len(nodes)
    term_rows = np.repeat(np.arange(count), np.diff(strong.pointers))
    # A term that runs backwards is copied twice: into the matrix, and to a reserved place, where
    # it turns the sweep's step into a residual.
    owners = term_rows[backward]
    reserved = np.arange(len(owners)) - (np.cumsum(strong.reserved) - strong.reserved)[owners]
    columns = size + pattern.columns[: pattern.pointers[-1]]
    columns[pattern.pointers[owners] + reserved] = nodes[strong.columns[backward]]
    copies, copy_pointers = grouped(np.append(term_rows, owners), count)

    substitution, homes = _substitution(pattern, columns, ranks, row_starts)
    products = slice(pattern.product_pointers[-1])
    elimination = Elimination(
        nodes=indices(nodes),
        pointers=indices(pattern.pointers),
        diagonals=indices(pattern.diagonals - pattern.pointers[:-1]),
        homes=indices(homes),
        term_pointers=indices(copy_pointers),
        terms=indices(np.append(terms, terms[backward])[copies]),
        term_places=indices(np.append(pattern.term_places, reserved)[copies]),
        product_pointers=indices(pattern.product_pointers),
        product_places=indices(pattern.product_places[products]),
        lefts=indices(pattern.lefts[products]),
        rights=indices(homes[pattern.rights[products]]),
    )
    return FactorPlan(elimination, substitution, row_starts)


def _substitution(
    pattern: Pattern, columns: Integers, ranks: Integers, row_starts: Integers
) -> tuple[Substitution, Integers]:
    """Also each entry's home among the factors."""
    size, count = len(ranks), len(pattern.diagonals)
    rows = np.arange(count)
    # Each loop has a sum for L in each row, and then one for U in each row, from its last.
    firsts = np.repeat(row_starts[:-1], np.diff(row_starts))
    stops = np.repeat(row_starts[1:], np.diff(row_starts))
    lower, upper = firsts + rows, 2 * stops - 1 - (rows - firsts)
    targets, starts = np.empty((2, 2 * count), np.int64)
    targets[lower] = targets[upper] = starts[upper] = size + rows
    starts[lower] = size + count  # The row of zeros.

    entry_rows = np.repeat(rows, np.diff(pattern.pointers))
    beyond = np.arange(len(columns)) - pattern.diagonals[entry_rows]
    sums = np.select([beyond < 0, beyond > 0], [lower[entry_rows], upper[entry_rows]], 2 * count)
    order, pointers = grouped(sums, 2 * count + 1)
    stored = pointers[2 * count]
    homes = np.minimum(inverse(order), stored)
    fields = targets, starts, pointers[:-1], columns[order[:stored]], size + ranks
    return Substitution(*map(indices, fields)), homes
