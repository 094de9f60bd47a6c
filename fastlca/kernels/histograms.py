"""Running moments and histograms of many results at once, in memory that does not grow."""

import math
from typing import Any

import numpy as np
from numba import float64, int64

from fastlca.kernels.jit import inlined, kernel
from fastlca.kernels.lanes import LANES, operation, prefetch

BINS = 256
# The bins cover 8 doublings of the distance from the centre, on each side.
BINS_PER_DOUBLING = 16
CENTRE, THRESHOLD, MIDDLE, WIDTH = range(4)
SUM, SQUARES, LOWEST, HIGHEST = range(4)
CHUNK = 64  # Results whose bins are found together, in vectors.
_AHEAD = 16  # Results, to hide the memory's latency.
_CACHE_LINE = 64


@operation
def _bits(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(int64))

    return int64(value), generate


@operation
def _from_bits(_: Any, bits: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(float64))

    return float64(bits), generate


@inlined
def _compress(value: float) -> float:
    """±log2(1 + |value|), linear between powers of two, as the bits of a float are."""
    return math.copysign((_bits(1.0 + abs(value)) - _bits(1.0)) * 2.0**-52, value)


@inlined
def _expand(value: float) -> float:
    """The inverse of `_compress`."""
    bits = np.int64(min(abs(value), 1023.0) * 2.0**52) + _bits(1.0)
    return math.copysign(_from_bits(bits) - 1.0, value)


