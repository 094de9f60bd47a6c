import io
import json
import shlex

import pandas as pd
import pytest
from pytest import approx

import fastlca as fl
from fastlca.cli import main
from tests.analysis.taylor import dense_model as dense

THREE = [{"0": 1}, {"1": 2}, {"2": 1}]
COMPARE = "compare db.h5 -d 0 -d 1=2 -d 2 -n 300 --seed 1"
TABLES = "-t wins -t best -t differences -t ratios -t variance -t key-issues"
PAIR = [(("biosphere", "0", "1"), ("weights", "2"), 0.5)]


@pytest.fixture(scope="module")
def system():
    return dense.to_system(dense.random_inputs(0, "category_totals"), 0.01)


@pytest.fixture
def run(system, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fl.save(system.database, "db.h5")
    fl.save_results(fl.monte_carlo(system, THREE, 300, 1), "mc.h5")
    header = "input,row,column,other_input,other_row,other_column,correlation\n"
    (tmp_path / "r.csv").write_text(header + "biosphere,0,1,weights,2,,0.5\n")
    return lambda line: (main(shlex.split(line)), *capsys.readouterr())


def assert_same(rows, table):
    expected = table.reset_index(drop=table.index.names == [None])
    pd.testing.assert_frame_equal(pd.DataFrame(rows), expected, check_dtype=False)


def test_compare_gives_the_tables_of_the_function(run, system):
    options = "--against 0 --margin 0.5 --interval 0.8 --level weighted --correlations r.csv"
    code, out, err = run(f"{COMPARE} {TABLES} {options} --format json")
    assert code == 0
    assert "300 draws with seed 1" in err
    found = json.loads(out)
    expected = fl.compare(system, THREE, 300, 1, level="weighted", correlations=PAIR)
    assert_same(found["wins"], expected.wins(against=0, margin=0.5))
    assert_same(found["best"], expected.best(margin=0.5))
    assert_same(found["differences"], expected.differences(against=0, interval=0.8))
    assert_same(found["ratios"], expected.ratios(against=0, interval=0.8))
    assert_same(found["variance"], expected.variance(against=0))
    shares = [row["share"] for row in found["key_issues"] if row["first"] == "1 2"]
    assert shares == approx(expected.key_issues(2, 0, top=5)["share"].tolist())


def test_compare_for_people(run):
    code, out, _ = run(f"{COMPARE} {TABLES}")
    assert code == 0
    assert out.startswith("[0] 1 0\n[1] 2 1\n[2] 1 2\n")
    assert "Shares of the draws: first [1], second [2]" in out
    assert out.count("How often each is the lowest") == 3
    assert out.count("Key issues of [0] minus [2]") == 3
    assert "no key issues" in run("compare db.h5 -d 0 -d 0 -n 50 -t key-issues")[2]


def test_compare_reads_saved_samples_and_tables_of_demands(run, tmp_path):
    assert run("compare --results mc.h5 -c 1")[:2] == run(f"{COMPARE} -c 1")[:2]
    assert run(f"compare db.h5 --results mc.h5 {TABLES}")[:2] == run(f"{COMPARE} {TABLES}")[:2]
    (tmp_path / "d.csv").write_text("demand,product,amount\nold,0,1\nold,1,1\nnew,2,1\n")
    out = run("compare db.h5 --demands d.csv -n 50 --against old -t wins --format csv")[1]
    assert pd.read_csv(io.StringIO(out))[["first", "second"]].iloc[0].tolist() == ["new", "old"]


def test_linearity(run, system):
    line = "linearity db.h5 -d 0 --minus 1 --flow 2 -n 200 --seed 1 --tolerance 0.8"
    code, out, _ = run(f"{line} --format json")
    assert code == 0
    options = {"minus": {"1": 1}, "level": "inventory", "flows": ["2"], "tolerance": 0.8}
    expected = fl.linearity(system, {"0": 1}, 200, 1, **options)
    assert_same(sorted(json.loads(out), key=lambda row: row["about"]), expected)
    assert run(line)[1].count("agrees") == 2
    assert "Warning: 100 draws cannot tell" in run("linearity db.h5 -d 0 -n 100 --seed 1")[2]


def test_sobol(run, system):
    line = "sobol db.h5 -d 1 --of weighted -n 200 --seed 1"
    named = "--input weights --row 2 --input technosphere --row 0 --column 0"
    code, out, _ = run(f"{line} --top 2 --interval 0.5 --format json")
    assert code == 0
    expected = fl.sobol(system, {"1": 1}, "weighted", 200, 1, top=2, interval=0.5)
    assert_same(json.loads(out), expected)
    out = run(f"{line} {named} --correlations r.csv")[1]
    assert "2 together, led by" in out
    assert f"{len(system.database.variables) - 3} other inputs" in out


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("compare db.h5", 2, "--demand for each alternative"),
        ("compare db.h5 -d 0", 1, "at least two"),
        ("compare -d 0 -d 1", 2, "name the database"),
        ("compare --results mc.h5 -t variance", 2, "name the database"),
        ("compare --results mc.h5 --seed 0", 2, "already drawn"),
        ("compare --results mc.h5 --lognormal mean", 2, "already drawn"),
        ("compare --results mc.h5 -c none", 1, "mc.h5: No category"),
        ("compare --results db.h5", 1, "db.h5"),
        (f"{COMPARE} --against 7", 1, "No alternative"),
        ("linearity db.h5 -d 0 --tolerance nan", 1, "tolerance"),
        ("sobol db.h5 -d 0 --input biosphere --row 0", 2, "--column"),
        ("sobol db.h5 -d 0 --input biosfere --row 0", 1, "Did you mean"),
    ],
)
def test_refusals(run, line, code, cause):
    found, out, err = run(line)
    assert (found, out) == (code, "")
    assert cause in err
