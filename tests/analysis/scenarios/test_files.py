"""Scenarios from tables, Activity Browser's files and datapackages, and the command."""

import io
import json

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import fastlca as fl
from fastlca.cli import main
from tests.analysis.scenarios.systems import applied, moved, plant

DB = plant()
LONG = """scenario,type,row,column,amount,action,unit,compartment,sd,number,_note
clean,input,power,smelter,7.2,,MJ,,,,all of it
clean,biosphere,dust,mine,0.5,scale,,air/urban,,,
limed,input,lime,smelter,250,add,g,,10,,
clean,characterization,health,dust-water,4,,,,,,
limed,input,11,p0,2,,,,,1,
"""
WIDE = """Type;Product;Process;2030;2050
input;power;grid;0,25;
production;métal;smelter;;1,5
"""
HEADER = (
    ";".join(
        f"{side} {field}"
        for side in ("from", "to")
        for field in (
            "activity name",
            "reference product",
            "location",
            "categories",
            "database",
            "key",
        )
    )
    + ";flow type;low;high;_notes\n"
)
GRID, SMELTER = "grid;power;NO;;db;('db', 'unknown')", "Smelter;métal;NO;;db;"
DUST = "dust;;;('air', 'urban');bio;"


@pytest.fixture
def read(tmp_path):
    def read(text, database=DB):
        (tmp_path / "in.csv").write_text(text, encoding="utf-8")
        return {one.name: one for one in fl.read_scenarios(tmp_path / "in.csv", database)}

    return read


def test_a_row_for_each_change(read):
    clean, limed = read(LONG).values()
    assert moved(DB, clean) == approx({(1, 0): -2})
    assert moved(DB, clean, "biosphere") == {(1, 2): 0.1}
    assert moved(DB, clean, "characterization") == {(1, 2): 4}
    assert moved(DB, limed) == approx({(3, 0): -0.25, (1, 0): -5})
    assert applied(DB, limed).variables.scale[5:] == approx([0.01])


def test_a_column_for_each_scenario(read, tmp_path):
    pd.read_csv(io.StringIO(WIDE), sep=";", decimal=",").to_excel(tmp_path / "a.xlsx", index=False)
    for scenarios in (read(WIDE).values(), fl.read_scenarios(tmp_path / "a.xlsx", DB)):
        found = {one.name: moved(DB, one) for one in scenarios}
        assert found == {"2030": {(1, 1): 0.75}, "2050": {(0, 0): 1.5}}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("power", "powder", "in.csv, row 2, column 'row': No product .*'powder'"),
        ("air/urban", "soil", "row 3, column 'row': None of these have the compartment 'soil'"),
        ("air/urban", "", "row 3.*'dust' is ambiguous"),
        ("MJ", "kg", "row 2, column 'unit': 'kg' cannot be converted to 'kWh'"),
        ("7.2", "much", "row 2, column 'amount': 'much' is not a number"),
        ("7.2", "", "row 2, column 'amount'.*empty"),
        (",10,", ",-10,", "row 4, column 'sd'"),
        (",1,\n", ",0.5,\n", "row 6, column 'number'"),
        ("scale", "scael", "Did you mean 'scale'"),
        ("scenario,", "senario,", "no column 'scenario'"),
        (",column,", ",where,", "no column 'column'"),
        ("add", "", r"'limed' \(in.csv, row 4\).*'lime'.*no such exchange"),
        ("limed,input,11", "clean,input,11", "row 6.*changed twice, first in .*row 2"),
        (LONG.partition("\n")[2], "", "no changes below"),
    ],
)
def test_faults_of_a_table_are_placed(read, old, new, message):
    with pytest.raises(fl.FastLCAError, match=message):
        fl.scenario_scores(fl.System(DB), read(LONG.replace(old, new)).values(), {"ore": 1})


def test_slips_in_names_of_scenarios_and_remarks(read):
    with pytest.warns(fl.FastLCAWarning, match="'clean' and 'Clean' are read as two"):
        assert len(read(LONG.replace("clean", "Clean", 1))) == 3
    with pytest.raises(fl.FastLCAError, match=r"column 'why'.*unless its name starts with _"):
        read("type,row,column,2030,why\ninput,ore,smelter,1,recycling\n")


