"""Cases in which a small step could hide a large error."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

import fastlca as fl
from fastlca.analysis.montecarlo.network import result_network
from fastlca.core.outputs import Outputs
from fastlca.model.variables import Distribution, Variables
from fastlca.sampling.moments import expected_sizes
from fastlca.solvers.iterative import factors
from fastlca.solvers.iterative.network import links
from fastlca.solvers.iterative.schedule import schedule
from fastlca.solvers.iterative.weights import result_weights
from fastlca.solvers.iterative.workspace import LaneSolver
from tests.analysis.montecarlo.systems import around, with_lognormals, worst_error
from tests.solvers.iterative.test_large_loops import skewed_loop, worst_scaling_error

SIZE = 700


def loop_with(extra, cells):
    """A large loop, with more processes and with these inputs by row and column."""
    inputs = sparse.block_diag(
        [skewed_loop(np.random.default_rng(0), SIZE, 0.7), np.zeros((extra, extra))], "lil"
    )
    for cell, amount in cells.items():
        inputs[cell] = amount
    return sparse.eye_array(SIZE + extra) - inputs.tocsr()


def uncertain_within_the_loop(database, sigma):
    drawn = with_lognormals(database, sigma, ["technosphere"])
    entries = drawn.entries["technosphere"]
    is_drawn = (entries.row < SIZE) & (entries.column < SIZE) & (entries.row != entries.column)
    return drawn.with_entries(
        technosphere=replace(entries, variable=np.where(is_drawn, entries.variable, -1))
    )


@pytest.mark.parametrize("returned", [0, 1e-3], ids=["a loop of its own", "within the large loop"])
def test_a_nearly_singular_loop_whose_inflows_cancel(returned):
    user, giver, first, second = range(SIZE, SIZE + 4)
    cells = {(user, 5): 1, (giver, 5): 1, (first, user): 1, (first, giver): 1e-8 - 1}
    cells |= {(second, first): 1, (first, second): 0.999, (7, second): returned}
    database = uncertain_within_the_loop(around(loop_with(4, cells)), 0.1)
    result = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, 1, level="scaling")
    assert result.fallbacks["direct"] == 0
    assert max(worst_scaling_error(database, result, draw) for draw in (0, 9)) < 1e-6


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
@pytest.mark.parametrize("inflow", [1e-8, 1e-9])
def test_a_nearly_singular_cycle_whose_pivot_is_raised(inflow):
    """The draws overdraw two cycles, so the factors look unstable and a third loses its pivot."""
    cells = {}
    for first, gain, fed in ((SIZE, 0.5, 1e-3), (SIZE + 2, 0.5, 1e-3), (SIZE + 4, 0.99999, inflow)):
        cells |= {(first + 1, first): 1, (first, first + 1): gain}
        cells |= {(first, 0): fed, (7, first): 1e-6}
    database = uncertain_within_the_loop(around(loop_with(6, cells)), 0.1)
    entries, overdrawing = database.entries["technosphere"], len(database.variables)
    is_overdrawn = (entries.row >= SIZE) & (entries.amount == -0.5)
    database = database.with_entries(
        Variables.concatenate([database.variables, Variables([Distribution.NORMAL], -2.0, 0.01)]),
        technosphere=replace(
            entries, variable=np.where(is_overdrawn, overdrawing, entries.variable)
        ),
    )
    result = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, 1)
    assert result.overdrawn.all()
    assert worst_error(database, result, [0, 9]) < 1e-6


def test_a_draw_without_its_main_emission_is_as_accurate():
    matrix = loop_with(1, {(0, SIZE): 1})
    biosphere = np.ones((2, SIZE + 1))
    biosphere[1] = 1e7 * np.eye(SIZE + 1)[SIZE]
    database = fl.Database.from_matrices(matrix, biosphere, [[1, 1]])
    database = uncertain_within_the_loop(database, 0.1)
    emissions, switch = database.entries["biosphere"], len(database.variables)
    is_main = emissions.amount == 1e7
    database = database.with_entries(
        Variables.concatenate([database.variables, Variables([Distribution.BERNOULLI], 0.8)]),
        biosphere=replace(emissions, variable=np.where(is_main, switch, -1), factor=1e7),
    )
    result = fl.monte_carlo(fl.System(database), [{str(SIZE): 1}], 32, 1)
    without = np.flatnonzero(result.samples[:, 0, 0] < 1e3)
    assert 0 < len(without) < 16
    assert worst_error(database, result, without[:3]) < 1e-6


def test_a_long_chain_within_a_loop_needs_no_stronger_solver():
    """Its scaling factors fall to 1e-200, and each link of it is a recycling loop."""
    length = 300
    cells = {(SIZE, 3): 0.1, (0, SIZE + length - 1): 0.1}
    for link in range(SIZE, SIZE + length - 1):
        cells |= {(link + 1, link): 0.2, (link, link + 1): 0.3}
    database = with_lognormals(around(loop_with(length, cells)), 0.1, ["technosphere"], 0.7)
    result = fl.monte_carlo(fl.System(database), [{"0": 1}], 32, 1, level="scaling")
    assert result.fallbacks == {"accelerated": 0, "direct": 0}
    assert worst_scaling_error(database, result, 5) < 1e-6


def with_a_deep_band(length):
    """Each process of the band buys from the next, and a little from two other neighbours."""
    size, links = 2000, np.arange(length - 2)
    loop = skewed_loop(np.random.default_rng(0), size, 0.7)
    inputs = sparse.block_diag([loop, sparse.csr_array((length, length))], "lil")
    inputs[size + links + 1, size + links] = 0.75
    inputs[size + links, size + links + 1] = 0.01
    inputs[size + links + 2, size + links] = 0.003
    inputs[size, 3] = inputs[0, size + length - 2] = inputs[0, size + length - 1] = 0.1
    matrix = sparse.eye_array(size + length) - inputs.tocsr()
    return with_lognormals(around(matrix), 0.1, ["technosphere"], 0.9)


def test_factors_that_keep_a_deep_bands_weak_terms_halve_the_iterations(monkeypatch):
    iterations, solve = [], LaneSolver.solve

    def counted(solver, tolerance):
        outcome, used = solve(solver, tolerance)
        iterations.append(used)
        return outcome, used

    monkeypatch.setattr(LaneSolver, "solve", counted)
    fl.calculate(fl.System(with_a_deep_band(1500), "series"), {"0": 1})
    usual = max(iterations)
    monkeypatch.setattr(factors, "_REMOTE", 1.0)
    fl.calculate(fl.System(with_a_deep_band(1500), "series"), {"0": 1})
    assert usual <= max(iterations) / 2


def test_the_noise_of_settled_hubs_does_not_upset_a_deep_band(monkeypatch):
    monkeypatch.setattr(factors, "_REMOTE", 1.0)
    database = with_a_deep_band(500)
    result = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, 1, level="scaling")
    assert result.fallbacks == {"accelerated": 0, "direct": 0}
    assert worst_scaling_error(database, result, 5) < 1e-6


@pytest.mark.parametrize("left", [1e-2, 1e-4, 1e-7])
def test_a_credit_that_nearly_cancels_an_input_within_a_loop(left):
    """Six digits of the input and the credit would lose their difference."""
    user, bought, credited, supplier, *partners = range(SIZE, SIZE + 6)
    cells = {(bought, user): 1, (credited, user): left - 1}
    cells |= {(supplier, bought): 1, (supplier, credited): 1}
    cells |= {(user, 0): 1e-12, (bought, 0): 1e-12, (credited, 0): 1e-12, (0, supplier): 1e-12}
    for process, partner in zip((user, supplier), partners, strict=True):
        cells |= {(process, partner): 0.1, (partner, process): 0.1}
    emitted = np.ones((1, SIZE + 6))
    emitted[0, SIZE:] = left, 0, 0, 1, 0, 0
    database = fl.Database.from_matrices(loop_with(6, cells), emitted, [[1]])
    database = uncertain_within_the_loop(database, 0.1)
    result = fl.monte_carlo(fl.System(database), [{str(user): 1}], 16, 1)
    assert worst_error(database, result, [0, 9]) < 1e-6


def test_weights_are_the_expected_burdens_of_the_cut_nodes():
    database = with_lognormals(around(loop_with(0, {}), categories=2), 1.0, ["biosphere"])
    system = fl.System(database)
    demand = links(np.array([0]), np.array([0]))
    ordered = schedule(result_network(system, [demand], Outputs.select(database)).pruned())
    weights, sizes = result_weights(ordered, lambda at: expected_sizes(database.variables, at))
    burdens = (abs(database.characterization) @ abs(database.biosphere)).toarray()
    scaling = fl.calculate(system, {"0": 1}).scaling.to_numpy()
    # The sizes come from a few sweeps, so they are somewhat low, which is the safe side.
    assert (0.7 * burdens @ scaling < sizes[0]).all() and (sizes[0] <= burdens @ scaling).all()
    # What a unit of each cut node emits, itself and through the nodes that are not cut.
    cut = ordered.network.origins[ordered.layout.is_cut]
    inputs = np.eye(SIZE) - database.technosphere.toarray()
    inputs[cut] = 0
    expected = np.exp(0.5) * burdens @ np.linalg.inv(np.eye(SIZE) - inputs)[:, cut]
    assert 0 < len(cut) < SIZE
    np.testing.assert_allclose(weights[:, ordered.layout.is_cut], expected)
