import io
import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import fastlca as fl
from fastlca.cli import main
from fastlca.cli.options.demand import parse_demand
from tests.store.sample import sample_database


@pytest.fixture
def run(tmp_path, capsys):
    """Run a command on a database; give the exit code, the output and the messages."""

    def run(command, *words, database=None):
        fl.save(database or sample_database(), tmp_path / "db.h5")
        return main([command, str(tmp_path / "db.h5"), *words]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("level", "expected"),
    [
        ("scaling", {"e": 5, "s": 2}),
        ("inventory", {"co2": 6.5}),
        ("impact", {"gw": 6.5, "x": 0}),
        ("normalized", {"gw": 6.5 / 8e3, "x": 0}),
        ("weighted", {"weighted": 3.25 / 8e3}),
    ],
)
def test_calc(run, level, expected):
    words = ["-d", "stål", "--demand", "007=1", "--solver", "superlu", "--level", level]
    code, out, err = run("calc", *words, "--format", "json")
    assert (code, err.splitlines()[-1]) == (0, "Solver: superlu.")
    assert {row["id"]: row["value"] for row in json.loads(out)} == approx(expected)
    assert [row["id"] for row in json.loads(out)] == list(expected)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["calc", "-d", "powr"], "Did you mean: 'power'"),
        (["calc", "-d", "power=1,5"], "'1,5' is not a number"),
        (["calc", "-d", "power=nan"], "NaN"),
        (["calc", "-d", "power", "-c", "cooling"], "No category"),
        (["calc", "-d", "power", "-c", "gw", "--level", "scaling"], "--category applies"),
        (["info", "--kind", "cutoff"], "Did you mean 'cut off'"),
    ],
)
def test_refusals(run, words, cause):
    code, out, err = run(*words)
    assert (code, out) == (1, "") and cause in err and err.count("\n") == 1


def test_a_database_without_categories(run):
    bare = fl.Database.from_matrices([[2]], [[3]])
    code, out, err = run("calc", "-d", "0", database=bare)
    assert code == 0 and "1.5" in out.split() and "inventory" in err
    for level in ("impact", "normalized", "weighted"):
        code, _, err = run("calc", "-d", "0", "--level", level, database=bare)
        assert code == 1 and "has no" in err
    assert run("scores", database=bare)[0] == 1


def test_names_may_hold_equals_signs_and_commas():
    names = ["water, pH=7", "a=b", "n", "n=2"]
    database = fl.Database.from_matrices(np.eye(4), products=names)
    texts = ["water, pH=7", "a=b", "a=b=-3", "n = 1e3", "n=2=5", "n=+2.0"]
    assert parse_demand(database, texts) == {"water, pH=7": 1, "a=b": -2, "n": 1002, "n=2": 5}
    with pytest.raises(fl.FastLCAError, match="ambiguous"):
        parse_demand(database, ["n=2"])


def test_scores_agree_with_a_dense_solve(run):
    database = fl.synthetic_database(100, categories=3)
    code, out, err = run("scores", "--format", "csv", database=database)
    assert code == 0 and "synthetic" in err
    burdens = (database.characterization @ database.biosphere).toarray()
    expected = burdens @ np.linalg.inv(database.technosphere.toarray())
    table = pd.read_csv(io.StringIO(out), index_col="id")
    assert table[["c0", "c1", "c2"]].to_numpy() == approx(expected.T, rel=1e-9, abs=0)
    out = run("scores", "-c", "acidification", "--top", "1", database=database)[1]
    assert "mol H+-eq" in out and f"{expected[1].max():.6g}" in out


def test_search(run):
    products = pd.DataFrame(
        {"name": ["stainless steel pipe", "Steel", "wood"], "location": ["DE", "CH", "DE"]},
        ["p1", "p2", "xyz"],
    )
    database = fl.Database.from_matrices(np.eye(3), products=products, processes="abc")

    def found(*words):
        out = run("search", *words, "--format", "json", database=database)[1]
        return [row["id"] for row in json.loads(out)]

    assert found("STEEL") == ["p2", "p1"]
    assert found("pipe steel") == found("steel", "--location", "de") == ["p1"]
    assert found("xy") == ["xyz"]
    assert found("--in", "processes") == ["a", "b", "c"]
    assert found(".*") == []
    assert "Did you mean: 'Steel'" in run("search", "stel", database=database)[2]


def test_info(run):
    facts = json.loads(run("info", "--format", "json")[1])
    assert (facts["processes"], facts["exchanges"], facts["triangular"]) == (2, 6, 1)
    assert facts["notes"] == [{"kind": "cut off", "count": 1, "example": "row 4: No provider."}]
    assert "plant.csv" in run("info")[1]
    many = replace(sample_database(), notes=pd.concat([sample_database().notes] * 50))
    assert run("info", "--notes", database=many)[1].count("No provider.") == 50


def test_import_keeps_its_source(tmp_path, capsys):
    source = tmp_path / "data.csv"
    source.write_text("precious")
    assert main(["import", str(source), "-o", str(source)]) == 1
    assert "one of the sources" in capsys.readouterr().err
    assert source.read_text() == "precious"


def test_us_lci_from_import_to_result(data, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    sources = [str(data / "uslci" / f"{name}-jsonld.zip") for name in ("uslci-2020", "traci-ipcc")]
    path = str(tmp_path / "us.h5")
    assert main(["import", *sources, "-o", path, "--default-spread", "1.2"]) == 0
    out, err = capsys.readouterr()
    assert "cut off" in out and f"fastlca info {path} --notes" in err
    assert fl.load(path).metadata["default_spread"] == 1.2
    demand = ["-d", "Portland cement, at plant=1000"]
    assert main(["calc", path, *demand, "-c", "AR6-100", "--format", "json"]) == 0
    assert json.loads(capsys.readouterr().out)[0]["value"] == approx(1354, rel=0.01)
    for command, *words in (["info"], ["search", "e"], ["scores"], ["calc", *demand]):
        assert main([command, path, *words]) == 0
        assert max(map(len, capsys.readouterr().out.splitlines())) <= 80
