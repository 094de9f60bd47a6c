import gc
import sys
import threading
import tracemalloc
import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import fastlca as fl
from fastlca.analysis.montecarlo import engine, simulation
from fastlca.analysis.montecarlo.simulation import Simulation
from fastlca.core.outputs import Outputs
from fastlca.kernels.series import FAILED
from fastlca.model.entries import Entries
from fastlca.model.statistics import statistics
from fastlca.model.variables import Variables
from fastlca.sampling.design import design
from fastlca.sampling.options import DEFAULTS
from tests.analysis.montecarlo.systems import around, emitting, with_lognormals, worst_error
from tests.random_systems import large_technosphere, random_technosphere

ONE = [{"0": 1.0}]


@pytest.fixture(scope="module")
def large():
    return with_lognormals(around(large_technosphere(0)), 0.1)


@given(
    seed=st.integers(0, 10_000),
    size=st.integers(1, 25),
    gain=st.sampled_from([0.3, 0.8, 0.999, 1.4]),
    signed=st.booleans(),
    decades=st.sampled_from([0, 15]),
    demands=st.sampled_from([1, 5]),
    sigma=st.sampled_from([1e-5, 0.05, 0.5]),
)
def test_each_draw_is_a_direct_solve(seed, size, gain, signed, decades, demands, sigma):
    database = around(random_technosphere(seed, size, gain, 0.2, signed, decades), seed)
    database = with_lognormals(
        database, sigma, ("technosphere", "biosphere", "characterization"), 0.7
    )
    wanted = [{str(i % size): 3.0, "0": -1.0 - i} for i in range(demands)]
    with warnings.catch_warnings(action="ignore", category=fl.FastLCAWarning):
        result = fl.monte_carlo(fl.System(database), wanted, 20, seed)
    assert result.samples.shape == (20, demands, 3)
    assert worst_error(database, result, range(0, 20, 3)) < 1e-6


@pytest.mark.parametrize("demands", [1, 4])
@pytest.mark.parametrize(("gain", "sigma"), [(0.7, 0.1), (0.95, 0.01), (0.999, 1e-4), (0.97, 0.3)])
def test_large_and_slow_loops(gain, sigma, demands):
    database = with_lognormals(around(large_technosphere(2, 700, gain)), sigma)
    result = fl.monte_carlo(fl.System(database), [{str(100 * i): 1} for i in range(demands)], 16, 3)
    assert worst_error(database, result, range(0, 16, 2)) < 1e-6
    # Four demands are solved transposed, to 1e-11, which a gain of 0.999 makes hard.
    assert result.fallbacks["accelerated"] == 0 or (gain, demands) == (0.999, 4)


@pytest.mark.parametrize(("seed", "gain"), [(0, 0.782), (1, 0.782), (2, 0.95)])
def test_wastes_infrastructure_and_recycling(seed, gain):
    database = fl.synthetic_database(1500, seed=seed, loop_gain=gain)
    for step in (400, 60):  # Forwards, then transposed.
        demands = [{product: 1} for product in database.products.index[::step]]
        result = fl.monte_carlo(fl.System(database), demands, 16, seed)
        assert worst_error(database, result, [0, 7, 15]) < 1e-6


def test_a_slow_loop_hidden_in_a_fast_one():
    matrix = large_technosphere(0, 600, 0.3).toarray()
    matrix = np.pad(matrix, (0, 2)) + np.pad([[1, -1], [-0.99999, 1]], (600, 0))
    matrix[600, 5] = matrix[5, 600] = -1e-9
    database = around(matrix)
    database = with_lognormals(database, 0.3, ["biosphere"])
    result = fl.monte_carlo(fl.System(database), ONE, 16, 0)
    assert worst_error(database, result, [0]) < 1e-6


@pytest.mark.parametrize("demands", [1, 5])
@pytest.mark.parametrize("share", [0.002, 0.02])
def test_few_uncertain_inputs_give_a_small_network(share, demands):
    inputs = ("technosphere", "biosphere", "characterization")
    database = with_lognormals(around(large_technosphere(0)), 0.2, inputs, share / 5)
    wanted = [{str(i): 2} for i in range(demands)]
    simulation = Simulation(fl.System(database), wanted, Outputs.select(database), design(1))
    assert simulation._engine._prepared.work < len(database.entries["technosphere"]) / 3
    result = fl.monte_carlo(simulation.system, wanted, 20, 1)
    assert worst_error(database, result, [0, 5, 19]) < 1e-6


