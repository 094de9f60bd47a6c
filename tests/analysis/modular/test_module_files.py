import io
import json

import pandas as pd
import pytest
from pytest import approx

import fastlca as fl
from fastlca.cli import main
from tests.analysis.modular.cases import HEATING, modular
from tests.analysis.montecarlo.systems import with_lognormals

FILE = """
[[module]]
name = "gas boiler"
demand = { "gas boiler" = 1 }
outputs = { heat = 1 }

[[module]]
name = "wood boiler"
demand = { "wood boiler" = 1 }
outputs = { heat = 1 }
cutoffs = { "generic chips" = "chips" }

[[module]]
name = "forêt"
demand = { "forest chips" = 2.0 }
outputs = { chips = 2.0 }
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_a_file_gives_the_modules(tmp_path, encoding, newline):
    (tmp_path / "m.toml").write_text(FILE, encoding, newline=newline)
    forest = fl.Module("forêt", {"forest chips": 2}, {"chips": 2})
    assert fl.read_modules(tmp_path / "m.toml") == [*modular(HEATING)[1][:2], forest]


def test_a_guessed_encoding_is_reported(tmp_path):
    (tmp_path / "m.toml").write_text(FILE, "cp1252")
    with pytest.warns(fl.FastLCAWarning, match="Windows-1252"):
        assert fl.read_modules(tmp_path / "m.toml")[2].name == "forêt"


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("cutoffs", "cutofs", "module 2: Unknown key 'cutofs'.*Did you mean 'cutoffs'"),
        ("[[module]]", "[[modules]]", "Did you mean 'module'"),
        (FILE, "", "double brackets"),
        (FILE, "[module]\nname = 'a'", "double brackets"),
        (FILE, "module = [1]", "module 1: expected a table"),
        ('name = "forêt"', "", "module 3: it has no name"),
        ('"forêt"', "3", "name must be some text"),
        ('"forêt"', '"gas boiler"', "names repeat: 'gas boiler'"),
        ("chips = 2.0", "chips = 2,5", "not valid TOML.*line 16"),
        ("chips = 2.0", 'chips = "2"', "module 3.*'chips' must be a finite number"),
        ("chips = 2.0", "chips = nan", "finite number"),
        ("chips = 2.0", "chips = true", "finite number"),
        ("chips = 2.0", "chips = 0", "output of 'chips' is zero"),
        ("chips = 2.0", "pm2.5 = 2", "dot in quotes"),
        ("outputs = { chips = 2.0 }", "", "outputs must name at least one"),
        ('chips" = 2.0', 'chips" = 0', "demand is zero"),
        ('{ "generic chips" = "chips" }', '["chips"]', "cutoffs must map"),
        ('= "chips" }', "= 1.89 }", "replaces 'generic chips' must be some text"),
    ],
)
def test_faults_name_the_file_and_the_place(tmp_path, old, new, cause):
    (tmp_path / "m.toml").write_text(FILE.replace(old, new), "utf-8")
    with pytest.raises(fl.FastLCAError, match=f"^m.toml.*{cause}"):
        fl.read_modules(tmp_path / "m.toml")


def test_what_is_no_file(tmp_path):
    with pytest.raises(fl.FastLCAError, match="no such file"):
        fl.read_modules(tmp_path / "none.toml")
    with pytest.raises(fl.FastLCAError, match="folder"):
        fl.read_modules(tmp_path)


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fl.save(with_lognormals(modular(HEATING)[0].database, 0.05), "db.h5")
    (tmp_path / "m.toml").write_text(FILE, "utf-8")
    (tmp_path / "p.toml").write_text(
        "periods = 2\ndemand = { heat = [1, 3] }\n"
        '[stocks.forest]\ninflow = 1\ndrawn_by = { "wood boiler" = 1 }\n'
    )

    def run(line):
        command, *words = line.split()
        return main([command, "db.h5", "m.toml", *words]), *capsys.readouterr()

    return run


def test_the_modules_command(run):
    found = json.loads(run("modules --format json")[1])
    assert {"module": "wood boiler", "product": "chips", "amount": approx(-2)} in found["matrix"]
    assert found["scores"][2] == {"module": "forêt", "gw": 0.5, "land": 8}


def test_the_alternatives_command(run):
    code, out, err = run("alternatives -d heat=2 -d heat --contributions product --format csv")
    table = pd.read_csv(io.StringIO(out))
    assert code == 0 and "2 of 2 chains" in err
    assert table["gw"].tolist() == approx([3, 21])
    assert table["contribution:chips"].tolist() == approx([1.5, 0])
    out = run("alternatives -d heat -c land --top 1")[1]
    assert "gas boiler" in out and "wood boiler" not in out
    found = json.loads(run("alternatives -d heat --draws 50 --seed 1 --format json")[1])
    assert [row["lowest"] for row in found["uncertainty"]] == [1, 0, 0, 1]
    assert "lowest" in run("alternatives -d heat --draws 50")[1]


def test_alternatives_takes_the_sampling_options(run):
    line = "alternatives -d heat -n 32 --seed 1 --sampling latin_hypercube --lognormal mean"
    found = json.loads(run(f"{line} --format json")[1])["uncertainty"]
    system, modules, demand = fl.System(fl.load("db.h5")), fl.read_modules("m.toml"), {"heat": 1}
    chains = fl.alternatives(system, modules, demand)
    options = {"sampling": "latin_hypercube", "lognormal": "mean"}
    drawn = fl.monte_carlo_chains(system, modules, demand, chains, 32, 1, **options)
    assert [row["mean"] for row in found] == approx(drawn.samples.mean(axis=0).ravel())


def test_the_optimize_command(run):
    two = json.loads(run("optimize -d heat -c gw -t flows -t impacts --format json")[1])
    assert list(two) == ["flows", "impacts"]
    found = json.loads(run("optimize -d heat=2 -c gw --capacity forêt=1 --format json")[1])
    assert found["impacts"][0]["value"] == approx(8)
    assert found["constraints"][-1]["shadow_price"] == approx(-6)
    out = run("optimize -c gw --problem p.toml --table scaling --format csv")[1]
    runs = pd.read_csv(io.StringIO(out)).groupby("module")["scaling"].sum()
    assert runs.to_dict() == approx({"gas boiler": 2, "wood boiler": 2, "forêt": 2})
    assert "Constraints" in run("optimize -c land --problem p.toml --limit gw=20")[1]


def test_the_trade_off_command(run):
    found = json.loads(run("trade-off -d heat -c land -c gw --format json")[1])
    assert [row["gw"] for row in found] == approx([7, 1])
    assert "forêt" in run("trade-off -d heat -c land -c gw")[1]


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("alternatives -d heat=1,5", "NAME=NUMBER"),
        ("alternatives -d haet", "Did you mean 'heat'"),
        ("alternatives -d heat --seed 1", "only with --draws"),
        ("alternatives -d heat --lognormal mean", "--lognormal applies only with --draws"),
        ("optimize -c gw", "demand is empty"),
        ("optimize -c gw -d heat --capacity 3", "NAME=NUMBER"),
        ("optimize -c gw -d heat --limit land=0", "infeasible"),
        ("optimize -c gw --problem m.toml", "m.toml: Unknown key 'module'"),
        ("trade-off -c gw -d heat", "two different categories"),
    ],
)
def test_commands_refuse_in_one_message(run, line, cause):
    code, out, err = run(line)
    assert code and not out and cause in err and "Traceback" not in err
