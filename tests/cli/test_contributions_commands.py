import io
import json

import numpy as np
import pandas as pd
import pytest

import fastlca as fl
from fastlca.cli import main

NAMES = ["Kiln, " + "with a long name, " * 8 + "\x1b[2J", "=Mine", "Grid"]


@pytest.fixture(scope="module")
def system():
    inputs = np.array([[0, 0.9, 0], [0.9, 0, 0.1], [0.05, 0, 0]])
    processes = pd.DataFrame({"name": NAMES, "location": "CH"})
    database = fl.Database.from_matrices(
        np.eye(3) - inputs, [[1, 2, -3]], [[1]], processes=processes
    )
    return fl.System(database)


@pytest.fixture
def run(system, tmp_path, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    fl.save(system.database, tmp_path / "db.h5")

    def run(line):
        command, *words = line.split()
        assert main([command, str(tmp_path / "db.h5"), "-d", "0=2", *words]) == 0
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("line", "function", "options"),
    [
        ("contributions --top 1", fl.contributions, {"top": 1}),
        (
            "contributions --by input --minus 1",
            fl.contributions,
            {"by": "input", "minus": {"1": 1}},
        ),
        ("contributions --group-by location", fl.contributions, {"group_by": "location"}),
        ("supply-chain --max-depth 2", fl.supply_chain, {"max_depth": 2}),
        ("paths --top 0 --cutoff 0.05", fl.top_paths, {"top": None, "cutoff": 0.05}),
    ],
)
def test_commands_print_what_the_functions_return(run, system, line, function, options):
    expected = function(system, {"0": 2}, "impact:0", **options)["share"].tolist()
    assert [row["share"] for row in json.loads(run(f"{line} --format json").out)] == expected
    table = pd.read_csv(io.StringIO(run(f"{line} --format csv").out))
    assert table["share"].tolist() == pytest.approx(expected)


@pytest.mark.parametrize("command", ["contributions", "supply-chain", "paths"])
def test_tables_fit_80_columns_however_deep_or_long(run, command):
    text = run(command).out
    assert max(map(len, text.splitlines())) <= 80
    assert "\x1b" not in text and "\\x1b[2J" in text


def test_the_tree_shows_what_it_leaves_out(run):
    printed = run("supply-chain --max-depth 1 --cutoff 0.5")
    lines = printed.out.splitlines()
    assert "|-=Mine [CH]: 1.8" in lines[-2]
    assert lines[-1].endswith("`-(others)")
    shares = [float(line.split("%")[0]) for line in lines[-2:]]
    root = lines[3].split()
    assert sum(shares) + 100 * float(root[2]) / float(root[1]) == pytest.approx(100, abs=0.15)
    assert "cover" in printed.err
