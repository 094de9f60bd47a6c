"""Speed on rough databases: each job on many seeds, of the database as well as of the draws.

fastlca's time for a draw is a whole call, preparation included, over its draws. What it is compared
with is timed straight afterwards, on the same database or the same seed, since machines drift.
Where both are fastlca's, the short job is timed before and after the long one.
"""

import json
import shutil
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import pytest
from scipy import stats

import fastlca as fl
from benchmarks.accuracy import checked_error
from benchmarks.brightway import IterativeDraws, Packages
from benchmarks.memory import run_measured
from benchmarks.workloads import CATEGORIES, USUAL, with_bounds, with_default_spread
from fastlca.resources import blas_threads

pytestmark = pytest.mark.filterwarnings(
    "ignore:No reference exchange flags", "ignore::fastlca.FastLCAWarning"
)

PEER = "times as fast as IterativeLCA"
# In a process of their own, for its peak memory. The small run loads the kernels.
EVERY_PRODUCT = """
import json, time, fastlca as fl
fl.monte_carlo_scores(fl.System(fl.synthetic_database(300, categories=25)), 16, 1)
database = fl.load({path!r})
categories, started = database.categories.index[:{categories}], time.perf_counter()
table = fl.monte_carlo_scores(fl.System(database), {draws}, {seed}, categories)
seconds = time.perf_counter() - started
print(json.dumps([seconds, table.attrs["fallbacks"], table.loc[{demand!r}, "mean"].tolist()]))
"""
TAYLOR = """
import json, time, fastlca as fl
fl.score_variances(fl.System(fl.synthetic_database(300)))
database = fl.load({path!r})
categories, started = database.categories.index[:{categories}], time.perf_counter()
table = fl.score_variances(fl.System(database), categories=categories)
seconds = time.perf_counter() - started
print(json.dumps([seconds, table.loc[{demand!r}, categories].tolist()]))
"""


@dataclass(frozen=True)
class Job:
    demands: int
    categories: int
    draws: int


ONE, TEN = Job(1, 1, 10_000), Job(10, CATEGORIES, 2000)


def timed_draws(run, job, scale):
    """The result of run(draws), and the seconds of a draw."""
    run(16)  # Loads or compiles the kernels.
    draws, started = max(32, round(scale * job.draws)), time.perf_counter()
    result = run(draws)
    return result, (time.perf_counter() - started) / draws


def our_draws(workload, job, scale, threads=None):
    run = partial(workload.monte_carlo, job.demands, job.categories, threads=threads)
    return timed_draws(run, job, scale)


def between_usual_runs(timed, workload, scale):
    """What `timed` returns; and the result and the mean seconds of the usual job around it."""
    usual, before = our_draws(workload, ONE, scale)
    found = timed()
    _, after = our_draws(workload, ONE, scale)
    return found, (usual, (before + after) / 2)


def peer_draws(workload, demands, folder):
    """The scores of the first demand and category, and the median seconds of a draw."""
    folder.mkdir()
    packages = Packages.write(workload.database, folder, methods=1)
    peer = IterativeDraws(packages, workload.database, workload.products(demands))
    seconds = []
    for _ in range(15 if demands == 1 else 5):
        started = time.perf_counter()
        peer.step()
        seconds.append(time.perf_counter() - started)
    scores = peer.scores
    del peer
    shutil.rmtree(folder)
    return scores, np.median(seconds)


def arithmetic_seconds(threads):
    """Of one matrix product in the cache, while each thread does its own."""
    matrix, count = np.ones((192, 192)), 400

    def multiply(_):
        for _ in range(count):
            matrix @ matrix

    with blas_threads(1), ThreadPoolExecutor(threads) as pool:
        started = time.perf_counter()
        list(pool.map(multiply, range(threads)))
        return (time.perf_counter() - started) / (threads * count)


def in_new_process(script, workload, path, **values):
    """What the script prints, and its peak megabytes."""
    fl.save(workload.database, path)
    code = script.format(path=str(path), demand=workload.demand, seed=workload.seed, **values)
    lines, peak = run_measured(code)
    path.unlink()
    return json.loads(lines[-1]), peak


@pytest.mark.parametrize(
    ("job", "kind", "target"),
    [
        pytest.param(ONE, USUAL, "at least 50", id="one-loops-12"),
        pytest.param(ONE, "loops-24", "at least 50", id="one-loops-24"),
        pytest.param(ONE, "loops-0", "at least 200", id="one-loops-0"),
        pytest.param(TEN, "loops-0", "at least 150", id="ten-loops-0"),
    ],
)
def test_demands(over_seeds, workloads, scale, tmp_path, job, kind, target):
    name = "1 demand, 1 category" if job == ONE else "10 demands, 25 categories"
    series = over_seeds(f"a draw: {name}; {kind}", PEER, target, is_speed=True)
    for workload in workloads.of(kind):
        result, seconds = our_draws(workload, job, scale)
        scores, peer = peer_draws(workload, job.demands, tmp_path / "packages")
        error = checked_error(workload.database, result)
        series.add(workload.seed, seconds, peer, fallbacks=result.fallbacks, error=error)
        assert error < 1e-6
        # The generators differ, so the peer's draws are compared with ours as a sample.
        assert stats.ks_2samp(result.samples[:, 0, 0], scores).pvalue > 1e-5


