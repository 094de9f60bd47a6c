"""The random bits and the fast transforms, against NumPy twins."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import special, stats

from fastlca.kernels import transforms
from fastlca.kernels.arguments import indices
from fastlca.kernels.random_bits import fill_bits


def philox_twin(counter, key):
    a, b, c, d = counter
    low = 2**32 - 1
    for step in range(10):
        first, second = a * 0xD2511F53, c * 0xCD9E8D57
        keys = (key[0] + step * 0x9E3779B9) & low, (key[1] + step * 0xBB67AE85) & low
        a, b, c, d = (
            second >> 32 ^ b ^ keys[0],
            second & low,
            first >> 32 ^ d ^ keys[1],
            first & low,
        )
    return a, b, c, d


def bits_of(seed, variables, batch, strata=0):
    bits = np.empty((len(variables), 16), np.int32)
    fill_bits(seed, indices(variables), batch, strata, bits)
    return bits.view(np.uint32)


def test_the_twin_gives_the_known_answers_of_random123():
    assert philox_twin((0,) * 4, (0, 0)) == (0x6627E8D5, 0xE169C58D, 0xBC57AC4C, 0x9B00DBD8)
    full = 2**32 - 1
    assert philox_twin((full,) * 4, (full, full)) == (
        0x408F276D,
        0x41C83B0E,
        0xA20BC7C6,
        0x6D5451FD,
    )


@given(st.integers(0, 2**63 - 1), st.integers(0, 2**32 - 1), st.integers(0, 2**27))
def test_bits_are_philox(seed, variable, batch):
    key = (seed % 2**32, seed >> 32)
    words = np.array([philox_twin((variable, 4 * batch + q, 0, 0), key) for q in range(4)])
    expected = words.reshape(4, 2, 2).transpose(1, 0, 2).ravel()
    assert_array_equal(bits_of(seed, [variable], batch)[0], expected)


@pytest.mark.parametrize("count", range(1, 10))
def test_bits_do_not_depend_on_the_neighbours(count):
    variables = 7 * np.arange(count)
    assert_array_equal(bits_of(5, variables, 2), [bits_of(5, [v], 2)[0] for v in variables])


def stratum_twin(draw, keys, strata):
    def shifted(value, other, key, size):
        mixed = (other ^ key) * 0x85EBCA6B % 2**32
        mixed = (mixed ^ mixed >> 15) * 0xC2B2AE35 % 2**32
        return (value + ((mixed >> 16) * size >> 16)) % size

    width = math.isqrt(strata - 1) + 1
    down, across = divmod(draw % strata, width)
    while True:
        for step in (0, 2, 4):
            across = shifted(across, down, keys[step], width)
            down = shifted(down, across, keys[step + 1], -(-strata // width))
        if down * width + across < strata:
            return down * width + across


@given(st.integers(0, 2**63 - 1), st.integers(1, 50) | st.integers(1, 2**31), st.integers(0, 2**26))
def test_strata_are_a_feistel_permutation(seed, strata, batch):
    keys, within = (bits_of(seed, [3, 9], b)[1].tolist() for b in (2**30 - 1, batch))
    cells = [stratum_twin(16 * batch + lane, keys, strata) for lane in range(16)]
    expected = np.minimum((np.array(cells) * 2.0**32 + within) / strata, 2**32 - 1)
    assert_array_equal(bits_of(seed, [3, 9], batch, strata)[1], np.floor(expected))


def hypercube(seed, variables, strata):
    batches = [bits_of(seed, np.arange(variables), b, strata) for b in range(-(-strata // 16))]
    return (np.hstack(batches)[:, :strata] + 0.5) / 2**32


@given(st.integers(0, 1000), st.integers(1, 700))
def test_a_hypercube_fills_each_stratum_once(seed, strata):
    cells = np.sort(np.floor(hypercube(seed, 5, strata) * strata), axis=1)
    assert_array_equal(cells, np.tile(np.arange(strata), (5, 1)))


@pytest.mark.parametrize("strata", [30, 1000])
def test_a_hypercube_pairs_strata_as_random_permutations_would(strata):
    points = hypercube(1, 2000, strata)
    between_variables = np.corrcoef(points)[np.arange(0, 2000, 2), np.arange(1, 2000, 2)]
    assert stats.kstest(between_variables * np.sqrt(strata - 1), "norm").pvalue > 0.001
    assert stats.kstest(points[:, 3], "uniform").pvalue > 0.001
    between_draws = np.corrcoef(points[:, :30].T)[np.triu_indices(30, 1)]
    assert np.abs(between_draws + 1 / strata).max() < 4.5 / np.sqrt(2000)


TWINS = {
    transforms.LOGNORMAL: lambda u: 2 ** (1.5 * special.ndtri(u)),
    transforms.NORMAL: lambda u: 0.25 + 1.5 * special.ndtri(u),
    transforms.TRIANGULAR: stats.triang(0.125, 0.25, 1.5).ppf,
    transforms.UNIFORM: lambda u: 0.25 + 1.5 * u,
}


def transformed(kind, variables, seed, batch):
    count = len(variables)
    parameters = (np.full(count, value, np.float32) for value in (0.25, 1.5, 0.125))
    group = transforms.Group(kind, indices(variables), indices(np.arange(count)), *parameters)
    out = np.empty((1, count, 16), np.float32)
    scratch = np.empty((64, 16), np.int32), np.empty((64, 16), np.float32)
    transforms.fill_group(group, seed, batch, 0, *scratch, out)
    return out[0]


@pytest.mark.parametrize("kind", TWINS)
def test_transforms_are_inverse_cdfs_far_into_the_tails(kind):
    # Out of 32 million values, keep the variables with the most extreme ones, and some others.
    bits = bits_of(7, np.arange(2_000_000), 3)
    extreme = np.argsort(np.minimum(bits, ~bits).min(axis=1))[:5000]
    variables = np.append(extreme, np.arange(5000))
    probabilities = (bits[variables] + 0.5) / 2**32
    assert probabilities.min() < 1e-7 and probabilities.max() > 1 - 1e-7
    found = transformed(kind, variables, 7, 3)
    assert_allclose(found, TWINS[kind](probabilities), rtol=3e-6, atol=1e-6 * (kind != 0))
