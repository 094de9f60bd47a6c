"""Running moments and histograms of many results at once, in memory that does not grow."""

import math
from typing import Any

import numpy as np
from numba import int64

from fastlca.kernels.jit import inner, kernel
from fastlca.kernels.lanes import LANES, operation, prefetch

BINS = 256
# The bins cover 8 doublings of the distance from the centre, on each side.
BINS_PER_DOUBLING = 16
CENTRE, THRESHOLD, MIDDLE, WIDTH = range(4)
SUM, SQUARES, LOWEST, HIGHEST = range(4)
_AHEAD = 4


@operation
def _bits(_: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.bitcast(values[0], context.get_value_type(int64))

    return int64(value), generate


@inner
def _compress(value: float) -> float:
    """±log2(1 + |value|), linear between powers of two, as the bits of a float are."""
    return math.copysign((_bits(1.0 + abs(value)) - _bits(1.0)) * 2.0**-52, value)


@kernel
def accumulate(samples: Any, frames: Any, totals: Any, counts: Any) -> None:
    """Add (results, draws) samples. Each result's frame places its sums and its bins."""
    places = np.empty(samples.shape[1], np.int32)
    for result in range(len(samples)):
        # The histograms outgrow the cache, and nearly all draws fall in their middle bins.
        upcoming = min(result + _AHEAD, len(samples) - 1) * BINS + BINS // 2
        for line in range(-3, 3):
            prefetch(counts, upcoming // LANES + line)
        centre, middle = frames[result, CENTRE], frames[result, MIDDLE]
        shrink, stretch = 1.0 / frames[result, THRESHOLD], 1.0 / frames[result, WIDTH]
        for draw in range(len(places)):
            distance = (_compress(samples[result, draw] * shrink) - middle) * stretch
            place = BINS // 2 + BINS_PER_DOUBLING * _compress(distance)
            places[draw] = np.int32(min(max(place, 0.0), BINS - 1.0))
        total, squares = totals[result, SUM], totals[result, SQUARES]
        lowest, highest = totals[result, LOWEST], totals[result, HIGHEST]
        for draw in range(len(places)):
            value = samples[result, draw]
            total, squares = total + (value - centre), squares + (value - centre) ** 2
            lowest, highest = min(lowest, value), max(highest, value)
            counts[result, np.uint32(places[draw])] += 1
        totals[result, SUM], totals[result, SQUARES] = total, squares
        totals[result, LOWEST], totals[result, HIGHEST] = lowest, highest
