"""Import an EcoSpold 2 folder of ecoinvent's size. It takes 2.5 GB of temporary disk."""

import shutil

import numpy as np
import pytest

import fastlca as fl
from benchmarks.ecospold_writer import product_id, write_ecospold2
from benchmarks.memory import run_measured
from benchmarks.workloads import FULL_SIZE


@pytest.fixture
def release(tmp_path, scale):
    database = fl.synthetic_database(round(FULL_SIZE * scale))
    try:
        yield database, write_ecospold2(database, tmp_path / "release")
    finally:
        shutil.rmtree(tmp_path)


def test_import_ecospold2(benchmark, figure, release, tmp_path):
    database, folder = release
    target = tmp_path / "imported.h5"
    script = f"import fastlca as fl\nfl.save(fl.read({str(folder)!r}), {str(target)!r})\n"
    _, peak = benchmark.pedantic(run_measured, (script,), rounds=1)
    name = f"importing {len(database.processes):,} EcoSpold 2 files"
    figure(f"{name}: time", benchmark.stats.stats.median, "s", "under 120")
    figure(f"{name}: peak memory", peak, "MB", "under 2,000")

    imported, expected = fl.load(target), fl.scores(fl.System(database))
    rows = [product_id(key) for key in database.processes.index]
    found = fl.scores(fl.System(imported)).loc[rows, expected.columns]
    np.testing.assert_allclose(found, expected, rtol=1e-8)
    np.testing.assert_allclose(np.sort(imported.variables.scale), np.sort(database.variables.scale))
