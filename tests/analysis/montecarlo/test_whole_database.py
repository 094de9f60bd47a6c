import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

import fastlca as fl
from fastlca.analysis.montecarlo.running import RunningStatistics, _compress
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


def test_accumulate_and_its_quantiles_on_awkward_shapes():
    z = np.random.default_rng(0).normal(size=20_000)
    samples = np.column_stack(
        [np.exp(2.5 * z), -1e-30 * np.exp(z), z, 1e9 + z, 2.2 + z, 0 * z, 0 * z + 3]
    )
    running, rest = (
        RunningStatistics.empty(RunningStatistics.frames_for(samples[:64])) for _ in range(2)
    )
    running.add(samples[:5000])
    rest.add(samples[5000:])
    running.merge(rest)

    _, threshold, middle, width = running.frames.T
    places = 128 + 16 * _compress((_compress(samples * (1 / threshold)) - middle) * (1 / width))
    bins = np.clip(places, 0, 255).astype(int)
    assert_array_equal(running.counts, [np.bincount(column, minlength=256) for column in bins.T])

    found = running.summary(0.95)
    assert_allclose(found["mean"], samples.mean(axis=0), rtol=1e-9)
    assert_allclose(found["sd"], samples.std(axis=0, ddof=1), rtol=1e-6)
    for name, probability in (("lower", 0.025), ("median", 0.5), ("upper", 0.975)):
        assert_allclose((samples < found[name]).mean(axis=0)[:5], probability, atol=0.002)
        assert found[name][5:].tolist() == [0, 3]
