"""The inverse distribution function of every kind of variable, bounds included."""

from collections.abc import Callable
from functools import partial
from typing import Self

import numpy as np
from scipy import special

from fastlca.errors import FastLCAError
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.database import Database
from fastlca.model.variables import FORMULA, Distribution, Variables
from fastlca.sampling.curves import CURVES, placement

# Takes p and 1 − p, which are both given so that the upper tail keeps its digits.
Inverse = Callable[[Floats, Floats], Floats]


class Quantiles:
    """Takes an (n, k) array of probabilities in (0, 1) to values of the n variables.

    Values rise with the probability. Bounds truncate a distribution, which is what drawing again
    until they hold would give. `describe` names the variable at a position, for errors.
    """

    def __init__(
        self, variables: Variables, describe: Callable[[int], str] = "variable {}".format
    ) -> None:
        self._groups: list[tuple[Integers, Inverse]] = []
        for kind, members in by_kind(variables):
            with np.errstate(all="ignore"):
                inverse, empty = _PREPARE[kind](variables.take(members))
            if empty.any():
                raise no_probability(describe(int(members[empty.argmax()])))
            self._groups.append((members, inverse))
        self._low = np.fmax(variables.minimum, -np.inf)[:, None]
        self._high = np.fmin(variables.maximum, np.inf)[:, None]

    @classmethod
    def of(cls, database: Database, positions: Integers) -> Self:
        """For some of a database's variables, with errors that name their exchanges."""
        return cls(
            database.variables.take(positions), lambda i: database.describe_variable(positions[i])
        )

    def __call__(self, probabilities: Floats) -> Floats:
        return self._values(probabilities, 1 - probabilities)

    def from_normals(self, scores: Floats) -> Floats:
        """The values at ndtr(scores), accurate in both tails for scores up to ±37."""
        return self._values(special.ndtr(scores), special.ndtr(-scores))

    def _values(self, below: Floats, above: Floats) -> Floats:
        values = np.empty(below.shape)
        with np.errstate(all="ignore"):
            for members, inverse in self._groups:
                values[members] = inverse(below[members], above[members])
        # Only rounding can pass a bound.
        return np.clip(values, self._low, self._high, out=values)


def no_probability(name: str) -> FastLCAError:
    return FastLCAError(
        f"The distribution of {name} is invalid: its minimum and maximum leave no probability."
    )


def by_kind(variables: Variables) -> list[tuple[Distribution, Integers]]:
    """The positions of the variables of each distribution that occurs. A formula has none."""
    present = np.flatnonzero(np.bincount(variables.distribution)[:FORMULA]).tolist()
    return [(Distribution(n), np.flatnonzero(variables.distribution == n)) for n in present]


def triangle_peak(variables: Variables) -> Floats:
    """The mode as a part of the range; the middle where none is given."""
    span = variables.maximum - variables.minimum
    return np.nan_to_num((variables.loc - variables.minimum) / span, nan=0.5)


def beta_parameters(variables: Variables) -> tuple[Floats, Floats, Floats, Floats]:
    """α, β, minimum and maximum of betas and beta-PERTs."""
    low, high = np.nan_to_num(variables.minimum), np.nan_to_num(variables.maximum, nan=1.0)
    pert = variables.distribution == Distribution.BETA_PERT
    weight = np.nan_to_num(variables.scale, nan=4.0) / (high - low)
    alpha = np.where(pert, 1 + weight * (variables.loc - low), variables.loc)
    beta = np.where(pert, 1 + weight * (high - variables.loc), variables.shape)
    return alpha, beta, low, high


def whole_range(variables: Variables) -> tuple[Floats, Floats]:
    """The first value of discrete uniforms, and how many values they have."""
    first = np.ceil(np.nan_to_num(variables.minimum))
    return first, np.ceil(variables.maximum) - first


