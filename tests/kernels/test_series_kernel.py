"""The kernels of the iterative solver against dense solves and plain NumPy."""

import numba
import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from fastlca.kernels.arguments import compressed, indices
from fastlca.kernels.batches import Results, _transpose, solve_batches
from fastlca.kernels.cuts import CUT, UNPLACED, cut_cycles
from fastlca.kernels.doubts import SOUND
from fastlca.kernels.factors import correct, list_rows_behind
from fastlca.kernels.fill import Thresholds
from fastlca.kernels.graphs import settle
from fastlca.kernels.lanes import filled, store
from fastlca.kernels.series import FAILED, PLAIN, _error_in_rows
from fastlca.kernels.sweeps import OWN_DRAWS, Drawn
from fastlca.solvers.iterative import factors, layout, terms
from fastlca.solvers.iterative.graph import ordered_graph
from fastlca.solvers.iterative.terms import TermList
from fastlca.solvers.iterative.workspace import LaneSolver, batch_workspace

# Node 0 is given, 1 to 8 are a loop, and 9 reads it.
SIZE, PIVOTED = 10, 3


@pytest.fixture(params=["exact", "incomplete", "none"])
def factored(request, monkeypatch):
    """Without factors, acceleration does all the work, as it does on a large and diffuse loop."""
    if request.param != "exact":
        monkeypatch.setattr(factors, "_FULL_SIZE", 1)
        share = 0.1 if request.param == "incomplete" else 1e9
        monkeypatch.setattr(factors, "_THRESHOLDS", Thresholds(1e9, share, 1e9, 1e9))
    return request.param


def lane_systems(seed, gains, credits=0.0, density=1.0):
    """A graph with an uncertain pivot, its multipliers, and each lane's dense T."""
    generator = np.random.default_rng(seed)
    rows, columns = np.nonzero(1 - np.eye(SIZE))
    kept = (rows > 0) & (columns < SIZE - 1)
    if density < 1:
        kept &= (generator.random(len(rows)) < density) | (rows == columns + 1)
    rows, columns = np.append(rows[kept], PIVOTED), np.append(columns[kept], PIVOTED)
    weights = generator.uniform(0.3, 1.7, len(rows)) / 7
    weights[(generator.random(len(rows)) < credits) & (columns > 0)] *= -1
    weights[-1] = 1
    multipliers = generator.uniform(0.9, 1.1, (len(rows) + 1, 16)).astype(np.float32)
    multipliers[1:-1] *= np.float32(gains)
    multipliers[0] = 1
    listed = TermList(rows, columns, 1 + np.arange(len(rows)), weights, 0.7 * np.abs(weights))
    dense = np.zeros((16, SIZE, SIZE))
    dense[:, rows[:-1], columns[:-1]] = weights[:-1] * multipliers[1:-1].T
    dense[:, PIVOTED] /= multipliers[-1, :, None]
    return ordered_graph(listed, np.array([[1, SIZE - 1]]), SIZE, 1), multipliers, dense


def dense_solution(dense):
    return np.linalg.solve(np.eye(SIZE) - dense, np.eye(SIZE)[0]).T


def solved(graph, multipliers, demand=1.0):
    solver = LaneSolver(graph, multipliers)
    solver.x[:] = demand
    outcome, _ = solver.solve(1e-7)
    return solver.x[graph.places] / demand, outcome


def in_batches(graph, multipliers, shares=False):
    """Batches x nodes x draws, and the culprits."""
    batches = len(multipliers)
    values, outcomes = np.empty((batches * 16, SIZE)), np.zeros((batches, 16), np.uint8)
    culprits, unweighted = np.empty((batches, 16)), (np.zeros((0, SIZE)), np.zeros((1, 0)))
    outputs = indices(graph.places), np.ones(SIZE)
    results = Results(1, *outputs, SIZE, 1, 1e-9, 1e-9, True, *unweighted)
    own = batch_workspace(graph, results, shares_draws=shares)
    solve_batches(graph.plan, multipliers, *own, results, values, outcomes, culprits)
    return values.reshape(batches, 16, SIZE).transpose(0, 2, 1), culprits


