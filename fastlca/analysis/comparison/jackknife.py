"""Intervals for statistics of samples that may have heavy tails."""

import numpy as np
from scipy.special import stdtrit

from fastlca.model.arrays import Floats


def half_width(left_out: Floats, interval: float) -> Floats:
    """Half the interval of each statistic, given its values with each draw (row) left out.

    A few draws can carry a whole variance, and then its error is itself poorly known. So the
    standard error is widened by Student's t, with Satterthwaite's degrees of freedom.
    """
    draws = len(left_out)
    squares = (left_out - left_out.mean(axis=0)) ** 2
    total = squares.sum(axis=0)
    parts = squares / np.where(total > 0, total, 1)
    freedom = np.minimum(2 / np.maximum((parts**2).sum(axis=0), 1 / draws), draws - 1)
    return np.asarray(stdtrit(freedom, (1 + interval) / 2) * np.sqrt(total * (draws - 1) / draws))


def ratio_interval(
    numerators: Floats, denominators: Floats, interval: float
) -> tuple[Floats, Floats]:
    """The ratios of the columns' sums, and half their intervals: infinite if one draw is all."""
    above, below = numerators.sum(axis=0), denominators.sum(axis=0)
    with np.errstate(divide="ignore", invalid="ignore"):
        reach = half_width((above - numerators) / (below - denominators), interval)
        return above / below, np.where(np.isnan(reach), np.inf, reach)


def sd_interval(samples: Floats, interval: float) -> tuple[Floats, Floats]:
    """The ends of an interval for each column's standard deviation, formed on a log scale."""
    draws, shifted = len(samples), samples - samples[0]
    squares = (shifted - shifted.mean(axis=0)) ** 2
    total = squares.sum(axis=0)
    remaining = 1 - squares / np.where(total > 0, total, 1) * draws / (draws - 1)
    factor = np.exp(half_width(np.log(np.maximum(remaining, 1e-16)) / 2, interval))
    sd = np.sqrt(total / (draws - 1))
    return sd / factor, sd * factor
