"""Find the pattern of the incomplete factors, by eliminating a matrix of typical gains.

The cycles through a connection from j to i weigh t_ij (I − T)⁻¹_ji in all. That is at most its
share of what reaches i, and at most its share of what leaves j. A connection is strong if both
shares pass a threshold, or if it carries enough of what flows round the loop as a whole. So is one
with a large share of either kind: without those, a long chain would advance a link an iteration.
"""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.factors import UNIT_ENTRY
from fastlca.kernels.jit import inlined, uncounted, uncounted_kernel

# A loop that typically makes less than this of what it runs is drawn near any pivot.
_SMALLEST_PIVOT = 0.05
# A product below this part of the thresholds costs more than it improves.
_WORTH_ADDING = 0.3


class Thresholds(NamedTuple):
    """From which a connection is strong."""

    flow: float  # as a part of the flow through a mean node of its loop
    both_shares: float
    row_share: float
    column_share: float


class Typical(NamedTuple):
    """The terms within loops by row, with their typical gains, and what is known of each node."""

    pointers: Any  # uint32 (nodes + 1,)
    columns: Any  # uint32 (terms,)
    gains: Any  # float64 (terms,), not negative
    is_cut: Any  # bool (nodes,)
    sizes: Any  # float64 (nodes,): a solution of x = T x + inflow; NaN where unknown
    adjoint: Any  # float64 (nodes,): the same for Tᵀ
    mean_flows: Any  # float64 (nodes,): the loop's mean sizes * adjoint, doubled at most
    strictness: Any  # float64 (nodes,): a factor on the thresholds
    thresholds: Thresholds


class Pattern(NamedTuple):
    """As in `Factors`, but each row's entries are together, and a path has its term, not a slot."""

    pointers: Any  # uint32 (nodes + 1,)
    diagonals: Any  # uint32 (nodes,): a cut row's pivot among the entries
    columns: Any
    path_pointers: Any
    paths: Any
    product_pointers: Any
    products: Any


class Row(NamedTuple):
    """Room for the row in hand. `values` is float64 and the others int64, all (nodes,)."""

    values: Any
    met: Any  # the last row that added to each column; at first −1
    kept: Any  # the last row that kept each column; at first −1
    places: Any
    sorted_columns: Any


@uncounted_kernel
def find_pattern(typical: Typical, out: Pattern, own: Row, values: Any) -> bool:
    """Fill `out`, and `values` with its entries' typical sizes; False if they do not fit."""
    out.pointers[0], values[UNIT_ENTRY] = UNIT_ENTRY + 1, 1.0
    for row in range(len(typical.sizes)):
        count, paths = np.int64(0), np.int64(out.path_pointers[row])
        if typical.is_cut[row]:
            count = _add(typical, own, count, row, row, 0.0, 0.0)
        for term in range(typical.pointers[row], typical.pointers[row + 1]):
            source, gain = np.int64(typical.columns[term]), typical.gains[term]
            if _is_weak(typical, row, source, gain, 1.0):
                continue
            # A term that reads a cut node is a path already. Any other goes on by that node's row.
            is_direct = typical.is_cut[source]
            first = UNIT_ENTRY if is_direct else np.int64(out.pointers[source])
            last = UNIT_ENTRY + 1 if is_direct else np.int64(out.pointers[source + 1])
            for entry in range(first, last):
                column = source if is_direct else np.int64(out.columns[entry])
                if _is_weak(typical, row, column, gain * values[entry], _WORTH_ADDING):
                    continue
                if paths == len(out.paths):
                    return False
                count = _add(typical, own, count, row, column, gain * values[entry], 1.0)
                out.paths[paths, 0], out.paths[paths, 1], out.paths[paths, 2] = column, term, entry
                paths += 1

        # Fill comes only after the column in hand, so the places before it are final.
        products, cursor = np.int64(out.product_pointers[row]), 0
        while typical.is_cut[row] and own.sorted_columns[cursor] < row:
            middle = own.sorted_columns[cursor]
            for entry in range(out.diagonals[middle] + 1, out.pointers[middle + 1]):
                column, value = np.int64(out.columns[entry]), own.values[middle] * values[entry]
                if _is_weak(typical, row, column, value, _WORTH_ADDING):
                    continue
                if products == len(out.products):
                    return False
                count = _add(typical, own, count, row, column, value, 1.0)
                out.products[products, 0], out.products[products, 1] = column, cursor
                out.products[products, 2] = entry
                products += 1
            cursor += 1

        first = np.int64(out.pointers[row])
        if first + count > len(out.columns):
            return False
        out.diagonals[row], out.pointers[row + 1] = first + cursor, first + count
        pivot = max(abs(1 - own.values[row]), _SMALLEST_PIVOT) if typical.is_cut[row] else 1.0
        for place in range(count):
            column = own.sorted_columns[place]
            own.places[column] = place
            out.columns[first + place], values[first + place] = column, own.values[column] / pivot
        _place(own, row, out.path_pointers, out.paths, paths)
        _place(own, row, out.product_pointers, out.products, products)
    return True


@uncounted
def _place(own: Row, row: int, pointers: Any, work: Any, stop: Any) -> None:
    """Of a row's work up to `stop`, keep what adds to a kept column, and give it that place."""
    used = np.int64(pointers[row])
    for index in range(used, stop):
        column = work[index, 0]
        if own.kept[column] == row:
            work[used, 0] = own.places[column]
            work[used, 1], work[used, 2] = work[index, 1], work[index, 2]
            used += 1
    pointers[row + 1] = used


@inlined
def _add(
    typical: Typical, own: Row, count: Any, row: int, column: Any, value: float, part: float
) -> Any:
    """Add to an entry, and keep it once it is strong. Returns how many the row keeps."""
    if own.met[column] != row:
        own.met[column], own.values[column] = row, 0.0
    own.values[column] += value
    if own.kept[column] == row or _is_weak(typical, row, column, own.values[column], part):
        return count
    own.kept[column], place = row, count
    while place > 0 and own.sorted_columns[place - 1] > column:
        own.sorted_columns[place] = own.sorted_columns[place - 1]
        place -= 1
    own.sorted_columns[place] = column
    return count + 1


@inlined
def _is_weak(typical: Typical, row: int, column: Any, value: float, part: float) -> bool:
    """Whether a connection stays below this part of the thresholds."""
    part, least = part * typical.strictness[row], typical.thresholds
    supplied = value * typical.sizes[column]
    if supplied * typical.adjoint[row] >= part * least.flow * typical.mean_flows[row]:
        return False
    of_row = _share(supplied, typical.sizes[row])
    of_column = _share(value * typical.adjoint[row], typical.adjoint[column])
    if of_row >= part * least.row_share or of_column >= part * least.column_share:
        return False
    return bool(min(of_row, of_column) < part * least.both_shares)


@inlined
def _share(part: float, whole: float) -> float:
    """An unknown size lies far down a chain. It is nothing of a known one, and all of another."""
    if np.isnan(whole):
        return 1.0
    return 0.0 if np.isnan(part) else part / whole
