import io
import json

import numpy as np
import pandas as pd
import pytest

import fastlca as fl
from fastlca.cli import main
from fastlca.formats.demands import read_demands


@pytest.fixture
def run(database_file, capsys):
    def run(*words):
        code = main(["montecarlo", str(database_file), "--draws", "40", *map(str, words)])
        return code, *capsys.readouterr()

    return run


@pytest.fixture(scope="module")
def ids(database):
    return database.products.index[:3].tolist()


def plain(database, demands, draws=40, **options):
    return fl.monte_carlo(fl.System(database), demands, draws, 1, **options)


def test_the_summary_is_that_of_monte_carlo(run, database, ids, monkeypatch):
    monkeypatch.setattr("fastlca.model.statistics._SAMPLES_AT_ONCE", 250)
    words = [word for key in ids for word in ("-d", f"{key}=2")]
    code, out, err = run(*words, "--separate", "--seed", 1, "--interval", 0.5, "--format", "csv")
    expected = plain(database, [{key: 2} for key in ids])
    table = pd.read_csv(io.StringIO(out), index_col=["demand", "id"])
    assert code == 0
    assert table.pop("label").unique().tolist() == list(expected.labels)
    pd.testing.assert_frame_equal(table, expected.summary(interval=0.5), rtol=1e-12)
    assert f"40 draws with seed 1; {sum(expected.fallbacks.values())} needed a stronger" in err


def test_repeated_demands_add_up_as_in_other_commands(run, database, ids, out):
    _, table, err = run("-d", f"{ids[0]}=2", "-d", ids[1], "--seed", 1, "-o", out)
    expected = plain(database, [{ids[0]: 2, ids[1]: 1}])
    assert np.array_equal(fl.load_results(out).samples, expected.samples)
    assert "--separate" in err
    assert f"{expected.samples[:, 0, 0].mean():.6g}" in table
    assert max(map(len, table.splitlines())) <= 80


def test_every_sampling_option_arrives(run, database, ids, out):
    category = database.categories.index[1]
    words = "--sampling latin_hypercube --lognormal mean --market-shares --level normalized"
    assert run("-d", ids[0], "--seed", 1, "-o", out, "-c", category, *words.split())[0] == 0
    options = {"sampling": "latin_hypercube", "lognormal": "mean", "market_shares": True}
    expected = plain(database, [{ids[0]: 1}], level="normalized", categories=[category], **options)
    assert np.array_equal(fl.load_results(out).samples, expected.samples)


def test_correlations_and_precision(tmp_path, out, capsys):
    database = fl.Database.from_matrices([[1]], [[1], [2]], variances={"biosphere": [[1], [1]]})
    fl.save(database, path := tmp_path / "db.h5")
    (pairs := tmp_path / "pairs.csv").write_text(
        "input,row,column,other_input,other_row,other_column,correlation\n"
        "biosphere,0,0,biosphere,1,0,0.9\n"
    )
    words = ["montecarlo", path, "-d", 0, "--correlations", pairs, "--precision", 0.03, "--seed", 1]
    assert main([*map(str, words), "-o", str(out)]) == 0
    samples = fl.load_results(out).samples[:, 0]
    assert 1000 < len(samples) < 2000
    assert np.corrcoef(samples.T)[0, 1] == pytest.approx(0.9, abs=0.03)
    assert "this is the inventory" in capsys.readouterr().err


@pytest.mark.parametrize(("flag", "kind"), [("--flow", "flows"), ("--process", "processes")])
def test_a_flow_or_process_sets_the_level(run, database, ids, flag, kind):
    key = getattr(database, kind).index[0]
    rows = json.loads(run("-d", ids[0], flag, key, "--format", "json")[1])
    assert [row["id"] for row in rows] == [key]


