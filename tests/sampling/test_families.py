"""Quantiles and moments against scipy.stats."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, stats

import fastlca as fl
from fastlca.model.variables import Distribution as Kind
from fastlca.model.variables import Variables
from fastlca.sampling.families import Quantiles
from fastlca.sampling.moments import moments
from fastlca.sampling.options import centred_variables

P = np.array([1e-9, 1e-4, 0.03, 0.31, 0.52, 0.77, 0.999, 1 - 1e-7])
CURVED = [
    (Kind.LOGNORMAL, {"loc": 0.4, "scale": 0.7}, stats.lognorm(0.7, scale=np.exp(0.4))),
    (Kind.NORMAL, {"loc": 2, "scale": 3}, stats.norm(2, 3)),
    (Kind.WEIBULL, {"shape": 1.7, "scale": 2}, stats.weibull_min(1.7, 0, 2)),
    (Kind.WEIBULL, {"shape": 0.6, "scale": 2, "loc": 1}, stats.weibull_min(0.6, 1, 2)),
    (Kind.GAMMA, {"shape": 2.5, "scale": 0.5, "loc": 1}, stats.gamma(2.5, 1, 0.5)),
    (Kind.GAMMA, {"shape": 0.3, "scale": 2}, stats.gamma(0.3, 0, 2)),
    (Kind.GUMBEL, {"loc": 1, "scale": 2}, stats.gumbel_r(1, 2)),
    (Kind.STUDENT_T, {"shape": 5}, stats.t(5)),
    (Kind.STUDENT_T, {"shape": 3, "loc": 1, "scale": 2}, stats.t(3, 1, 2)),
]
RANGE = {"minimum": -1, "maximum": 3}
RANGED = [
    (Kind.UNIFORM, RANGE, stats.uniform(-1, 4)),
    (Kind.TRIANGULAR, RANGE, stats.triang(0.5, -1, 4)),
    *((Kind.TRIANGULAR, RANGE | {"loc": m}, stats.triang((m + 1) / 4, -1, 4)) for m in (-1, 0, 3)),
    (Kind.BERNOULLI, {"loc": 0.3}, stats.bernoulli(0.3)),
    (Kind.DISCRETE_UNIFORM, RANGE, stats.randint(-1, 3)),
    (Kind.DISCRETE_UNIFORM, {"maximum": 4.5}, stats.randint(0, 5)),
    (Kind.BETA, {"loc": 2, "shape": 5}, stats.beta(2, 5)),
    (Kind.BETA, RANGE | {"loc": 0.5, "shape": 2}, stats.beta(0.5, 2, -1, 4)),
    (Kind.BETA_PERT, RANGE | {"loc": 0}, stats.beta(2, 4, -1, 4)),
    (Kind.BETA_PERT, RANGE | {"loc": 0, "scale": 8}, stats.beta(3, 7, -1, 4)),
]


def one(kind, **parameters):
    variables = Variables.build(distribution=[kind], **parameters)
    assert not variables.faults()
    return variables


def test_all_kinds_in_one_table():
    cases = CURVED + RANGED
    table = Variables.concatenate([one(kind, **given) for kind, given, _ in cases])
    values, (mean, variance) = Quantiles(table)(np.tile(P, (len(cases), 1))), moments(table)
    for i, (_, _, reference) in enumerate(cases):
        np.testing.assert_allclose(values[i], reference.ppf(P), rtol=1e-8)
        assert (mean[i], variance[i]) == pytest.approx(reference.stats(), rel=1e-12)


@pytest.mark.parametrize(("kind", "parameters", "reference"), CURVED)
@pytest.mark.parametrize("above", [(0.8, 0.1), (0.4, 0), (1, 0.3), (1e-25, 1e-27), (0.5, 0.4999)])
@pytest.mark.parametrize("negative", [False, True])
def test_truncation(kind, parameters, reference, above, negative):
    low, high = reference.isf(above)
    sign = -1 if negative and kind in (Kind.LOGNORMAL, Kind.WEIBULL, Kind.GAMMA) else 1
    bounds = dict(zip(("minimum", "maximum"), sorted([sign * low, sign * high]), strict=True))
    variables = one(kind, **parameters, **bounds, negative=negative)
    mass, p = above[0] - above[1], P[1:-1]
    expected = sign * reference.isf(above[0] - mass * (p if sign > 0 else 1 - p))
    np.testing.assert_allclose(Quantiles(variables)(p[None])[0], expected, rtol=1e-7, atol=1e-12)

    def expect(function):
        def integrand(x):
            return function(x) * reference.pdf(x) / mass

        return integrate.tanhsinh(integrand, low, high, rtol=1e-11, minlevel=5).integral

    mean = expect(lambda x: x)
    found = moments(variables)
    assert found.mean[0] == pytest.approx(sign * mean, rel=1e-7)
    assert found.variance[0] == pytest.approx(expect(lambda x: (x - mean) ** 2), rel=1e-6, abs=0)


@pytest.mark.parametrize(("low", "high"), [(60, np.inf), (-300, -299), (9, 9.001)])
def test_a_normal_bounded_beyond_the_range_of_floats(low, high):
    variables = one(Kind.NORMAL, loc=0, scale=1, minimum=low, maximum=high)
    reference = stats.truncnorm(low, high)
    np.testing.assert_allclose(Quantiles(variables)(P[None])[0], reference.ppf(P), rtol=1e-10)
    assert moments(variables).mean[0] == pytest.approx(reference.mean(), rel=1e-9)


@settings(max_examples=60, derandomize=True, deadline=None)
@given(st.sampled_from(CURVED), st.floats(1.1, 30), st.floats(1e-3, 50), st.booleans())
def test_quantiles_rise_within_the_bounds(case, low, width, from_normals):
    variables = one(case[0], **case[1], minimum=low, maximum=low + width)
    quantiles = Quantiles(variables)
    p = P[None, 1:-1]
    values = quantiles.from_normals(stats.norm.ppf(p)) if from_normals else quantiles(p)
    assert (np.diff([low, *values[0], low + width]) > 0).all()


def test_bounds_without_probability_are_named_and_spoil_no_other_variable():
    table = Variables.build(
        distribution=[Kind.GAMMA] * 2, shape=1, scale=1, loc=[-1, 5], maximum=[np.inf, 4], minimum=0
    )
    with pytest.raises(fl.FastLCAError, match=r"of b is invalid.*no probability"):
        Quantiles(table, "ab".__getitem__)
    np.testing.assert_allclose(moments(table).variance, [1, np.nan])
    with pytest.raises(fl.FastLCAError, match="no probability"):
        Quantiles(one(Kind.BERNOULLI, loc=0.5, minimum=0.2, maximum=0.8))
    assert (Quantiles(one(Kind.BERNOULLI, loc=0.5, minimum=0.2))(P[None]) == 1).all()


def test_heavy_tails_have_a_variance_only_between_two_bounds():
    assert np.isinf(moments(one(Kind.STUDENT_T, shape=2)).variance[0])
    assert np.isinf(moments(one(Kind.STUDENT_T, shape=2, minimum=0)).variance[0])
    cauchy = moments(one(Kind.STUDENT_T, shape=1, minimum=-1, maximum=1))
    assert cauchy.variance[0] == pytest.approx(4 / np.pi - 1)
    half = moments(one(Kind.STUDENT_T, shape=2.2, minimum=0))
    assert half.variance[0] + half.mean[0] ** 2 == pytest.approx(2.2 / 0.2)


def test_centring_on_the_mean_moves_only_lognormals():
    table = Variables.build(distribution=[Kind.LOGNORMAL, Kind.NORMAL], loc=np.log(3), scale=0.8)
    database = fl.Database.from_matrices([[1]]).with_entries(table)
    assert centred_variables(database.variables, "median") is database.variables
    np.testing.assert_allclose(
        moments(centred_variables(database.variables, "mean")).mean, [3, np.log(3)]
    )
