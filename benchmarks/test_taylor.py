"""Analytical uncertainty. Compare the first job with a draw of IterativeLCA in the same run."""

from dataclasses import replace

import pytest

import fastlca as fl
from benchmarks.memory import run_measured

SCRIPT = """
import time, fastlca as fl
system, started = fl.System(fl.load({path!r})), time.perf_counter()
table = fl.variance(system, {{{demand!r}: 1}}, 'inventory')['variance']
print(time.perf_counter() - started, (table >= 0).all(axis=None), sep="\\n")
"""


def test_variances_and_key_issues(timed, database, demand):
    # A System remembers its last solutions, so each round gets its own, already factorised.
    systems = [fl.System(replace(database), "pardiso") for _ in range(4)]
    for system in systems:
        fl.calculate(system, {demand: 2})

    def job():
        system = systems.pop()
        variances = fl.variance(system, {demand: 1})
        issues = [
            fl.key_issues(system, {demand: 1}, f"impact:{k}", top=50) for k in variances.index
        ]
        return variances, issues

    variances, issues = timed(
        "variances and the top 50 key issues of all categories", "fastlca", job
    )
    total = issues[0]["variance"].sum() / issues[0]["share"].sum()
    assert total == pytest.approx(variances["variance"].iloc[0])


def test_every_flow(figure, database_file, demand):
    script = SCRIPT.format(path=str(database_file), demand=demand)
    (elapsed, valid), peak = run_measured(script)
    assert valid == "True"
    figure("Taylor variance of every flow: time", float(elapsed), "s")
    figure("Taylor variance of every flow: peak memory", peak, "MB", "under 2,000")
