"""Passes over the rows of x = T x, for sixteen systems at once."""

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
    prefetch,
    store,
    widen,
)

# Values below this count as zero: they are about to lose their digits to underflow.
TINY = 1e-280
HUGE = 1e300
# In place of a draw's lane: every lane has its own draw.
OWN_DRAWS = -1
# A loop's groups: the inflows of the rows before it, its own inflows, and the terms of its cut
# rows. Inflows read nodes before their stretch of rows, so they are summed once.
BEFORE, INFLOWS, CUT_TERMS = range(3)
GROUPS_PER_LOOP = 3
_NEXT = np.uint64(1)
# A sweep waits on memory, so it asks this far ahead for its terms, for its rows, and for the x that
# its terms read. Nearer is too late on a busy machine, and farther is no better.
STREAM_AHEAD, ROWS_AHEAD, TERMS_AHEAD = np.uint64(128), np.uint64(32), np.uint64(32)


class Terms(NamedTuple):
    """x[row] = Σ weight * multiplier[slot] * x[column] / pivot, over the terms of each row.

    Row i has the terms `pointers[i]:pointers[i + 1]`, and may have more in runs. A run holds the
    terms of one row that read one tile of x. The runs of a group are summed a tile at a time, which
    keeps that tile in the cache. Each loop has GROUPS_PER_LOOP groups, and the
    rows after the last loop have one more.
    """

    pointers: Any  # uint32 (nodes + 1,)
    feeds: Any  # uint32 (nodes + ROWS_AHEAD,): a row of `Space.inflows`; 0 where the node has none
    pivots: Any  # uint32 (nodes,): a row of `Space.reciprocals`; 0 where the pivot is 1
    group_pointers: Any  # uint32 (groups + 1,): into the runs
    runs: Any  # uint32 (runs + 1, 2): the row, and the first term
    columns: Any  # uint32 (terms + TERMS_AHEAD,)
    slots: Any  # uint32 (terms,): slot 0 holds ones
    weights: Any  # float64 (terms,)
    shifts: Any  # float64 (slots,): its variable's offset over its scale; see `without_credit`


class Pivots(NamedTuple):
    """The pivots that differ between draws: each is a sum of weight * multiplier[slot]."""

    nodes: Any  # uint32 (pivots,)
    pointers: Any  # uint32 (pivots + 1,)
    slots: Any  # uint32 (terms,)
    weights: Any  # float64 (terms,)


class Drawn(NamedTuple):
    """What the lanes hold: sixteen draws, or sixteen right-hand sides of one shared draw.

    A shared draw has a sixteenth of the numbers to read, so that it stays in the cache.
    """

    multipliers: Any  # float32 (slots, LANES)
    shared: Any  # int64: the lane of the draw that is shared, or OWN_DRAWS
    shared_multipliers: Any  # float32 (terms,): each term's, from that lane
    shared_factors: Any  # short doubles (entries,): that lane of `Space.factors`


class Space(NamedTuple):
    """One thread's solution and its room to work in. All is float64, unless it says otherwise."""

    x: Any  # (nodes, LANES)
    inflows: Any  # (nodes, LANES): row 0, which is in no loop, stays zero
    # For the cut nodes alone:
    steps: Any  # (nodes, LANES): the residual, then its correction, then the size of the move
    sizes: Any  # (nodes, LANES): the sum of a row's absolute terms
    # With a lane for each draw, also while one is shared:
    reciprocals: Any  # (1 + pivots, LANES)
    factors: Any  # short doubles (entries, LANES)
    smallest_pivots: Any  # (loops, LANES): of each loop's factors as they are used, in size
    pivot_raises: Any  # (loops, LANES): the largest factor by which one was raised, or 1
    negative_pivots: Any  # (loops, LANES): the first node whose pivot is negative, or −1

    entries: Any  # (longest row of the factors, LANES)
    rows: Any  # uint32 (nodes,): those of the factors that a probe needs
    doubts: Any  # (loops, LANES): 1 where x rests on a loop that may use more than it makes


