"""The thread count, as it behaves on a cluster."""

import os

import pytest

import fastlca as fl
from fastlca import resources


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