@given(
    seed=st.integers(0, 10_000),
    gain=st.sampled_from([0.3, 0.8, 0.99, 1.5]),
    credits=st.sampled_from([0, 0.3]),
    demand=st.sampled_from([1, -1e-200, 1e200]),
    density=st.sampled_from([0.15, 1]),
)
def test_every_lane_is_a_dense_solve(factored, seed, gain, credits, demand, density):
    graph, multipliers, dense = lane_systems(seed, np.linspace(0.1, gain, 16), credits, density)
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


@pytest.mark.parametrize("shares", [False, True])
def test_batches_are_dense_solves(shares):
    graph, multipliers, dense = lane_systems(0, 0.5)
    values, culprits = in_batches(graph, np.stack([multipliers, multipliers[:, ::-1]]), shares)
    expected = dense_solution(dense)
    assert_allclose(values, [expected, expected[:, ::-1]], rtol=1e-9)
    assert (culprits == SOUND).all()


@given(seed=st.integers(0, 10_000), shares=st.booleans())
def test_the_lanes_with_a_gain_above_one_are_marked(factored, seed, shares):
    graph, multipliers, dense = lane_systems(seed, np.linspace(0.6, 1.4, 16))
    gains = np.abs(np.linalg.eigvals(dense)).max(axis=1)
    assert np.array_equal(in_batches(graph, multipliers[None], shares)[1][0] != SOUND, gains > 1)


@given(seed=st.integers(0, 10_000), credits=st.sampled_from([0.3, 0.7, 1]))
def test_credits_mark_no_lane(factored, seed, credits):
    graph, multipliers, dense = lane_systems(seed, np.linspace(0.5, 4, 16), credits)
    marked = in_batches(graph, multipliers[None])[1][0] != SOUND
    without_credits = np.abs(np.linalg.eigvals(np.maximum(dense, 0))).max(axis=1)
    assert (without_credits[marked] > 1).all()


@pytest.mark.parametrize("shares", [False, True])
def test_own_use_beyond_production_is_marked(shares):
    graph, multipliers, _ = lane_systems(0, 0.2)
    multipliers[-1, 7] = -0.5
    culprits = in_batches(graph, multipliers[None], shares)[1][0]
    assert culprits.tolist() == [SOUND] * 7 + [graph.places[PIVOTED]] + [SOUND] * 8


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


@given(
    seed=st.integers(0, 10_000),
    gain=st.sampled_from([0.5, 1.6]),
    density=st.sampled_from([0.3, 1]),
)
def test_complete_factors_invert_the_schur_complement(seed, gain, density):
    """The pattern, the factors and the substitution together, against a dense inverse."""
    graph, multipliers, dense = lane_systems(seed, gain, 0.2, density)
    space, (_, cut, stop) = LaneSolver(graph, multipliers).space, graph.plan.loops[0, :3]
    residuals = np.random.default_rng(seed).uniform(1, 2, (stop - cut, 16))
    space.steps[cut:stop] = residuals
    corrected(
        graph.plan.factors,
        Drawn(multipliers, OWN_DRAWS, multipliers[0], space.factors[0]),
        space,
        cut,
        stop,
    )
    nodes = np.argsort(graph.places)[cut:stop]
    inverse = np.linalg.inv(np.eye(SIZE) - dense)[:, nodes][:, :, nodes]
    expected = (inverse @ residuals.T[..., None])[..., 0].T
    errors = np.abs(space.steps[cut:stop] - expected)
    assert (errors <= 1e-3 * np.abs(expected).max(axis=0, initial=0)).all()


@numba.njit
def corrected(plan, drawn, space, cut, stop):
    correct(plan, drawn, space, cut, stop)


@given(seed=st.integers(0, 10_000), density=st.sampled_from([0.15, 0.4]))
def test_the_rows_behind_a_pivot_are_those_that_its_part_of_l_leads_to(seed, density):
    plan = lane_systems(seed, 0.5, density=density)[0].plan
    start, cut, stop = plan.loops[0, :3]
    assume(cut < stop)
    reads = np.eye(SIZE, dtype=bool)
    for row in range(cut, stop):
        reads[row, plan.factors.columns[slice(*plan.factors.lower[row : row + 2])]] = True
    node, room = cut + seed % (stop - cut), np.ones(SIZE, np.uint32)
    end = listed_behind(plan.factors, np.array([-1.0, node]), start, cut, stop, room)
    reached = np.flatnonzero(np.linalg.matrix_power(reads, SIZE)[node])
    assert room[start:end].tolist() == [*range(start, cut), *reached]


