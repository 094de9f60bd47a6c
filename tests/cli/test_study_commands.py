"""`fastlca demo` and `fastlca run`."""

import json

import numpy as np

import fastlca as fl
from fastlca.cli import main
from fastlca.solvers import pardiso
from tests.study.cases import BARE, DEMANDS

SMALL = ["demo", "--processes", "60", "--draws", "64"]


def test_the_demo_leaves_a_study_that_repeats_it(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "80")
    assert main([*SMALL, "-o", "demo"]) == 0
    out, err = capsys.readouterr()
    assert "synthetic" in out
    assert "Improve these data first" in out
    assert max(map(len, (out + err).splitlines())) <= 80
    assert (tmp_path / "demo" / "report.html").exists()
    assert main(["run", "demo/study.toml", "-o", "again"]) == 0
    assert capsys.readouterr().out == out
    first, second = (fl.load_results(f"{name}/results/samples.h5") for name in ("demo", "again"))
    assert np.array_equal(first.samples, second.samples)

    (tmp_path / "demo" / "study.toml").write_text("# edited")
    assert main([*SMALL, "-o", "demo"]) == 1
    assert (tmp_path / "demo" / "study.toml").read_text() == "# edited"


def test_the_demo_runs_without_pardiso_and_leaves_nothing(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(pardiso, "library", lambda: None)
    assert main(["demo", "--processes", "2500", "--draws", "16"]) == 0
    err = capsys.readouterr().err
    assert "Solver: series" in err
    assert "Monte Carlo, 16 draws" in err
    assert not list(tmp_path.iterdir())


def test_the_dry_run_prints_an_estimate(write, capsys):
    path = write(f"{DEMANDS}{BARE}[monte_carlo]\ndraws = 1000\n")
    assert main(["run", str(path), "--dry-run", "--format", "json"]) == 0
    total = json.loads(capsys.readouterr().out)[-1]
    assert total["step"] == "Total"
    assert total["disk"] > 1000 * 4 * 8
    assert main(["run", str(path), "--dry-run"]) == 0
    assert "32.0 kB" in capsys.readouterr().out


def test_a_faulty_study_gets_one_message(write, capsys):
    assert main(["run", str(write(f"{DEMANDS}[key-issues]"))]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "key_issues" in line
