"""Statistics that know their limits: heavy tails, rare events, and results that cancel."""

import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastlca as fl
from fastlca.core.cancellation import cancelled_parts
from fastlca.core.outputs import Outputs
from fastlca.model.statistics import statistics
from tests.typed_models import no_warning, process, typed_system

LEAK = [
    process("plant", "input,LEAK,0.0002,kg,,,bernoulli,0.0002", gsd=1.05),
    process("leak", co2=5000),
]


def test_heavy_tails_are_flagged_where_the_errors_fail():
    normal = np.random.default_rng(0).standard_normal((4000, 200))
    for gsd, is_heavy in ((1.2, False), (2, False), (6, True), (10, True)):
        found, ratio = statistics(gsd**normal), np.exp(np.log(gsd) ** 2)
        held = np.abs(found["sd"] - np.sqrt(ratio * (ratio - 1))) <= 1.96 * found["sd_se"]
        assert (held.mean() < 0.7) if is_heavy else (held.mean() > 0.88)
        assert found["heavy_tail"].mean() == pytest.approx(float(is_heavy), abs=0.01)
    # An event that was seen often enough has a known variance, though all of it is in the tail.
    assert not statistics((normal > 2) * 1.0)["heavy_tail"].any()


def test_every_table_with_errors_tells_of_heavy_tails(tmp_path):
    system = typed_system(tmp_path, process("wild", gsd=9), process("tame", gsd=1.3))
    pairs = fl.compare(system, [{"WILD": 1}, {"TAME": 1}], 3000, 1)
    with pytest.warns(
        fl.FastLCAWarning, match="Heavy tails in 1 of 2 results: 'warming' of 1 kg W"
    ):
        assert pairs.monte_carlo.summary()["heavy_tail"].tolist() == [True, False]
    for table in (pairs.differences, pairs.ratios):
        with pytest.warns(fl.FastLCAWarning, match="Heavy tails"):
            assert table()["heavy_tail"].all()
    with no_warning():
        assert "heavy tails" in repr(pairs.monte_carlo)
        pairs.wins()


def test_a_precision_waits_for_a_rare_event(tmp_path):
    system = typed_system(tmp_path, *LEAK)
    for seed in range(5):
        with pytest.warns(fl.FastLCAWarning, match="After 1,500 draws the precision is"):
            result = fl.monte_carlo(system, [{"PLANT": 1}], 1500, seed, precision=0.01)
        assert result.metadata["precision"]["reached"] > 0.3


def test_a_precision_does_not_wait_for_what_cannot_matter(tmp_path):
    shares = "input,LEFT,0.5,kg,,1.5", "input,RIGHT,0.5,kg,,1.5"
    rows = process("market", *shares, co2=0), process("left", gsd=1.01), process("right"), *LEAK
    system = typed_system(tmp_path, *rows)
    with no_warning():
        result = fl.monte_carlo(
            system, [{"MARKET": 1}], 5000, 1, precision=1e-3, market_shares=True
        )
    assert len(result.samples) == 512


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
@pytest.mark.parametrize("sampling", ["random", "latin_hypercube"])
@pytest.mark.parametrize("rows", [LEAK, [process("plant", gsd=12)]], ids=["rare", "wide"])
def test_taylor_is_not_blamed_for_the_sample_of_a_linear_model(tmp_path, rows, sampling):
    system = typed_system(tmp_path, *rows)
    for seed in range(6):
        table = fl.linearity(system, {"PLANT": 1}, 1000, seed, sampling=sampling)
        assert table["verdict"].xs("means", level="about").iloc[0] != "differs"


def test_results_that_cancel_to_rounding_are_tied(tmp_path):
    rows = [
        process("once", "input,GAS,0.7,kg", "avoided,GAS,0.7,kg", co2=0),
        process("twice", "input,GAS,0.1,kg", "input,GAS,0.6,kg", "input,SOLD,1,kg", co2=0),
        process("sold", "avoided,GAS,0.7,kg", co2=0),
        process("gas", gsd=1.3),
    ]
    system = typed_system(tmp_path, *rows)
    demands = [{"ONCE": 3}, {"TWICE": 3}, {"GAS": 0.3, "TWICE": 1, "SOLD": 3 / 7}]
    fl.save_results(fl.monte_carlo(system, demands, 100, 1), tmp_path / "mc.h5")
    pairs = fl.compare(fl.load_results(tmp_path / "mc.h5"))
    assert np.ptp(pairs.monte_carlo.samples) > 0
    assert (pairs.wins()["tied"] == 1).all() and (pairs.best()["tied"] == 1).all()
    assert pairs.discernibility().max().max() == 0
    with no_warning():
        assert (pairs.ratios()["denominator"] == "zero").all()
        pairs.differences()
        assert (fl.linearity(system, demands[2], 100, 1)["verdict"] == "agrees").all()
    apart = fl.compare(system, [{"ONCE": 1}, {"TWICE": 1, "GAS": 1e-4}], 100, 1)
    assert apart.wins()["first_lower"].iloc[0] == 1


@given(st.integers(0, 10**6), st.sampled_from([1, 4]))
def test_what_cancels_against_the_sum_over_all_paths(seed, count):
    rng = np.random.default_rng(seed)
    runs = np.tril(rng.uniform(0, 1, (5, 5)), -1)
    emissions, demands = rng.uniform(0, 1, (2, 5)), rng.uniform(0, 1, (count, 5))
    amounts = [dict(enumerate(row)) for row in demands]
    gross = demands @ np.linalg.inv(np.eye(5) - runs).T @ emissions.T
    for credits in (False, True):
        if credits:
            runs[4, :4] *= rng.choice([1, -1], 4)
            emissions[:, 4] *= -1
        database = fl.Database.from_matrices(np.eye(5) - runs, emissions, np.eye(2))
        system, outputs = fl.System(database), Outputs.select(database)
        net = np.abs(outputs.static_values(system, amounts))
        assert cancelled_parts(system, amounts, outputs) == pytest.approx(gross - net, abs=1e-9)


def test_tables_of_many_outputs_need_little_memory():
    database = fl.Database.from_matrices(np.eye(2), np.ones((400, 2)))
    with pytest.warns(fl.FastLCAWarning, match="all draws are equal"):
        result = fl.monte_carlo(fl.System(database), [{"0": 1}, {"1": 1}], 1, 1, level="inventory")
    result = replace(result, samples=np.random.default_rng(0).random((10_000, 2, 400)))
    pairs = fl.compare(result)
    tracemalloc.start()
    try:
        means = result.summary()["mean"]
        pairs.best(), pairs.wins(), pairs.differences()
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < result.samples.nbytes / 2
    assert means.to_numpy() == pytest.approx(result.samples.mean(axis=0).ravel())


def test_a_weight_without_a_total_is_warned_of(tmp_path):
    method = "category,flow,compartment,factor,unit,total,weight\n"
    method += "heat,CO2,air,1,kg,50,2\nacid,CO2,air,3,kg,,4\n"
    with pytest.warns(fl.FastLCAWarning, match="acid.* weight but no total"):
        typed_system(tmp_path, process("plant"), method=method)
