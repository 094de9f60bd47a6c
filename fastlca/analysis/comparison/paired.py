"""Statistics of two alternatives' samples from the same draws."""

from typing import Any, NamedTuple

import numpy as np

from fastlca.errors import FastLCAError
from fastlca.model.arguments import is_finite
from fastlca.model.arrays import Flags, Floats
from fastlca.model.statistics import ACCURACY, statistics


class Drawn(NamedTuple):
    """One alternative: draws x outputs, and for each output its static result and what cancels."""

    samples: Floats
    static: Floats
    cancelled: Floats


def is_lower(first: Floats, second: Floats, margin: float, cancelled: Floats) -> Flags:
    """Where the first is lower by more than `margin` of the larger size, and beyond doubt.

    The doubt is the samples' accuracy, of all their contributions: those `cancelled` too.
    """
    if not (is_finite(margin) and margin >= 0):
        raise FastLCAError(f"margin must be a share of 0 or more, such as 0.05, not {margin!r}.")
    sizes = np.maximum(np.abs(first), np.abs(second))
    return np.asarray(second - first > np.maximum(margin * sizes, ACCURACY * (sizes + cancelled)))


def shares(**events: Flags) -> dict[str, Floats]:
    """How often each event happened, and the binomial standard errors."""
    found = {name: flags.mean(axis=0) for name, flags in events.items()}
    errors = {f"{name}_se": np.sqrt(p * (1 - p) / len(events[name])) for name, p in found.items()}
    return found | errors


def wins(first: Drawn, second: Drawn, margin: float) -> dict[str, Floats]:
    cancelled = np.maximum(first.cancelled, second.cancelled)
    lower = is_lower(first.samples, second.samples, margin, cancelled)
    higher = is_lower(second.samples, first.samples, margin, cancelled)
    return shares(first_lower=lower, tied=~(lower | higher), second_lower=higher)


def leads(samples: Floats, margin: float, cancelled: Floats) -> dict[str, Floats]:
    """How often each is the lowest, alone or tied, of draws x alternatives x outputs."""
    lowest = np.take_along_axis(cancelled, samples.argmin(axis=1), axis=0)[:, None]
    doubt = np.maximum(lowest, cancelled)
    leading = ~is_lower(samples.min(axis=1, keepdims=True), samples, margin, doubt)
    alone = leading.sum(axis=1, keepdims=True) == 1
    return shares(lowest=leading & alone, tied=leading & ~alone)


def differences(first: Drawn, second: Drawn, interval: float) -> dict[str, Any]:
    cancelled = sum(np.abs(one.samples).mean(axis=0) + one.cancelled for one in (first, second))
    spread = statistics(first.samples - second.samples, interval, cancelled=cancelled)
    return {"static": first.static - second.static, **spread}


def ratios(first: Drawn, second: Drawn, interval: float) -> dict[str, Any]:
    """The spread of first / second. A second that cancels to within its accuracy is zero."""
    below = np.vstack([second.static, second.samples])
    below[np.abs(below) <= ACCURACY * second.cancelled] = 0
    lowest, highest = below.min(axis=0), below.max(axis=0)
    sign = np.select(
        [lowest > 0, highest < 0, (lowest < 0) & (highest > 0)],
        ["positive", "negative", "changes sign"],
        "zero",
    )
    # Among draws that change sign, one that comes near zero is chance and not rounding.
    across = sign == "changes sign"
    below[1:, across] = second.samples[:, across]
    below[below == 0] = np.nan
    cancelled = first.cancelled / np.abs(below[1:]).mean(axis=0)
    found = {"static": first.static / below[0]}
    found |= statistics(first.samples / below[1:], interval, cancelled=cancelled)
    # Across a pole a ratio has quantiles but no moments.
    for name in ("mean", "sd", "cv", "mean_se", "sd_se"):
        found[name] = np.where(across, np.nan, found[name])
    found["heavy_tail"] &= ~across
    return {"denominator": sign, **found}
