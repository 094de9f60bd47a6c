"""Draws of a large loop that are unlike its stated amounts, from which the solver is planned."""

from dataclasses import replace
from functools import partial

import numpy as np
import pytest
from scipy import sparse

import fastlca as fl
from fastlca.analysis.montecarlo.network import result_network
from fastlca.core.outputs import Outputs
from fastlca.model.entries import CERTAIN
from fastlca.model.variables import Distribution, Variables
from fastlca.sampling.derived import sizes_of
from fastlca.sampling.design import Design
from fastlca.sampling.sampler import Sampler
from fastlca.solvers.iterative.network import links
from fastlca.solvers.iterative.schedule import schedule
from tests.analysis.montecarlo.systems import with_lognormals, worst_error

SECTOR = 750
DEMAND = [{"100": 1}]


def sector(generator, gain):
    """Each process buys from the next, from any other, and from ten of forty hubs."""
    buyers = np.arange(SECTOR)
    others = [(buyers + 1) % SECTOR, generator.integers(0, SECTOR, SECTOR)]
    suppliers = np.vstack([*others, generator.integers(0, 40, (10, SECTOR))])
    amounts = generator.lognormal(0, 1, suppliers.shape) * (suppliers != buyers)
    amounts *= gain / amounts.sum(axis=0)
    return sparse.csr_array((amounts.ravel(), (suppliers.ravel(), np.tile(buyers, 12))))


def two_sectors(steps):
    """One loop. The first sector buys from the second along a chain, and only the second emits."""
    generator = np.random.default_rng(0)
    sectors = [sector(generator, gain) for gain in (0.6, 0.8)]
    inputs = sparse.block_diag([*sectors, sparse.eye_array(steps, k=-1)], "lil")
    inputs[2 * SECTOR, 4], inputs[SECTOR + 3, -1], inputs[3, SECTOR + 4] = 0.1, 1.0, 1e-3
    burdens = np.zeros((1, inputs.shape[0]))
    burdens[0, SECTOR : 2 * SECTOR] = generator.random(SECTOR)
    database = fl.Database.from_matrices(sparse.eye_array(inputs.shape[0]) - inputs, burdens, [[1]])
    database = with_lognormals(database, 0.1, ["technosphere"])
    table = database.entries["technosphere"]
    variable = np.where(table.row == table.column, CERTAIN, table.variable)
    return database.with_entries(database.variables, technosphere=replace(table, variable=variable))


def with_spread(database, is_chosen, sigma):
    scale = database.variables.scale.copy()
    variable = database.entries["technosphere"].variable
    scale[variable[is_chosen & (variable != CERTAIN)]] = sigma
    return replace(database, variables=replace(database.variables, scale=scale))


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
@pytest.mark.parametrize(("steps", "lognormal"), [(10, "median"), (100, "mean")])
def test_a_sector_that_runs_far_below_its_stated_level(steps, lognormal):
    database = two_sectors(steps)
    database = with_spread(database, database.entries["technosphere"].row > 2 * SECTOR, 1.0)
    result = fl.monte_carlo(fl.System(database), DEMAND, 384, 1, lognormal=lognormal)
    ratios = result.samples.ravel() / result.static.item()
    assert ratios.min() < 1e-3
    assert result.fallbacks == {"accelerated": 0, "direct": 0}
    # Below a hundredth, an error that suits the stated level is no longer small enough.
    rising = np.argsort(ratios)
    assert worst_error(database, result, [*rising[:36], *rising[36::12]]) < 1e-6


def test_a_switch_cuts_off_a_sector_exactly():
    database = two_sectors(1)
    table = database.entries["technosphere"]
    is_link = (table.row == 2 * SECTOR) & (table.column == 4)
    table = replace(table, variable=np.where(is_link, len(database.variables), table.variable))
    switch = Variables([Distribution.DISCRETE_UNIFORM], minimum=-1, maximum=1)
    variables = Variables.concatenate([database.variables, switch])
    database = database.with_entries(variables, technosphere=table)
    result = fl.monte_carlo(fl.System(database), DEMAND, 16, 1, level="scaling")
    links_drawn = [fl.draw(database, 1, index).technosphere[2 * SECTOR, 4] for index in range(16)]
    is_on = result.samples[:, 0, SECTOR:].any(axis=1)
    assert 0 < is_on.sum() < 16
    assert np.array_equal(is_on, np.array(links_drawn) != 0)
    assert result.fallbacks == {"accelerated": 0, "direct": 0}


def test_a_faint_exchange_with_a_wide_spread_is_in_the_factors():
    database = two_sectors(1)
    table = database.entries["technosphere"]
    is_faint = (abs(table.amount) < 3e-3) & (table.row != 3)
    database = with_spread(database, is_faint, 2.5)
    demand = links(np.array([100]), np.array([0]))
    network = result_network(fl.System(database), [demand], Outputs.select(database))
    ordered = schedule(network.pruned())
    sampler = Sampler(database, ordered.variables, Design(1))
    edges, is_cut = ordered.network.edges, ordered.layout.is_cut
    direct = edges.variable[is_cut[edges.row] & is_cut[edges.column]]
    wide, shares = sampler.slots[np.intersect1d(direct, table.variable[is_faint])], []
    for reach in (None, partial(sizes_of, database, power=2)):
        graph = ordered.graph(sampler.slots, sampler.offsets, sampler.scales, reach=reach)
        shares.append(np.isin(wide, graph.plan.factors.paths[:, 1]).mean())
    assert shares[0] < 0.3 and shares[1] > 0.9


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_inputs_and_credits_that_cancel_raise_no_numpy_warning():
    """Their sizes alone have a gain far above 1, so the flows through the nodes overflow."""
    database = two_sectors(1)
    table = database.entries["technosphere"]
    some = table.take(np.flatnonzero(table.row != table.column)[::3])
    pairs = [
        replace(some, amount=np.full(len(some), sign), variable=CERTAIN) for sign in (0.5, -0.5)
    ]
    table = type(table).concatenate([table, *pairs])
    database = database.with_entries(database.variables, technosphere=table)
    result = fl.monte_carlo(fl.System(database), DEMAND, 16, 1)
    assert worst_error(database, result, [0, 15]) < 1e-6
