"""The guide of a large loop: its parts against dense matrices, and draws that it misleads."""

from dataclasses import replace
from functools import partial

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import fastlca as fl
from fastlca.analysis.montecarlo import engine
from fastlca.analysis.montecarlo.network import result_network
from fastlca.core.outputs import Outputs
from fastlca.kernels.guidance import UNGUIDED, add_guess, deflate
from fastlca.kernels.sweeps import OWN_DRAWS, Drawn
from fastlca.model.variables import Distribution, Variables
from fastlca.sampling.derived import sizes_of
from fastlca.sampling.design import Design
from fastlca.sampling.sampler import Sampler
from fastlca.solvers.iterative.guide import guided
from fastlca.solvers.iterative.network import links
from fastlca.solvers.iterative.schedule import schedule
from fastlca.solvers.iterative.workspace import LaneSolver
from tests.analysis.montecarlo.systems import around, with_lognormals, worst_error
from tests.solvers.iterative.test_large_loops import skewed_loop, worst_scaling_error

SIZE = 1500


def loop_matrix(seed=0):
    """Processes with a few strong inputs, and so many weak ones that the factors leave a mode."""
    generator = np.random.default_rng(seed)
    weak = sparse.random_array((SIZE, SIZE), density=60 / SIZE, rng=generator)
    weak = weak @ sparse.diags_array(0.2 / weak.sum(axis=0))
    return sparse.csr_array(sparse.eye_array(SIZE) - skewed_loop(generator, SIZE, 0.4) - weak)


def uncertain(matrix, sigma=0.1):
    database = with_lognormals(around(matrix), sigma, ["technosphere"])
    table = database.entries["technosphere"]
    variable = np.where(table.row == table.column, -1, table.variable)
    return database.with_entries(database.variables, technosphere=replace(table, variable=variable))


def graphs(database, sides=1, reach=None):
    """Without and with a guide; the stated multipliers; and those of a batch of draws."""
    demands = [links(np.array([product]), np.array([0])) for product in range(sides)]
    ordered = schedule(
        result_network(fl.System(database), demands, Outputs.select(database)).pruned()
    )
    sampler = Sampler(database, ordered.variables, Design(1))
    placement, multipliers = (sampler.slots, sampler.offsets, sampler.scales), sampler.buffer(1)
    sampler.fill(0, multipliers)
    plain, stated = ordered.graph(*placement, reach=reach), ordered.stated_multipliers(*placement)
    return plain, guided(plain, stated, np.zeros(1, bool)), stated, multipliers[0]


def dense_parts(solver):
    """At one value of each multiplier: I − K, M⁻¹, and the inflows from the given nodes."""
    plan, given_nodes = solver.graph.plan, solver.graph.given
    terms, factors, (start, cut, stop) = plan.terms, plan.factors, plan.loops[0, :3]
    nodes = np.arange(len(solver.x))
    in_runs = np.repeat(terms.runs[:-1, 0], np.diff(terms.runs[:, 1]))
    rows = np.append(np.repeat(nodes, np.diff(terms.pointers)), in_runs)
    cells = rows, terms.columns[: len(rows)]
    gains = sparse.coo_array((terms.weights, cells), (len(nodes),) * 2).toarray()
    other, own = slice(start, cut), slice(cut, stop)
    through = gains[own, other] @ np.linalg.inv(np.eye(cut - start) - gains[other, other])
    schur = np.eye(stop - cut) - gains[own, own] - through @ gains[other, own]

    values = (solver.space.factors[:, 0].astype(np.int64) << 32).view(float)
    lower, upper = np.zeros((2, stop - cut, stop - cut))
    for row in range(cut, stop):
        for part, ends in (
            (lower, factors.lower[row : row + 2]),
            (upper, factors.upper[[row + 1, row]]),
        ):
            part[row - cut, factors.columns[slice(*ends)] - cut] = values[slice(*ends)]
    unit = np.eye(stop - cut)
    forwards = np.linalg.solve(unit - np.tril(lower, -1), np.diag(np.diag(lower)))
    return schur, np.linalg.solve(unit - upper, forwards), gains[own, :given_nodes]


@pytest.fixture(scope="module")
def three_sides():
    return graphs(uncertain(loop_matrix()), sides=3)


def test_the_survey_finds_the_residuals_of_plain_iterations(three_sides):
    _, graph, stated, _ = three_sides
    solver = LaneSolver(graph.fixed_at(stated))
    schur, inverse, residual = dense_parts(solver)
    solver.x[:3] = np.eye(3, 16)
    residuals, inflows = solver.survey(3)
    cut, stop = graph.plan.loops[0, 1:3]
    assert_allclose(inflows[0, :3], graph.plan.guide.adjoint[cut:stop] @ abs(residual))
    for found in residuals:
        residual = residual - schur @ inverse @ residual
        assert_allclose(found[:, :3], residual, atol=1e-13)


def test_the_guide_holds_the_slow_mode_and_what_the_factors_leave_out(three_sides):
    _, graph, stated, _ = three_sides
    schur, inverse, inflows = dense_parts(LaneSolver(graph.fixed_at(stated)))
    guide, (cut, stop) = graph.plan.guide, graph.plan.loops[0, 1:3]
    adjoint, iteration = guide.adjoint[cut:stop], np.eye(stop - cut) - schur @ inverse
    gain = np.linalg.eigvals(iteration).real.max()
    assert gain > 0.2
    assert guide.boosts[0] == pytest.approx(1 / (1 - gain), rel=0.01)
    assert adjoint @ guide.modes == pytest.approx(gain / (1 - gain), rel=0.03)
    assert_allclose(iteration @ guide.modes, gain * guide.modes, atol=0.02 * guide.modes.max())

    first_step = inverse @ (inflows + guide.guesses[0, :, :3] * (adjoint @ inflows))
    assert_allclose(first_step, np.linalg.solve(schur, inflows), rtol=0.01)


