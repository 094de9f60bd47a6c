"""How the cost of a draw follows the size and the uncertain inputs, and what memory it takes."""

import time
from dataclasses import replace
from functools import partial

import numpy as np
import pytest

import fastlca as fl
from benchmarks.memory import run_measured
from benchmarks.weaving import woven
from benchmarks.workloads import FULL_SIZE
from fastlca.model.entries import CERTAIN
from tests.analysis.montecarlo.systems import worst_error

DRAWS_SCRIPT = """
import time, fastlca as fl
database, demands = fl.load({path!r}), [{{{demand!r}: 1}}]
category = database.categories.index[:1]
def run(draws):
    marks = [(0, time.perf_counter())]
    note = lambda done, total: marks.append((done, time.perf_counter()))
    fl.monte_carlo(fl.System(database), demands, draws, 1, category, progress=note)
    (_, started), (early, running), (_, ended) = marks[0], marks[1], marks[-1]
    return (ended - started) / draws, (ended - running) / max(draws - early, 1)
run(16)
print(*run({draws}))
"""


def seconds(function):
    started = time.perf_counter()
    return function(), time.perf_counter() - started


def in_new_process(path, demand, draws):
    """Seconds a draw, with and without the preparation; and peak megabytes."""
    lines, peak = run_measured(DRAWS_SCRIPT.format(path=str(path), demand=demand, draws=draws))
    return np.array(lines[-1].split(), float), peak


@pytest.fixture(scope="module")
def draws(scale):
    return max(64, round(10_000 * scale))


@pytest.mark.parametrize("count", [10, 100, 1000])
def test_few_uncertain_inputs(figure, database, scale, count):
    """A foreground: that many inputs of the processes at the top of the supply chain."""
    ordering, entries = fl.System(database).ordering, database.entries["technosphere"]
    rank = np.argsort(ordering.processes)[entries.column]
    uncertain = np.flatnonzero(entries.variable != CERTAIN)
    kept = uncertain[np.argsort(rank[uncertain], kind="stable")[:count]]
    variable = np.full(len(entries), CERTAIN)
    variable[kept] = entries.variable[kept]
    fixed = {name: replace(table, variable=CERTAIN) for name, table in database.entries.items()}
    few = database.with_entries(**fixed | {"technosphere": replace(entries, variable=variable)})
    demand = dict.fromkeys(few.products.index[ordering.products[np.unique(rank[kept])]], 1)
    system, category, draws = fl.System(few), few.categories.index[:1], round(1_000_000 * scale)
    fl.monte_carlo(system, [demand], 16, 1, category)
    result, elapsed = seconds(lambda: fl.monte_carlo(system, [demand], draws, 1, category))
    assert worst_error(few, result, [draws - 1]) < 1e-6
    figure(
        f"a draw with {count:,} uncertain inputs, in a run of {draws:,}",
        elapsed / draws * 1e6,
        "µs",
    )


def test_memory_is_flat(figure, database_file, demand, draws):
    for count in (draws // 10, 2 * draws):
        _, peak = in_new_process(database_file, demand, count)
        figure(f"peak memory of a process that makes {count:,} draws", peak, "MB", "under 1,000")
        assert peak < 1000 or database_file.stat().st_size > 10**8


@pytest.mark.parametrize("way", ["generated", "woven"])
def test_ten_times_the_size(figure, tmp_path, database, demand, scale, way):
    """The generator at both sizes; and the named database, against ten copies of it."""
    draws, jobs = max(64, round(4000 * scale)), []
    for factor in (1, 10):
        if way == "generated":
            sized = fl.synthetic_database(round(FULL_SIZE * scale * factor))
            demand = sized.metadata["demand"]
        else:
            sized = woven(database, factor)
            scores = (fl.calculate(fl.System(d), {demand: 1}).impacts for d in (sized, database))
            np.testing.assert_allclose(*scores, rtol=1e-6)
        fl.save(sized, tmp_path / f"{factor}.h5")
        jobs.append(partial(in_new_process, tmp_path / f"{factor}.h5", demand, draws))
    name = f"{way}, {len(sized.processes):,} processes"
    del sized
    (before, _), (large, peak), (after, _) = jobs[0](), jobs[1](), jobs[0]()
    with np.errstate(invalid="ignore"):  # A tiny run is one block, all of it preparation.
        whole, drawing = large / ((before + after) / 2)
    figure(f"{name}: a draw, against a tenth of the size", whole, "x", "at most 15")
    if np.isfinite(drawing):
        figure(f"{name}: the same without the preparation", drawing, "x", "at most 15")
    figure(f"{name}: peak memory", peak, "MB", "under 6,000")
    assert peak < 6000 * max(scale, 1)
