"""The mean and variance of each variable, bounds included."""

from typing import NamedTuple

import numpy as np
from scipy import special

from fastlca.errors import FastLCAError
from fastlca.model.arrays import Floats, Integers
from fastlca.model.database import Database
from fastlca.model.variables import Distribution, Variables
from fastlca.sampling import families
from fastlca.sampling.curves import CURVES, placement

_BLOCK = 1024


class Moments(NamedTuple):
    """A variance that does not exist is infinite, and a mean that does not exist is NaN.

    Both are NaN where the bounds leave no probability.
    """

    mean: Floats
    variance: Floats


def moments(variables: Variables) -> Moments:
    """Closed forms where they keep their digits, and quadrature for other truncations."""
    # One that follows a formula has no mean that is known, and no variance of its own.
    mean, variance = np.full(len(variables), np.nan), np.zeros(len(variables))
    with np.errstate(all="ignore"):
        for kind, members in families.by_kind(variables):
            own = variables if len(members) == len(variables) else variables.take(members)
            found = _of_curve(kind, own) if kind in CURVES else _of_range(kind, own)
            mean[members], variance[members] = found
    return Moments(mean, variance)


def expected_sizes(variables: Variables, chosen: Integers, power: int = 1) -> Floats:
    """About the mean absolute value of the chosen variables; infinite for the heaviest tails.

    With a `power` of 2 it is their root mean square.
    """
    others = np.flatnonzero(variables.distribution[chosen] != Distribution.LOGNORMAL)
    mean, variance = moments(variables.take(chosen[others]))
    with np.errstate(all="ignore"):
        # Quadrature for each bounded lognormal would cost more than many draws. All are done in
        # their own order, which is quicker than to pick out the columns of the chosen ones.
        sizes = np.exp(variables.loc + power / 2 * variables.scale**2)
        least = np.where(variables.negative, -variables.maximum, variables.minimum)
        sizes = np.fmax(sizes, least)[chosen]
        sizes[others] = np.nan_to_num(np.sqrt(mean**2 + variance), nan=np.inf, posinf=np.inf)
    return np.asarray(sizes)


def lacking_variance(database: Database, variable: int, variance: float) -> FastLCAError:
    """The error for a variable whose variance is needed, but is not finite."""
    name = database.describe_variable(variable)
    if np.isnan(variance):
        return families.no_probability(name)
    cause = "it is too wide"
    if database.variables.distribution[variable] == Distribution.STUDENT_T:
        cause = "a Student's t needs more than 2 degrees of freedom, or both bounds"
    return FastLCAError(f"The distribution of {name} has no finite variance: {cause}.")


def normal_grid(step: float) -> tuple[Floats, Floats]:
    """Scores and the roots of their weights, for the trapezoid rule under the normal density."""
    scores = step * np.arange(-round(37 / step), round(37 / step) + 1, dtype=np.float64)
    return scores, np.exp(-(scores**2) / 4) * np.sqrt(step / np.sqrt(2 * np.pi))


def _of_range(kind: Distribution, variables: Variables) -> tuple[Floats, Floats]:
    low = variables.minimum
    span: Floats = variables.maximum - low
    if kind == Distribution.UNIFORM:
        return low + span / 2, span**2 / 12
    if kind == Distribution.TRIANGULAR:
        peak = families.triangle_peak(variables)
        return low + span * (1 + peak) / 3, span**2 * (1 - peak + peak**2) / 18
    if kind == Distribution.BERNOULLI:
        chance = families.chance_of_one(variables)
        return chance, chance * (1 - chance)
    if kind == Distribution.DISCRETE_UNIFORM:
        first, count = families.whole_range(variables)
        return first + (count - 1) / 2, (count**2 - 1) / 12
    alpha, beta, low, high = families.beta_parameters(variables)
    total, span = alpha + beta, high - low
    return low + span * alpha / total, (span / total) ** 2 * alpha * beta / (total + 1)