def chance_of_one(variables: Variables) -> Floats:
    """P(1) of Bernoulli variables within their bounds; NaN where these allow no outcome."""
    zero, one = (~((variables.minimum > x) | (variables.maximum < x)) for x in (0, 1))
    with np.errstate(invalid="ignore"):
        return one * variables.loc / (one * variables.loc + zero * (1 - variables.loc))


def _truncated(kind: Distribution, variables: Variables) -> tuple[Inverse, Flags]:
    curve, shape = CURVES[kind], variables.shape[:, None]
    sign, loc, scale, low, high = (column[:, None] for column in placement(kind, variables))
    below_ends = curve.log_below(shape, low), curve.log_below(shape, high)
    above_ends = curve.log_above(shape, low), curve.log_above(shape, high)
    bounded = bool((low > curve.start).any() or (high < np.inf).any())

    def inverse(p: Floats, q: Floats) -> Floats:
        log_p, log_q = np.log(np.where(sign < 0, q, p)), np.log(np.where(sign < 0, p, q))
        below, above = log_p, log_q
        if bounded:  # F(x) = q F(low) + p F(high): a sum of positive terms, as is 1 − F(x).
            below = np.logaddexp(log_q + below_ends[0], log_p + below_ends[1])
            above = np.logaddexp(log_q + above_ends[0], log_p + above_ends[1])
        lower, shapes, x = below < above, np.broadcast_to(shape, p.shape), np.empty(p.shape)
        x[lower] = curve.from_below(shapes[lower], below[lower])
        x[~lower] = curve.from_above(shapes[~lower], above[~lower])
        x = loc + scale * x
        return sign * (np.exp(x) if kind == Distribution.LOGNORMAL else x)

    empty = ~((low < high) & (below_ends[1] > -np.inf) & (above_ends[0] > -np.inf))
    return inverse, empty[:, 0]


def _stretched(unit: Inverse, low: Floats, high: Floats) -> tuple[Inverse, Flags]:
    start, span = low[:, None], (high - low)[:, None]
    return (lambda p, q: start + span * unit(p, q)), ~(low < high)


def _uniform(variables: Variables) -> tuple[Inverse, Flags]:
    return _stretched(lambda p, _: p, variables.minimum, variables.maximum)


def _triangular(variables: Variables) -> tuple[Inverse, Flags]:
    peak = triangle_peak(variables)[:, None]

    def unit(p: Floats, q: Floats) -> Floats:
        return np.where(p < peak, np.sqrt(p * peak), 1 - np.sqrt(q * (1 - peak)))

    return _stretched(unit, variables.minimum, variables.maximum)


def _beta(variables: Variables) -> tuple[Inverse, Flags]:
    alpha, beta, low, high = beta_parameters(variables)

    def unit(p: Floats, _: Floats) -> Floats:
        # betaincinv can return NaN far below this, where no draw falls.
        return special.betaincinv(alpha[:, None], beta[:, None], np.maximum(p, 1e-30))

    return _stretched(unit, low, high)


def _bernoulli(variables: Variables) -> tuple[Inverse, Flags]:
    chance = chance_of_one(variables)[:, None]
    return (lambda _, q: ((q < chance) | (chance == 1)).astype(float)), np.isnan(chance[:, 0])


def _discrete_uniform(variables: Variables) -> tuple[Inverse, Flags]:
    first, count = (column[:, None] for column in whole_range(variables))
    return (lambda p, _: first + np.minimum(np.floor(p * count), count - 1)), count[:, 0] < 1


_PREPARE: dict[Distribution, Callable[[Variables], tuple[Inverse, Flags]]] = {
    **{kind: partial(_truncated, kind) for kind in CURVES},
    Distribution.UNIFORM: _uniform,
    Distribution.TRIANGULAR: _triangular,
    Distribution.BETA: _beta,
    Distribution.BETA_PERT: _beta,
    Distribution.BERNOULLI: _bernoulli,
    Distribution.DISCRETE_UNIFORM: _discrete_uniform,
}
