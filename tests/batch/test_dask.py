"""Jobs on a cluster of the user's own, here with its workers in this process."""

import json
import os
import socket
import subprocess
import sys
import threading

import numpy as np
import pandas as pd
import pytest

import fastlca as fl
from fastlca.analysis.taylor.score_variances import VariancesJob
from fastlca.batch import source
from fastlca.errors import TryAgain
from tests.batch.clusters import new_cluster
from tests.batch.stopping import Stop, stop_after

dask = pytest.importorskip("dask")
distributed = pytest.importorskip("distributed")


@pytest.fixture(scope="module")
def expected(database, demands):
    return fl.monte_carlo(fl.System(database), demands, 3001, 2).samples


def test_each_worker_loads_once(client, database_file, demands, expected, monkeypatch):
    loads, load = [], source.load
    monkeypatch.setattr(source, "load", lambda path: loads.append(path) or load(path))
    result = fl.run_monte_carlo(database_file, demands, 3001, 2, client=client)
    assert result.samples.tobytes() == expected.tobytes()
    assert len(loads) == 3
    assert client.status == "running"
    for worker in client.cluster.workers.values():
        assert not [name for name in worker.plugins if name.startswith("fastlca")]


def test_a_scheduler_by_address_or_file(client, database, demands, expected, out):
    job = (database, demands, 3001, 2)
    with pytest.raises(Stop):
        fl.run_monte_carlo(
            *job, output=out, scheduler=client.scheduler.address, progress=stop_after(100)
        )
    out.with_name("scheduler.json").write_text(json.dumps({"address": client.scheduler.address}))
    result = fl.run_monte_carlo(*job, output=out, scheduler=out.with_name("scheduler.json"))
    assert np.array_equal(result.samples, expected)


def test_a_shard_and_a_precision(client, database, demands, expected):
    shard = fl.run_monte_carlo(database, demands, 3001, 2, shard="1/3", client=client)
    assert np.array_equal(shard.samples, expected[1000:2000])
    plain = fl.monte_carlo(fl.System(database), demands, 50_000, 2, precision=0.005)
    result = fl.run_monte_carlo(database, demands, 50_000, 2, precision=0.005, client=client)
    assert np.array_equal(result.samples, plain.samples)


def test_the_whole_database_jobs(client, database, database_file, monkeypatch):
    run = fl.run_monte_carlo_scores
    found = run(database_file, 700, 5, client=client)
    pd.testing.assert_frame_equal(found, run(database, 700, 5), check_exact=True)
    monkeypatch.setattr(VariancesJob, "step", 48)
    found = fl.run_score_variances(database, client=client)
    plain = fl.score_variances(fl.System(database))
    pd.testing.assert_frame_equal(found, plain, rtol=1e-10, atol=0)


def test_workers_may_come_late(database, demands, expected, caplog):
    caplog.set_level("INFO", "fastlca")
    with new_cluster(0) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        caplog.handler.addFilter(lambda r: "Waiting" not in r.msg or cluster.scale(1) or True)
        result = fl.run_monte_carlo(database, demands, 3001, 2, client=client)
    assert np.array_equal(result.samples, expected)
    assert "Waiting for Dask workers." in caplog.messages


@pytest.mark.parametrize(("swapped", "cause"), [(True, "another database"), (False, "shared file")])
def test_a_worker_checks_its_database(client, database, demands, tmp_path, swapped, cause):
    fl.save(database, path := tmp_path / "db.h5")

    def spoil(done, total):
        fl.save(fl.synthetic_database(200, seed=1), path) if swapped else path.unlink()

    with pytest.raises(fl.FastLCAError, match=cause):
        fl.run_monte_carlo(path, demands, 100, 2, client=client, progress=spoil)


def test_a_lost_scheduler_leaves_the_work_saved(database, demands, expected, out):
    job, seen = (database, demands, 3001, 2), []
    with new_cluster(1) as cluster, pytest.raises(TryAgain, match="scheduler was lost"):
        closer = threading.Thread(target=cluster.close)

        def close(done, total):
            if done and closer.ident is None:
                closer.start()
                closer.join()

        with dask.config.set({"distributed.comm.timeouts.connect": "0.5s"}):
            fl.run_monte_carlo(
                *job, output=out, scheduler=cluster.scheduler_address, progress=close
            )
    result = fl.run_monte_carlo(*job, output=out, progress=lambda done, _: seen.append(done))
    assert np.array_equal(result.samples, expected)
    assert seen[0] > 0


def test_a_scheduler_that_does_not_answer(database, demands):
    with socket.socket() as silent, dask.config.set({"distributed.comm.timeouts.connect": "0.2s"}):
        silent.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(TryAgain, match=f"Cannot reach the Dask scheduler {address}"):
            fl.run_monte_carlo(database, demands, 10, 1, scheduler=address)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"client": "text"}, "must be a synchronous Dask Client"),
        ({"scheduler": ""}, "must be an address"),
        ({"scheduler": "absent.json"}, "neither an address"),
    ],
)
def test_bad_clusters(database, demands, options, cause):
    with pytest.raises(fl.FastLCAError, match=cause):
        fl.run_monte_carlo(database, demands, 10, 1, **options)


def test_local_workers_leave_the_environment_alone(database, demands, expected):
    before = dict(os.environ)
    result = fl.run_monte_carlo(database, demands, 3001, 2, workers=1)
    assert np.array_equal(result.samples, expected)
    assert dict(os.environ) == before


def test_dask_is_needed_only_for_workers(database_file, demands):
    script = f"""
import sys
sys.modules["dask"] = sys.modules["distributed"] = None
import fastlca as fl
for workers in (None, 1):
    print(len(fl.run_monte_carlo({str(database_file)!r}, {demands!r}, 9, workers=workers).samples))
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout == "9\n"
    assert "FastLCAError: Running on workers needs Dask" in done.stderr
