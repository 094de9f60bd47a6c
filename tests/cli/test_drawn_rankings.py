"""Key issues and contributions with draws, in the commands and in a study."""

import io

import pandas as pd
import pytest
from lxml import html

import fastlca as fl
from fastlca.cli import main
from tests.study.cases import DEMANDS, heating

WOOD = {"wood heat": 10}
COMMANDS = [
    ("key-issues", fl.key_issues, "total_index"),
    ("contributions", fl.contributions, "upper"),
]


@pytest.fixture
def run(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("COLUMNS", "120")
    fl.save(heating(), "db.h5")

    def run(line, code=0):
        command, *words = line.split()
        subject = [] if command == "merge" else ["db.h5", "-d", "wood heat=10"]
        assert main([command, *subject, *words]) == code
        return capsys.readouterr()

    return run


@pytest.mark.parametrize(("command", "function", "column"), COMMANDS)
def test_the_command_and_its_shards_give_the_table(run, command, function, column):
    expected = function(fl.System(heating()), WOOD, "impact:climate", draws=400, seed=3)
    line = f"{command} -n 400 --seed 3 --vary biosphere --format csv"
    whole = run(line).out
    assert list(pd.read_csv(io.StringIO(whole))[column]) == pytest.approx(list(expected[column]))
    for number in range(2):
        assert not run(f"{line} --shard {number}/2 -o {number}.h5").out
    assert run("merge 1.h5 0.h5 --format csv").out == whole


def test_the_tables_for_people(run):
    printed = run("key-issues -n 400 --seed 3 --top 1")
    assert "CO2 in chips" in printed.out
    assert "narrower" in printed.err
    assert "biosphere" in run("key-issues -n 400 --group-by input").out
    assert "largest" in run("contributions -n 400 --interval 0.9").out


@pytest.mark.parametrize(
    "line", ["key-issues --seed 1", "key-issues --workers 2", "contributions --vary biosphere"]
)
def test_options_of_the_draws_need_draws(run, line):
    assert "goes with --draws" in run(line, 2).err


def test_a_study_says_what_to_improve_by_the_indices(write):
    sections = (
        "[key_issues]\ndraws = 600\ntop = 1\n[contributions]\ndraws = 200\nby = ['flow', 'tier']"
    )
    study = fl.run_study(write(f"seed = 1\n{DEMANDS}{sections}"))
    expected = fl.key_issues(fl.System(heating()), WOOD, "impact:climate", top=1, draws=600, seed=1)
    found = study.tables["key_issues"].set_index("demand").loc["wood"]
    assert found["total_index"] == expected["total_index"][0]
    assert "largest" in study.tables["contributions_by_flow"]
    page = html.fromstring(study.report.read_text(encoding="utf-8"))
    text = " ".join(" ".join(page.itertext()).split())
    assert f"would be {expected.attrs['known']['narrower']:.1%} narrower" in text
    assert "Total index" in text
    assert "Largest in" in text


def test_a_study_refuses_keys_of_the_draws_without_draws(write):
    with pytest.raises(fl.FastLCAError, match="give 'draws' too"):
        fl.run_study(write(f"{DEMANDS}[contributions]\ninterval = 0.9"))
