"""Inner corrections within a strongly coupled block, with Aitken's extrapolation of each value.

Slow modes are mostly local, such as a recycling loop, and differ from draw to draw. What is added
here is only a guess, which the next sweep measures; float32 is therefore enough for it.
"""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.jit import inlined, inner
from fastlca.kernels.lanes import (
    absolute,
    filled,
    fma,
    if_below,
    load,
    narrow,
    prefetch,
    store,
    widen,
)
from fastlca.kernels.sweeps import Terms, divided, row_total

# The columns of the int64 table of blocks: a block's range of rows, and of strong terms.
FIRST_ROW, LAST_ROW, FIRST_STRONG, LAST_STRONG = range(4)
# The most that an extrapolation adds, in steps: at first, and in a lane that stalls or diverges.
LOW_CAP, HIGH_CAP = 6.0, 300.0
INNER_ITERATIONS = 3  # With fewer, the steps show no steady ratio; more save no rounds.
_AHEAD = 32
_SAMPLED_ROWS = 64


class StrongTerms(NamedTuple):
    """The strong connections within blocks, in row order.

    Rows and columns count from their block's first row. A column that comes before its row counts
    on past the block's end, where the corrections of the current inner iteration are.
    """

    rows: Any  # uint32 (terms,)
    columns: Any  # uint32 (terms,)
    continues: Any  # float32 (terms,): 0 at a row's first term, else 1
    slots: Any  # uint32 (terms,)
    weights: Any  # float64 (terms,): they act on x[node] / scales[node], which is near 1
    scales: Any  # float64 (nodes,)


@inner
def draw_strong_terms(
    terms: Terms, strong: StrongTerms, blocks: Any, multipliers: Any, gains: Any
) -> None:
    """Fill `gains`, float32 (strong terms, LANES), with each term's value in these draws."""
    for block in range(len(blocks)):
        start = np.uint64(blocks[block, FIRST_ROW])
        first, last = blocks[block, FIRST_STRONG], blocks[block, LAST_STRONG]
        for term in range(np.uint64(first), np.uint64(last)):
            gain = widen(load(multipliers, strong.slots[term])) * strong.weights[term]
            store(gains, term, narrow(divided(terms, multipliers, start + strong.rows[term], gain)))


@inner
def correct_block(
    strong: StrongTerms, block: Any, gains: Any, x: Any, steps: Any, corrections: Any, cap: Any
) -> None:
    """Add to x what the `steps` of the last sweep go on to cause along the strong connections.

    `corrections` holds the block's rows once for the steps, and once for each inner iteration.
    """
    start, count = block[FIRST_ROW], block[LAST_ROW] - block[FIRST_ROW]
    scales = strong.scales[start:]
    unit = filled(0.0)  # The scales are for all demands together; this is the size of this one.
    for row in range(0, count, 1 + count // _SAMPLED_ROWS):
        unit = unit + absolute(load(x, start + row)) * (1.0 / scales[row])
    shrink, last = 1.0 / unit, np.uint64(block[LAST_STRONG] - 1)
    for row in range(count):
        store(corrections, row, narrow(load(steps, row) * shrink * (1.0 / scales[row])))
    for iteration in range(INNER_ITERATIONS):
        known, found = corrections[iteration * count :], corrections[(iteration + 1) * count :]
        total = narrow(filled(0.0))
        # No loop over rows: they are so short that its end would cost more than their terms.
        for term in range(np.uint64(block[FIRST_STRONG]), last + np.uint64(1)):
            prefetch(known, strong.columns[min(term + np.uint64(_AHEAD), last)])
            value = load(gains, term) * load(known, strong.columns[term])
            total = fma(total, strong.continues[term], value)
            store(found, strong.rows[term], total)
    for row in range(count):
        newest = INNER_ITERATIONS * count + row
        total = _aitken(load(corrections, newest - count), load(corrections, newest), narrow(cap))
        for iteration in range(INNER_ITERATIONS):
            total = total + load(corrections, newest - iteration * count)
        total = if_below(absolute(total), 1e30, total, 0.0)  # An overflow is no guess.
        store(x, start + row, fma(widen(total), unit * scales[row], load(x, start + row)))


@inner
def sweep_block(terms: Terms, block: Any, multipliers: Any, x: Any, steps: Any, cap: Any) -> None:
    """The inner iterations of a block without strong connections: sweeps of all its terms."""
    start, count = block[FIRST_ROW], block[LAST_ROW] - block[FIRST_ROW]
    for iteration in range(INNER_ITERATIONS):
        for own in range(np.uint64(count)):
            row = np.uint64(start) + own
            total = row_total(terms, multipliers, x, row)
            if iteration == 1:
                store(steps, own, total - load(x, row))
            elif iteration > 1:
                store(steps, own, _aitken(load(steps, own), total - load(x, row), cap))
            store(x, row, total)
    for index in range(count):
        store(x, start + index, load(x, start + index) + load(steps, index))


@inlined
def _aitken(before: Any, step: Any, cap: Any) -> Any:
    """The rest of the geometric series that two steps begin; 0 if it is over `cap` steps long."""
    length = step / (before - step)  # r / (1 − r), for a ratio r of steps.
    # Only a lane that stalls or diverges extrapolates backwards.
    lowest = if_below(cap, HIGH_CAP, 0.0, -HIGH_CAP)
    length = if_below(lowest, length, length, 0.0)
    return step * if_below(length, cap, length, 0.0)