@numba.njit
def listed_behind(plan, nodes, start, cut, stop, room):
    return list_rows_behind(plan, nodes, start, cut, stop, room)


@given(seed=st.integers(0, 10_000), count=st.integers(0, 70))
def test_transposing_is_numpys(seed, count):
    generator = np.random.default_rng(seed)
    array, rows = generator.random((9, 16), np.float32), indices(generator.integers(0, 9, count))
    by_draw = np.zeros((16, count + 3), np.float32)
    transposed(array, rows, by_draw)
    assert np.array_equal(by_draw, np.pad(array[rows].T, [(0, 0), (0, 3)]))


@numba.njit
def transposed(array, rows, by_draw):
    _transpose(array, rows, by_draw)


@numba.njit
def estimated(move, rounding, amplified, early):
    out = np.empty((1, 16))
    lanes = filled(move), filled(rounding), filled(amplified), filled(early)
    store(out, 0, _error_in_rows(lanes[0], lanes[1], lanes[2], lanes[3]))
    return out[0, 0]


@pytest.mark.parametrize(
    ("move", "amplified", "counted"),
    [(5e-13, 3e5, 2e3), (5e-11, 3e5, 3e5), (5e-13, 3e9, 3e9)],
    ids=["at rounding", "still moving", "nearly singular"],
)
def test_late_directions_are_excused_only_at_rounding(move, amplified, counted):
    assert_allclose(estimated(move, 1e-12, amplified, 2e3), counted * (4 * move + 1e-12))


@given(seed=st.integers(0, 10_000), density=st.sampled_from([0.03, 0.1, 0.5]))
def test_the_nodes_that_are_not_cut_read_only_earlier_ones(seed, density):
    generator = np.random.default_rng(seed)
    reads = (generator.random((20, 20)) < density) & ~np.eye(20, dtype=bool)
    both = sparse.csr_array(np.vstack([reads, reads.T]))
    is_forced = generator.random(20) < 0.1
    ranks = np.where(is_forced, CUT, UNPLACED)
    degrees = np.diff(both.indptr).astype(np.int64)
    cut_cycles(indices(both.indptr), indices(both.indices), degrees, np.empty_like(ranks), ranks)
    kept = np.flatnonzero(ranks >= 0)
    order = kept[np.argsort(ranks[kept])]
    assert not np.triu(reads[np.ix_(order, order)]).any()
    assert UNPLACED not in ranks and (ranks[is_forced] == CUT).all()
    if not np.linalg.matrix_power(reads[np.ix_(~is_forced, ~is_forced)], 20).any():
        assert np.array_equal(ranks == CUT, is_forced)


@given(seed=st.integers(0, 10_000))
def test_tiles_change_no_sum(monkeypatch, seed):
    """Two loops, with rows before, between and after them, in tiles of four nodes."""
    monkeypatch.setattr(terms, "_TILE_BITS", 2)
    monkeypatch.setattr(layout, "_LONG_ROW", 5)
    generator, size, loops = np.random.default_rng(seed), 40, np.array([[5, 18], [22, 34]])
    is_read = np.tri(size, k=-1, dtype=bool)
    for start, stop in loops:
        is_read[start:stop, start:stop] = ~np.eye(stop - start, dtype=bool)
    gains = is_read * (generator.random((size, size)) < 0.3) * generator.random((size, size)) / 5
    rows, columns = np.nonzero(gains)
    values = gains[rows, columns]
    solver = LaneSolver(
        ordered_graph(TermList(rows, columns, 0 * rows, values, values), loops, size, 1)
    )
    solver.x[0] = np.arange(16)
    solver.solve(1e-10)
    expected = np.outer(np.linalg.inv(np.eye(size) - gains)[:, 0], np.arange(16))
    assert_allclose(solver.x[solver.graph.places], expected, rtol=1e-9, atol=1e-14)
