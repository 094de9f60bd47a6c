import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastlca as fl
from fastlca.analysis.comparison.sobol import indices
from tests.analysis.comparison.known import ONE, chain, chain_indices, emitters, market
from tests.analysis.taylor import dense_model as dense

pytestmark = pytest.mark.filterwarnings("error")
OF, ALL = "impact:0", {"0": 1, "1": 1, "2": 1}
KINDS = ["first_order", "total"]


def covered(table, expected):
    """Rows x the two kinds of index."""
    lower, upper = (table[[f"{k}_{end}" for k in KINDS]].to_numpy() for end in ("lower", "upper"))
    return (lower <= expected) & (expected <= upper)


def test_a_product_of_lognormals():
    sigmas = [0.3, 0.6, 0.2, 0.1, 0.5, 0.4]
    table = fl.sobol(chain(*sigmas), ONE, OF, 100_000, 1, top=3, interval=0.999)
    assert table["input"].tolist() == ["technosphere", "biosphere", "characterization", "rest"]
    assert table["inputs"].tolist() == [1, 1, 1, 3]
    assert table["amount"].tolist() == approx([-1, 1, 1, np.nan], nan_ok=True)
    expected = np.array([chain_indices(sigmas, group) for group in ([1], [4], [5], [0, 2, 3])])
    assert table[KINDS].to_numpy() == approx(expected, abs=0.015)
    assert covered(table, expected).all()
    assert (table["first_order_upper"] < table["total_lower"]).all()
    assert table["share"].sum() == approx(1)


@pytest.mark.parametrize("sigmas", [(0.3, 0.2, 0.1), (1.0, 0.5, 0.3)])
def test_intervals_cover_the_answer_as_often_as_they_say(sigmas):
    system, expected = chain(*sigmas), np.array([chain_indices(sigmas, [i]) for i in range(3)])
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "One draw")
        tables = [fl.sobol(system, ONE, OF, 500, seed, top=2, threads=1) for seed in range(120)]
    hits = np.array([covered(table, expected) for table in tables])
    assert 0.92 < hits.mean() < 0.985
    assert hits.mean(axis=0).min() > 0.88


def test_the_estimators_on_the_ishigami_function():
    def model(x):
        return np.sin(x[0]) * (1 + 0.1 * x[2] ** 4) + 7 * np.sin(x[1]) ** 2

    a, b = np.random.default_rng(0).uniform(-np.pi, np.pi, (2, 3, 100_000))
    swaps = [np.zeros((3, 1), bool), *np.eye(3, dtype=bool)[:, :, None]]
    columns = [model(np.where(swap, *pair)) for swap in swaps for pair in ((b, a), (a, b))]
    found = indices(np.column_stack(columns), 0.95)
    assert found["first_order"] == approx([0.3139, 0.4424, 0], abs=0.008)
    assert found["total"] == approx([0.5576, 0.4424, 0.2437], abs=0.008)


@given(st.integers(0, 999), st.sampled_from([1e-200, 1, 1e200]))
def test_indices_are_ordered_and_have_no_unit(seed, scale):
    samples = np.random.default_rng(seed).normal(size=(50, 6))
    found = indices(samples, 0.9)
    assert (found["first_order"] <= found["total"]).all()
    for name, values in indices((samples + 3) * scale, 0.9).items():
        assert values == approx(found[name], abs=1e-9)


@pytest.mark.parametrize("case", dense.CASES)
@pytest.mark.parametrize("of", dense.OUTPUTS)
def test_with_small_spreads_the_indices_are_the_key_issues(of, case):
    system = dense.to_system(dense.random_inputs(1, case), 0.001)
    table = fl.sobol(system, dense.DEMAND, of, 4000, 1, top=4, interval=0.9999)
    issues = fl.key_issues(system, dense.DEMAND, of, top=4)
    keys = ["input", "row", "column", "amount", "share"]
    pd.testing.assert_frame_equal(table[keys][:4], issues[keys])
    assert covered(table, table[["share"]].to_numpy()).all()
    assert (table["total_upper"] - table["total_lower"]).max() < 0.11


