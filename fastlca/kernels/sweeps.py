"""One Gauss-Seidel pass over x = T x, for sixteen systems at once.

Throughout, `multipliers` is float32 (slots, LANES), and slot 0 holds ones.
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
    store,
    store_short,
    widen,
)

# Values below this count as zero: they are about to lose their digits to underflow.
TINY = 1e-280
_NEXT = np.uint64(1)


class Terms(NamedTuple):
    """x[row] = Σ weight * multipliers[slot] * x[column] / pivot, over the terms of each row.

    Row i has the terms `pointers[i]:pointers[i + 1]`. In a loop, those before `splits[i]` are its
    inflows, which read nodes before the loop, and those from `turns[i]` on run backwards.
    """

    pointers: Any  # uint32 (nodes + 1,)
    splits: Any  # uint32 (nodes,)
    turns: Any  # uint32 (nodes,)
    columns: Any  # uint32 (terms,)
    slots: Any  # uint32 (terms,)
    weights: Any  # float64 (terms,)
    pivots: Any  # uint32 (nodes,): a row of `Space.reciprocals`; 0 where the pivot is 1


class Pivots(NamedTuple):
    """The pivots that differ between lanes: each is a sum of weight * multipliers[slot]."""

    nodes: Any  # uint32 (pivots,)
    pointers: Any  # uint32 (pivots + 1,)
    slots: Any  # uint32 (terms,)
    weights: Any  # float64 (terms,)


class Space(NamedTuple):
    """One thread's solution and its room to work in. "Short" arrays hold short doubles."""

    x: Any  # float64 (nodes, LANES)
    reciprocals: Any  # float64 (1 + pivots, LANES)
    inflows: Any  # float64 (nodes, LANES): row 0, which is in no loop, stays zero
    sizes: Any  # short (nodes, LANES): the sum of a row's absolute terms
    steps: Any  # short (nodes + factor rows + 1, LANES): a sweep's changes, their corrections, zero
    factors: Any  # short (entries, LANES)
    entries: Any  # float64 (longest row of the factors, LANES)
    smallest_pivots: Any  # float64 (loops, LANES): of each loop's factors, in size
    pivot_signs: Any  # float64 (loops, LANES): −1 where one of those pivots is negative
    doubts: Any  # float64 (loops, LANES): 1 where x rests on a loop that may use more than it makes


@uncounted
def invert_pivots(pivots: Pivots, multipliers: Any, reciprocals: Any) -> None:
    for pivot in range(len(pivots.nodes)):
        total = filled(0.0)
        for term in range(pivots.pointers[pivot], pivots.pointers[pivot + 1]):
            total = fma(widen(load(multipliers, pivots.slots[term])), pivots.weights[term], total)
        store(reciprocals, pivot + 1, 1.0 / total)


@uncounted
def substitute(terms: Terms, multipliers: Any, space: Space, start: int, stop: int) -> None:
    """Solve rows that are in no loop."""
    for row in range(np.uint64(start), np.uint64(stop)):
        first, last = terms.pointers[row], terms.pointers[row + _NEXT]
        total = _sum(terms, multipliers, space.x, first, last, filled(0.0))
        store(space.x, row, total * load(space.reciprocals, terms.pivots[row]))


@uncounted
def sum_inflows(terms: Terms, multipliers: Any, space: Space, start: int, stop: int) -> None:
    """Sum them once for all sweeps. Inflows that cancel then count by what is left of them."""
    for row in range(np.uint64(start), np.uint64(stop)):
        first, last = terms.pointers[row], terms.splits[row]
        if first < last:
            store(space.inflows, row, _sum(terms, multipliers, space.x, first, last, filled(0.0)))


@uncounted
def sweep(
    terms: Terms, ends: Any, multipliers: Any, space: Space, start: int, stop: int, active: Any
) -> None:
    """Sweep a loop in the lanes where `active` is 1, and fill its `steps`.

    Each row's terms are summed up to its `ends`.
    """
    for row in range(np.uint64(start), np.uint64(stop)):
        is_fed = terms.pointers[row] < terms.splits[row]
        inflow = load(space.inflows, row if is_fed else np.uint64(0))
        total = _sum(terms, multipliers, space.x, terms.splits[row], ends[row], inflow)
        _take_step(space, row, total * load(space.reciprocals, terms.pivots[row]), active)


@uncounted
def measured_sweep(
    terms: Terms,
    ends: Any,
    multipliers: Any,
    space: Space,
    start: int,
    stop: int,
    active: Any,
    probing: np.bool_,
) -> None:
    """A slower `sweep` that also fills `sizes`.

    When `probing`, every row has an inflow, and negative terms are left out.
    """
    x, lowest = space.x, 0.0 if probing else -np.inf
    for row in range(np.uint64(start), np.uint64(stop)):
        is_fed = probing | (terms.pointers[row] < terms.splits[row])
        total = load(space.inflows, row if is_fed else np.uint64(0))
        size = absolute(total)
        for term in range(np.uint64(terms.splits[row]), np.uint64(ends[row])):
            value = larger(gain(terms, multipliers, term), lowest) * load(x, terms.columns[term])
            total, size = total + value, size + absolute(value)
        reciprocal = load(space.reciprocals, terms.pivots[row])
        _take_step(space, row, total * reciprocal, active)
        store_short(space.sizes, row, fma(size, absolute(reciprocal), TINY))


@inlined
def gain(terms: Terms, multipliers: Any, term: Any) -> Any:
    """A term's factor in each lane, before the division by its row's pivot."""
    return widen(load(multipliers, terms.slots[term])) * terms.weights[term]


@inlined
def _sum(terms: Terms, multipliers: Any, x: Any, first: Any, last: Any, total: Any) -> Any:
    for term in range(np.uint64(first), np.uint64(last)):
        total = fma(gain(terms, multipliers, term), load(x, terms.columns[term]), total)
    return total


@inlined
def _take_step(space: Space, row: Any, value: Any, active: Any) -> None:
    before = load(space.x, row)
    value = if_below(0.0, active, value, before)
    store(space.x, row, value)
    store_short(space.steps, row, value - before)
