import hashlib
import os
import pickle
import shutil
import sqlite3
from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import fastlca as fl
from fastlca.cli import main
from fastlca.model.entries import Role
from fastlca.model.labels import find
from tests.formats.building import impacts, messages, write_zip
from tests.formats.readers.project_samples import (
    BIKE,
    DUST,
    GAS,
    HEALTH,
    OTHER,
    SPARE,
    STEEL,
    WARMING,
    edge,
    node,
    nodes,
    write_project,
)
from tests.formats.readers.test_datapackage import group, members
from tests.formats.test_plain_pickle import Call

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")


def files_in(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def with_edge(*exchanges):
    content = nodes()
    content[BIKE]["exchanges"] += exchanges
    return content


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize("packing", [None, "gztar", "zip"])
def test_a_folder_or_a_backup(tmp_path, version, packing):
    path = write_project(tmp_path / "my #1 project", version=version)
    if packing:
        path = shutil.make_archive(tmp_path / "backup", packing, tmp_path, path.name)
    before = files_in(tmp_path)
    db = fl.read(path)
    assert files_in(tmp_path) == before
    assert impacts(db, {"bike": 1}) == approx([20, 8])
    assert db.products.loc["4", ["name", "unit", "location"]].tolist() == [
        "steel",
        "kilogram",
        "CH",
    ]
    assert db.flows.loc["1", ["name", "compartment"]].tolist() == ["gas", "air/urban"]
    assert db.categories["unit"].to_dict() == {
        "EF | warming": "warming unit",
        "EF | health": "health unit",
    }
    exchanges = db.entries["technosphere"]
    roles = exchanges.role[(exchanges.row == 0) & (exchanges.column == 1)]
    assert roles.tolist() == [Role.INPUT, Role.SUBSTITUTION]
    assert (db.variables.loc.tolist(), db.variables.scale.tolist()) == ([np.log(10)], [0.1])


def test_ids_keys_and_tuples_are_names(tmp_path, capsys):
    fl.save(fl.read(write_project(tmp_path / "p")), tmp_path / "p.h5")
    system = fl.System(fl.load(tmp_path / "p.h5"))
    for name in (6, "6", OTHER, str(OTHER)):
        assert fl.calculate(system, {name: 1}).impacts.iloc[0] == approx(7)
    with pytest.raises(fl.FastLCAError, match="ambiguous"):
        fl.calculate(system, {"s": 1})
    cleaner = fl.Scenario("cleaner", {("biosphere", GAS, STEEL): 1})
    for chosen in (WARMING, [WARMING], str(WARMING)):
        scores = fl.scenario_scores(system, [cleaner], {"b": 1}, categories=chosen)
        assert scores.to_dict("list") == {"EF | warming": [approx(10)]}
    parts = fl.contributions(system, {BIKE: 1}, f"impact:{HEALTH}")
    assert parts["name"].iloc[0] == "making bike"
    assert find(system.database.flows, SimpleNamespace(key=DUST), "flow") == 1
    main(["calc", str(tmp_path / "p.h5"), "-d", f"{OTHER}=3", "--format", "csv"])
    assert ",21" in capsys.readouterr().out


def test_a_flow_that_no_process_had_keeps_its_factor(tmp_path):
    fl.save(fl.read(write_project(tmp_path / "p")), tmp_path / "p.h5")
    (tmp_path / "fore.csv").write_text(
        "Database,new\nActivity,cart\nunit,unit\nExchanges\n"
        "name,amount,unit,database,categories,type\n"
        "making steel,1,kilogram,copy,,technosphere\nspare,1,kilogram,bio,air::urban,biosphere\n"
    )
    assert "spare" not in fl.load(tmp_path / "p.h5").flows["name"].tolist()
    assert impacts(fl.read(tmp_path / "p.h5", tmp_path / "fore.csv"), {"cart": 1})[0] == approx(16)


def test_a_flow_gets_no_factor_from_its_namesake(tmp_path):
    twin = "other bio", "gas"
    content = with_edge(edge(twin, 100.0, "biosphere")) | {twin: nodes()[GAS]}
    assert impacts(fl.read(write_project(tmp_path / "p", content)), {BIKE: 1}) == approx([20, 8])


def test_products_as_nodes_and_allocated_copies(tmp_path):
    wheel, maker = ("fore", "wheel"), ("fore", "maker")
    made, used = edge(wheel, 2, "production"), edge(OTHER, 1, "generic consumption")
    content = nodes() | {
        wheel: {"name": "wheel", "unit": "unit", "type": "product"},
        maker: node("", made, used, type="readonly_process"),
        ("fore", "whole"): node("", made, used, used, type="multifunctional"),
    }
    db = fl.read(write_project(tmp_path / "p", content))
    assert [impacts(db, {name: 1})[0] for name in ("wheel", wheel, maker)] == approx([3.5] * 3)


def test_normalization_and_weighting_by_category(tmp_path):
    totals = {(*WARMING, "2010"): [(GAS, 0.1), (SPARE, 0.1)], (*HEALTH, "2010"): [(DUST, 0.25)]}
    totals |= {(*WARMING, "2020"): [(GAS, 1), (SPARE, 1)], (*HEALTH, "2020"): [(DUST, 1)]}
    weights = {(*HEALTH, "panel"): [0.25], (*WARMING, "panel"): [{"amount": 0.5}]}
    path = write_project(tmp_path / "p", normalizations=totals, weightings=weights)
    for chosen, expected in ((None, 0.5 * 2 + 0.25 * 2), ("2020", 0.5 * 20 + 0.25 * 8)):
        system = fl.System(fl.read(path, normalization=chosen))
        assert fl.calculate(system, {BIKE: 1}).weighted == approx(expected)


def test_sets_whose_names_do_not_tell_their_category(tmp_path):
    totals = {("n", "1"): [(GAS, 0.1), (SPARE, 0.1)], ("n", "2"): [(DUST, 0.25)]}
    weights = {("w", "2"): [0.25], ("w", "1"): [0.5]}
    db = fl.read(write_project(tmp_path / "p", normalizations=totals, weightings=weights))
    assert (db.category_totals.tolist(), db.weights.tolist()) == ([10, 4], [0.5, 0.25])
    with pytest.warns(fl.FastLCAWarning, match=r"set 'w \| 1': This weighting is not used"):
        fl.read(write_project(tmp_path / "q", weightings=weights))


def test_only_some_databases_and_what_they_draw_on(tmp_path):
    path = write_project(tmp_path / "p")
    db = fl.read(path, databases="fore")
    assert db.processes["database"].tolist() == ["back", "fore"]
    assert impacts(db, {"steel": 0.9}) == approx([2, 0])
    with pytest.raises(fl.FastLCAError, match="Did you mean 'fore'"):
        fl.read(path, databases=["for"])
    with pytest.raises(fl.FastLCAError, match="Brightway project"):
        fl.read(db, databases=["fore"])


@pytest.mark.parametrize(
    ("exchange", "message", "cutoffs"),
    [
        (edge(("gone", "x"), 3, "technosphere"), "has no node", [-3]),
        (edge(GAS, 3, "technosphere"), "No process makes 'gas'", [-3]),
        (edge(STEEL, 3, "tecnosphere"), "their type is 'tecnosphere'", []),
        (edge(STEEL, 1, "production"), "is taken as its own", []),
    ],
)
def test_faults_that_leave_the_rest_usable(tmp_path, exchange, message, cutoffs):
    with pytest.warns(fl.FastLCAWarning, match=message):
        db = fl.read(write_project(tmp_path / "p", with_edge(exchange)))
    assert impacts(db, {BIKE: 1}) == approx([20, 8])
    assert db.cutoffs["amount"].tolist() == cutoffs


def test_factors_that_are_left_out(tmp_path):
    methods = {WARMING: [(GAS, 1.0, "GLO"), (GAS, 5.0, "CH"), (("gone", "x"), 1.0)]}
    with pytest.warns(fl.FastLCAWarning):
        db = fl.read(write_project(tmp_path / "p", methods=methods))
    assert impacts(db, {BIKE: 1}) == approx([20])
    assert len(messages(db, "regional factors not read")) == len(messages(db, "unknown flow")) == 1


def test_factors_by_place(tmp_path):
    spread = {"amount": 5.0, "uncertainty type": 3, "loc": 5.0, "scale": 1.0}
    places = set(fl.read(write_project(tmp_path / "plain")).processes["location"]) - {"", "GLO"}
    methods = {WARMING: [(GAS, 1.0), *((GAS, spread, ("ecoinvent", name)) for name in places)]}
    project = write_project(tmp_path / "p", methods=methods)
    db = fl.read(project, regional=True)
    with pytest.warns(fl.FastLCAWarning, match="regional=True"):
        general = fl.read(project)
    parts = fl.contributions(fl.System(general), {BIKE: 1}, f"impact:{db.categories.index[0]}")
    expected = (
        parts["contribution"] * [5 if at in places else 1 for at in parts["location"]]
    ).sum()
    assert expected > 20
    assert impacts(db, {BIKE: 1}) == approx([expected])
    assert len(db.variables) == len(general.variables) + len(places)


@pytest.mark.parametrize("where", ["exchange", "node", "method"])
def test_a_pickle_that_names_a_function_is_refused(tmp_path, where):
    call, content, methods = Call(os.mkdir, str(tmp_path / "ran")), nodes(), {}
    if where == "method":
        methods[WARMING] = [(GAS, call)]
    else:
        (content[BIKE] if where == "node" else content[BIKE]["exchanges"][0])["comment"] = call
    with pytest.raises(fl.FastLCAError, match=rf"^p, .*{where}.*mkdir"):
        fl.read(write_project(tmp_path / "p", content, methods=methods))
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("amount", [None, float("nan"), "much", [1]])
def test_an_amount_that_is_no_number(tmp_path, amount):
    with pytest.raises(fl.FastLCAError, match=r"process 'making bike' .* exchange 'gas' .*amount"):
        fl.read(write_project(tmp_path / "p", with_edge(edge(GAS, amount, "biosphere"))))


@pytest.mark.parametrize(
    "file", ["lci/databases.db", "methods.json", "intermediate/methods0.pickle"]
)
def test_a_damaged_file(tmp_path, file):
    path = write_project(tmp_path / "p") / file
    path.write_bytes(path.read_bytes()[:-20][:5000])
    with pytest.raises(fl.FastLCAError, match=rf"{file}: .*damaged"):
        fl.read(tmp_path / "p")


def test_archives_and_folders_that_are_not_one_project(tmp_path):
    for name in "ab":
        write_project(tmp_path / "all" / name)
    with pytest.raises(fl.FastLCAError, match="Name the folder of one: a; b"):
        fl.read(tmp_path / "all")
    with pytest.raises(fl.FastLCAError, match="one project at a time"):
        fl.read(tmp_path / "all/a", tmp_path / "all/b")
    with pytest.raises(fl.FastLCAError, match="no backup"):
        fl.read(shutil.make_archive(tmp_path / "x", "gztar", tmp_path / "all/a/intermediate"))
    backup = shutil.make_archive(tmp_path / "y", "gztar", tmp_path / "all/a")
    os.truncate(backup, os.path.getsize(backup) - 200)
    with pytest.raises(fl.FastLCAError, match="damaged"):
        fl.read(backup)


def test_edits_in_the_log_of_an_open_project(tmp_path):
    path = write_project(tmp_path / "p")
    with closing(sqlite3.connect(path / "lci/databases.db", isolation_level=None)) as file:
        file.execute("PRAGMA journal_mode = WAL")
        file.execute("DELETE FROM exchangedataset WHERE type = 'substitution'")
        assert impacts(fl.read(path), {BIKE: 1})[0] == approx(200 / 9)
    before = files_in(path)
    assert impacts(fl.read(path), {BIKE: 1})[0] == approx(200 / 9)
    assert files_in(path) == before


@pytest.mark.parametrize("version", [3, 4])
def test_an_input_output_table_is_read_from_its_arrays(tmp_path, version):
    sector = "io", "sector"
    backends = {"io": {"backend": "iotable"}}
    path = write_project(tmp_path / "p", nodes() | {sector: node("money")}, backends=backends)
    with pytest.raises(fl.FastLCAError, match=r"database 'io'.*missing or out of date"):
        fl.read(path)
    digest = hashlib.md5(b"io").hexdigest()
    if version == 3:
        fields = ["input", "output", "type", "amount", "uncertainty_type", "loc", "scale", "shape"]
        rows = [(70, 70, 0, 1), (60, 70, 1, 2), (10, 70, 2, 3)]
        dtype = [(name, "f4") for name in (*fields, "minimum", "maximum", "negative")]
        array = np.array([row + (0,) * 7 for row in rows], dtype)
        np.save(path / f"processed/io.{digest}.npy", array)
        (path / "mapping.pickle").write_bytes(pickle.dumps({GAS: 10, OTHER: 60, sector: 70}))
    else:
        groups = group("technosphere", [(7, 7, 1), (6, 7, -2)]), group("biosphere", [(1, 7, 3)])
        write_zip(path / f"processed/io.{digest[:8]}.zip", members(*groups))
    assert impacts(fl.read(path), {"money": 1})[0] == approx(17)