def test_a_variable_that_feeds_several_entries_is_drawn_once():
    database = emitting(Variables([2, 2, 2], 0, 0.5))
    database = database.with_entries(
        biosphere=Entries([0, 1, 2, 2], 0, 1.0, [0, 0, 0, 1], [1, -3, 1, 1])
    )
    values = fl.monte_carlo(fl.System(database), ONE, 2000, 1, level="inventory").samples[:, 0]
    assert_allclose(values[:, 1], -3 * values[:, 0])
    assert np.corrcoef(values[:, 0], values[:, 2])[0, 1] == pytest.approx(0.5**0.5, abs=0.05)


def test_an_uncertain_exchange_of_amount_zero_can_close_a_loop():
    variances = {"technosphere": [[0, 0.04], [0, 0]]}
    database = fl.Database.from_matrices([[1, 0], [-1, 1]], [[1, 1]], [[1]], variances=variances)
    result = fl.monte_carlo(fl.System(database), ONE, 32, 0)
    assert result.samples.std() > 0.1
    assert worst_error(database, result, range(32)) < 1e-6


@pytest.mark.parametrize("totals", ["intervention_totals", "category_totals", None])
def test_every_level_draws_every_input(totals):
    values = {"weights": np.array([1.0, 2, 3])}
    if totals:
        values[totals] = np.arange(2.0, 6 if totals == "intervention_totals" else 5)
    variances = {name: (0.1 * v) ** 2 for name, v in values.items()} | {"demand": np.full(6, 0.01)}
    database = around(random_technosphere(0, 6, density=0.5), variances=variances, **values)
    database = with_lognormals(database, 0.05, ("technosphere", "biosphere", "characterization"))
    expected = fl.calculate(fl.System(fl.draw(database, 4, 18)), {"1": 2})
    levels = {
        "scaling": expected.scaling,
        "inventory": expected.inventory,
        "impact": expected.impacts,
    }
    levels |= {"weighted": [expected.weighted]} | (
        {"normalized": expected.normalized} if totals else {}
    )
    for level, wanted in levels.items():
        result = fl.monte_carlo(fl.System(database), [{"1": 2}], 19, 4, level=level)
        assert_allclose(result.samples[18, 0], wanted, rtol=1e-8)


def test_the_same_bits_on_any_threads_in_any_range_with_any_solver(large):
    whole = fl.monte_carlo(fl.System(large, threads=1), ONE, 300, 9).samples
    assert_array_equal(
        fl.monte_carlo(fl.System(large, "superlu"), ONE, 300, 9, threads=2).samples, whole
    )
    simulation = Simulation(fl.System(large), ONE, Outputs.select(large), design(9))
    parts = [simulation.run(a, b, 3)[0] for a, b in ((0, 5), (5, 203), (203, 300))]
    assert_array_equal(np.concatenate(parts), whole)
    assert len(np.unique(whole[:, 0, 0])) == 300


def test_preparing_beside_the_static_solve_changes_neither_bits_nor_errors(large, monkeypatch):
    alone = fl.monte_carlo(fl.System(large, threads=1), ONE, 20, 9)
    monkeypatch.setattr("fastlca.analysis.montecarlo.simulation._WORTH_A_THREAD", 0)
    beside = fl.monte_carlo(fl.System(large, threads=2), ONE, 20, 9)
    assert_array_equal(beside.samples, alone.samples)
    singular = with_lognormals(around(large_technosphere(0, gain=1)))
    with pytest.raises(fl.FastLCAError, match=r"^The technosphere matrix is singular"):
        fl.monte_carlo(fl.System(singular, threads=2), ONE, 20, 9)


@pytest.mark.parametrize(("demands", "level"), [(3, "impact"), (5, "impact"), (18, "scaling")])
def test_demands_in_the_lanes_give_the_same_draws(large, monkeypatch, demands, level):
    """Forwards by weights, transposed, and with more demands than lanes."""
    wanted = [{str(product): 1} for product in range(demands)]
    usual = fl.monte_carlo(fl.System(large), wanted, 40, 1, level=level).samples
    monkeypatch.setattr(engine, "_LARGE_GRAPH", 0)
    monkeypatch.setattr(engine, "_MANY_SIDES", 2)
    one, two = (
        fl.monte_carlo(fl.System(large), wanted, 40, 1, level=level, threads=threads).samples
        for threads in (1, 2)
    )
    assert_array_equal(one, two)
    assert_allclose(one, usual, rtol=1e-6)