@uncounted
def invert_pivots(pivots: Pivots, multipliers: Any, reciprocals: Any) -> None:
    for pivot in range(len(pivots.nodes)):
        total = filled(0.0)
        for term in range(pivots.pointers[pivot], pivots.pointers[pivot + 1]):
            total = fma(widen(load(multipliers, pivots.slots[term])), pivots.weights[term], total)
        store(reciprocals, pivot + 1, 1.0 / total)


@uncounted
def sum_inflows(terms: Terms, drawn: Drawn, space: Space, group: int) -> None:
    """Inflows that cancel count from then on by what is left of them."""
    for run in range(terms.group_pointers[group], terms.group_pointers[group + 1]):
        store(space.inflows, terms.runs[np.uint64(run), 0], filled(0.0))
    _add_runs(terms, drawn, space, group, space.inflows, False, False)


@uncounted
def sweep(
    terms: Terms,
    drawn: Drawn,
    space: Space,
    start: int,
    stop: int,
    is_measured: bool,
    is_probe: bool,
) -> Any:
    """Solve some rows that are not cut, in turn, once their inflows are summed.

    To measure takes longer, and gives the same bits. It returns the largest change of a row,
    relative to the sum of its absolute terms. A probe is measured. Every row then has an inflow,
    and negative terms are left out.
    """
    x, largest = space.x, filled(0.0)
    for row in range(np.uint64(start), np.uint64(stop)):
        prefetch(x, row + ROWS_AHEAD)
        total = _inflow(terms, space, row, is_probe)
        first, last = terms.pointers[row], terms.pointers[row + _NEXT]
        reciprocal = of_draws(space.reciprocals, terms.pivots[row], drawn)
        if is_measured:
            total, size = _measured_sum(terms, drawn, x, first, last, total, is_probe)
            size = fma(size, absolute(reciprocal), TINY)
            largest = worst(largest, absolute(total * reciprocal - load(x, row)), size)
        else:
            total = _sum(terms, drawn, x, first, last, total)
        store(x, row, total * reciprocal)
    return largest


@uncounted
def find_residuals(
    terms: Terms,
    drawn: Drawn,
    space: Space,
    index: int,
    cut: int,
    stop: int,
    is_first: bool,
    is_measured: bool,
    is_probe: bool,
) -> None:
    """Fill the `steps` of a loop's cut rows, and their `sizes` if measured. See `sweep`.

    The first time, all of the loop's x is taken as zero, so no term is read.
    """
    for row in range(np.uint64(cut), np.uint64(stop)):
        prefetch(space.steps, row + ROWS_AHEAD)
        prefetch(space.x, row + ROWS_AHEAD)
        inflow = _inflow(terms, space, row, is_probe)
        # Most rows have no pivot to divide by, and so need no second visit.
        store(space.steps, row, inflow if terms.pivots[row] else inflow - load(space.x, row))
        if is_measured:
            store(space.sizes, row, absolute(inflow) + TINY)
    if not is_first:
        group = GROUPS_PER_LOOP * index + CUT_TERMS
        _add_runs(terms, drawn, space, group, space.steps, is_measured, is_probe)
    for row in range(np.uint64(cut), np.uint64(stop)):
        if not terms.pivots[row]:
            continue
        reciprocal = of_draws(space.reciprocals, terms.pivots[row], drawn)
        store(space.steps, row, load(space.steps, row) * reciprocal - load(space.x, row))
        if is_measured:
            store(space.sizes, row, fma(load(space.sizes, row), absolute(reciprocal), TINY))