def test_a_scenario_difference_file(read):
    rows = [
        "# A remark",
        f"{GRID};{SMELTER};technosphere;9;9;",
        f"{GRID};{GRID};technosphere;0.25;;own use",
        f"{GRID};{GRID};production;;2;",
        f";;;;db;('db', 'p3');{SMELTER};technosphere;0;0.5;by key and new",
        f"{DUST};mine;;;;;;biosphere;0.1;0.3;",
        f"{GRID};{SMELTER};technosphere;9;9;a third row for two exchanges",
        f"{GRID};{SMELTER};technosphere;2;;",
    ]
    with pytest.warns(fl.FastLCAWarning, match="row 3: Row 9 names the same exchange"):
        low, high = read(HEADER + "\n".join(rows)).values()
    assert moved(DB, low) == {(1, 1): 0.75, (1, 0): -2}
    assert moved(DB, high) == {(1, 1): 1.9, (3, 0): -0.5}
    assert moved(DB, high, "biosphere") == {(1, 2): 0.3}


def test_a_blank_flow_type_is_inferred_aloud(read):
    rows = [f"{source};{GRID};;2;;" for source in (GRID, SMELTER, DUST)]
    with pytest.warns(fl.FastLCAWarning, match="without a flow type: 3"):
        low = read(HEADER + "\n".join(rows))["low"]
    assert moved(DB, low) == {(1, 1): 2, (0, 1): -2}
    assert moved(DB, low, "biosphere") == {(1, 1): 2}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("grid;power;DE;;db;", r"'grid' \(power, DE\) matches no process. Did you mean"),
        ("grid;power;NO;;db;('db', 'p2')", "the key means 'ore'.*the names mean 'power'"),
        ("grid;power;NO;;db;('db', str(1))", "not a tuple of texts"),
        ("grid;power;NO;;db;" + "(" * 500, "not a tuple of texts"),
        (";;;;;", "matches no process"),
    ],
)
def test_a_difference_row_that_fits_nothing(read, source, message):
    with pytest.raises(fl.FastLCAError, match=f"in.csv, row 2, column 'from .*{message}"):
        read(f"{HEADER}{source};{SMELTER};technosphere;1;2;")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
@pytest.mark.parametrize("name", ["flow", "parameter"])
def test_activity_browsers_own_templates(data, suffix, name):
    with pytest.raises(fl.FastLCAError, match="no changes"):
        fl.read_scenarios(data / f"samples/activity-browser/{name}-scenarios.{suffix}", DB)


def write_package(path, groups, **options):
    """A group is (matrix, cells, values, flips); values with two axes make an array."""
    bwp = pytest.importorskip("bw_processing")
    package = bwp.create_datapackage(fs=bwp.generic_directory_filesystem(dirpath=path), **options)
    for number, (matrix, cells, values, flips) in enumerate(groups):
        values = np.array(values, float)
        add = package.add_persistent_array if values.ndim == 2 else package.add_persistent_vector
        add(
            matrix=f"{matrix}_matrix",
            name=f"{path.name}{number}",
            indices_array=np.array(cells, bwp.INDICES_DTYPE),
            data_array=values,
            flip_array=flips and np.array(flips, bool),
            **({"global_index": 0} if matrix == "characterization" else {}),
        )
    package.finalize_serialization()
    return path


@pytest.fixture
def base(tmp_path):
    groups = [
        ("technosphere", [(1, 1), (2, 2), (2, 2), (2, 1)], [1, 1, 0.1, 3], [0, 0, 1, 1]),
        ("biosphere", [(7, 1), (7, 2)], [1, 2], None),
        ("characterization", [(7, 0)], [5], None),
    ]
    return write_package(tmp_path / "base", groups)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    "options", [{"sequential": True}, {"sequential": True, "sum_inter_duplicates": True}]
)
def test_arrays_agree_with_bw2calc(base, tmp_path, options):
    bw2calc, bwp = pytest.importorskip("bw2calc"), pytest.importorskip("bw_processing")
    groups = [
        (
            "technosphere",
            [(2, 1), (1, 2), (2, 1)],
            [[1, 2, 3], [0, 0.01, 0.02], [1, 1, 0]],
            [1] * 3,
        ),
        ("biosphere", [(7, 2)], [4], None),
        ("characterization", [(7, 0)], [[5, 6, 7]], None),
    ]
    paths = [base, write_package(tmp_path / "arrays", groups, **options)]
    packages = [bwp.load_datapackage(bwp.generic_directory_filesystem(dirpath=p)) for p in paths]
    lca = bw2calc.LCA({1: 1}, data_objs=packages, use_arrays=True)
    lca.lci()
    lca.lcia()
    expected = [lca.score, *(next(lca) or lca.score for _ in range(2))]
    database = fl.read(base)
    found = fl.scenario_scores(fl.System(database), fl.read_scenarios(paths[1], database), {"1": 1})
    assert found.iloc[:, 0].to_dict() == approx(dict(zip("012", expected, strict=True)))