def test_demands_share_draws_and_scale_with_their_amounts(large):
    samples = fl.monte_carlo(fl.System(large), [{"3": 1}, {"3": -1000}], 40, 1, ["2", "0"]).samples
    assert_allclose(samples[:, 1], -1000 * samples[:, 0], rtol=1e-12)
    everything = fl.monte_carlo(fl.System(large), [{"3": 1}], 40, 1).samples
    assert_allclose(everything[:, 0, [2, 0]], samples[:, 0], rtol=1e-6)


def test_a_draw_that_the_series_gives_up_is_solved_directly_and_counted(large, monkeypatch):
    original = engine.solve_batches

    def failing(*arguments):
        original(*arguments)
        arguments[-3][3::16], arguments[-2][:, 3] = 0, FAILED

    monkeypatch.setattr(engine, "solve_batches", failing)
    result = fl.monte_carlo(fl.System(large), ONE, 20, 1)
    assert result.fallbacks == {"accelerated": 0, "direct": 2}
    assert worst_error(large, result, [3, 19]) < 1e-9


def test_only_a_slow_factorisation_is_announced(large, monkeypatch, caplog):
    direct = simulation.DirectDraws(fl.System(large), design(7, 20, DEFAULTS))
    monkeypatch.setattr(simulation, "_SILENT_SECONDS", 3600)
    with direct.system(2):
        pass
    monkeypatch.setattr(simulation, "_SILENT_SECONDS", 0)
    with direct.system(3):
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.join(30)
    [message] = caplog.messages
    assert message.startswith("Draw 3 of seed 7 did not converge and is being factorised")


def test_a_singular_draw_is_named():
    database = fl.Database.from_matrices([[1, -0.5], [-1, 1]], [[1, 1]], [[1]])
    entries = replace(database.entries["technosphere"], variable=[-1, 0, -1, -1], factor=-1)
    database = database.with_entries(Variables([6], 0.1), technosphere=entries)
    with pytest.raises(fl.FastLCAError, match=r"Draw \d+ of seed 2 failed.*singular"):
        fl.monte_carlo(fl.System(database), ONE, 100, 2)


def test_stopping_at_a_precision(large):
    system = fl.System(emitting(Variables([3], 10, 1)))
    result = fl.monte_carlo(system, ONE, 10**6, 1, level="inventory", precision=0.001)
    assert 9000 < len(result.samples) < 13_500
    assert result.summary().eval("mean_se / mean").max() <= 0.001
    with pytest.warns(fl.FastLCAWarning, match="not yet 0.001"):
        short = fl.monte_carlo(system, ONE, 700, 1, level="inventory", precision=0.001)
    assert_array_equal(short.samples, result.samples[:700])


def test_standard_errors_match_the_scatter_of_repeated_runs():
    found = statistics(stats.lognorm(0.4).rvs((4000, 400), random_state=0))
    for name in ("mean", "sd", "median", "lower", "upper"):
        assert found[f"{name}_se"].mean() == pytest.approx(found[name].std(), rel=0.12)
    assert found["upper"].mean() == pytest.approx(np.exp(0.4 * 1.95996), rel=0.003)


def test_memory_is_flat(large):
    def empty_caches(done, total):
        # Each call of a kernel leaves a few objects in the interpreter's cache of attribute names
        # and in its free lists. Those have limits, but until they are full they look like a leak.
        (getattr(sys, "_clear_internal_caches", None) or sys._clear_type_cache)()
        gc.collect()

    def peak(draws):
        gc.freeze()  # Collections then pass over all older objects, and are quick.
        tracemalloc.start()
        try:
            fl.monte_carlo(fl.System(large), ONE, draws, 1, threads=1, progress=empty_caches)
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()
            gc.unfreeze()

    fl.monte_carlo(fl.System(large), ONE, 16, 1, threads=1)  # It loads the kernels.
    assert peak(6400) < peak(3200) + 3200 * 3 * 8 * 2


def test_a_chosen_seed_is_recorded_and_progress_reported(large):
    calls = []
    first = fl.monte_carlo(fl.System(large), ONE, 40, progress=lambda *a: calls.append(a))
    assert_array_equal(fl.monte_carlo(fl.System(large), ONE, 40, first.seed).samples, first.samples)
    assert calls[-1] == (40, 40)
    assert max(map(len, repr(first).splitlines())) <= 80


