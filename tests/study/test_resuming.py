"""Stops, changed inputs, and second jobs."""

import json
import subprocess
import sys
import time
import warnings

import numpy as np
import pytest

import fastlca as fl
from fastlca.errors import TryAgain
from fastlca.study.analyses import taylor
from tests.study.cases import BARE, DEMANDS, heating

DRAWN = f"{DEMANDS}{BARE}[monte_carlo]\ndraws = 64\n"


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*") if file.is_file()}


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("draws = 64", "draws = 65", "draws 64, not 65.*delete samples.h5"),
        ("seed = 1", "seed = 2", "seed 1, not 2"),
        ("= 10 }", "= 11 }", "other demands.*delete that folder"),
        ("seed = 1", 'seed = 1\ncategories = "land"', "other outputs"),
    ],
)
def test_other_inputs_are_refused_and_nothing_changes(write, old, new, cause):
    text = f"seed = 1\n{DRAWN}"
    before = contents(folder := fl.run_study(write(text)).folder)
    with pytest.raises(fl.FastLCAError, match=cause):
        fl.run_study(write(text.replace(old, new) + "[variance]"))
    assert contents(folder) == before


def test_another_database_or_scenario_is_refused(write, tmp_path):
    rows = "scenario,type,row,column,amount\ndry,input,chips,wood heat,{}\n"
    (tmp_path / "s.csv").write_text(rows.format(1))
    fl.run_study(path := write(f'{DEMANDS}{BARE}[scenarios]\nfile = "s.csv"'))
    (tmp_path / "s.csv").write_text(rows.format(1.5))
    with pytest.raises(fl.FastLCAError, match="other scenarios"):
        fl.run_study(path)
    fl.save(heating(gas=8), tmp_path / "heat.h5")
    with pytest.raises(fl.FastLCAError, match="a database with checksum"):
        fl.run_study(path)


def test_a_study_can_grow_and_keeps_the_seed_that_it_chose(write):
    first = fl.run_study(write(DRAWN))
    for file in (first.folder / "results").glob("samples*"):
        file.unlink()
    second = fl.run_study(write(DRAWN + "[comparison]"))
    assert np.array_equal(first.samples.samples, second.samples.samples)
    with pytest.warns(fl.FastLCAWarning, match="no longer asks for.*comparison_wins"):
        assert "comparison_wins" not in fl.run_study(write(DRAWN)).tables


def test_the_files_of_others_are_left_alone(write, tmp_path):
    (tmp_path / "report.html").write_text("mine")
    with pytest.raises(fl.FastLCAError, match="not a study's output"):
        fl.run_study(write(DEMANDS), output=tmp_path)
    (tmp_path / "provenance.json").write_text("[1]")
    with pytest.raises(fl.FastLCAError, match=r"provenance\.json is damaged"):
        fl.run_study(write(DEMANDS), output=tmp_path)
    assert (tmp_path / "report.html").read_text() == "mine"


def test_demand_by_demand_work_carries_on_where_it_stopped(write, tmp_path):
    rows = "".join(f"wood heat,{amount}\n" for amount in range(1, 8))
    (tmp_path / "rows.csv").write_text("product,amount\n" + rows)
    path, seen = write(f'demands = "rows.csv"\n{BARE}[contributions]\ntop = 1'), []

    def stop(done, total):
        if done == 4:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fl.run_study(path, progress=stop)
    resumed = fl.run_study(path, progress=lambda done, total: seen.append(done))
    assert seen == [5, 6, 7]
    whole, name = fl.run_study(path, output=tmp_path / "whole"), "contributions_by_process"
    assert resumed.tables[name].to_csv() == whole.tables[name].to_csv()


def stop_after_one_of_two(done, total):
    if (done, total) == (1, 2):
        raise KeyboardInterrupt


@pytest.mark.parametrize("section", ["key_issues", "variance", "sensitivity", "contributions"])
def test_demands_that_change_places_are_refused(write, section):
    _, gas, wood = DEMANDS.split("[[demand]]")
    with pytest.raises(KeyboardInterrupt):
        fl.run_study(write(f"{DEMANDS}{BARE}[{section}]"), progress=stop_after_one_of_two)
    with pytest.raises(fl.FastLCAError, match="the demands in another order"):
        fl.run_study(write(f"[[demand]]{wood}[[demand]]{gas}{BARE}[{section}]"))


def test_a_resumed_step_keeps_the_warnings_of_its_saved_work(write, monkeypatch):
    def variance(system, demand, **options):
        if "gas heat" in demand:
            warnings.warn("Mind the gas.", fl.FastLCAWarning, stacklevel=1)
        return fl.variance(system, demand, **options)

    monkeypatch.setattr(taylor, "variance", variance)
    path = write(f"{DEMANDS}{BARE}[variance]")
    with pytest.warns(fl.FastLCAWarning), pytest.raises(KeyboardInterrupt):
        fl.run_study(path, progress=stop_after_one_of_two)
    with pytest.warns(fl.FastLCAWarning, match="Mind the gas"):
        study = fl.run_study(path)
    assert study.provenance["steps"]["variance"]["warnings"] == ["Mind the gas."]


def test_results_of_another_version_are_pointed_out(write):
    file = fl.run_study(path := write(DEMANDS + BARE)).folder / "provenance.json"
    record = json.loads(file.read_text())
    record["steps"]["results"]["fastlca"] = "0.1.1"
    file.write_text(json.dumps(record))
    with pytest.warns(fl.FastLCAWarning, match=r"Another version.*results\.h5 \(0\.1\.1\)"):
        fl.run_study(path)


def test_a_killed_job_turns_a_second_away_and_is_then_finished(write, tmp_path):
    path = write(f"{DEMANDS}{BARE}[monte_carlo]\ndraws = 300_000\n")
    # It waits in the middle of the draws, so that the kill finds it there.
    code = (
        "import sys, time, pathlib, fastlca as fl\n"
        "def wait(done, total):\n"
        "    if 0 < done < total: pathlib.Path(sys.argv[2]).touch(); time.sleep(120)\n"
        "fl.run_study(sys.argv[1], checkpoint_every=0, progress=wait)"
    )
    job = subprocess.Popen([sys.executable, "-c", code, path, tmp_path / "waiting"])
    try:
        while not (tmp_path / "waiting").exists():
            assert job.poll() is None
            time.sleep(0.05)
        with pytest.raises(TryAgain, match="Another job"):
            fl.run_study(path)
    finally:
        job.kill()
        job.wait()
    seen = []
    study = fl.run_study(path, progress=lambda done, total: seen.append(done))
    assert seen[0] > 0
    demands, seed = list(study.demands.values()), study.provenance["seed"]
    direct = fl.monte_carlo(fl.System(heating()), demands, 300_000, seed)
    assert np.array_equal(study.samples.samples, direct.samples)


def test_a_dask_client_draws_the_same_samples(write, tmp_path):
    distributed = pytest.importorskip("distributed")
    path = write(f"seed = 3\n{DRAWN}")
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        with distributed.get_task_stream(client) as tasks:
            there = fl.run_study(path, client=client, output=tmp_path / "there")
        assert tasks.data
    assert np.array_equal(there.samples.samples, fl.run_study(path).samples.samples)
