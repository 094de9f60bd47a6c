"""The kernels of the iterative solver against dense solves and plain NumPy."""

import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from fastlca.kernels.arguments import compressed, indices
from fastlca.kernels.batches import Results, solve_batches
from fastlca.kernels.doubts import SOUND
from fastlca.kernels.factors import correct
from fastlca.kernels.graphs import settle
from fastlca.kernels.series import FAILED, PLAIN
from fastlca.solvers.iterative import factors
from fastlca.solvers.iterative.graph import TermList, ordered_graph

# Node 0 is given, 1 to 8 are a loop, and 9 reads it.
SIZE, PIVOTED = 10, 3


@pytest.fixture(params=["exact", "incomplete", "none"])
def factored(request, monkeypatch):
    """Without factors, acceleration does all the work, as it does on a large and diffuse loop."""
    if request.param != "exact":
        monkeypatch.setattr(factors, "_FULL_SIZE", 1)
        monkeypatch.setattr(factors, "_LEAST_FLOW", 1e9)
        monkeypatch.setattr(factors, "_LEAST_SHARE", 0.1 if request.param == "incomplete" else 1e9)
    return request.param


def lane_systems(seed, gains, credits=0.0):
    """A graph with an uncertain pivot, its multipliers, and each lane's dense T."""
    generator = np.random.default_rng(seed)
    rows, columns = np.nonzero(1 - np.eye(SIZE))
    kept = (rows > 0) & (columns < SIZE - 1)
    rows, columns = np.append(rows[kept], PIVOTED), np.append(columns[kept], PIVOTED)
    weights = generator.uniform(0.3, 1.7, len(rows)) / 7
    weights[(generator.random(len(rows)) < credits) & (columns > 0)] *= -1
    weights[-1] = 1
    multipliers = generator.uniform(0.9, 1.1, (len(rows) + 1, 16)).astype(np.float32)
    multipliers[1:-1] *= np.float32(gains)
    multipliers[0] = 1
    terms = TermList(rows, columns, 1 + np.arange(len(rows)), weights, 0.7 * np.abs(weights))
    dense = np.zeros((16, SIZE, SIZE))
    dense[:, rows[:-1], columns[:-1]] = weights[:-1] * multipliers[1:-1].T
    dense[:, PIVOTED] /= multipliers[-1, :, None]
    return ordered_graph(terms.sorted(SIZE), np.array([[1, SIZE - 1]]), SIZE, 1), multipliers, dense


def dense_solution(dense):
    return np.linalg.solve(np.eye(SIZE) - dense, np.eye(SIZE)[0]).T


def solved(graph, multipliers, demand=1.0):
    solver = graph.solver(multipliers)
    solver.x[:] = demand
    outcome, _ = solver.solve(1e-7)
    return solver.x / demand, outcome


def in_batches(graph, multipliers):
    values, outcomes = np.empty((len(multipliers), 1, SIZE, 16)), np.zeros((len(multipliers), 16))
    outcomes, culprits = outcomes.astype(np.uint8), np.empty_like(outcomes)
    unknown = np.full((1, SIZE), np.inf)
    results = Results(indices(range(SIZE)), 1e-9, 1e-9, unknown, np.zeros((0, SIZE)))
    system = graph.plan, multipliers, *graph.workspace(), results, True
    solve_batches(*system, values, outcomes, culprits)
    return values[:, 0], culprits


@given(
    seed=st.integers(0, 10_000),
    gain=st.sampled_from([0.3, 0.8, 0.99, 1.5]),
    credits=st.sampled_from([0, 0.3]),
    demand=st.sampled_from([1, -1e-200, 1e200]),
)
def test_every_lane_is_a_dense_solve(factored, seed, gain, credits, demand):
    graph, multipliers, dense = lane_systems(seed, np.linspace(0.1, gain, 16), credits)
    x, outcome = solved(graph, multipliers, demand)
    assert_allclose(x, dense_solution(dense), rtol=1e-7)
    assert (outcome == PLAIN).all()


