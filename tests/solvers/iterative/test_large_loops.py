"""Large loops, whose factors are incomplete: every scaling factor against a direct solve."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse.linalg import splu

import fastlca as fl
from fastlca.kernels.fill import Thresholds
from fastlca.sampling.sampler import Sampler
from fastlca.solvers.iterative import factors
from tests.analysis.montecarlo.systems import around, with_lognormals, worst_error
from tests.random_systems import large_technosphere


def skewed_loop(generator, size, gain):
    """Inputs that span ten decades, so that some are strong and many are weak."""
    inputs = (sparse.eye_array(size) - large_technosphere(generator.integers(99), size)).tocoo()
    inputs.data = np.abs(inputs.data) * 10 ** (-10 * generator.random(inputs.nnz) ** 2)
    return inputs @ sparse.diags_array(gain / inputs.sum(axis=0))


def two_large_loops(seed, gain, signed, decades):
    """The first buys from the second, which buys from a small loop."""
    generator = np.random.default_rng(seed)
    loops = [skewed_loop(generator, size, gain) for size in (750, 700, 8)]
    inputs = sparse.block_diag(loops, "lil")
    inputs[generator.integers(750, 790, 200), generator.integers(0, 750, 200)] = 0.01
    inputs[1450, 800] = 0.01
    inputs = inputs.tocsr()
    if signed:
        inputs.data *= generator.choice([1, 1, 1, -1], inputs.nnz)
    units, sizes = map(sparse.diags_array, 10 ** generator.uniform(-decades, decades, (2, 1458)))
    return units @ (sparse.eye_array(1458) - inputs) @ sizes


def worst_scaling_error(database, result, draw):
    """Relative to the sum of a factor's own absolute terms."""
    matrix = fl.draw(database, result.seed, draw).technosphere
    solver, demand = splu(matrix.tocsc()), np.eye(1, matrix.shape[0])[0]
    exact = solver.solve(demand)
    for _ in range(4):
        exact += solver.solve(demand - matrix @ exact)
    sizes = (abs(matrix) @ abs(exact) + demand) / abs(matrix.diagonal()) - abs(exact)
    return (abs(result.samples[draw, 0] - exact) / sizes).max()


@settings(max_examples=12)
@given(
    seed=st.integers(0, 10_000),
    gain=st.sampled_from([0.5, 0.8, 0.95]),
    signed=st.booleans(),
    decades=st.sampled_from([0, 6]),
    sigma=st.sampled_from([1e-5, 0.02, 0.1]),
)
def test_every_scaling_factor_of_two_large_loops(seed, gain, signed, decades, sigma):
    matrix = two_large_loops(seed, gain, signed, decades)
    database = with_lognormals(around(matrix), sigma, ["technosphere"], 0.7, seed)
    result = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, seed, level="scaling")
    assert result.fallbacks["direct"] == 0
    assert max(worst_scaling_error(database, result, draw) for draw in (0, 9)) < 1e-6


@pytest.mark.parametrize(("seed", "gain"), [(0, 0.782), (1, 0.782), (2, 0.9)])
def test_the_generator_needs_no_stronger_solver(seed, gain):
    database = fl.synthetic_database(2000, seed=seed, loop_gain=gain)
    demand = {database.metadata["demand"]: 1}
    forwards = fl.monte_carlo(fl.System(database), [demand], 64, seed).fallbacks
    backwards = fl.monte_carlo_scores(fl.System(database), 64, seed).attrs["fallbacks"]
    assert forwards == backwards == {"accelerated": 0, "direct": 0}


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
def test_draws_whose_factors_pass_through_a_small_pivot_seldom_need_a_stronger_solver():
    """Unless such pivots are raised, 21 draws need one, among them those that are checked."""
    database = fl.synthetic_database(4000, seed=1, loop_gain=1.02)
    demand, category = {database.metadata["demand"]: 1}, database.categories.index[:1]
    result = fl.monte_carlo(fl.System(database), [demand], 480, 1, category)
    assert result.fallbacks["accelerated"] <= 10 and result.fallbacks["direct"] == 0
    assert worst_error(database, result, [12, 13, 19]) < 1e-6


def test_a_loop_of_great_depth_needs_no_factorisation():
    generator, size = np.random.default_rng(1), 1000
    columns = np.repeat(np.arange(size), 6)
    rows = (
        columns + generator.integers(1, 15, 6 * size) * generator.choice([-1, 1], 6 * size)
    ) % size
    amounts = 0.03 * 10 ** (-6 * generator.random(6 * size) ** 2)
    matrix = sparse.eye_array(size) - sparse.csr_array((amounts, (rows, columns)), (size, size))
    database = with_lognormals(around(matrix), 0.1, ["technosphere"])
    result = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, 1)
    assert result.fallbacks["direct"] == 0
    assert worst_error(database, result, [0, 15]) < 1e-6


@pytest.mark.parametrize("level", ["impact", "scaling"])
def test_a_slow_draw_leaves_the_bits_of_the_others(monkeypatch, level):
    matrix = sparse.eye_array(2000) - skewed_loop(np.random.default_rng(0), 2000, 0.5)
    database = with_lognormals(around(matrix), 0.1, ["technosphere"], 0.7)
    usual = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, 1, level=level).samples
    fill = Sampler.fill

    def with_a_slow_first_draw(sampler, first_batch, out, redrawn):
        undefined = fill(sampler, first_batch, out, redrawn)
        out[:, 1:, 0] *= np.random.default_rng(0).uniform(0, 4, out.shape[1] - 1)
        return undefined

    monkeypatch.setattr(Sampler, "fill", with_a_slow_first_draw)
    changed = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, 1, level=level).samples
    assert not np.allclose(changed[0], usual[0])
    assert np.array_equal(changed[1:], usual[1:])


def test_factors_that_fit_at_no_threshold_are_left_out(monkeypatch):
    """As when credits that cancel make the typical gains overflow."""
    monkeypatch.setattr(factors, "_THRESHOLDS", Thresholds(0.0, 0.0, 0.0, 0.0))
    database = with_lognormals(around(large_technosphere(0)), 0.1, ["technosphere"])
    result = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, 1)
    assert result.fallbacks["direct"] == 0
    assert worst_error(database, result, [0, 15]) < 1e-6


def test_a_large_loop_that_only_the_draws_reach():
    matrix = sparse.block_diag([[[1]], large_technosphere(0, 700)], "csr")
    variances = sparse.coo_array(([0.01], ([1], [0])), matrix.shape)
    database = around(matrix, variances={"technosphere": variances})
    database = with_lognormals(database, 0.1, ["biosphere"])
    result = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, 1)
    assert result.fallbacks == {"accelerated": 0, "direct": 0}
    assert worst_error(database, result, [0, 15]) < 1e-6