def test_a_certain_database_says_so():
    with pytest.warns(fl.FastLCAWarning, match="all draws are equal"):
        result = fl.monte_carlo(
            fl.System(fl.Database.from_matrices([[2]], [[3]], [[1]])), ONE, 3, 1
        )
    assert result.summary()[["static", "mean", "sd"]].values.tolist() == [[1.5, 1.5, 0]]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"draws": 0}, "draws must be"),
        ({"draws": 2.5}, "whole number"),
        ({"seed": -1}, "seed must be"),
        ({"demands": []}, "no demands"),
        ({"demands": [{"0": float("nan")}]}, "NaN"),
        ({"categories": []}, "nothing to report"),
        ({"categories": ["7"]}, "No category"),
        ({"flows": ["0"]}, "does not report"),
        ({"level": "impacts"}, "Did you mean 'impact'"),
        ({"level": "weighted"}, "no weights"),
        ({"level": "normalized"}, "no totals"),
        ({"threads": 0}, "threads"),
        ({"precision": -1}, "precision"),
        ({"precision": 0.1, "sampling": "latin_hypercube"}, "cannot stop"),
    ],
)
def test_bad_options(large, options, message):
    with pytest.raises(fl.FastLCAError, match=message):
        fl.monte_carlo(fl.System(large), **{"demands": ONE, "draws": 4} | options)


def test_a_transposed_solve_of_a_process_whose_credits_cancel_its_input():
    loop = large_technosphere(0, 700, 0.9).toarray()
    matrix = np.pad(loop, (0, 1)) + np.pad([[1]], (700, 0))
    matrix[:700, 700] = -loop[:, 3]
    database = around(matrix)
    emissions = database.entries["biosphere"]
    emissions = replace(
        emissions,
        amount=np.abs(emissions.amount) * np.where(np.isin(emissions.column, [3, 700]), 1e-4, 1),
    )
    database = with_lognormals(database.with_entries(biosphere=emissions), 0.2, ["biosphere"])
    result = fl.monte_carlo(fl.System(database), [{"700": 1}, {"700": 2}], 16, 1, ["0"])
    assert worst_error(database, result, [0, 1, 2]) < 1e-6


def test_a_draw_far_below_the_static_result_keeps_its_digits():
    matrix = np.pad(large_technosphere(0, 700).toarray(), (0, 1)) + np.pad([[1]], (700, 0))
    matrix[5, 700] = -1e11
    database = around(matrix)
    entries = database.entries["technosphere"]
    switched = replace(entries, variable=np.where(entries.amount == -1e11, 0, -1), factor=-1e11)
    database = database.with_entries(Variables([6], 0.5), technosphere=switched)
    result = fl.monte_carlo(fl.System(database), [{"700": 1}], 16, 1)
    assert 0 < (np.abs(result.samples[:, 0, 0]) < 10).sum() < 16
    assert worst_error(database, result, range(16)) < 1e-6


@given(
    seed=st.integers(0, 10_000),
    gain=st.sampled_from([0.5, 0.8, 0.93]),
    local=st.sampled_from([0.6, 0.85, 0.99, 1.2, -0.9]),
    sigma=st.sampled_from([1e-3, 0.1]),
)
def test_every_scaling_factor_of_a_large_loop_with_local_ones(seed, gain, local, sigma):
    generator = np.random.default_rng(seed)
    matrix = np.pad(large_technosphere(seed, 600, gain).toarray(), (0, 40))
    for first in range(600, 640, 2):
        pair = [[1, -1], [-local * generator.uniform(0.7, 1), 1]]
        matrix[first : first + 2, first : first + 2] = pair
        matrix[first, generator.integers(600)] = -(10 ** generator.uniform(-9, -2))
        matrix[generator.integers(600), first] = -0.01
    database = with_lognormals(around(matrix), sigma, ["technosphere"])
    result = fl.monte_carlo(fl.System(database), ONE, 16, seed, level="scaling")
    for index in (0, 9):
        drawn = fl.draw(database, seed, index).technosphere.toarray()
        exact = np.linalg.solve(drawn, np.eye(640)[0])
        terms = np.abs(drawn) @ np.abs(exact) / np.abs(drawn.diagonal()) - np.abs(exact)
        assert (np.abs(result.samples[index, 0] - exact) <= 4e-7 * (terms + np.eye(640)[0])).all()