def test_correlated_inputs_are_one_group():
    pair = [(("biosphere", "0", "0"), ("biosphere", "0", "1"), 0.5)]
    system = emitters([1, 1, 1], [1, 2, 2.5])
    table = fl.sobol(system, ALL, OF, 20_000, 1, correlations=iter(pair))
    assert table[["column", "inputs"]].to_numpy().tolist() == [["1", 2], ["2", 1]]
    for name in ("share", *KINDS):
        assert table[name].tolist() == approx(np.array([7, 6.25]) / 13.25, abs=0.015)
    with pytest.raises(fl.FastLCAError, match="correlated with one"):
        fl.sobol(system, ALL, OF, correlations=pair, inputs=pair[0][:2])


def test_shares_that_keep_their_sum_do_not_fill_the_screening():
    system = market([100, 100], [2, 1])
    assert fl.sobol(system, ONE, OF, seed=1, top=2)["input"][0] == "technosphere"
    table = fl.sobol(system, ONE, OF, 20_000, 1, top=2, market_shares=["0"])
    assert table["input"].tolist() == ["biosphere", "biosphere", "rest"]
    assert table["total"].tolist() == approx([0.8, 0.2, 0.005], abs=0.015)


def test_what_a_difference_shares_has_no_index():
    table = fl.sobol(
        emitters([1, 1, 1], [9, 4, 3]), {"0": 1, "1": 1}, OF, 20_000, 1, minus={"0": 1, "2": 1}
    )
    assert table["column"].tolist() == ["1", "2", ""]
    assert table["total"].tolist() == approx([0.64, 0.36, 0], abs=0.015)


def test_an_interaction_that_the_screening_misses_is_reported_and_can_be_named():
    """z = q₀b₀ + b₁, with q₀ and b₀ about zero."""
    variances = {"biosphere": [[1], [1]], "characterization": [[1, 0]]}
    system = fl.System(fl.Database.from_matrices([[1]], [[0], [1]], [[0, 1]], variances=variances))
    with pytest.warns(fl.FastLCAWarning, match="may hide an input"):
        table = fl.sobol(system, ONE, OF, 20_000, 1)
    assert table["total"].tolist() == approx([0.5, 0.5], abs=0.02)
    table = fl.sobol(system, ONE, OF, 20_000, 1, inputs=[("biosphere", "0", "0")])
    assert table[KINDS].to_numpy() == approx(np.array([[0, 0.5], [0.5, 1]]), abs=0.025)


def test_a_result_without_any_slope_is_all_rest():
    variances = {"biosphere": [[1]], "characterization": [[1]]}
    system = fl.System(fl.Database.from_matrices([[1]], [[0]], [[0]], variances=variances))
    with pytest.warns(fl.FastLCAWarning, match="may hide an input"):
        table = fl.sobol(system, ONE, OF, seed=1)
    assert table[["input", "total", "inputs"]].to_numpy().tolist() == [["rest", 1, 2]]


def test_a_tail_too_heavy_for_the_draws_is_reported():
    with pytest.warns(fl.FastLCAWarning, match=r"One draw holds \d+% of the variance"):
        fl.sobol(chain(3, 2), ONE, OF, 500, 1)


def test_the_recorded_seed_repeats_the_run_on_any_threads():
    system, calls = chain(0.2, 0.2, 0.1), []
    first = fl.sobol(system, ONE, OF, 300, threads=1, progress=lambda *call: calls.append(call))
    again = fl.sobol(system, ONE, OF, 300, first.attrs["seed"], threads=2)
    pd.testing.assert_frame_equal(first, again, check_exact=True)
    assert calls == sorted(calls)
    assert calls[-1] == (2400, 2400)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"demand": {"1": 1}}, "does not vary"),
        ({"minus": ONE}, "does not vary"),
        ({"inputs": [("biosphere", "0", "1")]}, "no uncertainty"),
        ({"inputs": [("technosphere", "0", "1")]}, "no such entry"),
        ({"inputs": ("biosphere", "0", "0")}, "An input is named like"),
        ({"inputs": []}, "empty"),
        ({"top": 0}, "top"),
        ({"draws": 5}, "from 100"),
        ({"interval": 95}, "between 0 and 1"),
        ({"of": "weighted"}, "no weights"),
    ],
)
def test_refusals(options, cause):
    with pytest.raises(fl.FastLCAError, match=cause):
        fl.sobol(emitters([1, 1], [1, 0]), **{"demand": ONE, "of": OF} | options)
