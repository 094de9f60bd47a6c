import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import fastlca as fl
from fastlca.analysis.montecarlo.running import RunningStatistics
from fastlca.model.statistics import statistics
from tests.analysis.montecarlo.systems import around, with_lognormals
from tests.random_systems import random_technosphere


@pytest.fixture(scope="module")
def system():
    return fl.System(with_lognormals(around(random_technosphere(1, 20, 0.4)), 0.1))


@pytest.mark.parametrize("draws", [10, 3000])
def test_statistics_are_those_of_the_samples(system, draws):
    table = fl.monte_carlo_scores(system, draws, 3, ["1", "2"])
    demands = [{product: 1} for product in system.database.products.index]
    expected = fl.monte_carlo(system, demands, draws, 3, ["1", "2"]).summary()
    assert_allclose(table[["static", "mean", "sd"]], expected[["static", "mean", "sd"]], rtol=1e-7)
    for name in ("median", "lower", "upper") if draws > 10 else ():
        assert (np.abs(table[name].values - expected[name].values) < 0.05 * table["sd"]).all()
    assert table.attrs["draws"] == draws


def test_threads_do_not_change_the_bits(system):
    one, two = (fl.monte_carlo_scores(system, 500, 3, threads=threads) for threads in (1, 2))
    assert_frame_equal(one, two, check_exact=True)


def compress(values):
    fraction, exponent = np.frexp(1 + np.abs(values))
    return np.copysign(exponent + 2 * fraction - 2, values)


def gathered(samples, whole):
    frames = RunningStatistics.frames_for([whole[:16, :, None], whole[16:64, :, None]])
    running = RunningStatistics.empty(frames, len(whole))
    running.add(samples[:, :, None])
    return running


def test_frames_go_by_product_and_then_category():
    pilot = np.random.default_rng(0).normal([[-9, 0], [9, 0], [1, 50]], size=(64, 3, 2))
    flat = pilot.reshape(64, 6)
    keeps_sign = np.abs(np.sign(flat).sum(axis=0)) == 64
    threshold = np.where(keeps_sign, np.abs(flat).min(axis=0) / 2, flat.std(axis=0))
    compressed = compress(flat / threshold)
    expected = [flat[0], threshold, compressed.mean(axis=0), compressed.std(axis=0)]
    assert_allclose(RunningStatistics.frames_for([pilot]).T, expected, rtol=1e-11)


@pytest.mark.parametrize("draws", [1, 2, 3, 10, 41, 255, 256, 1000])
def test_a_quantile_is_within_a_bin_of_the_samples(draws):
    z = np.random.default_rng(draws).normal(size=(1000, 200))
    samples = np.hstack([z, np.exp(z), np.exp(0.1 * z), z > 0, np.round(z)])
    running = gathered(samples[:draws], samples)
    _, threshold, middle, width = running.frames.T

    def bins(values):
        return 16 * compress((compress(values / threshold) - middle) / width)

    found = running.summary(0.95)
    for name, share in (("lower", 0.025), ("median", 0.5), ("upper", 0.975)):
        exact = np.quantile(samples[:draws], share, axis=0)
        # Between two draws, their bins count; those can be wider than the one at the quantile.
        assert np.abs(bins(found[name]) - bins(exact)).max() < (1e-9 if draws < 3 else 1.5)


@pytest.mark.parametrize("draws", [200, 3000])
def test_heavy_tails_are_those_of_the_samples(draws):
    z = np.random.default_rng(0).normal(size=(draws, 100))
    samples = np.hstack([z, np.exp(0.5 * z), -np.exp(1.3 * z), np.exp(3 * z), z**7, 0 * z + 1])
    found = gathered(samples, samples).summary(0.95)["heavy_tail"]
    expected = statistics(samples)["heavy_tail"]
    assert expected[300:500].mean() > 0.8 and not found[:200].any() and not found[500:].any()
    assert (found != expected).sum() <= 3  # Those at the limit.


def test_more_draws_than_two_bytes_count():
    samples = np.ones((70_000, 1))
    assert gathered(samples, samples).counts.sum() == 70_000


def test_accumulate_and_its_quantiles_on_awkward_shapes():
    z = np.random.default_rng(0).normal(size=20_000)
    samples = np.column_stack(
        [np.exp(2.5 * z), -1e-30 * np.exp(z), z, 1e9 + z, 2.2 + z, 0 * z, 0 * z + 3]
    )
    running, rest = gathered(samples[:5000], samples), gathered(samples[5000:], samples)
    running.merge(rest)

    _, threshold, middle, width = running.frames.T
    places = 128 + 16 * compress((compress(samples * (1 / threshold)) - middle) * (1 / width))
    bins = np.clip(places, 0, 255).astype(int)
    assert_array_equal(running.counts, [np.bincount(column, minlength=256) for column in bins.T])

    found = running.summary(0.95)
    assert_allclose(found["mean"], samples.mean(axis=0), rtol=1e-9)
    assert_allclose(found["sd"], samples.std(axis=0, ddof=1), rtol=1e-6)
    for name, probability in (("lower", 0.025), ("median", 0.5), ("upper", 0.975)):
        assert_allclose((samples < found[name]).mean(axis=0)[:5], probability, atol=0.002)
        assert found[name][5:].tolist() == [0, 3]
