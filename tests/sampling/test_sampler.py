"""The sampler's own promises: bounded kernels, strata, longer runs, and the same bits anywhere."""

import os
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

import fastlca as fl
from fastlca.model.variables import Variables
from fastlca.sampling.design import design
from fastlca.sampling.sampler import Sampler
from tests.analysis.montecarlo.systems import emitting
from tests.kernels.test_generator import bits_of

PAIR = [(("biosphere", "0", "0"), ("biosphere", "1", "0"), 0.6)]


def batch_of(variables, seed):
    sampler = Sampler(emitting(variables), np.arange(len(variables)), design(seed))
    out = sampler.buffer(1)
    sampler.fill(0, out)
    values = (sampler.offsets[:, None] + sampler.scales[:, None] * out[0])[1:]
    return values, (bits_of(seed, np.arange(len(variables)), 0) + 0.5) / 2**32


@given(
    kind=st.sampled_from(["normal", "lognormal", "negative lognormal"]),
    loc=st.floats(-50, 50),
    sigma=st.floats(-4, 1.04).map(lambda digits: 10**digits),
    low=st.floats(-6, 6) | st.just(-np.inf),
    span=st.floats(0.001, 10) | st.just(np.inf),
    seed=st.integers(0, 1000),
)
def test_bounded_draws_are_scipys_truncated_normal(kind, loc, sigma, low, span, seed):
    high, negative = max(low, -6) + span, kind.startswith("negative")

    def value(z):
        x = loc + sigma * np.asarray(z)
        return x if kind == "normal" else np.exp(x) * (-1 if negative else 1)

    minimum, maximum = np.sort(value([low, high]))
    if np.isinf(low) and np.isinf(high):
        return
    numbers = np.full(70, 3 if kind == "normal" else 2)
    bounded = Variables(numbers, loc, sigma, minimum=minimum, maximum=maximum, negative=negative)
    values, shares = batch_of(bounded, seed)
    expected = value(stats.truncnorm.ppf(1 - shares if negative else shares, low, high))
    assert_allclose(values, expected, rtol=1.3e-7, atol=1e-9 * sigma * (kind == "normal"))
    assert minimum <= values.min() and values.max() <= maximum


def test_bounded_draws_keep_their_digits_in_the_far_tail():
    # Just over a thousandth is kept, so these reach the smallest probabilities that the kernel has.
    values, shares = batch_of(Variables(np.full(50_000, 3), 0, 1, minimum=3.09), 1)
    assert values.max() > 5.5
    assert_allclose(values, -special.ndtri((1 - shares) * special.ndtr(-3.09)), rtol=7e-8)


def test_ordinary_bounds_do_not_need_scipys_inverse(monkeypatch):
    monkeypatch.setattr("fastlca.sampling.general.GeneralSampler", None)
    values, _ = batch_of(Variables([2, 3, 2], 1, 0.5, minimum=[0, 0, 2], maximum=9), 1)
    assert values.min() > 0


def drawn(variables, draws, **options):
    system = fl.System(emitting(variables))
    return fl.monte_carlo(system, [{"0": 1}], draws, 5, level="inventory", **options).samples[:, 0]


def test_under_correlations_the_hypercube_is_that_of_the_scores_before_mixing():
    values = drawn(Variables([3, 3, 3], 0, 1), 200, sampling="latin_hypercube", correlations=PAIR)
    root = np.linalg.inv(np.array([[3, 1], [1, 3]]) / np.sqrt(10))  # Of the correlation matrix.
    scores = np.column_stack([values[:, :2] @ root, values[:, 2]])
    strata = np.sort(np.floor(200 * special.ndtr(scores)), axis=0)
    assert_array_equal(strata.T, [np.arange(200)] * 3)


@pytest.mark.parametrize("options", [{}, {"correlations": PAIR}, {"lognormal": "mean"}])
def test_a_longer_random_run_begins_with_the_shorter(options):
    variables = Variables([2, 3, 2, 9], 0, 0.5, shape=2, maximum=[np.nan, np.nan, 2, np.nan])
    assert_array_equal(drawn(variables, 500, **options)[:21], drawn(variables, 21, **options))


DIGEST = """
import hashlib, numpy as np, fastlca as fl
from fastlca.model.variables import Variables
from tests.analysis.montecarlo.systems import emitting
loc = np.linspace(-9, 0, 2000)
bounds = np.where(np.arange(2000) % 2, 1 - loc, np.nan)
drawn = fl.draw(emitting(Variables(np.full(2000, 2), loc, 1.3, maximum=bounds)), 1, 0)
print(hashlib.sha256(drawn.biosphere.data).hexdigest())
"""


def test_draws_do_not_depend_on_numpys_vector_instructions():
    found = np.show_config("dicts")["SIMD Extensions"].get("found")
    if not found:
        pytest.skip("NumPy uses no optional instructions on this CPU")
    digests = [
        subprocess.check_output([sys.executable, "-c", DIGEST], env=os.environ | plainer)
        for plainer in ({}, {"NPY_DISABLE_CPU_FEATURES": " ".join(found)})
    ]
    assert digests[0] == digests[1]
