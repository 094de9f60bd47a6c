"""The thread count, as it behaves on a cluster."""

import os

import pytest
import threadpoolctl

import fastlca as fl
from fastlca import resources
from fastlca.cli import main
from tests.study.cases import heating


@pytest.fixture
def big_node(monkeypatch, tmp_path):
    for name in ("FASTLCA_THREADS", *resources._CPU_VARIABLES):
        monkeypatch.delenv(name, raising=False)
    monkeypatch.setattr(os, "cpu_count", lambda: 128)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(32), raising=False)
    monkeypatch.setattr(resources, "_CGROUP", tmp_path)
    monkeypatch.setattr(resources, "_MEMBERSHIP", tmp_path / "membership")
    return tmp_path


def test_threads_follow_the_job_not_the_node(big_node, monkeypatch):
    assert resources.thread_count() == 32
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "8")
    assert resources.thread_count() == 8
    (big_node / "membership").write_text("0::/jobs/7\n")
    (big_node / "jobs").mkdir()
    (big_node / "jobs" / "cpu.max").write_text("250000 100000\n")
    assert resources.thread_count() == 3
    monkeypatch.setenv("FASTLCA_THREADS", "5")
    assert (resources.thread_count(), resources.thread_count(2)) == (5, 2)
    monkeypatch.setenv("FASTLCA_THREADS", "many")
    with pytest.raises(fl.FastLCAError, match="FASTLCA_THREADS"):
        resources.thread_count()


@pytest.mark.parametrize("name", ["SLURM_CPUS_ON_NODE", "PBS_NUM_PPN"])
def test_a_job_without_cpus_for_each_task_has_those_of_its_node(name, big_node, monkeypatch):
    monkeypatch.setenv(name, "6")
    assert resources.thread_count() == 6


def blas():
    """The most threads that NumPy's or SciPy's library would use."""
    return max(library.num_threads for library in resources._BLAS._libraries)


@pytest.fixture
def four_blas_threads(big_node):
    if not resources._BLAS._libraries:
        pytest.skip("this BLAS has no setting for its threads")
    with threadpoolctl.threadpool_limits(4, "blas"):
        if blas() != 4:
            pytest.skip("this BLAS does not take four threads")
        yield
        assert blas() == 4


def test_limits_on_blas_may_end_in_any_order(four_blas_threads):
    first, second = resources.blas_threads(2), resources.blas_threads(3)
    first.__enter__(), second.__enter__()
    assert blas() == 2
    first.__exit__(None, None, None)
    assert blas() == 3
    second.__exit__(None, None, None)
    with resources.blas_threads(8):
        assert blas() == 4


def test_threads_limit_blas_in_jobs_and_commands(four_blas_threads, tmp_path, monkeypatch):
    seen = []
    system, demands = fl.System(heating(), threads=1), [{"chips": 1}]
    for run in (fl.monte_carlo, fl.run_monte_carlo):
        run(system, demands, 16, 1, progress=lambda done, total: done and seen.append(blas()))
    fl.save(heating(), tmp_path / "db.h5")
    monkeypatch.setattr(fl, "load", lambda path: seen.append(blas()) or heating())
    assert main(["calc", str(tmp_path / "db.h5"), "-d", "chips", "--threads", "1"]) == 0
    assert seen == [1, 1, 1]
