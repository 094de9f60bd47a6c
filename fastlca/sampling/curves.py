"""The standard forms of the distributions whose bounds truncate them.

Probabilities are logarithms, and each tail has its own functions, so that a bound far out in a
tail loses no digits. Every function takes the shape parameter first.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import special

from fastlca.model.arrays import Floats
from fastlca.model.variables import Distribution, Variables

Function = Callable[[Floats, Floats], Floats]


class Curve(NamedTuple):
    """ln P(X ≤ x) and ln P(X > x), their inverses, and the start of the support."""

    log_below: Function
    log_above: Function
    from_below: Function
    from_above: Function
    start: float = -np.inf


def _log_rise(log_rate: Floats) -> Floats:
    """ln(1 − exp(−r)) from ln r."""
    return np.where(log_rate < -40, log_rate, np.log(-np.expm1(-np.exp(log_rate))))


def _log_rate(log_rise: Floats) -> Floats:
    """The inverse of `_log_rise`."""
    return np.where(log_rise < -40, log_rise, np.log(-np.log1p(-np.exp(log_rise))))


def _student_from_below(freedom: Floats, log_p: Floats) -> Floats:
    # stdtrit gives up far in the tail, where the incomplete beta function still inverts.
    p = np.exp(log_p)
    x = special.stdtrit(freedom, p)
    far = p < 1e-20
    ratio = special.betaincinv(freedom[far] / 2, 0.5, 2 * p[far])
    x[far] = -np.sqrt(freedom[far] * (1 - ratio) / ratio)
    return x


_NORMAL = Curve(
    lambda _, x: special.log_ndtr(x),
    lambda _, x: special.log_ndtr(-x),
    lambda _, log_p: special.ndtri_exp(log_p),
    lambda _, log_p: -special.ndtri_exp(log_p),
)

CURVES = {
    Distribution.LOGNORMAL: _NORMAL,
    Distribution.NORMAL: _NORMAL,
    Distribution.WEIBULL: Curve(
        lambda k, x: _log_rise(k * np.log(x)),
        lambda k, x: -(x**k),
        lambda k, log_p: np.exp(_log_rate(log_p) / k),
        lambda k, log_p: (-log_p) ** (1 / k),
        start=0.0,
    ),
    Distribution.GAMMA: Curve(
        lambda k, x: np.log(special.gammainc(k, x)),
        lambda k, x: np.log(special.gammaincc(k, x)),
        lambda k, log_p: special.gammaincinv(k, np.exp(log_p)),
        lambda k, log_p: special.gammainccinv(k, np.exp(log_p)),
        start=0.0,
    ),
    Distribution.GUMBEL: Curve(
        lambda _, x: -np.exp(-x),
        lambda _, x: _log_rise(-x),
        lambda _, log_p: -np.log(-log_p),
        lambda _, log_p: -_log_rate(log_p),
    ),
    Distribution.STUDENT_T: Curve(
        lambda k, x: np.log(special.stdtr(k, x)),
        lambda k, x: np.log(special.stdtr(k, -x)),
        _student_from_below,
        lambda k, log_p: -_student_from_below(k, log_p),
    ),
}
_MIRRORED = (Distribution.LOGNORMAL, Distribution.WEIBULL, Distribution.GAMMA)


class Placement(NamedTuple):
    """value = sign × (loc + scale × x), or sign × exp(loc + scale × x), for x in low..high."""

    sign: Floats
    loc: Floats
    scale: Floats
    low: Floats
    high: Floats


def placement(kind: Distribution, variables: Variables) -> Placement:
    """How variables of one kind relate to its standard form, with the defaults filled in."""
    mirrored = variables.negative & (kind in _MIRRORED)
    loc, scale = np.nan_to_num(variables.loc), np.nan_to_num(variables.scale, nan=1.0)
    low = np.fmax(np.where(mirrored, -variables.maximum, variables.minimum), -np.inf)
    high = np.fmin(np.where(mirrored, -variables.minimum, variables.maximum), np.inf)
    with np.errstate(divide="ignore", over="ignore"):
        if kind == Distribution.LOGNORMAL:
            # The C library's logarithm: NumPy's has other last bits on CPUs with AVX-512.
            low, high = (special.xlogy(1, np.maximum(end, 0)) for end in (low, high))
        low, high = (np.maximum((end - loc) / scale, CURVES[kind].start) for end in (low, high))
    return Placement(np.where(mirrored, -1.0, 1.0), loc, scale, low, high)
