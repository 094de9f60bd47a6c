"""`contributions` with draws, against the static parts of each draw's own database."""

import numpy as np
import pandas as pd
import pytest

import fastlca as fl
from fastlca.analysis.contributions.drawn import ContributionsJob
from fastlca.batch.runner import run_job
from tests.analysis.indices.systems import CLIMATE, DEMAND, looped, typed

DRAWS = 21


@pytest.fixture(scope="module")
def system():
    return looped(0.2, 1)


@pytest.fixture(scope="module")
def drawn(system):
    return [fl.System(fl.draw(system.database, 4, index)) for index in range(DRAWS)]


@pytest.mark.parametrize(
    ("of", "options"),
    [
        ("impact:0", {}),
        ("scaling:1", {}),
        ("inventory:1", {"by": "flow"}),
        ("normalized:1", {"by": "flow"}),
        ("weighted", {"by": "impact"}),
        ("weighted", {"by": "input", "minus": {"1": 2}}),
        ("impact:1", {"group_by": {"0": "first", "1": "rest", "2": "rest"}, "minus": {"1": 1}}),
    ],
)
def test_against_each_draw(system, drawn, of, options):
    table = fl.contributions(system, {"0": 1}, of, draws=DRAWS, seed=4, interval=0.8, **options)
    static = fl.contributions(system, {"0": 1}, of, **options)
    pd.testing.assert_frame_equal(table[list(static)], static)
    rows = pd.MultiIndex.from_frame(table[["kind", "id"]])
    tables = (fl.contributions(one, {"0": 1}, of, **options) for one in drawn)
    parts = np.array([one.set_index(["kind", "id"])["contribution"][rows] for one in tables])
    expected = np.column_stack([parts.mean(axis=0), *np.quantile(parts, [0.1, 0.9], axis=0)])
    assert table[["mean", "lower", "upper"]].to_numpy() == pytest.approx(expected, rel=1e-6)
    wins = np.bincount(np.abs(parts).argmax(axis=1), minlength=len(table))
    assert table["largest"].to_numpy() == pytest.approx(wins / DRAWS)
    assert table.attrs["mean"] == pytest.approx(parts.sum(axis=1).mean())


def test_the_remainder_has_the_wins_of_its_parts(system):
    whole = fl.contributions(system, {"0": 1}, "impact:1", by="flow", draws=200, seed=1)
    short = fl.contributions(system, {"0": 1}, "impact:1", by="flow", draws=200, seed=1, top=1)
    assert 0 < whole["largest"][1] < 0.5
    assert short["kind"][1] == "remainder"
    assert short[["mean", "largest"]].equals(whole[["mean", "largest"]])


def test_a_part_that_is_zero_only_at_its_amount_has_a_row(tmp_path):
    system = typed(
        tmp_path,
        "maker,production,thing,1,,",
        "maker,input,part,0,uniform,,0,4",
        "maker,emission,CO2,1,,",
        "parts,production,part,1,,",
        "parts,emission,CO2,1,,",
    )
    for by in ("process", "input"):
        table = fl.contributions(system, DEMAND, CLIMATE, by=by, draws=2000, seed=1)
        assert list(table["contribution"]) == [1, 0]
        assert table["largest"].to_numpy() == pytest.approx([0.25, 0.75], abs=0.04)


def test_shards_give_the_same_bits(system, tmp_path):
    paths = [tmp_path / f"{number}.h5" for number in range(2)]
    for number, path in enumerate(paths):
        job = ContributionsJob(system, {"0": 1}, "weighted", 300, 5, top=2)
        run_job(job, output=path, shard=(number, 2), threads=2)
    whole = fl.contributions(system, {"0": 1}, "weighted", top=2, draws=300, seed=5, threads=1)
    pd.testing.assert_frame_equal(fl.merge_results(paths), whole, check_exact=True)


@pytest.mark.parametrize(
    ("options", "words"), [({"seed": 1}, "give `draws` too"), ({"by": "tier", "draws": 9}, "Tiers")]
)
def test_refusals(system, options, words):
    with pytest.raises(fl.FastLCAError, match=words):
        fl.contributions(system, {"0": 1}, "impact:0", **options)


def test_draws_in_which_nothing_varies_are_warned_of(system):
    with pytest.warns(fl.FastLCAWarning, match="all draws are equal"):
        fl.contributions(system, {"0": 1}, "impact:0", draws=DRAWS, seed=4, vary="parameter")
