"""Indices and their standard errors from the sums over the draws, and when to doubt them."""

import warnings
from typing import Any

import numpy as np

from fastlca.errors import FastLCAWarning
from fastlca.kernels.edge_sums import QQ, QT, QTT, Q
from fastlca.model.arrays import Flags, Floats

# A mean rests on (Σw)² / Σw² of its terms w; the variance of a normal, on a third of the draws.
# Below this many, index ± 1.96 se holds the truth in too few runs. A higher limit would warn of
# ordinary results at 1,000 draws.
_FEWEST_EFFECTIVE = 50
# The draws have missed a tail if the leading inputs lack so much of the result's variance, and
# that is so many of its standard errors.
_MISSED, _MISSED_ERRORS = 0.1, 2.0
# A row's terms have met a pole if they rest on fewer draws than this, and exceed the squared
# deviations of those draws by more than this factor. Lower figures would catch long tails too.
_POLE_DRAWS, _POLE_EXCESS = 10, 10
_ENDS = (0.025, 0.975)


def sums_of(terms: Floats, deviations: Floats) -> Floats:
    """The row of `add_squares` for terms that are at hand."""
    products = terms, terms**2, terms * deviations, terms * deviations**2
    return np.array([product.sum() for product in products])


def total_indices(sums: Floats, deviations: Floats) -> tuple[Floats, Floats]:
    """mean(q) / var(t) for each row, and its error by the delta method, which pairs q with t.

    Where few draws carry the sums, that error is itself too small in most runs. It is widened by
    a factor that is 1 for a normal result, and keeps index ± 1.96 se near 95% for lognormal ones.
    """
    draws, mean = len(deviations), deviations.mean()
    squares = (deviations - mean) ** 2
    whole = squares.sum()
    with np.errstate(divide="ignore", invalid="ignore"):
        ratios = sums[:, Q] / whole
        paired = _paired(sums, mean)
        residual = sums[:, QQ] - 2 * ratios * paired + ratios**2 * (squares**2).sum()
        largest = np.fmax(sums[:, QQ] / sums[:, Q] ** 2, (squares**2).sum() / whole**2)
        widening = 1 + 2 * np.sqrt(np.maximum(largest - 3 / draws, 0))
        return ratios * (draws - 1) / draws, widening * np.sqrt(np.maximum(residual, 0)) / whole


def without_poles(
    indices: Floats, sums: Floats, deviations: Floats, may_bend: Flags, first_order: Floats
) -> tuple[Floats, Flags]:
    """The indices, and flags for those that had to be cut down.

    In a draw in which a loop is nearly singular, the derivatives by its inputs are vast, but hold
    only for tiny changes: a new value would just take the result back to its usual range. Where z
    is linear in x, E[q²] ≤ E[q (z − mean)²]. A row that breaks this by far is scaled down to meet
    it, but not below its `first_order` term.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        allowed = _paired(sums, deviations.mean()) / sums[:, QQ]
        is_cut = may_bend & (allowed < 1 / _POLE_EXCESS)
        is_cut &= sums[:, Q] ** 2 < min(_POLE_DRAWS, len(deviations) / 10) * sums[:, QQ]
        floors = np.minimum(first_order / deviations.var(ddof=1), indices)
        return np.where(is_cut, np.maximum(indices * allowed, floors), indices), is_cut


def _paired(sums: Floats, mean: float) -> Floats:
    """Σ q (t − mean)²."""
    return np.asarray(sums[:, QTT] - 2 * mean * sums[:, QT] + mean**2 * sums[:, Q])


def narrowing(values: Floats, known: Floats) -> dict[str, Any]:
    """How much narrower the draws are with some inputs held, on the same random numbers.

    `known` is NaN where they were not held. Its `sd` is that of all draws, less the narrowing.
    """
    scale, is_held = np.ptp(values), ~np.isnan(known)
    sd, known = scale * (values / scale).std(ddof=1), known[is_held]
    before, after = (((one - one.mean()) / scale) ** 2 for one in (values[is_held], known))
    with np.errstate(divide="ignore", invalid="ignore"):
        left = after.sum() / before.sum() if np.ptp(known) else 0.0
        error = np.sqrt(((after - left * before) ** 2).sum()) / before.sum()
    lower, upper = np.quantile(known, _ENDS).tolist()
    return {
        "draws": len(known),
        "narrower": float(1 - np.sqrt(left)),
        "narrower_se": float(error / (2 * np.sqrt(left))) if left else 0.0,
        "mean": float(known.mean()),
        "sd": float(np.sqrt(left) * sd),
        "lower": lower,
        "upper": upper,
    }


def warn_if_unsteady(
    leading: Floats, kurtoses: Floats, deviations: Floats, missed: float, heavy: bool
) -> bool:
    """Whether the standard errors cannot be trusted.

    Args:
        leading: the sums of the leading rows.
        kurtoses: those of their inputs' distributions, which know the tails that the draws lack.
        missed: the share of the variance that is absent because the leading inputs spread less in
            these draws than their distributions do.
        heavy: whether the result has a `heavy_tail`.
    """
    squares = (deviations - deviations.mean()) ** 2
    leading, kurtoses = leading[leading[:, QQ] > 0], kurtoses[leading[:, QQ] > 0]
    of_variance = squares.sum() ** 2 / (squares**2).sum()
    of_terms, indices = leading[:, Q] ** 2 / leading[:, QQ], leading[:, Q] / squares.sum()
    # An input's own part of the result's fourth moment is E[q²] times its kurtosis.
    excess = np.maximum(np.minimum(indices, 1) ** 2 * kurtoses, 1)
    # But draws that miss its tail lose no more than its index, which may be within their error.
    matters = max(_MISSED, _MISSED_ERRORS / np.sqrt(of_variance))
    effective = (of_terms / np.where(indices > matters, excess, 1)).min(initial=of_variance)
    if effective < _FEWEST_EFFECTIVE:
        cause = f"In effect they rest on {max(effective, 1):.0f} of the {len(squares):,} draws"
    elif heavy:
        cause = "The result has a heavy tail, and a few draws hold nearly all its variance"
    elif missed > matters:
        cause = "The draws have missed a rare event or a long tail of a leading input"
    else:
        return False
    warnings.warn(
        f"The total indices may be off by more than their standard errors. {cause}. Their ratios "
        "are steadier than their sizes. Take more draws, or bound the widest inputs.",
        FastLCAWarning,
        stacklevel=5,
    )
    return True
