"""The series kernel against dense solves, with and without strong and weak connections."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from fastlca.kernels.arguments import indices
from fastlca.kernels.batches import solve_batches
from fastlca.kernels.series import ACCELERATED, FAILED, PLAIN
from fastlca.solvers.iterative.graph import ORDINARY, PIVOT, STRONG, WEAK, Layout, build_graph

GRADES = ["plain", "strong", "weak", "misjudged"]
# Node 0 is given, 1 is a sum, and 2 to 9 are the loop.
SIZE, SUM, FIRST = 10, 1, 2


def lane_systems(seed, gains, grades="plain"):
    """One given node feeding a loop of eight, with an uncertain pivot; and the dense solutions."""
    generator = np.random.default_rng(seed)
    rows, columns = np.nonzero(1 - np.eye(SIZE))
    kept = (rows >= FIRST) & (columns != SUM)
    rows, columns = np.append(rows[kept], [3, 9]), np.append(columns[kept], [3, SUM])
    weights = generator.uniform(0.9, 1.1, len(rows)) / 7
    weights[-2:] = 1
    multipliers = generator.uniform(0.9, 1.1, (len(rows) + 1, 16)).astype(np.float32)
    multipliers[1:-2] *= np.float32(gains)
    kinds = np.where(rows == columns, PIVOT, ORDINARY)
    blocks, scales = np.array([[FIRST, SIZE]]), np.ones(SIZE)
    if grades != "plain":
        blocks, scales = np.array([[FIRST, 5], [5, 9]]), generator.uniform(0.5, 2, SIZE)
        block = np.array([-1, -2, 0, 0, 0, 1, 1, 1, 1, 2])
        kinds[(block[rows] == block[columns]) & (rows != columns)] = STRONG
    if grades in ("weak", "misjudged"):
        moved = (rows == 9) & (columns >= FIRST)
        rows[moved], kinds[moved] = SUM, WEAK
    if grades == "misjudged":
        scales = 10 ** generator.uniform(-100, 100, SIZE)
    loops = np.array([[SUM if WEAK in kinds else FIRST, FIRST, SIZE]])
    terms = columns, 1 + np.arange(len(rows)), weights
    graph = build_graph(rows, kinds, terms, Layout(loops, blocks, scales), 1)
    dense = np.tile(np.eye(SIZE), (16, 1, 1))
    dense[:, rows, columns] = np.where(rows == columns, 1, -1) * weights * multipliers[1:].T
    return graph, multipliers, np.linalg.solve(dense, np.eye(SIZE)[0]).T[FIRST:]


def solved(graph, multipliers, demand=1.0):
    space = graph.workspace()
    space.x[:] = demand
    outcome, sweeps = graph.solve(space, 1e-7, multipliers)
    return space.x[FIRST:] / demand, outcome, sweeps


@pytest.mark.parametrize("grades", GRADES)
@given(seed=st.integers(0, 10_000), gain=st.sampled_from([0.3, 0.8, 0.99, 1.5]))
def test_every_lane_is_a_dense_solve(grades, seed, gain):
    graph, multipliers, expected = lane_systems(seed, np.linspace(0.1, gain, 16), grades)
    x, outcome, _ = solved(graph, multipliers)
    assert_allclose(x, expected, rtol=1e-7)
    # These strong terms are arbitrary: they leave out most of the flow, so may need acceleration.
    assert outcome.max() <= (PLAIN if gain < 0.9 and grades == "plain" else ACCELERATED)


@pytest.mark.parametrize("demand", [1, -1e-60, 1e60])
def test_strong_connections_save_rounds_whatever_the_size_of_the_demand(demand):
    graph, multipliers, expected = lane_systems(0, 0.4, "weak")
    x, outcome, sweeps = solved(graph, multipliers, demand)
    assert_allclose(x, expected, rtol=1e-7)
    graph.plan.strong.weights[:] = 0
    _, plain_outcome, plain_sweeps = solved(graph, multipliers, demand)
    assert outcome.max() == plain_outcome.max() == PLAIN
    assert sweeps < plain_sweeps


@pytest.mark.parametrize("grades", GRADES)
def test_a_lane_that_cannot_be_solved_fails_alone(grades):
    graph, multipliers, expected = lane_systems(0, 0.5, grades)
    multipliers[-2, 4] = 0
    multipliers[5, 9] = np.nan
    x, outcome, _ = solved(graph, multipliers)
    assert np.flatnonzero(outcome == FAILED).tolist() == [4, 9]
    assert_allclose(x[:, outcome != FAILED], expected[:, outcome != FAILED], rtol=1e-7)


def test_solve_batches():
    graph, multipliers, expected = lane_systems(0, 0.5, "weak")
    values, outcomes = np.empty((2, 1, 2, 16)), np.zeros((2, 16), np.uint8)
    system = (
        graph.terms,
        graph.plan,
        indices([FIRST + 7, FIRST + 2]),
        np.stack([multipliers, multipliers[:, ::-1]]),
    )
    solve_batches(*system, (1e-9, 1e-9), graph.workspace(), values, outcomes)
    assert_allclose(values[:, 0], [expected[[7, 2]], expected[[7, 2], ::-1]], rtol=1e-9)
