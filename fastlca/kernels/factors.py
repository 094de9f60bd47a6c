"""Incomplete LU factors of a loop's Schur complement, in each draw.

The other nodes of a loop follow from its cut nodes, which leaves (I − K) x = b for these alone.
The factors of its strong connections settle a recycling loop at once, whatever its gain in the
draw. They are only a guess, which the next sweep measures.
"""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.jit import inlined, uncounted
from fastlca.kernels.lanes import (
    absolute,
    filled,
    fma,
    if_below,
    larger,
    load,
    load_short,
    prefetch,
    store,
    store_short,
    widen,
)
from fastlca.kernels.sweeps import (
    OWN_DRAWS,
    ROWS_AHEAD,
    STREAM_AHEAD,
    Drawn,
    Space,
    Terms,
    without_credit,
)

# A pivot below the rounding of short doubles says nothing, and is replaced by this.
SMALLEST_PIVOT = 1e-6
# The entry that holds ones, through which a term reads a cut node.
UNIT_ENTRY = 0
# How far ahead the operands of paths and products are fetched.
WORK_AHEAD = np.uint64(32)
_NEXT = np.uint64(1)


class Factors(NamedTuple):
    """The pattern of the factors, and the work that fills them. All is uint32, but for the weights.

    Every column is a cut node. A cut row has its part of L, the inverse of its pivot, and its part
    of U. Any other row says how its node follows from the cut ones. A place counts from its row's
    first entry, and gains `term * right` in a path, or `left * right` in a product.

    Entries are stored in the order in which a correction reads them: all but U by row, and then U
    from the last row to the first.
    """

    lower: Any  # (nodes + 1,): a row has the entries `lower[row]:lower[row + 1]`
    upper: Any  # (nodes + 1,): and then `upper[row + 1]:upper[row]`
    columns: Any  # (entries,)
    path_pointers: Any  # (nodes + 1,)
    paths: Any  # (paths + WORK_AHEAD, 3): a place, a term's slot, an entry of the row that it reads
    path_weights: Any  # float64 (paths,): that term's weight
    product_pointers: Any  # (nodes + 1,)
    products: Any  # (products + WORK_AHEAD, 3): a place, a place in L, an earlier row's entry of U


@uncounted
def factorize(
    terms: Terms,
    plan: Factors,
    multipliers: Any,
    space: Space,
    rows: Any,
    cut: int,
    is_probe: bool,
    floor: Any,
) -> tuple[Any, Any, Any]:
    """Fill these rows of a loop's factors, without the credits if they are for a probe.

    A pivot that is smaller in size than its lane's `floor` is replaced by that. Returns the
    smallest size that was met; the first node with a negative pivot, or else −1; and their number.
    """
    entries, factors = space.entries, space.factors
    smallest, culprit, negatives = filled(1.0), filled(-1.0), filled(0.0)
    paths, products = plan.paths, plan.products
    store_short(factors, UNIT_ENTRY, filled(1.0))
    for position in range(len(rows)):
        row = np.uint64(rows[position])
        in_lower = np.uint64(plan.lower[row + _NEXT] - plan.lower[row])
        for path in range(plan.path_pointers[row], plan.path_pointers[row + _NEXT]):
            own = np.uint64(path)
            prefetch(multipliers, paths[own + WORK_AHEAD, 1])
            prefetch(factors, paths[own + WORK_AHEAD, 2])
            prefetch(plan.path_weights, own + STREAM_AHEAD)
            place, slot, weight = paths[own, 0], paths[own, 1], plan.path_weights[own]
            value = widen(load(multipliers, slot)) * weight
            if is_probe:
                value = without_credit(terms, value, slot, weight)
            right = load_short(factors, paths[own, 2])
            store(entries, place, fma(value, right, load(entries, place)))
        scale = load(space.reciprocals, terms.pivots[row])
        if row >= np.uint64(cut):
            for product in range(plan.product_pointers[row], plan.product_pointers[row + _NEXT]):
                own = np.uint64(product)
                prefetch(factors, products[own + WORK_AHEAD, 2])
                place, left = products[own, 0], load(entries, products[own, 1])
                right = load_short(factors, products[own, 2])
                store(entries, place, fma(left, right, load(entries, place)))
            diagonal = in_lower - _NEXT
            pivot = 1.0 - load(entries, diagonal) * scale
            smallest = if_below(absolute(pivot), smallest, absolute(pivot), smallest)
            pivot = if_below(absolute(pivot), floor, floor, pivot)
            culprit = if_below(larger(pivot, culprit), 0.0, row, culprit)
            negatives = if_below(pivot, 0.0, negatives + 1.0, negatives)
            store(entries, diagonal, 1.0 / scale)
            scale = scale / pivot
        _store_row(space, np.uint64(0), plan.lower[row], plan.lower[row + _NEXT], scale)
        _store_row(space, in_lower, plan.upper[row + _NEXT], plan.upper[row], scale)
    return larger(smallest, SMALLEST_PIVOT), culprit, negatives


