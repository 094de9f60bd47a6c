"""Statistics of samples, with their standard errors and the cases in which those do not hold."""

import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from fastlca.errors import FastLCAError, FastLCAWarning, listing
from fastlca.model.arguments import is_finite
from fastlca.model.arrays import Flags, Floats

# What Monte Carlo promises for a sample, as a share of its absolute contributions.
ACCURACY = 1e-6
# The share of the draws, farthest from their mean, that counts as the tail.
TAIL = 0.05
# A tail is heavy if it leaves less than this share of the variance to the other draws. A normal
# leaves 72%, and lognormals with a GSD of 3 and 5 leave 22% and 7%. Of 10,000 draws, sd ± 1.96 se
# then holds the truth in 95%, 87% and 70% of runs. A higher limit would flag ordinary results.
_BODY = 0.15
# Below so many draws that share is unsteady, and the limit falls with the root of their number.
_STEADY_DRAWS = 1000
# Unless some draw holds this share of the variance, the tail has enough draws to be known.
_ONE_DRAW = 0.025
# Statistics take several copies of their samples: a larger block needs more memory, and a smaller
# one more calls.
_SAMPLES_AT_ONCE = 2**19


def interval_ends(interval: float) -> dict[str, float]:
    """The probabilities of the median and of the ends of a central interval."""
    if not (is_finite(interval) and 0 < interval < 1):
        raise FastLCAError(f"interval must lie between 0 and 1, such as 0.95, not {interval!r}.")
    return {"median": 0.5, "lower": (1 - interval) / 2, "upper": (1 + interval) / 2}


def column_blocks(samples: Floats) -> Iterator[slice]:
    """Ranges of the last axis that are small enough to copy."""
    columns = samples.shape[-1]
    width = max(1, _SAMPLES_AT_ONCE * columns // max(samples.size, 1))
    return (slice(start, start + width) for start in range(0, max(columns, 1), width))


def joined_columns(parts: Iterable[dict[str, Any]]) -> dict[str, Any]:
    """Columns of the same names, end to end along their last axis."""
    listed = list(parts)
    return {name: np.concatenate([part[name] for part in listed], axis=-1) for name in listed[0]}


def statistics(
    samples: Floats,
    interval: float = 0.95,
    *,
    cancelled: Floats | float = 0.0,
    kept: Flags | None = None,
) -> dict[str, NDArray[Any]]:
    """Mean, SD and quantiles of each column, their standard errors, and `heavy_tail`.

    Args:
        cancelled: what has cancelled in each column. Its rounding is not taken for a tail.
        kept: the draws to use; by default all.
    """
    ends, rows = interval_ends(interval), slice(None) if kept is None else kept
    hidden = np.broadcast_to(cancelled, samples.shape[1:])
    return joined_columns(
        _of_rows(np.ascontiguousarray(samples[rows, at].T), ends, hidden[at])
        for at in column_blocks(samples)
    )


def is_heavy_tailed(draws: int, body: Floats, largest: Floats) -> Flags:
    """From the shares of the variance that lie outside the `TAIL`, and in the farthest draw."""
    limit = _BODY * min(1.0, np.sqrt(draws / _STEADY_DRAWS))
    return np.asarray((body < limit) & (largest > _ONE_DRAW))


def warn_of_heavy_tails(flags: Flags, names: Iterable[str]) -> None:
    """`names` are those of the flagged results."""
    if flags.any():
        warnings.warn(
            f"Heavy tails in {flags.sum():,} of {len(flags):,} results: {listing(names, 3)}. A few "
            "draws hold nearly all the variance, so the mean and SD may be off by far more than "
            "their standard errors. The median and the interval are not affected.",
            FastLCAWarning,
            stacklevel=3,
        )


def _of_rows(samples: Floats, ends: dict[str, float], cancelled: Floats) -> dict[str, NDArray[Any]]:
    """`samples` is results x draws."""
    draws = samples.shape[1]
    with np.errstate(divide="ignore", invalid="ignore"):
        # About the first sample, so that a constant has a spread of exactly zero.
        shifted = samples - samples[:, :1]
        offset = shifted.mean(axis=1)
        mean, squares = samples[:, 0] + offset, (shifted - offset[:, None]) ** 2
        total = squares.sum(axis=1)
        sd = np.sqrt(total / (draws - 1))
        # As shares, since squares of squares leave the range of floats soon.
        squares /= total[:, None]
        sd_se = np.where(sd == 0, 0.0, squares.std(axis=1) * sd * (draws - 1) / (2 * draws**0.5))
        values = {"mean": mean, "sd": sd, "cv": sd / np.abs(mean)}
    errors = {"mean_se": sd / np.sqrt(draws), "sd_se": sd_se}
    # The share of draws below a quantile is binomial: read its two-sigma range off the sample.
    middles = np.array(list(ends.values()))
    reach = 2 * np.sqrt(middles * (1 - middles) / draws)
    found = np.quantile(samples, np.clip([middles - reach, middles, middles + reach], 0, 1), axis=1)
    for position, name in enumerate(ends):
        below, values[name], above = found[:, position]
        known = min(middles[position], 1 - middles[position]) >= reach[position]
        errors[f"{name}_se"] = (above - below) / 4 if known else np.full(len(mean), np.nan)

    body = draws - int(TAIL * draws)
    squares.partition(body - 1, axis=1)
    heavy = is_heavy_tailed(draws, squares[:, :body].sum(axis=1), squares.max(axis=1))
    return values | errors | {"heavy_tail": heavy & (sd > ACCURACY * (np.abs(mean) + cancelled))}