def test_a_lane_that_cannot_be_solved_fails_alone(factored):
    graph, multipliers, dense = lane_systems(0, 0.5)
    sound = solved(graph, multipliers)[0]
    multipliers[-1, 4] = 0
    multipliers[5, 9] = np.nan
    x, outcome = solved(graph, multipliers)
    assert np.flatnonzero(outcome == FAILED).tolist() == [4, 9]
    assert np.array_equal(x[:, outcome != FAILED], sound[:, outcome != FAILED])
    assert_allclose(sound, dense_solution(dense), rtol=1e-7)


def test_a_hard_lane_leaves_the_bits_of_the_others(factored):
    graph, multipliers, _ = lane_systems(0, 0.3)
    easy = solved(graph, multipliers)[0]
    multipliers[1:-1, 0] *= 3.3
    assert np.array_equal(solved(graph, multipliers)[0][:, 1:], easy[:, 1:])


def test_batches_are_dense_solves():
    graph, multipliers, dense = lane_systems(0, 0.5)
    values, culprits = in_batches(graph, np.stack([multipliers, multipliers[:, ::-1]]))
    expected = dense_solution(dense)
    assert_allclose(values, [expected, expected[:, ::-1]], rtol=1e-9)
    assert (culprits == SOUND).all()


@given(seed=st.integers(0, 10_000))
def test_the_lanes_with_a_gain_above_one_are_marked(factored, seed):
    graph, multipliers, dense = lane_systems(seed, np.linspace(0.6, 1.4, 16))
    gains = np.abs(np.linalg.eigvals(dense)).max(axis=1)
    assert np.array_equal(in_batches(graph, multipliers[None])[1][0] != SOUND, gains > 1)


@given(seed=st.integers(0, 10_000), credits=st.sampled_from([0.3, 0.7, 1]))
def test_credits_mark_no_lane(factored, seed, credits):
    graph, multipliers, dense = lane_systems(seed, np.linspace(0.5, 4, 16), credits)
    marked = in_batches(graph, multipliers[None])[1][0] != SOUND
    without_credits = np.abs(np.linalg.eigvals(np.maximum(dense, 0))).max(axis=1)
    assert (without_credits[marked] > 1).all()


def test_own_use_beyond_production_is_marked():
    graph, multipliers, _ = lane_systems(0, 0.2)
    multipliers[-1, 7] = -0.5
    culprits = in_batches(graph, multipliers[None])[1][0]
    assert culprits.tolist() == [SOUND] * 7 + [PIVOTED] + [SOUND] * 8


@given(seed=st.integers(0, 10_000))
def test_settle_is_gauss_seidel(seed):
    generator = np.random.default_rng(seed)
    gains = generator.random((6, 6)) * (1 - np.eye(6)) / 3
    inflows, rows = np.eye(6)[2], generator.permutation(6)
    expected, x = np.zeros(6), np.zeros(6)
    for _ in range(50):
        before = expected.copy()
        for row in rows:
            expected[row] = inflows[row] + gains[row] @ expected
        if (expected <= 1.5 * before).all():
            break
    settle(*compressed(sparse.csr_array(gains)), inflows, x, indices(rows), 50)
    assert_allclose(x, expected, rtol=1e-12)


@given(seed=st.integers(0, 10_000), gain=st.sampled_from([0.5, 1.6]))
def test_complete_factors_finish_a_sweep(seed, gain):
    """The pattern, the factors and the substitution together, against a dense inverse."""
    graph, multipliers, dense = lane_systems(seed, gain, 0.2)
    solver, plan, loop = graph.solver(multipliers), graph.plan.substitution, slice(1, SIZE - 1)
    steps = np.random.default_rng(seed).uniform(1, 2, (SIZE - 2, 16))
    solver.space.steps[loop] = steps.view(np.int64) >> 32
    corrected(plan, solver.space, 0, len(plan.targets))
    found = (solver.space.steps[plan.corrections[loop]].astype(np.int64) << 32).view(float)
    gains = dense[:, loop, loop]
    residuals = np.triu(gains) @ steps.T[..., None]
    expected = np.linalg.solve(np.eye(SIZE - 2) - gains, residuals)[..., 0].T
    assert (np.abs(found - expected) < 1e-3 * np.abs(expected).max(axis=0)).all()


@numba.njit
def corrected(plan, space, first, last):
    correct(plan, space, first, last)
