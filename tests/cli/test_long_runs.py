"""Checkpoints, workers and shards, for the long commands besides a demand's Monte Carlo."""

import io
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import fastlca as fl
from fastlca.cli import main

MODULES = """
[[module]]
name = "one"
demand = {{ "{}" = 1 }}
outputs = {{ heat = 1 }}
[[module]]
name = "other"
demand = {{ "{}" = 1 }}
outputs = {{ heat = 1 }}
"""
VARIANCES = "variance db.h5 --all-products"
STATISTICS = "montecarlo db.h5 --all-products -n 500 --seed 1"
CHAINS = "alternatives db.h5 modules.toml -d heat"
SOBOL = "sobol db.h5 -d ID -n 128 --top 2 --seed 1"
SCENARIOS = "scenarios db.h5 s.csv -d ID"
# Each command, its flag for the file, and an option that changes its result.
JOBS = [
    (VARIANCES, "-o", "--lognormal mean"),
    (f"{CHAINS} -n 200 --seed 1", "-o", "--sampling latin_hypercube"),
    (SOBOL, "-o", "--market-shares"),
    (SCENARIOS, "--save", "-s twice"),
]


@pytest.fixture
def run(database, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    # Small ranges, so that 200 products make several parts.
    monkeypatch.setattr("fastlca.analysis.taylor.score_variances.VariancesJob.step", 64)
    fl.save(database, "db.h5")
    product, process = database.products.index[0], database.processes.index[0]
    Path("modules.toml").write_text(MODULES.format(*database.products.index[:2]))
    flow = database.flows.index[database.characterization.nonzero()[1][0]]
    Path("s.csv").write_text(
        "scenario,type,flow,process,amount,action\n"
        f"once,biosphere,{flow},{process},1,add\ntwice,biosphere,{flow},{process},2,add\n"
    )
    return lambda line: (main(line.replace("ID", product).split()), *capsys.readouterr())


def assert_same(line, found, expected):
    """The same text; but variances are only promised to rounding."""
    if line == VARIANCES:
        tables = [pd.read_csv(io.StringIO(text), index_col=[0, 4]) for text in (found, expected)]
        pd.testing.assert_frame_equal(*tables, rtol=1e-12, check_like=True)
    else:
        assert found == expected != ""


@pytest.mark.parametrize(("line", "flag", "other"), JOBS)
def test_a_saved_run_prints_the_same_and_is_not_repeated(run, line, flag, other):
    plain = run(f"{line} --format csv")[1]
    for message in ("Wrote out.h5", "out.h5 already holds this result"):
        code, out, err = run(f"{line} --format csv {flag} out.h5")
        assert code == 0 and message in err
        assert_same(line, out, plain)
    saved = Path("out.h5").read_bytes()
    code, _, err = run(f"{line} {other} {flag} out.h5")
    assert code == 1 and "out.h5" in err
    assert Path("out.h5").read_bytes() == saved


@pytest.mark.parametrize(("line", "flag", "_"), JOBS[:3])
def test_an_interrupted_run_carries_on(run, monkeypatch, line, flag, _):
    @contextmanager
    def ctrl_c(label):
        def report(done, total):
            if done:
                raise KeyboardInterrupt

        yield report

    saving = f"{line} --format csv --threads 1 {flag} out.h5 --checkpoint-every 0"
    with monkeypatch.context() as patch:
        patch.setattr("fastlca.cli.options.batch.progress", ctrl_c)
        assert run(saving)[0] == 130
    assert not Path("out.h5").exists()
    code, out, err = run(saving)
    assert code == 0 and "Resuming" in err
    assert_same(line, out, run(f"{line} --format csv")[1])


@pytest.fixture(scope="module")
def scheduler():
    distributed = pytest.importorskip("distributed")
    options = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, processes=False, **options) as cluster:
        yield cluster.scheduler_address


@pytest.mark.parametrize("line", [job[0] for job in JOBS])
def test_a_cluster_gives_the_same(run, scheduler, line):
    code, out, _ = run(f"{line} --format csv --scheduler {scheduler}")
    assert code == 0
    assert_same(line, out, run(f"{line} --format csv")[1])


@pytest.mark.parametrize("line", [VARIANCES, STATISTICS])
def test_shards_of_all_products_merge_into_the_whole(run, line):
    whole = run(f"{line} --format csv -o whole.h5")[1]
    for number in range(2):
        code, out, err = run(f"{line} --format csv --shard {number}/2 -o {number}.h5")
        assert code == 0 and f"Shard {number}/2: " in err
        assert out.splitlines()[0] == whole.splitlines()[0]
    assert run("merge 1.h5")[0] == 1
    code, out, _ = run("merge 1.h5 0.h5 -o merged.h5")
    assert code == 0 and "per unit of product" in out
    expected = fl.load_results("whole.h5")
    pd.testing.assert_frame_equal(fl.load_results("merged.h5"), expected, rtol=1e-12)
    _, out, err = run(f"{line} --format csv -o merged.h5")
    assert "already holds" in err
    assert_same(line, out, whole)


def test_merged_statistics_keep_the_interval_of_their_shards(run):
    for number in range(2):
        run(f"{STATISTICS} --interval 0.5 --shard {number}/2 -o {number}.h5")
    _, out, err = run("merge 0.h5 1.h5")
    assert "central 50%" in out and "--interval 0.5" in err


@pytest.mark.parametrize(
    ("line", "code", "cause"),
    [
        ("variance db.h5 -d ID -o out.h5", 2, "go with --all-products"),
        ("variance db.h5 -d ID --checkpoint-every 0", 2, "go with --all-products"),
        (f"{VARIANCES} --shard 0/2", 2, "needs -o"),
        (f"{VARIANCES} -o db.h5", 1, "db.h5"),
        (f"{CHAINS} -o out.h5", 1, "--output applies only with --draws"),
        (f"{CHAINS} --workers 2", 1, "--workers applies only with --draws"),
        (f"{SOBOL} --workers 2 --scheduler x", 2, "either"),
        ("scenarios db.h5 s.csv -s once -o new.h5 --save out.h5", 2, "need --demand"),
        (f"{SCENARIOS} -s once -o out.h5 --save ./out.h5", 2, "two files"),
    ],
)
def test_refusals(run, line, code, cause):
    found, out, err = run(line)
    assert (found, out) == (code, "")
    assert cause in err
    assert not Path("out.h5").exists()
