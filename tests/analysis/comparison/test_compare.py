from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from pytest import approx
from scipy.stats import norm

import fastlca as fl
from tests.analysis.comparison.known import emitters, market
from tests.analysis.taylor import dense_model as dense

EACH = {"a": {"0": 1}, "b": {"1": 1}, "c": {"2": 1}}
DRAWS = 20_000


@pytest.fixture(scope="module")
def system():
    """Three makers with means 10, 11 and 13 besides a far more uncertain supplier of all."""
    matrix = np.eye(4)
    matrix[3, :3] = -1
    return emitters([10, 11, 13, 100], [0.6, 0.8, 2, 15], matrix)


@pytest.fixture(scope="module")
def three(system):
    return fl.compare(system, EACH, DRAWS, 1)


def of_samples(three, samples):
    """A comparison of these draws x 3 numbers."""
    samples = np.array(samples, float)[:, :, None]
    return fl.compare(
        replace(three.monte_carlo, samples=samples, static=samples[0]), labels=[*EACH]
    )


def test_what_is_shared_cancels(three):
    difference = three.differences().loc["a", "b", "0"]
    assert difference["static"] == approx(-1)
    for name, value in {"mean": -1, "sd": 1, "lower": -2.96, "upper": 0.96}.items():
        assert difference[name] == approx(value, abs=4 * difference[f"{name}_se"])
    expected = norm.cdf([1, 3 / np.hypot(0.6, 2), 2 / np.hypot(0.8, 2)])
    wins = three.wins()
    assert (abs(wins["first_lower"] - expected) < 4 * wins["first_lower_se"]).all()
    matrix = three.discernibility().to_numpy()
    assert matrix[np.triu_indices(3, 1)] == approx(wins["first_lower"].to_numpy())
    assert matrix[np.tril_indices(3, -1)] == approx(wins["second_lower"].to_numpy())


def test_standard_errors_match_the_scatter_between_runs(three):
    parts = np.split(three.monte_carlo.samples[:, :, 0], 100)
    wins = pd.DataFrame([of_samples(three, part).wins().iloc[0] for part in parts])
    assert wins["first_lower"].std() == approx(wins["first_lower_se"].mean(), rel=0.2)


def test_taylor_of_the_differences(three):
    assert three.variance()["variance"].tolist() == approx([1, 4.36, 4.64])
    assert three.variance(against="a")["value"].tolist() == approx([1, 3])
    issues = three.key_issues("a", "b", top=3)
    assert issues["column"].tolist()[:2] == ["1", "0"]
    assert issues["share"].tolist() == approx([0.64, 0.36, 0])


def test_taylor_takes_the_settings_of_the_draws(system):
    pair = [(("biosphere", "0", "0"), ("biosphere", "0", "1"), 0.5)]
    found = fl.compare(system, EACH, DRAWS, 1, correlations=iter(pair))
    drawn = found.differences().iloc[0]
    assert found.variance()["variance"].iloc[0] == approx(1 - 0.48)
    assert drawn["sd"] == approx(0.52**0.5, abs=4 * drawn["sd_se"])
    mix = fl.compare(market([1, 2], [1, 1]), EACH, 100, 1, market_shares=["0"])
    with pytest.warns(fl.FastLCAWarning, match="market shares vary freely"):
        mix.variance()


@pytest.mark.parametrize("of", dense.OUTPUTS)
def test_every_level(of):
    inputs = dense.random_inputs(2, "intervention_totals")
    system, (level, _, key) = dense.to_system(inputs, 0.002), of.partition(":")
    found = fl.compare(system, [dense.DEMAND, {"0": 1}], DRAWS, 3, level=level)
    taylor, drawn = (
        t.xs(key or level, level="id") for t in (found.variance(), found.differences())
    )
    second = dense.result(inputs | {"demand": np.eye(dense.SIZE, 1)}, of)
    assert drawn["static"].item() == approx(dense.result(inputs, of) - second)
    assert taylor["sd"].item() == approx(drawn["sd"].item(), abs=4 * drawn["sd_se"].item())
    assert found.key_issues(0, 1, key or None)["variance"].sum() == approx(
        taylor["variance"].item()
    )


def test_the_same_thing_by_two_routes_is_a_tie():
    system = dense.to_system(dense.random_inputs(0, None), 0.02)
    found = fl.compare(system, [{"1": 0.3}, {"1": 0.1 + 0.2}], 500, 1)
    assert (found.wins()["tied"] == 1).all()
    assert (found.best()[["lowest", "tied"]] == [0, 1]).all(axis=None)
    assert found.labels == ("0.3 1 (0)", "0.3 1 (1)")