@pytest.mark.parametrize("kind", ["loops-0", USUAL])
def test_every_product(over_seeds, workloads, scale, tmp_path, kind):
    """Against the peer's draw of one product and one category."""
    name = f"a draw: every product, 25 categories; {kind}"
    series = over_seeds(name, PEER, "at least 5, in 1,500 MB", is_speed=True)
    draws = max(32, round(scale * TEN.draws))
    for workload in workloads.of(kind):
        (seconds, fallbacks, means), peak = in_new_process(
            EVERY_PRODUCT, workload, tmp_path / "database.h5", categories=CATEGORIES, draws=draws
        )
        _, peer = peer_draws(workload, 1, tmp_path / "packages")
        series.add(workload.seed, seconds / draws, peer, fallbacks=fallbacks, megabytes=peak)
        alone = workload.monte_carlo(1, 1, draws).samples
        assert means[0] == pytest.approx(alone.mean(), abs=1e-5 * np.abs(alone).mean())


@pytest.mark.parametrize(
    ("name", "usual", "harder", "target"),
    [
        pytest.param("APOS", "loops-0", "apos", "at most 6", id="apos"),
        pytest.param("loop gain 0.97", USUAL, "gain-0.97", "at most 4", id="gain"),
        pytest.param("a default spread", USUAL, with_default_spread, "at most 4", id="spread"),
        pytest.param("bounds on a tenth", "loops-0", with_bounds, "at most 1.33", id="bounds"),
    ],
)
def test_harder(over_seeds, workloads, scale, name, usual, harder, target):
    """`harder` is another kind of database, or a change to the usual one."""
    series = over_seeds(f"a draw: {name}", f"times the cost of {usual}", target, is_speed=False)
    if callable(harder):
        pairs = ((workload, harder(workload)) for workload in workloads.of(usual))
    else:
        pairs = zip(workloads.of(usual), workloads.of(harder), strict=False)
    for plain, hard in pairs:
        timed = partial(our_draws, hard, ONE, scale)
        (result, seconds), (_, baseline) = between_usual_runs(timed, plain, scale)
        error = checked_error(hard.database, result, can_factorise=harder != "apos")
        series.add(hard.seed, seconds, baseline, fallbacks=result.fallbacks, error=error)
        assert error < 1e-6


@pytest.mark.parametrize("kind", ["loops-0", USUAL])
def test_threads(over_seeds, workloads, scale, threads, kind):
    name, meaning = f"a draw: {threads} threads; {kind}", "times as fast as on one"
    series = over_seeds(name, meaning, "at least 1.7 for two", is_speed=True)
    # Virtual CPUs may share a physical core, and then nothing gains much from threads.
    control = over_seeds(f"a matrix product: {threads} threads; {kind}", meaning, "", is_speed=True)
    for workload in workloads.of(kind):
        timed = partial(our_draws, workload, ONE, scale, threads=1)
        (alone, on_one), (result, seconds) = between_usual_runs(timed, workload, scale)
        series.add(workload.seed, seconds, on_one, fallbacks=result.fallbacks)
        control.add(workload.seed, arithmetic_seconds(threads), arithmetic_seconds(1))
        assert np.array_equal(alone.samples, result.samples)


@pytest.mark.parametrize("kind", ["loops-0", USUAL])
def test_one_category_of_the_database(over_seeds, workloads, scale, kind):
    name = f"a draw: every product, 1 category; {kind}"
    series = over_seeds(name, "times the cost of one demand", "at most 2", is_speed=False)
    for workload in workloads.of(kind):
        timed = partial(timed_draws, partial(workload.every_product, 1), ONE, scale)
        (table, seconds), (usual, baseline) = between_usual_runs(timed, workload, scale)
        series.add(workload.seed, seconds, baseline, fallbacks=table.attrs["fallbacks"])
        mean, size = usual.samples.mean(), np.abs(usual.samples).mean()
        assert table.loc[workload.demand, "mean"].item() == pytest.approx(mean, abs=1e-5 * size)


def test_taylor_of_every_product(over_seeds, workloads, tmp_path):
    name = "Taylor variance: every product, 16 categories"
    series = over_seeds(name, "", "15 s, in 2,000 MB", is_speed=False)
    for workload in workloads.of(USUAL):
        (seconds, variances), peak = in_new_process(
            TAYLOR, workload, tmp_path / "database.h5", categories=16
        )
        series.add(workload.seed, seconds, None, megabytes=peak)
        alone = fl.variance(fl.System(replace(workload.database)), {workload.demand: 1})
        assert variances == pytest.approx(alone["variance"].tolist()[:16], rel=1e-4, abs=0)
