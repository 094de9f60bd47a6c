"""A draw, against bw2calc. fastlca's time is a whole call, preparation included, over its draws."""

import bw2calc
import numpy as np
import pytest
from scipy import stats

import fastlca as fl
from benchmarks.brightway import IterativeDraws
from benchmarks.plain_solvers import PLAIN_SOLVERS
from benchmarks.workloads import Workload
from tests.analysis.montecarlo.systems import worst_error

JOBS = {"a draw: 1 demand, 1 category": (1, 1), "a draw: 10 demands, all categories": (10, None)}
ONE, MANY = JOBS

pytestmark = pytest.mark.filterwarnings("ignore:No reference exchange flags")


@pytest.fixture(scope="module")
def products(database, demand):
    """The demand, and nine products spread over the database."""
    return Workload(database, demand, 1).products(10)


def run(database, products, job, draws):
    workload = Workload(database, database.products.index[products[0]], 1)
    return workload.monte_carlo(*JOBS[job], draws)


@pytest.fixture(scope="module")
def same_distribution(database, products):
    """The generators differ, so the peer's draws are compared with ours as a sample."""
    ours = run(database, products, ONE, 1000).samples[:, 0, 0]

    def check(theirs):
        assert stats.ks_2samp(ours, theirs).pvalue > 1e-4

    return check


@pytest.mark.parametrize("job", JOBS)
def test_draws(timed, figure, database, products, scale, job):
    draws = max(32, round(scale * (10_000 if job == ONE else 2000)))
    result = timed(job, "fastlca", lambda: run(database, products, job, draws), per=draws, rounds=1)
    error = worst_error(database, result, [0, draws - 1])
    figure(f"{job}: error against a direct solve", error, target="1e-06")
    assert error < 1e-6


@pytest.mark.parametrize("job", JOBS)
def test_draws_in_iterative_lca(timed, database, packages, products, same_distribution, job):
    peer = IterativeDraws(packages, database, products[: JOBS[job][0]])
    timed(job, "bw2calc, IterativeLCA", peer.step, rounds=30 if job == ONE else 8)
    same_distribution(peer.scores)


def test_draws_in_lca(timed, packages, products, same_distribution):
    lca = bw2calc.LCA(
        {products[0]: 1}, data_objs=packages.load(), use_distributions=True, seed_override=1
    )
    lca.lci()
    lca.lcia()
    scores = []
    timed(ONE, "bw2calc, LCA", lambda: scores.append(next(lca) or lca.score), rounds=4)
    same_distribution(scores)


@pytest.mark.parametrize("solver", PLAIN_SOLVERS)
def test_draws_plainly(timed, database, products, solver):
    """Only the factorisation and solve of a drawn matrix; sampling is left out of the time."""
    drawn = fl.draw(database, 1, 0)
    matrix, vector = drawn.technosphere, np.zeros(len(drawn.products))
    vector[products[0]] = 1
    scaling = timed(
        ONE, f"{solver}, solve only", lambda: PLAIN_SOLVERS[solver](matrix)(vector), rounds=1
    )
    contributions = (drawn.characterization[[0]] @ drawn.biosphere).toarray()[0] * scaling
    ours = run(database, products, ONE, 1).samples[0, 0, 0]
    assert abs(contributions.sum() - ours) < 1e-5 * np.abs(contributions).sum()
