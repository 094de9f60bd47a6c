"""Anderson acceleration, which for a linear iteration is GMRES, in each lane.

An iteration takes x to g(x) = x + u, where u is the corrected residual of the cut nodes. The next
x is the mix of earlier values of g whose u is least. That is judged on a sample of the rows, since
a few hubs show the slow modes that the factors leave. It converges where the series diverges, too.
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
    root,
    store,
    store_short,
)
from fastlca.kernels.sweeps import ROWS_AHEAD, Space, worst

# What is left of a squared length below this is the rounding of short doubles.
_NOISE = 1e-10
# A step below this part of x is the rounding of float64.
_SETTLED = 1e-14


class History(NamedTuple):
    """One thread's memory of a cycle of iterations. Direction k follows direction k − 1."""

    scales: Any  # float64 (sampled rows, LANES)
    last: Any  # float64 (sampled rows, LANES): the last u, scaled
    basis: Any  # float64 (depth * sampled rows, LANES): the changes of u, made orthonormal
    changes: Any  # short ((depth + 1) * rows, LANES): the changes of g that go with them
    overlaps: Any  # float64 (depth, LANES): of the newest direction with the others
    shares: Any  # float64 (depth, LANES): of each direction in u


@uncounted
def fit(space: Space, history: History, sample: Any, known: int) -> Any:
    """Add the newest of `known` directions, and fill `overlaps` and `shares`.

    Returns the reciprocal of its length, which is 0 if it is nothing new.
    """
    basis, count = history.basis, len(sample)
    newest = max(known - 1, 0) * count
    moved, whole = filled(0.0), filled(0.0)
    for index in range(count):
        scale = load(history.scales, index)
        step = load(space.steps, sample[index]) * scale
        moved = moved + absolute(step)
        whole = whole + absolute(load(space.x, sample[index]) * scale)
        store(basis, newest + index, step - load(history.last, index))
        store(history.last, index, step)
    if not known:
        return filled(0.0)

    before = _dot(basis, newest, basis, newest, count)
    for other in range(known - 1):
        overlap = _dot(basis, other * count, basis, newest, count)
        store(history.overlaps, other, overlap)
        for index in range(count):
            along = overlap * load(basis, other * count + index)
            store(basis, newest + index, load(basis, newest + index) - along)
    length = _dot(basis, newest, basis, newest, count)
    inverse = if_below(fma(before, _NOISE, 1e-60), length, 1.0 / root(length), 0.0)
    # Once the sample has settled, a fit to its noise would only upset the rows that have not.
    is_telling = if_below(moved, whole * _SETTLED, 0.0, 1.0)
    inverse = inverse * is_telling
    for index in range(count):
        store(basis, newest + index, load(basis, newest + index) * inverse)
    for other in range(known):
        share = _dot(basis, other * count, history.last, 0, count)
        store(history.shares, other, share * is_telling)
    return inverse


@uncounted
def advance(
    space: Space,
    history: History,
    start: int,
    stop: int,
    known: int,
    inverse: Any,
    active: Any,
    is_measured: bool,
) -> Any:
    """Add the step and the extrapolation to x, in the cut rows.

    It leaves the size of each row's move in `steps`, and returns the largest one relative to its
    row's size, if that was measured.
    """
    changes, count = history.changes, stop - start
    largest = filled(0.0)
    for own in range(count):
        row = np.uint64(start + own)
        prefetch(space.steps, row + ROWS_AHEAD)
        prefetch(space.x, row + ROWS_AHEAD)
        for other in range(known + 1):
            prefetch(changes, np.uint64(other * count + own) + ROWS_AHEAD)
        step = load(space.steps, row)
        extrapolation = filled(0.0)
        if known:
            # That slot holds the last extrapolation, and with this step it is the change of g.
            newest = (known - 1) * count + own
            change = load_short(changes, newest) + step
            for other in range(known - 1):
                earlier = load_short(changes, other * count + own)
                change = change - load(history.overlaps, other) * earlier
                extrapolation = extrapolation - load(history.shares, other) * earlier
            change = change * inverse
            store_short(changes, newest, change)
            extrapolation = extrapolation - load(history.shares, known - 1) * change
        store_short(changes, known * count + own, extrapolation)
        x = load(space.x, row)
        store(space.x, row, if_below(0.0, active, x + (step + extrapolation), x))
        move = larger(absolute(step + extrapolation), absolute(step))
        store(space.steps, row, move)
        if is_measured:
            largest = worst(largest, move, load(space.sizes, row))
    return largest


@uncounted
def amplification(history: History, sample: Any, start: int, stop: int, known: int) -> Any:
    """How much longer than its u the error is, in the newest direction."""
    first, total = (known - 1) * (stop - start) - start, filled(0.0)
    for index in range(len(sample)):
        change = load_short(history.changes, first + sample[index]) * load(history.scales, index)
        total = fma(change, change, total)
    return root(total) + 1.0


@inlined
def _dot(left: Any, left_start: int, right: Any, right_start: int, size: int) -> Any:
    total = filled(0.0)
    for row in range(size):
        total = fma(load(left, left_start + row), load(right, right_start + row), total)
    return total