@uncounted
def list_rows_behind(plan: Factors, nodes: Any, start: int, cut: int, stop: int, room: Any) -> int:
    """Put the rows that the pivots of these cut nodes need into `room[start:]`; return their end.

    A node of −1 is none.
    """
    # The room first holds a flag for each row, and the list then takes the flags' places.
    for row in range(start, stop):
        room[row] = row < cut
    for lane in range(len(nodes)):
        if nodes[lane] >= 0:
            room[np.int64(nodes[lane])] = True
    for row in range(stop - 1, cut - 1, -1):
        if room[row]:
            for entry in range(plan.lower[row], plan.lower[row + 1]):
                room[plan.columns[entry]] = True
    end = start
    for row in range(start, stop):
        if room[row]:
            room[end] = row
            end += 1
    return end


@inlined
def _store_row(space: Space, place: Any, first: Any, last: Any, scale: Any) -> None:
    """From this place of the row in hand, which is left at zero for the next."""
    for entry in range(np.uint64(first), np.uint64(last)):
        prefetch(space.factors, entry + STREAM_AHEAD)
        store_short(space.factors, entry, load(space.entries, place) * scale)
        store(space.entries, place, filled(0.0))
        place += _NEXT


@uncounted
def correct(plan: Factors, drawn: Drawn, space: Space, cut: int, stop: int) -> None:
    """Turn the residuals in `steps` into corrections: through L, and back through U."""
    steps = space.steps
    for row in range(np.uint64(cut), np.uint64(stop)):
        prefetch(steps, row + ROWS_AHEAD)
        first, last = plan.lower[row], plan.lower[row + _NEXT]
        store(steps, row, _sum(plan, drawn, space, first, last, filled(0.0)))
    for backwards in range(stop - 1, cut - 1, -1):
        node = np.uint64(backwards)
        prefetch(steps, node - ROWS_AHEAD)
        first, last = plan.upper[node + _NEXT], plan.upper[node]
        store(steps, node, _sum(plan, drawn, space, first, last, load(steps, node)))


@inlined
def _sum(plan: Factors, drawn: Drawn, space: Space, first: Any, last: Any, total: Any) -> Any:
    for entry in range(np.uint64(first), np.uint64(last)):
        prefetch(plan.columns, entry + STREAM_AHEAD)
        if drawn.shared == OWN_DRAWS:
            prefetch(space.factors, entry + STREAM_AHEAD)
        else:
            prefetch(drawn.shared_factors, entry + STREAM_AHEAD)
        total = fma(_entry(space, drawn, entry), load(space.steps, plan.columns[entry]), total)
    return total


@inlined
def _entry(space: Space, drawn: Drawn, entry: Any) -> Any:
    if drawn.shared == OWN_DRAWS:
        return load_short(space.factors, entry)
    return filled(np.int64(np.int64(drawn.shared_factors[entry]) << 32).view(np.float64))
