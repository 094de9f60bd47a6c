"""Commands and functions that take the same option treat it alike."""

import json
from pathlib import Path

import pytest

import fastlca as fl
from fastlca.cli import main
from fastlca.cli.dispatch import command_files, parser
from tests.analysis.taylor import dense_model as dense


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fl.save(dense.to_system(dense.random_inputs(0, "category_totals"), 0.01).database, "db.h5")
    Path("s.csv").write_text("scenario,type,flow,process,amount\nx,biosphere,0,1,2\n")
    Path("in.csv").write_text("input,row,column\nbiosphere,0,1\n")
    return lambda line: (main(line.split()), *capsys.readouterr())


def test_a_long_option_has_one_short_form():
    short = {}
    for name in command_files():
        for option in parser(name).params:
            if option.opts[0].startswith("--"):
                assert short.setdefault(option.opts[0], option.opts) == option.opts, name
    assert short["--draws"] == ["--draws", "-n"]


@pytest.mark.parametrize("command", ["calc db.h5", "variance db.h5", "scenarios db.h5 s.csv"])
@pytest.mark.parametrize(("flag", "level"), [("--flow", "inventory"), ("--process", "scaling")])
def test_a_flow_or_process_implies_its_level(run, command, flag, level):
    every = json.loads(run(f"{command} -d 1 --level {level} --format json")[1])
    (one,) = json.loads(run(f"{command} -d 1 {flag} 1 --format json")[1])
    assert one == pytest.approx(next(row for row in every if row["id"] == "1"))
    code, _, err = run(f"{command} -d 1 {flag} 1 --level impact")
    assert code == 1 and f"{flag} applies to {level} results" in err


@pytest.mark.parametrize("command", ["second-derivatives", "sobol -n 100 --seed 1"])
def test_inputs_are_named_by_flags_or_in_a_file(run, command):
    line = f"{command} db.h5 -d 1 --format json"
    by_flags = json.loads(run(f"{line} --input biosphere --row 0 --column 1")[1])
    assert [by_flags[0][key] for key in ("input", "row", "column")] == ["biosphere", "0", "1"]
    assert json.loads(run(f"{line} --inputs in.csv")[1]) == by_flags


@pytest.mark.parametrize(
    "line",
    [
        "hybrid db.h5 db.h5 --prefix io: --upstream in.csv -o in.csv",
        "hybrid db.h5 db.h5 --prefix io: -o in.csv",
        "check db.h5 --set-aside -o in.csv",
        "import db.h5 -o in.csv",
        "scenarios db.h5 s.csv -o in.csv",
    ],
)
def test_a_database_never_replaces_a_table(run, line):
    before = Path("in.csv").read_bytes()
    code, _, err = run(line)
    assert code == 1 and ("one of the inputs" in err or "named like a table" in err)
    assert Path("in.csv").read_bytes() == before


def test_template_takes_its_file_either_way(run):
    assert run("template a.csv")[0] == run("template -o b.csv")[0] == 0
    assert Path("a.csv").read_bytes() == Path("b.csv").read_bytes()


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("sensitivity", [{"0": 1}, "impact:0"]),
        ("variance", [{"0": 1}]),
        ("score_variances", []),
        ("key_issues", [{"0": 1}, "impact:0"]),
        ("finite_change", [{"0": 1}, "impact:0", ("demand", "0")]),
        ("second_derivatives", [{"0": 1}, "impact:0"]),
        ("linearity", [{"0": 1}]),
        ("sobol", [{"0": 1}, "impact:0"]),
        ("cutoff_amounts", [{"0": 1}]),
    ],
)
def test_a_database_in_place_of_a_system_is_refused(name, arguments):
    database = fl.Database.from_matrices([[1]], [[1]], [[1]])
    with pytest.raises(fl.FastLCAError, match=r"fl\.System\(database\), not to a Database"):
        getattr(fl, name)(database, *arguments)


def test_a_whole_number_beyond_the_floats_is_refused():
    system = fl.System(fl.Database.from_matrices([[1]]))
    with pytest.raises(fl.FastLCAError, match="not a finite number"):
        fl.calculate(system, {"0": 10**400})
    with pytest.raises(fl.FastLCAError, match="not a finite number"):
        fl.Scenario("x", {("input", "0", "0"): 10**400})
