"""One Gauss-Seidel pass over x = T x, for sixteen systems at once.

Throughout, x is float64 (nodes, LANES), and `multipliers` is float32 (slots, LANES).
"""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.jit import inlined, inner
from fastlca.kernels.lanes import absolute, filled, fma, if_below, load, prefetch, store, widen

# The columns of the int64 table of loops. Rows SUMS:START hold the sums of a loop's weak terms,
# and START:STOP its nodes.
SUMS, START, STOP, FIRST_WEAK, LAST_WEAK, FIRST_BLOCK, LAST_BLOCK = range(7)

SMALL_LOOP_TERMS = 3000
TINY = 1e-280
_AHEAD = 48  # Terms to prefetch; x outgrows the CPU's own cache.


class Terms(NamedTuple):
    """Each term is worth weight * multipliers[slot] * x[column].

    Row i is the sum of terms `pointers[i]:splits[i]`.
    Terms `splits[i]:pointers[i + 1]`, where there are any, add up to a divisor: an uncertain pivot.
    """

    pointers: Any  # uint32 (nodes + 1,)
    splits: Any  # uint32 (nodes,)
    columns: Any  # uint32 (terms,)
    slots: Any  # uint32 (terms,)
    weights: Any  # float64 (terms,)


class WeakTerms(NamedTuple):
    """Weak connections. Each names its row, so they can come in the order that suits the cache."""

    rows: Any  # uint32 (terms,)
    columns: Any  # uint32 (terms,)
    slots: Any  # uint32 (terms,)
    weights: Any  # float64 (terms,)


@inner
def is_small(terms: Terms, loop: Any) -> bool:
    count = terms.pointers[loop[STOP]] - terms.pointers[loop[START]]
    return bool(count < SMALL_LOOP_TERMS and loop[SUMS] == loop[START])


@inner
def clear(x: Any, start: int, stop: int) -> None:
    for row in range(start, stop):
        store(x, row, filled(0.0))


@inner
def sweep(terms: Terms, multipliers: Any, x: Any, start: int, stop: int) -> None:
    for row in range(np.uint64(start), np.uint64(stop)):
        store(x, row, row_total(terms, multipliers, x, row))


@inner
def refresh_sums(weak: WeakTerms, multipliers: Any, x: Any, loop: Any) -> None:
    rows, columns, slots, weights = weak
    first, last = loop[FIRST_WEAK], loop[LAST_WEAK]
    clear(x, loop[SUMS], loop[START])
    for term in range(np.uint64(first), np.uint64(last)):
        prefetch(x, rows[min(term + np.uint64(_AHEAD // 2), np.uint64(last - 1))])
        value = widen(load(multipliers, slots[term])) * weights[term]
        store(x, rows[term], fma(value, load(x, columns[term]), load(x, rows[term])))


@inner
def measured_sweep(
    terms: Terms, multipliers: Any, x: Any, start: int, stop: int, steps: Any
) -> Any:
    """Sweep, and return the largest change of a row relative to the sum of its terms' sizes.

    Unless `steps` is empty, it receives the changes.
    """
    largest = filled(0.0)
    for row in range(np.uint64(start), np.uint64(stop)):
        total, size = filled(0.0), filled(TINY)
        for term in range(np.uint64(terms.pointers[row]), np.uint64(terms.splits[row])):
            value = _value(terms, multipliers, x, term) * load(x, terms.columns[term])
            total, size = total + value, size + absolute(value)
        if terms.splits[row] < terms.pointers[row + np.uint64(1)]:
            pivot = _pivot(terms, multipliers, row)
            total, size = total / pivot, size / absolute(pivot)
        step = total - load(x, row)
        store(x, row, total)
        if len(steps):
            store(steps, np.int64(row) - start, step)
        change = absolute(step) / size
        # NaN counts as a large change.
        largest = larger(largest, if_below(change, 1e300, change, 1e300))
    return largest


@inlined
def row_total(terms: Terms, multipliers: Any, x: Any, row: Any) -> Any:
    total = filled(0.0)
    for term in range(np.uint64(terms.pointers[row]), np.uint64(terms.splits[row])):
        total = fma(_value(terms, multipliers, x, term), load(x, terms.columns[term]), total)
    return divided(terms, multipliers, row, total)


@inlined
def larger(a: Any, b: Any) -> Any:
    return if_below(a, b, b, a)


@inlined
def _value(terms: Terms, multipliers: Any, x: Any, term: Any) -> Any:
    prefetch(x, terms.columns[min(term + np.uint64(_AHEAD), np.uint64(len(terms.columns) - 1))])
    return widen(load(multipliers, terms.slots[term])) * terms.weights[term]


@inlined
def divided(terms: Terms, multipliers: Any, row: Any, total: Any) -> Any:
    if terms.splits[row] < terms.pointers[row + np.uint64(1)]:
        return total / _pivot(terms, multipliers, row)
    return total


@inlined
def _pivot(terms: Terms, multipliers: Any, row: Any) -> Any:
    pivot = filled(0.0)
    for term in range(terms.splits[row], terms.pointers[row + np.uint64(1)]):
        pivot = fma(widen(load(multipliers, terms.slots[term])), terms.weights[term], pivot)
    return pivot