def test_all_products(run, database, out):
    code, text, _ = run("--all-products", "--seed", 1, "-o", out, "--format", "csv")
    expected = fl.monte_carlo_scores(fl.System(database), 40, 1)
    assert code == 0
    for table in (fl.load_results(out), pd.read_csv(io.StringIO(text), index_col=[0, 1])):
        pd.testing.assert_frame_equal(table, expected, rtol=1e-10)
    top = json.loads(run("--all-products", "--seed", 1, "--top", 1, "--format", "json")[1])
    assert [row["cv"] for row in top] == pytest.approx([expected["cv"].max()])


def test_a_table_of_demands(run, database, ids, out):
    a, b, c = ids
    (path := out.with_name("demands.csv")).write_text(
        f"Demand;Product;Amount\nwall;{a};1,5\nroof;{b};2\nwall;{c};3\nwall;{a};1\n"
    )
    assert run("--demands", path, "--seed", 1, "-o", out)[0] == 0
    result = fl.load_results(out)
    assert result.labels == ["wall", "roof"]
    assert np.array_equal(result.samples, plain(database, [{a: 2.5, c: 3}, {b: 2}]).samples)
    path.write_text(f"product,amount\n{a},1\n{a},2\n")
    assert read_demands(path, database) == ([{a: 1}, {a: 2}], None)


@pytest.mark.parametrize("name", ["WALL", "wall.", "ｗａｌｌ"])
def test_names_that_are_nearly_alike(database, ids, tmp_path, name):
    text = f"demand,product,amount\nwall,{ids[0]},1\n{name},{ids[1]},1\n"
    (path := tmp_path / "demands.csv").write_text(text, encoding="utf-8")
    with pytest.warns(fl.FastLCAWarning, match="row 3.*taken as two demands"):
        assert read_demands(path, database)[1] == ["wall", name]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("product,amount\n", "no demands below the header"),
        ("product,amout\n{0},1\n", "no column 'amount'"),
        ("product,amount\n{0},1\nnothing,1\n", "row 3.*No product has"),
        ("product,amount\n{0},\n", "row 2.*a number is needed"),
        ("demand,product,amount\n,{0},1\n", "row 2.*it is empty"),
    ],
)
def test_bad_tables(database, ids, tmp_path, text, cause):
    (path := tmp_path / "demands.csv").write_text(text.format(*ids))
    with pytest.raises(fl.FastLCAError, match=f"demands.csv.*{cause}"):
        read_demands(path, database)


@pytest.mark.parametrize(
    ("words", "code", "cause"),
    [
        ("", 2, "give one of"),
        ("-d ID --all-products", 2, "give one of"),
        ("--all-products --separate", 2, "goes with --demand"),
        ("--all-products --precision 0.1", 2, "without --level"),
        ("--all-products --shard 0/2", 2, "needs -o"),
        ("-d ID --shard 0/2 --seed 1", 2, "needs -o"),
        ("-d ID --workers 2 --scheduler x", 2, "either"),
        ("-d ID --market-shares --market x", 2, "either"),
        ("-d ID --interval 95", 1, "between 0 and 1"),
        ("-d ID --precision 0", 1, "above zero"),
        ("-d ID --level impact --flow x", 1, "does not report"),
    ],
)
def test_refusals(run, ids, words, code, cause):
    found, out, err = run(*words.replace("ID", ids[0]).split())
    assert (found, out) == (code, "")
    assert cause in err


def test_merge_prints_the_summary_of_the_whole(run, ids, tmp_path, capsys):
    job = ("-d", ids[0], "--seed", 1)
    parts = [str(tmp_path / f"{i}.h5") for i in range(2)]
    for number, part in enumerate(parts):
        err = run(*job, "--shard", f"{number}/2", "-o", part)[2]
    assert "only of draws 20 to 39" in err
    assert main(["merge", parts[1]]) == 1
    assert "missing, of 2 counted from 0: 0." in capsys.readouterr().err
    assert main(["merge", *parts]) == 0
    assert capsys.readouterr().out == run(*job)[1]
