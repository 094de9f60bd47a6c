"""Sums over a network's edges of y[row] x[column], with x solved forwards and y backwards.

That product is the result's derivative by an edge; times the edge's value, it is what the edge
carries to the result. `x` and `y` are float64 (nodes, LANES), each in its own order of nodes.
"""

from typing import Any, NamedTuple

from llvmlite import ir
from numba.core import types

from fastlca.kernels.jit import kernel
from fastlca.kernels.lanes import LANES, filled, fma, load, operation, store, widen

# The columns of `add_squares`, for a group's term q and a draw's deviation t.
Q, QQ, QT, QTT = range(4)


class Edges(NamedTuple):
    """Lists of edges, end to end."""

    pointers: Any  # uint32 (lists + 1,)
    rows: Any  # uint32 (edges,): rows of y
    columns: Any  # uint32 (edges,): rows of x
    weights: Any  # float64 (edges,)


@operation
def _lane_sum(_: Any, a: Any) -> Any:
    """Halves are added in a fixed order, so the bits do not depend on the CPU."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector, width, index = values[0], LANES, ir.IntType(32)
        while width > 1:
            width //= 2
            masks = (list(range(first, first + width)) for first in (0, width))
            low, high = (
                builder.shuffle_vector(vector, vector, ir.VectorType(index, width)(mask))
                for mask in masks
            )
            vector = builder.fadd(low, high)
        return builder.extract_element(vector, index(0))

    return types.float64(a), generate


@kernel
def sum_edges(edges: Edges, slots: Any, multipliers: Any, x: Any, y: Any, sums: Any) -> None:
    """sums[list] = Σ weight multipliers[slot] y[row] x[column].

    `slots` is uint32 (edges,), `multipliers` float32 (slots, LANES), `sums` float64 (lists, LANES).
    """
    for at in range(len(sums)):
        total = filled(0.0)
        for edge in range(edges.pointers[at], edges.pointers[at + 1]):
            value = widen(load(multipliers, slots[edge])) * edges.weights[edge]
            total = fma(value * load(y, edges.rows[edge]), load(x, edges.columns[edge]), total)
        store(sums, at, total)


@kernel
def add_squares(
    groups: Any, edges: Edges, x: Any, y: Any, others: Any, terms: Any, deviations: Any, sums: Any
) -> None:
    """Add each group's q, q², qt and qt², summed over the lanes, to its row of `sums`.

    q = terms[others[group]] + Σ (Σ weight y[row] x[column])², over its lists and their edges.

    `groups` is uint32 (groups + 1,), and points to the lists. `others` is uint32 (groups,), `terms`
    float64 (any, LANES), `deviations` float64 (1, LANES) with t, and `sums` float64 (groups, 4).
    """
    deviation = load(deviations, 0)
    for group in range(len(sums)):
        term = load(terms, others[group])
        for at in range(groups[group], groups[group + 1]):
            slope = filled(0.0)
            for edge in range(edges.pointers[at], edges.pointers[at + 1]):
                weighted = load(y, edges.rows[edge]) * edges.weights[edge]
                slope = fma(weighted, load(x, edges.columns[edge]), slope)
            term = fma(slope, slope, term)
        moved = term * deviation
        sums[group, Q] += _lane_sum(term)
        sums[group, QQ] += _lane_sum(term * term)
        sums[group, QT] += _lane_sum(moved)
        sums[group, QTT] += _lane_sum(moved * deviation)