def _of_curve(kind: Distribution, variables: Variables) -> tuple[Floats, Floats]:
    mean, variance = _untruncated(kind, variables)
    bounded = np.flatnonzero(~(np.isnan(variables.minimum) & np.isnan(variables.maximum)))
    place = placement(kind, variables.take(bounded))
    cut = (place.low > CURVES[kind].start) | (place.high < np.inf)
    # Where a Student's t keeps a tail, the moments that it lacked are still lacking.
    tailed = (kind == Distribution.STUDENT_T) & (np.isinf(place.low) | np.isinf(place.high))
    endless = bounded[cut & tailed & (variables.shape[bounded] <= 2)]
    rest = bounded[cut]
    if kind in (Distribution.NORMAL, Distribution.LOGNORMAL):
        mean[rest], variance[rest] = _truncated_gaussian(kind, variables.take(rest))
        rest = rest[np.isnan(variance[rest])]
    for start in range(0, len(rest), _BLOCK):
        _by_halves(variables, rest[start : start + _BLOCK], mean, variance)
    variance[endless] = np.inf
    mean[endless[variables.shape[endless] <= 1]] = np.nan
    return mean, variance


def _untruncated(kind: Distribution, variables: Variables) -> tuple[Floats, Floats]:
    if kind == Distribution.LOGNORMAL:
        square = variables.scale**2
        size = np.exp(variables.loc + square / 2)
        return np.where(variables.negative, -size, size), size**2 * np.expm1(square)
    sign, loc, scale, _, _ = placement(kind, variables)
    shape, ones = variables.shape, np.ones(len(variables))
    if kind == Distribution.WEIBULL:
        first = special.gammaln(1 + 1 / shape)
        excess = special.gammaln(1 + 2 / shape) - 2 * first
        mean, variance = np.exp(first), np.exp(2 * first) * np.expm1(excess)
    elif kind == Distribution.STUDENT_T:
        mean = np.where(shape > 1, 0.0, np.nan)
        variance = np.where(shape > 2, shape / (shape - 2), np.inf)
    else:
        mean, variance = {
            Distribution.NORMAL: (0 * ones, ones),
            Distribution.GAMMA: (shape, shape),
            Distribution.GUMBEL: (np.euler_gamma * ones, np.pi**2 / 6 * ones),
        }[kind]
    return sign * (loc + scale * mean), scale**2 * variance


def _truncated_gaussian(kind: Distribution, variables: Variables) -> tuple[Floats, Floats]:
    """The variance is NaN where these formulas would cancel."""
    sign, loc, scale, low, high = placement(kind, variables)

    def mass(shift: Floats | float) -> Floats:
        start, end = low - shift, high - shift
        side = np.where(start > 0, -1, 1)
        return np.abs(special.ndtr(side * end) - special.ndtr(side * start))

    kept = mass(0.0)
    sound = (kept > 1e-3) & (high - low > 0.1)
    if kind == Distribution.LOGNORMAL:
        first = np.exp(scale**2 / 2) * mass(scale) / kept
        second = np.exp(2 * scale**2) * mass(2 * scale) / kept
        mean, variance = sign * np.exp(loc) * first, np.exp(2 * loc) * (second - first**2)
        sound &= (second > first**2 * (1 + 1e-5)) & (scale < 10)
    else:
        ends = np.clip([low, high], -40, 40)
        density = np.exp(-(ends**2) / 2) / (np.sqrt(2 * np.pi) * kept)
        first, second = density[0] - density[1], 1 + ends[0] * density[0] - ends[1] * density[1]
        mean, variance = loc + scale * first, scale**2 * (second - first**2)
    return mean, np.where(sound, variance, np.nan)


def _integrated(variables: Variables) -> tuple[Floats, Floats]:
    scores, roots = normal_grid(1 / 8)
    values = families.Quantiles(variables).from_normals(np.tile(scores, (len(variables), 1)))
    median = values[:, len(scores) // 2]
    weighted = (values - median[:, None]) * roots
    # The last nodes can underflow a tail's probability; they carry no weight.
    weighted[~np.isfinite(weighted) & (np.abs(scores) > 8)] = 0
    shift = weighted @ roots
    variance = ((weighted - shift[:, None] * roots) ** 2).sum(axis=1)
    return median + shift, np.where(np.isnan(variance), np.inf, variance)


def _by_halves(variables: Variables, members: Integers, mean: Floats, variance: Floats) -> None:
    """Fill in the moments, so that bounds without probability spoil only their own variable."""
    try:
        mean[members], variance[members] = _integrated(variables.take(members))
    except FastLCAError:
        if len(members) == 1:
            mean[members] = variance[members] = np.nan
            return
        for half in np.array_split(members, 2):
            _by_halves(variables, half, mean, variance)
