import io
import json

import pandas as pd
import pytest

import fastlca as fl
from fastlca.cli import main
from fastlca.formats.correlations import read_correlations
from tests.analysis.taylor import dense_model as dense
from tests.analysis.taylor.dense_model import DEMAND

WORDS = "-d 1=2 -d 3=-0.5"
HEADER = "input,row,column,other_input,other_row,other_column,correlation\n"
PAIR = [(("biosphere", "0", "1"), ("weights", "2"), 0.5)]


@pytest.fixture(scope="module")
def system():
    return dense.to_system(dense.random_inputs(0, "category_totals"), 0.1)


@pytest.fixture
def run(system, tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    fl.save(system.database, "db.h5")
    (tmp_path / "r.csv").write_text(HEADER + "biosphere,0,1,weights,2,,0.5\n")

    def run(line):
        command, *words = line.split()
        return main([command, "db.h5", *words]), *capsys.readouterr()

    return run


@pytest.mark.parametrize(
    ("line", "options"),
    [
        ("sensitivity", {"of": "impact:0"}),
        (
            "sensitivity --of weighted --input weights --top 2 --about means",
            {"of": "weighted", "inputs": "weights", "top": 2},
        ),
        (
            "key-issues --of weighted --correlations r.csv --minus 2",
            {"of": "weighted", "correlations": PAIR, "minus": {"2": 1}},
        ),
        ("key-issues --group-by process", {"of": "impact:0", "group_by": "process"}),
        ("variance", {}),
        ("variance --level normalized -c 1", {"level": "normalized", "categories": "1"}),
        ("variance --of inventory:2", {"level": "inventory", "flows": "2"}),
        (
            "variance --of weighted --correlations r.csv",
            {"level": "weighted", "correlations": PAIR},
        ),
        (
            "finite-change --input biosphere --row 1 --column 2 --factor 2 --factor -1",
            {"of": "impact:0", "input": ("biosphere", 1, 2), "factor": [2, -1]},
        ),
        ("second-derivatives --top 3 --mixed", {"of": "impact:0", "top": 3, "mixed": True}),
        ("second-derivatives --inputs r.csv", {"of": "impact:0", "inputs": [PAIR[0][0]]}),
    ],
)
def test_commands_give_what_the_functions_give(run, system, line, options):
    expected = getattr(fl, line.split()[0].replace("-", "_"))(system, DEMAND, **options)
    code, out, _ = run(f"{line} {WORDS} --format json")
    assert code == 0
    found = pd.DataFrame(json.loads(out))[expected.columns]
    pd.testing.assert_frame_equal(found, expected.reset_index(drop=True), check_dtype=False)
    code, out, _ = run(f"{line} {WORDS}")
    assert code == 0
    assert "for 2 1 + -0.5 3" in " ".join(out.split())


def test_all_products(run, system):
    out = run("variance --all-products --format csv")[1]
    table = pd.read_csv(io.StringIO(out), dtype={"id": str, "category": str})
    for column, expected in (
        ("value", fl.scores(system)),
        ("variance", fl.score_variances(system)),
    ):
        found = table.pivot(index="id", columns="category", values=column)
        pd.testing.assert_frame_equal(found, expected, check_names=False)


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("variance", 2, "either --demand or --all-products"),
        ("variance --all-products --level inventory", 2, "gives impacts"),
        ("variance -d 1 --level inventory -c 0", 1, "--category applies"),
        ("key-issues -d 1 --correlations none.csv", 1, "none.csv"),
        ("finite-change -d 1 --input biosphere --row 0 --change 1", 2, "needs --column"),
        ("finite-change -d 1 --input weights --row 0", 1, "exactly one"),
    ],
)
def test_refusals(run, line, status, cause):
    code, out, err = run(line)
    assert (code, out) == (status, "")
    assert cause in err


def test_correlations_as_a_spreadsheet_saves_them(system, tmp_path):
    text = "Notes\r\n" + HEADER.title().replace(",", ";") + "Biosphere; 0;1;Weights;2;;0,5\r\n"
    (tmp_path / "r.csv").write_bytes(text.encode("utf-16"))
    assert read_correlations(tmp_path / "r.csv", system.database) == PAIR


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("biosphere,9,1,weights,2,,0.5", "No flow"),
        ("biosphere,0,,weights,2,,0.5", "empty"),
        ("biosphere,0,1,weights,2,1,0.5", "no columns"),
        ("biosphere,0,1,weight,2,,0.5", "Did you mean 'weights'"),
        ("biosphere,0,1,weights,2,,50", "not from -1 to 1"),
    ],
)
def test_faults_in_the_file_name_the_row(system, tmp_path, row, cause):
    (tmp_path / "r.csv").write_text(HEADER + row)
    with pytest.raises(fl.FastLCAError, match=rf"r\.csv.*2.*{cause}"):
        read_correlations(tmp_path / "r.csv", system.database)
