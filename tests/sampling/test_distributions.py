"""What Monte Carlo draws, against scipy.stats."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import fastlca as fl
from fastlca.model.entries import Entries
from fastlca.model.variables import Variables
from tests.analysis.montecarlo.systems import emitting

DRAWS = 100_000

CONTINUOUS = {
    "lognormal": (2, {"loc": 1, "scale": 0.7}, stats.lognorm(0.7, scale=np.e)),
    "narrow lognormal": (2, {"loc": 0, "scale": 1e-7}, stats.lognorm(1e-7)),
    "tiny lognormal": (2, {"loc": -120, "scale": 2}, stats.lognorm(2, scale=np.exp(-120))),
    "bounded lognormal": (
        2,
        {"loc": 0, "scale": 1, "minimum": 0.5, "maximum": 3},
        stats.lognorm(1),
    ),
    "negative lognormal": (2, {"loc": 0, "scale": 0.3, "negative": True}, stats.lognorm(0.3)),
    "normal": (3, {"loc": -5, "scale": 2}, stats.norm(-5, 2)),
    "narrow normal": (3, {"loc": 1e9, "scale": 1}, stats.norm(1e9, 1)),
    "bounded normal": (3, {"loc": 1, "scale": 2, "minimum": 0.1}, stats.norm(1, 2)),
    "uniform": (4, {"minimum": -0.1, "maximum": 0.7}, stats.uniform(-0.1, 0.8)),
    "narrow uniform": (4, {"minimum": 1e8, "maximum": 1e8 + 1}, stats.uniform(1e8, 1)),
    "triangular": (5, {"loc": 2, "minimum": 1, "maximum": 5}, stats.triang(0.25, 1, 4)),
    "right triangle": (5, {"loc": 5, "minimum": 1, "maximum": 5}, stats.triang(1, 1, 4)),
    "weibull": (8, {"loc": 1, "scale": 2, "shape": 1.5}, stats.weibull_min(1.5, 1, 2)),
    "gamma": (9, {"scale": 2, "shape": 0.5}, stats.gamma(0.5, 0, 2)),
    "beta": (10, {"loc": 2, "shape": 5, "minimum": 1, "maximum": 3}, stats.beta(2, 5, 1, 2)),
    "gumbel": (11, {"loc": 1, "scale": 2}, stats.gumbel_r(1, 2)),
    "student": (12, {"loc": 1, "scale": 2, "shape": 3}, stats.t(3, 1, 2)),
    "pert": (13, {"loc": 1, "minimum": 0, "maximum": 4}, stats.beta(2, 4, 0, 4)),
}


def drawn(variables, draws=DRAWS, **options):
    system = fl.System(emitting(variables))
    return fl.monte_carlo(system, [{"0": 1}], draws, 5, level="inventory", **options).samples[:, 0]


@pytest.mark.parametrize("case", CONTINUOUS)
def test_continuous_distributions_with_their_tails_and_bounds(case):
    kind, parameters, reference = CONTINUOUS[case]
    values = drawn(Variables([kind], **parameters))[:, 0] * (-1 if "negative" in case else 1)
    bounds = parameters.get("minimum", -np.inf), parameters.get("maximum", np.inf)
    assert bounds[0] <= values.min() and values.max() <= bounds[1]
    low, high = reference.cdf(bounds)
    probabilities = (reference.cdf(values) - low) / (high - low)
    assert stats.kstest(probabilities, "uniform").pvalue > 0.001
    for beyond in (probabilities < 0.001, probabilities > 0.999):
        assert stats.binomtest(int(beyond.sum()), DRAWS, 0.001).pvalue > 0.001


def test_discrete_distributions():
    values = drawn(Variables([6, 7], loc=[0.3, np.nan], minimum=[np.nan, -2], maximum=[np.nan, 3]))
    assert set(values[:, 0]) == {0, 1}
    assert stats.binomtest(int(values[:, 0].sum()), DRAWS, 0.3).pvalue > 0.001
    levels, counts = np.unique(values[:, 1], return_counts=True)
    assert levels.tolist() == [-2, -1, 0, 1, 2]
    assert stats.chisquare(counts).pvalue > 0.001


def test_variables_draws_and_seeds_are_independent():
    variables = Variables(np.full(40, 3), 0, 1)
    values, limit = drawn(variables, 20_000), 4.5 / np.sqrt(20_000)
    for series in (values, values**2):
        assert np.abs(np.corrcoef(series.T) - np.eye(40)).max() < limit
    for lag in (1, 2, 8, 16):
        assert abs(np.mean(values[lag:] * values[:-lag])) < limit / np.sqrt(40)
    other = fl.monte_carlo(fl.System(emitting(variables)), [{"0": 1}], 20_000, 6, level="inventory")
    assert np.abs(values.T @ other.samples[:, 0] / 20_000).max() < limit


def test_lognormal_amounts_as_means():
    variables = Variables([2], 0, 0.5)
    assert np.median(drawn(variables)) == pytest.approx(1, abs=0.01)
    assert np.mean(drawn(variables, lognormal="mean")) == pytest.approx(1, abs=0.01)


def test_a_latin_hypercube_pins_down_the_mean():
    values = drawn(Variables([3, 9], [0, 0], 1, shape=3), 1000, sampling="latin_hypercube")
    assert_allclose(values.mean(axis=0), [0, 3], atol=0.005)


@pytest.mark.parametrize("wanted", [-0.5, 0.8])
def test_correlations_are_those_asked_for(wanted):
    variables = Variables(
        [2, 3, 4], 0, 0.5, minimum=[np.nan, np.nan, 0], maximum=[np.nan, np.nan, 1]
    )
    pair = [(("biosphere", "0", "0"), ("biosphere", "2", "0"), wanted)]
    values = drawn(variables, correlations=pair)
    assert_allclose(np.corrcoef(values.T)[0], [1, 0, wanted], atol=0.012)
    assert stats.kstest(values[:, 0], stats.lognorm(0.5).cdf).pvalue > 0.001
    assert_allclose(
        drawn(variables, 50, correlations=pair, flows=["2"])[:, 0], values[:50, 2], rtol=0
    )


def market():
    names = ["market for steel", "steel, north", "steel, south", "steel, east", "lorry"]
    products = pd.DataFrame({"unit": ["kg"] * 4 + ["t*km"]}, names)
    matrix = np.eye(5)
    database = fl.Database.from_matrices(matrix, products=products, processes=names)
    shares = Entries([1, 2, 3, 4], 0, [-0.5, -0.3, -0.2, -2], [0, 1, -1, 2], -1)
    entries = Entries.concatenate([replace(database.entries["technosphere"], role=1), shares])
    return database.with_entries(
        Variables([2, 2, 2], np.log([0.5, 0.3, 2]), 0.4), technosphere=entries
    )


def test_market_shares_keep_their_sum():
    database, demand = market(), [{"market for steel": 1}]
    free = fl.monte_carlo(fl.System(database), demand, 200, 1, level="scaling").samples[:, 0]
    kept = fl.monte_carlo(fl.System(database), demand, 200, 1, level="scaling", market_shares=True)
    values = kept.samples[:, 0]
    assert free[:, 1:4].sum(axis=1).std() > 0.1
    assert_allclose(values[:, 1:4].sum(axis=1), 1, rtol=2e-7)
    assert_allclose(values[:, 1] / values[:, 2], free[:, 1] / free[:, 2], rtol=1e-6)
    assert_allclose(values[:, 3:], free[:, 3:], rtol=0)
    assert_allclose(
        -fl.draw(database, 1, 77, **kept.settings).technosphere[1, 0], values[77, 1], rtol=1e-14
    )
    alone = fl.monte_carlo(
        fl.System(database),
        demand,
        200,
        1,
        level="scaling",
        processes=["steel, north"],
        market_shares=True,
    )
    assert_allclose(alone.samples[:, 0, 0], values[:, 1], rtol=1e-14)


def test_a_process_without_shares_is_no_market():
    with pytest.raises(fl.FastLCAError, match="No market shares"):
        fl.draw(market(), 1, 0, market_shares=["lorry"])