@numba.njit
def guessed_and_deflated(plan, drawn, space, cut, stop):
    add_guess(plan.guide, plan.terms, drawn, space, 0, cut, stop)
    deflate(plan.guide, space, 0, cut, stop)


@pytest.mark.parametrize(("shared", "side"), [(OWN_DRAWS, 2), (5, 0)])
def test_a_guess_and_a_deflation_are_as_in_numpy(three_sides, shared, side):
    _, graph, _, multipliers = three_sides
    solver, guide = LaneSolver(graph, multipliers), graph.plan.guide
    space, (cut, stop) = solver.space, graph.plan.loops[0, 1:3]
    solver.x[:3] = np.random.default_rng(0).normal(size=(3, 16))
    solver.solve(1e-3)  # Sums the inflows.
    steps, adjoint = space.steps[cut:stop].copy(), guide.adjoint[cut:stop]
    drawn = Drawn(multipliers, shared, multipliers[0], space.factors[0], side)
    guessed_and_deflated(graph.plan, drawn, space, cut, stop)

    guesses = guide.guesses[0, :, side, None] if shared == OWN_DRAWS else guide.guesses[0]
    steps += guesses * (adjoint @ abs(space.inflows[cut:stop]))
    assert_allclose(space.steps[cut:stop], steps + np.outer(guide.modes, adjoint @ steps))


def iterations_and_x(graph, multipliers):
    solver = LaneSolver(graph, multipliers)
    solver.x[0] = 1
    return solver.solve(1e-7)[1], solver.x


def test_a_guide_saves_iterations():
    *both, _, multipliers = graphs(uncertain(loop_matrix()))
    (plain, expected), (fewer, found) = (iterations_and_x(one, multipliers) for one in both)
    assert fewer < plain
    assert_allclose(found[:SIZE], expected[:SIZE], rtol=1e-6)


def test_a_faint_exchange_with_a_wide_spread_is_in_the_factors():
    database = uncertain(loop_matrix())
    table = database.entries["technosphere"]
    wide = table.variable[(abs(table.amount) > 1e-5) & (abs(table.amount) < 1e-4)][:50]
    scale = database.variables.scale.copy()
    scale[wide] = 3.0
    database = replace(database, variables=replace(database.variables, scale=scale))
    counts = []
    for reach in (None, partial(sizes_of, database, power=2)):
        graph, _, _, multipliers = graphs(database, reach=reach)
        is_wide = np.log(multipliers).std(axis=1) > 1
        counts.append(is_wide[np.unique(graph.plan.factors.paths[:, 1])].sum())
    assert counts[0] < 5 and counts[1] > 40


@settings(max_examples=6)
@given(
    seed=st.integers(0, 10_000),
    share=st.sampled_from([0.01, 1.0]),
    factor=st.sampled_from([0.0, 1e-3, -1.0, 1.5]),
)
def test_amounts_far_from_their_draws_cost_no_accuracy(seed, share, factor):
    database = uncertain(loop_matrix(seed))
    table = database.entries["technosphere"]
    is_off = (np.random.default_rng(seed).random(len(table)) < share) & (table.variable >= 0)
    table = replace(table, amount=np.where(is_off, factor, 1.0) * table.amount)
    database = database.with_entries(database.variables, technosphere=table)
    result = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, seed, level="scaling")
    assert result.fallbacks["direct"] == 0
    assert worst_scaling_error(database, result, seed % 16) < 1e-6


def test_a_loop_that_overflows_at_its_amounts_has_no_guide():
    plain, _, stated, _ = graphs(uncertain(loop_matrix()))
    graph = guided(plain, stated * 1e200, np.zeros(1, bool))
    assert graph.plan.guide.first_rows.tolist() == [UNGUIDED]


@pytest.mark.parametrize("shares_draws", [False, True])
def test_each_of_many_demands_has_its_own_guess(monkeypatch, shares_draws):
    monkeypatch.setattr(engine, "_MANY_SIDES", 2 if shares_draws else 99)
    database = with_lognormals(around(loop_matrix(), categories=20), 0.02, ["technosphere"])
    demands = [{str(product): (-10.0) ** (product - 9)} for product in range(19)]
    result = fl.monte_carlo(fl.System(database), demands, 16, 1)
    assert result.fallbacks == {"accelerated": 0, "direct": 0}
    assert worst_error(database, result, [0, 15]) < 1e-6


def test_a_switch_cuts_off_part_of_a_large_loop_exactly():
    """Process 0 alone buys from the second half, which buys from the first."""
    matrix = sparse.block_diag([loop_matrix(), loop_matrix(1)], "lil")
    matrix[SIZE, 0], matrix[:20, SIZE + 1] = -0.5, -0.01
    database = uncertain(matrix.tocsr())
    table = database.entries["technosphere"]
    variable = table.variable.copy()
    variable[(table.row == SIZE) & (table.column == 0)] = len(database.variables)
    switch = Variables([Distribution.DISCRETE_UNIFORM], minimum=-1, maximum=1)
    variables = Variables.concatenate([database.variables, switch])
    database = database.with_entries(variables, technosphere=replace(table, variable=variable))
    result = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, 1, level="scaling")
    is_off = ~result.samples[:, 0, SIZE:].any(axis=1)
    assert 0 < is_off.sum() < 16
    assert result.fallbacks == {"accelerated": 0, "direct": 0}
    assert worst_scaling_error(database, result, np.argmin(is_off)) < 1e-6