@uncounted
def _add_runs(
    terms: Terms,
    drawn: Drawn,
    space: Space,
    group: int,
    totals: Any,
    is_measured: bool,
    is_probe: bool,
) -> None:
    x, runs = space.x, terms.runs
    first_run, last_run = terms.group_pointers[group], terms.group_pointers[group + 1]
    for run in range(np.uint64(first_run), np.uint64(last_run)):
        row, first, last = runs[run, 0], runs[run, 1], runs[run + _NEXT, 1]
        prefetch(totals, row + ROWS_AHEAD)
        if is_measured:
            total, size = _measured_sum(terms, drawn, x, first, last, filled(0.0), is_probe)
            store(space.sizes, row, load(space.sizes, row) + size)
        else:
            total = _sum(terms, drawn, x, first, last, filled(0.0))
        store(totals, row, load(totals, row) + total)


@inlined
def _inflow(terms: Terms, space: Space, row: Any, is_probe: bool) -> Any:
    feed = row if is_probe else np.uint64(terms.feeds[row])
    later = row + ROWS_AHEAD
    prefetch(space.inflows, later if is_probe else np.uint64(terms.feeds[later]))
    return load(space.inflows, feed)


@inlined
def worst(largest: Any, error: Any, size: Any) -> Any:
    """Raise `largest` to a relative error. That is at most 1, so that only NaN counts as huge."""
    relative = error / (size + error + TINY)
    return larger(largest, if_below(relative, HUGE, relative, HUGE))


@inlined
def of_draws(array: Any, row: Any, drawn: Drawn) -> Any:
    """Each lane's value, from an array with a lane for each draw."""
    if drawn.shared == OWN_DRAWS:
        return load(array, row)
    return filled(array[row, np.uint64(drawn.shared)])


@inlined
def gain(terms: Terms, drawn: Drawn, term: Any) -> Any:
    """A term's factor in each lane, before the division by its row's pivot."""
    if drawn.shared == OWN_DRAWS:
        return widen(load(drawn.multipliers, terms.slots[term])) * terms.weights[term]
    return filled(drawn.shared_multipliers[term] * terms.weights[term])


@inlined
def without_credit(terms: Terms, value: Any, slot: Any, weight: float) -> Any:
    """A term's gain, where exchanges that are negative count as zero.

    An exchange with an offset is two terms, and only their sum says whether it is negative.
    """
    offset = weight * terms.shifts[slot]
    return larger(value + offset, 0.0) - max(offset, 0.0)


@inlined
def _sum(terms: Terms, drawn: Drawn, x: Any, first: Any, last: Any, total: Any) -> Any:
    for term in range(np.uint64(first), np.uint64(last)):
        _fetch_ahead(terms, drawn, x, term)
        total = fma(gain(terms, drawn, term), load(x, terms.columns[term]), total)
    return total


@inlined
def _measured_sum(
    terms: Terms, drawn: Drawn, x: Any, first: Any, last: Any, total: Any, is_probe: bool
) -> tuple[Any, Any]:
    size = absolute(total)
    for term in range(np.uint64(first), np.uint64(last)):
        _fetch_ahead(terms, drawn, x, term)
        factor, source = gain(terms, drawn, term), load(x, terms.columns[term])
        if is_probe:
            factor = without_credit(terms, factor, terms.slots[term], terms.weights[term])
        total, size = fma(factor, source, total), size + absolute(factor * source)
    return total, size


@inlined
def _fetch_ahead(terms: Terms, drawn: Drawn, x: Any, term: Any) -> None:
    prefetch(terms.columns, term + STREAM_AHEAD)
    prefetch(terms.weights, term + STREAM_AHEAD)
    if drawn.shared == OWN_DRAWS:
        # Sixteen draws' multipliers push x out of the second cache.
        prefetch(x, terms.columns[term + TERMS_AHEAD])
        prefetch(terms.slots, term + STREAM_AHEAD)
        prefetch(drawn.multipliers, terms.slots[term] + STREAM_AHEAD)
    else:
        prefetch(drawn.shared_multipliers, term + STREAM_AHEAD)
