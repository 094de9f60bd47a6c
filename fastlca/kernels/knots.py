"""Carry a sweep's changes on round a knot, and add the tail of each value's series (Aitken).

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

# The columns of a knot: its rows and its ties.
FIRST_ROW, LAST_ROW, FIRST_TIE, LAST_TIE = range(4)
# The longest tail that is added, in steps: at first, and in a lane that stalls or diverges.
SHORT_TAIL, LONG_TAIL = 6.0, 300.0
TURNS = 3  # With fewer, the steps show no steady ratio; more save no rounds.
_AHEAD = 32
_SAMPLED_ROWS = 64


class Ties(NamedTuple):
    """The strong terms of knots, in row order. Rows and sources count from their knot's first row.

    A source that comes before its row counts on past the knot's end, where this turn's echoes are.
    Weights act on x[node] / scales[node], which is near 1. `goes_on` is 0 at a row's first tie.
    """

    rows: Any
    sources: Any
    goes_on: Any
    slots: Any
    weights: Any
    scales: Any


@inner
def draw_ties(terms: Terms, ties: Ties, knots: Any, multipliers: Any, gains: Any) -> None:
    """Fill `gains` with the value of each tie in these draws."""
    for knot in range(len(knots)):
        start = np.uint64(knots[knot, FIRST_ROW])
        for tie in range(np.uint64(knots[knot, FIRST_TIE]), np.uint64(knots[knot, LAST_TIE])):
            gain = widen(load(multipliers, ties.slots[tie])) * ties.weights[tie]
            store(gains, tie, narrow(divided(terms, multipliers, start + ties.rows[tie], gain)))


@inner
def follow_ties(
    ties: Ties, knot: Any, gains: Any, x: Any, steps: Any, echoes: Any, reach: Any
) -> None:
    """Add to x what the `steps` of the last sweep go on to cause. Each turn has its own echoes."""
    start, count = knot[FIRST_ROW], knot[LAST_ROW] - knot[FIRST_ROW]
    scales = ties.scales[start:]
    unit = filled(0.0)  # The scales are for all demands together; this is the size of this one.
    for row in range(0, count, 1 + count // _SAMPLED_ROWS):
        unit = unit + absolute(load(x, start + row)) * (1.0 / scales[row])
    shrink, last = 1.0 / unit, np.uint64(knot[LAST_TIE] - 1)
    for row in range(count):
        store(echoes, row, narrow(load(steps, row) * shrink * (1.0 / scales[row])))
    for turn in range(TURNS):
        known, found = echoes[turn * count :], echoes[(turn + 1) * count :]
        total = narrow(filled(0.0))
        # No loop over rows: they are so short that its end would cost more than their ties.
        for tie in range(np.uint64(knot[FIRST_TIE]), last + np.uint64(1)):
            prefetch(known, ties.sources[min(tie + np.uint64(_AHEAD), last)])
            total = fma(total, ties.goes_on[tie], load(gains, tie) * load(known, ties.sources[tie]))
            store(found, ties.rows[tie], total)
    for row in range(count):
        newest = TURNS * count + row
        total = _tail(load(echoes, newest - count), load(echoes, newest), narrow(reach))
        for turn in range(TURNS):
            total = total + load(echoes, newest - turn * count)
        total = if_below(absolute(total), 1e30, total, 0.0)  # An overflow is no guess.
        store(x, start + row, fma(widen(total), unit * scales[row], load(x, start + row)))


@inner
def follow_terms(terms: Terms, knot: Any, multipliers: Any, x: Any, steps: Any, reach: Any) -> None:
    """Go on with a knot that has no ties, by sweeps of all its terms."""
    start, count = knot[FIRST_ROW], knot[LAST_ROW] - knot[FIRST_ROW]
    for turn in range(TURNS):
        for own in range(np.uint64(count)):
            row = np.uint64(start) + own
            total = row_total(terms, multipliers, x, row)
            if turn:
                step = total - load(x, row)
                store(steps, own, step if turn == 1 else _tail(load(steps, own), step, reach))
            store(x, row, total)
    for index in range(count):
        store(x, start + index, load(x, start + index) + load(steps, index))


@inlined
def _tail(before: Any, step: Any, reach: Any) -> Any:
    tail = step / (before - step)  # r / (1 − r), for a ratio r of steps.
    tail = if_below(if_below(reach, LONG_TAIL, 0.0, -LONG_TAIL), tail, tail, 0.0)
    return step * if_below(tail, reach, tail, 0.0)
