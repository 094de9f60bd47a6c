"""Statistics of two alternatives' samples from the same draws, each draws x outputs."""

from typing import Any

import numpy as np

from fastlca.errors import FastLCAError
from fastlca.model.arguments import is_finite
from fastlca.model.arrays import Flags, Floats
from fastlca.model.results import statistics

# What Monte Carlo promises for a sample. Closer results cannot be told apart.
ACCURACY = 1e-6


def is_lower(first: Floats, second: Floats, margin: float) -> Flags:
    """Where the first is lower by more than `margin` of the larger size, and beyond doubt."""
    if not (is_finite(margin) and margin >= 0):
        raise FastLCAError(f"margin must be a share of 0 or more, such as 0.05, not {margin!r}.")
    return second - first > max(margin, ACCURACY) * np.maximum(np.abs(first), np.abs(second))


def shares(**events: Flags) -> dict[str, Floats]:
    """How often each event happened, and the binomial standard errors."""
    found = {name: flags.mean(axis=0) for name, flags in events.items()}
    errors = {f"{name}_se": np.sqrt(p * (1 - p) / len(events[name])) for name, p in found.items()}
    return found | errors


def wins(first: Floats, second: Floats, margin: float) -> dict[str, Floats]:
    lower, higher = is_lower(first, second, margin), is_lower(second, first, margin)
    return shares(first_lower=lower, tied=~(lower | higher), second_lower=higher)


def ratios(first: Floats, second: Floats, static: Floats, interval: float) -> dict[str, Any]:
    """The spread of first / second. `static` holds both results at the stated amounts."""
    lowest, highest = (extreme(np.vstack([second, static[1]]), 0) for extreme in (np.min, np.max))
    sign = np.select(
        [lowest > 0, highest < 0, (lowest < 0) & (highest > 0)],
        ["positive", "negative", "changes sign"],
        "zero",
    )
    found = {"static": static[0] / np.where(static[1] == 0, np.nan, static[1])}
    found |= statistics(first / np.where(second == 0, np.nan, second), interval)
    # Across a pole a ratio has quantiles but no moments.
    for name in ("mean", "sd", "cv", "mean_se", "sd_se"):
        found[name] = np.where(sign == "changes sign", np.nan, found[name])
    return {"denominator": sign, **found}
