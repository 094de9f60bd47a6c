"""Stop drawing once the means are precise enough. The stop depends on the samples alone."""

import numbers
import warnings
from collections.abc import Callable

import numpy as np

from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.model.arrays import Floats
from fastlca.sampling.design import Design

# The precision is first judged on this many draws, and then after each further quarter.
_FIRST_LOOK = 512


def check_precision(precision: float | None, design: Design) -> None:
    if precision is not None and not (isinstance(precision, numbers.Real) and precision > 0):
        raise FastLCAError(f"precision must be a number above zero, not {precision!r}.")
    if precision and design.strata:
        raise FastLCAError(
            "A Latin hypercube needs all its draws, so it cannot stop at a precision."
        )


def until_precise(
    samples_up_to: Callable[[int], Floats], limit: int, precision: float
) -> tuple[int, dict[str, float]]:
    """The number of draws to keep, and the precision requested and reached."""
    draws, reached = 0, np.inf
    while reached > precision and draws < limit:
        draws = min(draws + max(_FIRST_LOOK, draws // 4), limit)
        samples = samples_up_to(draws)
        if draws > 1:
            error = samples.std(axis=0, ddof=1) / np.sqrt(draws)
            size = np.maximum(np.abs(samples.mean(axis=0)), 1e-300)
            reached = float(np.max(np.minimum(error, 1e8 * size) / size))
    if reached > precision:
        warnings.warn(
            f"After {limit:,} draws the precision is {reached:.2g}, not yet {precision:g}.",
            FastLCAWarning,
            stacklevel=4,
        )
    return draws, {"requested": float(precision), "reached": min(reached, 1e8)}
