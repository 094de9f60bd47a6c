"""Restarted Anderson acceleration, which for a linear map is GMRES on the sweep.

It also finds the solution where the series diverges. The error is estimated as the change in a
sweep, times the most that any search direction has shown (I − G)⁻¹ to amplify.
"""

from typing import Any

import numpy as np

from fastlca.kernels.jit import inner
from fastlca.kernels.lanes import (
    LANES,
    absolute,
    all_below,
    filled,
    fma,
    if_below,
    load,
    root,
    store,
)
from fastlca.kernels.sweeps import (
    START,
    STOP,
    TINY,
    Terms,
    WeakTerms,
    is_small,
    measured_sweep,
    refresh_sums,
    sweep,
)

_DEPTH = 20
_MOST_ITERATIONS = 200
_UNSEEN = 200.0  # Margin for amplification in directions that were not searched.
_ROUNDING = 2.3e-16


@inner
def accelerate(
    terms: Terms, weak: WeakTerms, multipliers: Any, x: Any, loop: Any, goal: float, errors: Any
) -> int:
    """Improve the rows of a loop until `errors` are below the goal; return the sweeps used."""
    start, stop = loop[START], loop[STOP]
    size = stop - start
    # An odd number, since a gain of −1 would have no fixed point after an even one.
    cycle = 1 if is_small(terms, loop) else 3
    depth = min(_DEPTH, size + 1)
    before, scale = np.empty((size, LANES)), np.empty((size, LANES))
    last_step, last_value = np.empty((size, LANES)), np.empty((size, LANES))
    steps, values = np.empty((depth * size, LANES)), np.empty((depth * size, LANES))
    amplification = filled(1.0)
    for iteration in range(_MOST_ITERATIONS):
        for row in range(size):
            store(before, row, load(x, start + row))
        refresh_sums(weak, multipliers, x, loop)
        change = measured_sweep(terms, multipliers, x, start, stop, before[:0])
        error = fma(change, _UNSEEN, _ROUNDING) * amplification
        # One direction must have been searched before the amplification means anything.
        error = if_below(error, 1e300 if iteration > 1 else 0.0, error, 1e300)
        store(errors, 0, error)
        settled = if_below(change, 8 * _ROUNDING, 0.0, error) if iteration > 1 else error
        if all_below(settled, goal) or iteration == _MOST_ITERATIONS - 1:
            return (iteration + 1) * cycle
        for _ in range(cycle - 1):
            sweep(terms, multipliers, x, start, stop)

        known = iteration % (depth + 1)
        newest = max(known - 1, 0) * size
        for row in range(size):
            value, old = load(x, start + row), load(before, row)
            if known == 0:
                extent = absolute(value) + absolute(old)
                store(scale, row, if_below(extent, TINY, 0.0, 1.0 / extent))
            step = (value - old) * load(scale, row)
            if known:
                store(steps, newest + row, step - load(last_step, row))
                store(values, newest + row, value - load(last_value, row))
            store(last_step, row, step)
            store(last_value, row, value)
        if known:
            gain = _orthonormalize(steps, values, scale, newest, size)
            amplification = if_below(amplification, gain, gain, amplification)
        for offset in range(0, known * size, size):
            _subtract(x, start, _dot(steps, offset, last_step, 0, size), values, offset, size)
        # A lane that has settled repeats its last sweep, and so stays as it is.
        for row in range(size):
            store(x, start + row, if_below(settled, goal, load(before, row), load(x, start + row)))
    return _MOST_ITERATIONS


@inner
def _orthonormalize(steps: Any, values: Any, scale: Any, newest: int, size: int) -> Any:
    """Gram-Schmidt on the newest step, with the same operations on its value; return the gain."""
    length_before = _dot(steps, newest, steps, newest, size)
    for offset in range(0, newest, size):
        overlap = _dot(steps, offset, steps, newest, size)
        _subtract(steps, newest, overlap, steps, offset, size)
        _subtract(values, newest, overlap, values, offset, size)
    length = _dot(steps, newest, steps, newest, size)
    # A direction that is all rounding error is dropped.
    inverse = if_below(fma(length_before, 1e-14, 1e-31), length, 1.0 / root(length), 0.0)
    gain = filled(0.0)
    for row in range(size):
        store(steps, newest + row, load(steps, newest + row) * inverse)
        value = load(values, newest + row) * inverse
        store(values, newest + row, value)
        scaled = value * load(scale, row)
        gain = fma(scaled, scaled, gain)
    return root(gain)


@inner
def _dot(left: Any, left_start: int, right: Any, right_start: int, size: int) -> Any:
    total = filled(0.0)
    for row in range(size):
        total = fma(load(left, left_start + row), load(right, right_start + row), total)
    return total


@inner
def _subtract(target: Any, start: int, factor: Any, source: Any, offset: int, size: int) -> None:
    for row in range(size):
        store(target, start + row, load(target, start + row) - factor * load(source, offset + row))
