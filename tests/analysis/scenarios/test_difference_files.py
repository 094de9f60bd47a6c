"""Scenario difference files as premise and Activity Browser use them, alone and combined."""

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import fastlca as fl
from fastlca.cli import main
from fastlca.formats.scenarios.activity_browser import COLUMNS
from tests.formats.building import write_zip
from tests.formats.readers.project_samples import (
    BIKE,
    GAS,
    OTHER,
    STEEL,
    edge,
    nodes,
    write_project,
)
from tests.formats.readers.test_datapackage import group, members

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")


@pytest.fixture(scope="module")
def db(tmp_path_factory):
    content = nodes()
    content[OTHER]["exchanges"].append(edge(GAS, 1.0, "biosphere"))
    return fl.read(write_project(tmp_path_factory.mktemp("p") / "p", content))


def row(source, target, kind, *amounts):
    ends = [["", "", "", "", key[0], key] for key in (source, target)]
    return [*ends[0], *ends[1], kind, *amounts]


def table(names, *rows):
    return pd.DataFrame(rows, columns=[*COLUMNS[:13], *names])


def csv(path, names, *rows):
    table(names, *rows).to_csv(path, sep=";", index=False, encoding="utf-8-sig")
    return path


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, frame in sheets.items():
        sheet = book.create_sheet(name)
        for cells in [frame.columns, *frame.to_numpy()]:
            sheet.append([str(cell) if isinstance(cell, tuple) else cell for cell in cells])
    book.save(path)
    return path


def scores(db, path, demand=STEEL, **options):
    scenarios = fl.read_scenarios(path, db, **options)
    return fl.scenario_scores(fl.System(db), scenarios, {demand: 1}).iloc[:, 0].to_dict()


def test_production_alone_is_net_of_own_use(db, tmp_path):
    net = row(STEEL, STEEL, "production", 0.9, 0.5)
    assert scores(db, csv(tmp_path / "a.csv", "xy", net)) == approx({"x": 2 / 0.9, "y": 4})
    both = csv(tmp_path / "b.csv", "xy", net, row(STEEL, STEEL, "technosphere", 0.4, None))
    assert scores(db, both) == approx({"x": 4, "y": 5})
    use = csv(tmp_path / "c.csv", "z", row(STEEL, STEEL, "technosphere", 0.4))
    assert scores(db, [tmp_path / "a.csv", use]) == approx({"x + z": 4, "y + z": 20})


def test_an_array_of_net_production(db, tmp_path):
    bwp = pytest.importorskip("bw_processing")

    package = bwp.create_datapackage(
        fs=bwp.generic_zipfile_filesystem(dirpath=tmp_path, filename="a.zip"),
        sum_intra_duplicates=False,
    )
    package.add_persistent_array(
        matrix="technosphere_matrix",
        indices_array=np.array([(4, 4)], bwp.INDICES_DTYPE),
        data_array=np.array([[0.9, 0.5]]),
        flip_array=np.array([False]),
    )
    package.finalize_serialization()
    assert scores(db, tmp_path / "a.zip") == approx({"0": 2 / 0.9, "1": 4})


def test_a_row_for_each_duplicate(db, tmp_path):
    rows = [row(GAS, OTHER, "biosphere", 7, None), row(GAS, OTHER, "biosphere", 1, 3)]
    assert scores(db, csv(tmp_path / "a.csv", "xy", *rows), OTHER) == approx({"x": 8, "y": 10})
    with pytest.warns(fl.FastLCAWarning, match="the last counts"):
        assert scores(db, csv(tmp_path / "a.csv", "xy", rows[0], *rows), OTHER)["y"] == approx(3)


