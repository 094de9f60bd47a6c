"""Streamed statistics: exact moments and extremes, and quantiles from histograms."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import NDArray

from fastlca.kernels.arguments import floats
from fastlca.kernels.histograms import BINS, BINS_PER_DOUBLING, accumulate
from fastlca.model.arrays import Floats
from fastlca.model.results import interval_ends

PILOT_DRAWS = 64
_ROWS = 8192


@dataclass
class RunningStatistics:
    """One row per result. Parts that started from the same pilot draws can be merged.

    The bins are logarithmic in a result that keeps its sign, and finest at its centre.

    Attributes:
        frames: results x (centre of the sums; threshold, middle and width of the bins).
        totals: results x (sum, sum of squares, lowest, highest).
        counts: results x bins.
    """

    frames: Floats
    totals: Floats
    counts: NDArray[np.uint32]
    draws: int = 0

    @staticmethod
    def frames_for(pilot: Floats) -> Floats:
        """Centres and bins that suit these (draws, results) samples."""
        lowest, highest = pilot.min(axis=0), pilot.max(axis=0)
        one_sign = (lowest > 0) | (highest < 0)
        threshold = np.where(one_sign, np.abs(pilot).min(axis=0) / 2, pilot.std(axis=0))
        threshold[threshold < 1e-300] = 1.0
        compressed = _compress(pilot / threshold)
        width = np.maximum(compressed.std(axis=0), 1e-12)
        return np.column_stack([pilot[0], threshold, compressed.mean(axis=0), width])

    @classmethod
    def empty(cls, frames: Floats) -> Self:
        totals = np.tile([0.0, 0.0, np.inf, -np.inf], (len(frames), 1))
        return cls(frames, totals, np.zeros((len(frames), BINS), np.uint32))

    def add(self, samples: Floats) -> None:
        accumulate(floats(samples.T), self.frames, self.totals, self.counts)
        self.draws += len(samples)

    def merge(self, other: Self) -> None:
        self.totals[:, :2] += other.totals[:, :2]
        self.totals[:, 2] = np.minimum(self.totals[:, 2], other.totals[:, 2])
        self.totals[:, 3] = np.maximum(self.totals[:, 3], other.totals[:, 3])
        self.counts += other.counts
        self.draws += other.draws

    def summary(self, interval: float) -> dict[str, Floats]:
        total, squares, lowest, highest = self.totals.T
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = self.frames[:, 0] + total / self.draws
            sd = np.sqrt(np.maximum(squares - total**2 / self.draws, 0) / (self.draws - 1))
            columns = {"mean": mean, "sd": sd, "cv": sd / np.abs(mean)}
        for name, probability in interval_ends(interval).items():
            parts = (slice(first, first + _ROWS) for first in range(0, len(mean), _ROWS))
            columns[name] = np.concatenate([self._quantile(rows, probability) for rows in parts])
        return columns | {"minimum": lowest, "maximum": highest, "mean_se": sd / self.draws**0.5}

    def _quantile(self, rows: slice, probability: float) -> Floats:
        counts, (_, threshold, middle, width) = self.counts[rows], self.frames[rows].T
        rank = probability * (self.draws - 1) + 0.5
        cumulative, results = counts.cumsum(axis=1, dtype=np.uint32), np.arange(len(counts))
        bins = (cumulative < rank).sum(axis=1)
        place = bins + 1 - (cumulative[results, bins] - rank) / counts[results, bins]
        with np.errstate(over="ignore"):
            distance = _expand((place - BINS // 2) / BINS_PER_DOUBLING)
            value = threshold * _expand(middle + width * distance)
        lowest, highest = self.totals[rows, 2:].T
        # The end bins are open: a quantile in one is not known, unless all draws are equal.
        beyond = ((bins == 0) | (bins == BINS - 1)) & (lowest < highest)
        return np.where(beyond, np.nan, np.clip(value, lowest, highest))


def _compress(values: Floats) -> Floats:
    fraction, exponent = np.frexp(1 + np.abs(values))
    return np.copysign(exponent + 2 * fraction - 2, values)


def _expand(values: Floats) -> Floats:
    fraction, whole = np.modf(np.abs(values))
    return np.copysign(np.ldexp(1 + fraction, whole.astype(np.int32)) - 1, values)