@inlined
def _value_at(place: float, result: int, frames: Any, totals: Any) -> float:
    """The value at a place among a result's bins, within its extremes."""
    distance = _expand((place - BINS // 2) / BINS_PER_DOUBLING)
    compressed = frames[result, MIDDLE] + frames[result, WIDTH] * distance
    value = frames[result, THRESHOLD] * _expand(compressed)
    return min(max(value, totals[result, LOWEST]), totals[result, HIGHEST])


@inlined
def _mean_and_sd(values: Any) -> tuple[float, float]:
    total = squares = 0.0
    for draw in range(len(values)):
        total += values[draw] - values[0]
        squares += (values[draw] - values[0]) ** 2
    shift = total / len(values)
    return values[0] + shift, math.sqrt(max(squares / len(values) - shift**2, 0.0))


@kernel
def place_bins(pilot: Any, frames: Any) -> None:
    """Frames, (results, 4), that suit the (results, draws) samples.

    The bins are logarithmic in a result that keeps its sign, and finest at its centre.
    """
    compressed = np.empty(pilot.shape[1])
    for result in range(len(pilot)):
        own = pilot[result]
        lowest = highest = own[0]
        for draw in range(len(own)):
            lowest, highest = min(lowest, own[draw]), max(highest, own[draw])
        threshold = max(lowest, -highest) / 2
        if not threshold > 0:
            threshold = _mean_and_sd(own)[1]
        if threshold < 1e-300:
            threshold = 1.0
        shrink = 1.0 / threshold
        for draw in range(len(own)):
            compressed[draw] = _compress(own[draw] * shrink)
        middle, width = _mean_and_sd(compressed)
        frames[result, CENTRE], frames[result, THRESHOLD] = own[0], threshold
        frames[result, MIDDLE], frames[result, WIDTH] = middle, max(width, 1e-12)


@kernel
def accumulate(samples: Any, frames: Any, totals: Any, counts: Any, places: Any) -> None:
    """Add samples, (draws, results). `places` is room: int32 (draws, CHUNK).

    The other arrays have a row for each result. Its frame places its sums and its bins. `counts` is
    of any unsigned type that holds all the draws.
    """
    draws, results = samples.shape
    rows_per_line = _CACHE_LINE // (LANES * counts.itemsize)
    # A chunk's columns side by side, which lets the compiler work on several results at once.
    shrinks, stretches, middles, centres = np.empty((4, CHUNK))
    sums, squares, lowest, highest = np.empty((4, CHUNK))
    for first in range(0, results, CHUNK):
        count = min(CHUNK, results - first)
        for own in range(count):
            frame, so_far = frames[first + own], totals[first + own]
            shrinks[own], stretches[own] = 1.0 / frame[THRESHOLD], 1.0 / frame[WIDTH]
            middles[own], centres[own] = frame[MIDDLE], frame[CENTRE]
            sums[own], squares[own] = so_far[SUM], so_far[SQUARES]
            lowest[own], highest[own] = so_far[LOWEST], so_far[HIGHEST]
        for draw in range(draws):
            values, bins = samples[draw, first:], places[draw]
            for own in range(CHUNK, 2 * CHUNK, _CACHE_LINE // samples.itemsize):
                prefetch(values, own)
            for own in range(count):
                distance = (_compress(values[own] * shrinks[own]) - middles[own]) * stretches[own]
                place = BINS // 2 + BINS_PER_DOUBLING * _compress(distance)
                bins[own] = np.int32(min(max(place, 0.0), BINS - 1.0))
            for own in range(count):
                deviation = values[own] - centres[own]
                sums[own] += deviation
                squares[own] += deviation * deviation
            for own in range(count):
                lowest[own] = min(lowest[own], values[own])
                highest[own] = max(highest[own], values[own])
        for own in range(count):
            result = np.uint64(first + own)
            # The histograms outgrow the cache, and nearly all draws fall in their middle bins.
            upcoming = ((first + own + _AHEAD) * BINS + BINS // 2) // LANES
            for row in range(-2, 3, rows_per_line):
                prefetch(counts, upcoming + row)
            for draw in range(draws):
                counts[result, np.uint32(places[draw, own])] += 1
            totals[result, SUM], totals[result, SQUARES] = sums[own], squares[own]
            totals[result, LOWEST], totals[result, HIGHEST] = lowest[own], highest[own]


@kernel
def ranked_draws(frames: Any, totals: Any, counts: Any, ranks: Any, out: Any) -> None:
    """Estimate each result's draws of these rising ranks, from 0, into (results, ranks).

    The draws of a bin are taken as evenly spread over it. The end bins are open, so a draw in one
    is NaN, unless all draws are equal.
    """
    for result in range(len(counts)):
        lowest, highest = totals[result, LOWEST], totals[result, HIGHEST]
        number = before = 0
        for wanted in range(len(ranks)):
            rank = ranks[wanted]
            while (
                number < BINS - 1 and before + np.int64(counts[result, np.uint32(number)]) <= rank
            ):
                before += np.int64(counts[result, np.uint32(number)])  # type: ignore[assignment]
                number += 1
            place = number + (rank - before + 0.5) / counts[result, number]
            is_open = number in (0, BINS - 1) and lowest < highest
            out[result, wanted] = np.nan if is_open else _value_at(place, result, frames, totals)


@kernel
def sum_bodies(frames: Any, totals: Any, counts: Any, means: Any, tail: int, out: Any) -> None:
    """Σ (x − mean)² without the `tail` farthest draws, taking each at the middle of its bin."""
    squares = np.empty(BINS)
    for result in range(len(counts)):
        own, low, high = counts[result], 0, BINS - 1
        while low < high and not own[np.uint32(low)]:
            low += 1
        while low < high and not own[np.uint32(high)]:
            high -= 1
        for number in range(low, high + 1):
            deviation = _value_at(number + 0.5, result, frames, totals) - means[result]
            squares[np.uint32(number)] = deviation * deviation
        total, left = 0.0, tail
        while left and low <= high:
            farthest = low if squares[low] > squares[high] else high
            dropped: Any = min(left, np.int64(own[farthest]))
            total += (np.int64(own[farthest]) - dropped) * squares[farthest]
            left -= dropped
            low, high = (low + 1, high) if farthest == low else (low, high - 1)
        for number in range(low, high + 1):
            total += own[np.uint32(number)] * squares[np.uint32(number)]
        out[result] = total