def test_ties_and_margins(three):
    found = of_samples(three, [[1, 1, 2], [1, 1.04, 2], [3, 2, 1], [-2, -1, 0]])
    shares = ["first_lower", "tied", "second_lower"]
    assert found.wins().loc[("a", "b", "0"), shares].tolist() == [0.5, 0.25, 0.25]
    assert found.wins(margin=0.05).loc[("a", "b", "0"), shares].tolist() == [0.25, 0.5, 0.25]
    assert found.best()["lowest"].tolist() == [0.5, 0, 0.25]
    assert found.best(margin=0.05)["tied"].tolist() == [0.5, 0.5, 0]


@given(arrays(float, (7, 3), elements=st.integers(-3, 3)), st.sampled_from([0, 0.4, 3]))
def test_shares_add_up(three, samples, margin):
    found = of_samples(three, samples)
    wins, best = found.wins(margin=margin), found.best(margin=margin)
    assert (wins["first_lower"] + wins["tied"] + wins["second_lower"]).tolist() == approx([1] * 3)
    assert best["lowest"].sum() + best["tied"].max() <= 1 + 1e-12
    assert best["lowest"].sum() + best["tied"].sum() >= 1 - 1e-12
    beats = found.discernibility(margin=margin).min(axis=1).to_numpy()
    assert (best["lowest"].to_numpy() <= beats).all()


def test_ratios():
    system = emitters([10, 5, -4, 0.5, 0], [1, 0, 0, 1, 0])
    found = fl.compare(system, [{str(i): 1} for i in range(5)], DRAWS, 1)
    with pytest.warns(fl.FastLCAWarning, match="0 of 1 3"):
        table = found.ratios().iloc[:4]
    assert table["denominator"].tolist() == ["positive", "negative", "changes sign", "zero"]
    assert table["static"].tolist() == approx([2, -2.5, 20, np.nan], nan_ok=True)
    assert table["sd"].tolist() == approx([0.2, 0.25, np.nan, np.nan], rel=0.02, nan_ok=True)
    assert table["upper"].iloc[0] == approx(2 + 1.96 * 0.2, rel=0.01)
    assert table["median"].isna().tolist() == [False, False, False, True]


def test_saved_samples(system, three, tmp_path):
    fl.save_results(three.monte_carlo, tmp_path / "mc.h5")
    results = fl.load_results(tmp_path / "mc.h5")
    alone = fl.compare(results, labels=list(EACH), categories=["0"])
    pd.testing.assert_frame_equal(alone.differences(), three.differences())
    with pytest.raises(fl.FastLCAError, match="need the database"):
        alone.variance()
    again = fl.compare(system, results, labels=list(EACH))
    pd.testing.assert_frame_equal(again.variance(), three.variance())
    with pytest.raises(fl.FastLCAError, match="not from this database"):
        fl.compare(emitters([1, 2, 3], [1, 1, 1]), results)


def test_a_choice_of_categories_from_existing_samples():
    system = dense.to_system(dense.random_inputs(0, None), 0.02)
    whole = fl.compare(system, EACH, 200, 1)
    part = fl.compare(system, whole.monte_carlo, categories=["2", "0"], labels=whole.labels)
    for table in ("differences", "variance"):
        found = getattr(part, table)()
        pd.testing.assert_frame_equal(found, getattr(whole, table)().loc[found.index])
    with pytest.raises(fl.FastLCAError, match="Name one of the outputs: 2; 0"):
        part.discernibility()


def test_labels_stay_text_in_a_notebook(three):
    found = fl.compare(three.monte_carlo, labels=["<b>", "b", "c"])
    assert "&lt;b&gt;" in found._repr_html_()
    assert "20,000 draws, seed 1" in repr(found)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda s, c: fl.compare(s, [{"0": 1}]), "at least two alternatives, not 1"),
        (lambda s, c: fl.compare(s, {"0": 1, "1": 1}), "a demand for each alternative"),
        (lambda s, c: fl.compare(s), "a demand for each alternative"),
        (lambda s, c: fl.compare(s.database, EACH), "got a Database"),
        (lambda s, c: fl.compare(s, EACH, labels=["x"]), "3 labels"),
        (lambda s, c: fl.compare(c.monte_carlo, seed=2), "already drawn, so leave out: seed"),
        (lambda s, c: c.wins(against="z"), "they are: a; b; c"),
        (lambda s, c: c.wins(against=3), "label or position 3"),
        (lambda s, c: c.wins(margin=-1), "margin"),
        (lambda s, c: c.differences(interval=95), "between 0 and 1"),
        (lambda s, c: c.discernibility("none"), "No output"),
    ],
)
def test_refusals(system, three, call, cause):
    with pytest.raises(fl.FastLCAError, match=cause):
        call(system, three)