def test_databases_tell_copies_apart(db, tmp_path):
    named = row(GAS, OTHER, "biosphere", 5)
    named[6], named[11] = "making steel", ""
    absent = row(GAS, ("not loaded", "s"), "biosphere", 100)
    with pytest.warns(fl.FastLCAWarning, match="row 3: .*left out: 1 for 'not loaded'"):
        path = csv(tmp_path / "a.csv", "x", named, absent)
        assert [scores(db, path, key)["x"] for key in (OTHER, STEEL)] == approx([5, 2 / 0.9])
    for rows, message in (
        ([row(("bio", "spare"), STEEL, "biosphere", 1)], "no process has it"),
        ([row(GAS, ("not loaded", "x"), "biosphere", 1)], "matches no process"),
        ([named, row(GAS, ("copy", "b"), "biosphere", 1)], "database copy, code b"),
    ):
        with pytest.raises(fl.FastLCAError, match=message):
            scores(db, csv(tmp_path / "b.csv", "x", *rows))


def test_sheets_examples_and_starred_rows(db, tmp_path):
    starred = ["*old", *row(GAS, STEEL, "biosphere", 50)[1:]]
    data = table("x", row(GAS, STEEL, "biosphere", 9), starred)
    example = table("x", row(GAS, ("some", "thing"), "biosphere", 1))
    assert scores(db, workbook(tmp_path / "a.xlsx", data=data, example=example)) == {
        "x": approx(10)
    }
    path = workbook(tmp_path / "b.xlsx", a=data, b=table("x", row(STEEL, STEEL, "production", 3)))
    with pytest.raises(fl.FastLCAError, match="Choose one sheet"):
        scores(db, path)
    assert scores(db, path, sheet="B") == {"x": approx(2 / 3)}
    assert scores(db, [path, path], sheet=["a", "b"], combine="addition") == {"x": approx(3)}
    with pytest.raises(fl.FastLCAError, match="no sheet is named 'c'"):
        scores(db, path, sheet="c")


def test_files_combine(db, tmp_path, capsys):
    first = csv(tmp_path / "a.csv", "xy", row(GAS, STEEL, "biosphere", 0.9, 1.8))
    second = csv(tmp_path / "b.csv", "yz", row(STEEL, BIKE, "technosphere", 4, 6))
    expected = {"x + y": 3, "x + z": 5, "y + y": 6, "y + z": 10}
    assert scores(db, [first, second], BIKE) == approx(expected)
    with pytest.warns(fl.FastLCAWarning, match="left out: x; z"):
        assert scores(db, [first, second], BIKE, combine="addition") == {"y": approx(6)}
    third = csv(tmp_path / "c.csv", "w", row(GAS, STEEL, "biosphere", 9))
    with pytest.warns(fl.FastLCAWarning, match=r"a.csv, row 2\): a later file"):
        assert scores(db, [first, third]) == approx({"x + w": 10, "y + w": 10})
    with pytest.raises(fl.FastLCAError, match="no scenario is in all"):
        scores(db, [first, third], combine="addition")

    fl.save(db, tmp_path / "db.h5")
    main(["scenarios", *map(str, (tmp_path / "db.h5", first, second)), "-d", "bike"])
    assert "y + z" in capsys.readouterr().out
    (tmp_path / "study.toml").write_text(
        'database = "db.h5"\n[[demand]]\nname = "bike"\nproducts = { bike = 1 }\n'
        '[scenarios]\nfile = ["a.csv", "b.csv"]\ncombine = "product"\n'
    )
    assert set(fl.run_study(tmp_path / "study.toml").tables["scenarios"]["scenario"]) == {*expected}


def test_feather_with_units(db, tmp_path):
    pytest.importorskip("pyarrow")
    frame = table(["from unit", "x", "y"], row(GAS, STEEL, "biosphere", "gram", 900.0, None))
    frame.set_axis([7]).to_feather(tmp_path / "a.feather")
    assert scores(db, tmp_path / "a.feather") == approx({"x": 1, "y": 2 / 0.9})


def test_datapackages_have_no_names_to_match(tmp_path):
    db = fl.read(write_zip(tmp_path / "a.zip", members(group("technosphere", [(1, 1, 1)]))))
    with pytest.raises(fl.FastLCAError, match="project's folder or backup"):
        fl.read_scenarios(csv(tmp_path / "a.csv", "x", row(STEEL, BIKE, "technosphere", 1)), db)