@pytest.mark.parametrize(
    ("values", "flips", "expected"),
    [
        ([[0.5, np.nan]], [1], [{(1, 1): 0.5}, {}]),
        ([[-0.5, 0]], None, [{(1, 1): 0.5}, {(1, 1): 1}]),
        ([[2, 3]], None, [{(1, 1): approx(2)}, {(1, 1): approx(3)}]),
        ([[2, 3], [-0.5, -1]], None, [{(1, 1): 1.5}, {(1, 1): 2}]),
    ],
)
def test_arrays_keep_production_and_own_use_apart(base, tmp_path, values, flips, expected):
    database = fl.read(base)
    path = write_package(tmp_path / "a", [("technosphere", [(2, 2)] * len(values), values, flips)])
    assert [moved(database, one) for one in fl.read_scenarios(path, database)] == expected


def test_arrays_of_unequal_width(base, tmp_path):
    database = fl.read(base)
    groups = [("biosphere", [(7, 1)], [[3, 4]], None), ("biosphere", [(7, 2)], [[5, 6, 7]], None)]
    with pytest.raises(fl.FastLCAError, match="'a0': it has 2 columns, but another group has 3"):
        fl.read_scenarios(write_package(tmp_path / "a", groups), database)
    path = write_package(tmp_path / "b", groups, combinatorial=True)
    found = [
        applied(database, s).biosphere.data.tolist() for s in fl.read_scenarios(path, database)
    ]
    assert found == [[first, second] for first in (3, 4) for second in (5, 6, 7)]
    path = write_package(tmp_path / "c", [("biosphere", [(8, 1)], [[3, 4]], None)])
    with pytest.raises(fl.FastLCAError, match=r"'c0', row 8, column 1: .* no flow with the id 8"):
        fl.read_scenarios(path, database)


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
def test_a_package_may_hold_its_own_base(data):
    path = data / "samples/datapackages/array_sequential.zip"
    bw2calc = pytest.importorskip("bw2calc")
    lca = bw2calc.LCA({1: 1}, data_objs=[path], use_arrays=True)
    lca.lci()
    lca.lcia()
    database = fl.read(path)
    found = fl.scenario_scores(fl.System(database), fl.read_scenarios(path, database), {"1": 1})
    expected = [lca.score, *(next(lca) or lca.score for _ in range(3))]
    assert found.iloc[:, 0].tolist() == approx(expected)
    assert len(set(expected)) == 4


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fl.save(DB, "db.h5")
    (tmp_path / "in.csv").write_text(WIDE + "input;power;mine;;5\n", encoding="utf-8")
    return lambda *words: (main(list(words)), *capsys.readouterr())


def test_the_command_scores_and_writes(run):
    code, out, _ = run(
        "scenarios", "db.h5", "in.csv", "-d", "power=2", "-c", "gw", "--format", "json"
    )
    first, _ = json.loads(out)
    A = DB.technosphere.toarray()
    base = np.linalg.solve(A, [0, 2, 0, 0]) @ [1.5, 0.5, 0, 0]
    A[1, 1] = 0.75
    value = np.linalg.solve(A, [0, 2, 0, 0]) @ [1.5, 0.5, 0, 0]
    numbers = {"value": value, "base": base, "change": value - base, "relative": value / base - 1}
    numbers |= {"absolute_change": numbers["change"], "relative_change": numbers["relative"]}
    labels = {"scenario": "2030", "id": "gw", "name": "warming", "unit": ""}
    assert (code, first) == (0, approx(labels | numbers))
    assert run("scenarios", "db.h5", "in.csv", "-s", "2030", "-o", "2030.h5")[0] == 0
    out = run("calc", "2030.h5", "-d", "power=2", "--format", "json")[1]
    assert json.loads(out)[0]["value"] == approx(value)
    code, out, _ = run("scenarios", "db.h5", "in.csv", "-d", "ore", "--level", "scaling")
    assert (code, "smelter" in out, "kiln" in out) == (0, True, False)


@pytest.mark.parametrize(
    ("words", "code", "message"),
    [
        ((), 2, "give --demand"),
        (("-o", "out.h5"), 1, "Choose it with --scenario: 2030; 2050"),
        (("-s", "2030", "-o", "db.h5"), 1, "one of the inputs"),
        (("-s", "2031", "-d", "ore"), 1, "No scenario .* '2031'. Did you mean: '2030'"),
    ],
)
def test_the_command_refuses(run, words, code, message):
    found, out, err = run("scenarios", "db.h5", "in.csv", *words)
    assert (found, out, pd.Series([err]).str.contains(message)[0]) == (code, "", True)


def test_a_singular_scenario_is_not_written(run, tmp_path):
    (tmp_path / "in.csv").write_text("type,row,column,idle\nproduction,lime,kiln,0\n")
    code, _, err = run("scenarios", "db.h5", "in.csv", "-o", "out.h5")
    assert (code, "Scenario 'idle'" in err, (tmp_path / "out.h5").exists()) == (1, True, False)
