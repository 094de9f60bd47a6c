import pandas as pd
import pytest

import fastlca as fl
from fastlca.analysis.taylor.score_variances import VariancesJob
from fastlca.batch.runs import run_monte_carlo_scores, run_score_variances
from tests.batch.stopping import interrupt, watch_draws


def test_scores_resume_to_the_same_bits(database, out, monkeypatch):
    whole = run_monte_carlo_scores(database, 700, 5, threads=2)
    plain = fl.monte_carlo_scores(fl.System(database), 700, 5)
    pd.testing.assert_frame_equal(whole, plain, rtol=1e-10, atol=0)
    for after in (1, 300):
        interrupt(run_monte_carlo_scores, database, 700, 5, output=out, after=after)
    computed = watch_draws(monkeypatch)
    run_monte_carlo_scores(database, 700, output=out)
    assert computed[1:] == [(480, 700)]
    saved = fl.load_results(out)
    pd.testing.assert_frame_equal(saved, whole, check_exact=True)
    assert saved.attrs == whole.attrs
    assert plain.attrs.items() <= saved.attrs.items()


@pytest.mark.parametrize("about", ["amounts", "means"])
def test_variances_resume(database, out, monkeypatch, about):
    monkeypatch.setattr(VariancesJob, "step", 64)
    options = {"about": about, "categories": database.categories.index[:0:-1]}
    interrupt(run_score_variances, database, output=out, after=100, **options)
    seen = []
    run_score_variances(database, output=out, progress=lambda n, _: seen.append(n), **options)
    assert seen == [128, 192, 200]
    plain = fl.score_variances(fl.System(database), **options)
    pd.testing.assert_frame_equal(fl.load_results(out), plain, rtol=1e-10, atol=0)


def test_another_kind_of_job_is_refused(database, out):
    run_score_variances(database, output=out)
    with pytest.raises(fl.FastLCAError, match="job score_variances, not monte_carlo_scores"):
        run_monte_carlo_scores(database, 10, 1, output=out)


def test_shards_of_scores_merge_to_the_same_bits(database, out, client):
    options = {"interval": 0.9, "sampling": "latin_hypercube"}
    job = (database, 1300, 5)
    paths = [out.with_name(f"{number}.h5") for number in range(2)]
    for after in (1, 300):
        interrupt(
            run_monte_carlo_scores, *job, shard="1/2", output=paths[1], after=after, **options
        )
    last = run_monte_carlo_scores(*job, shard="1/2", output=paths[1], **options)
    assert (last.attrs["first_draw"], last.attrs["draws"]) == (720, 580)
    run_monte_carlo_scores(*job, shard="0/2", output=paths[0], client=client, **options)
    fl.merge_results(paths[::-1], output=out)
    whole, merged = run_monte_carlo_scores(*job, **options), fl.load_results(out)
    pd.testing.assert_frame_equal(merged, whole, check_exact=True)
    assert merged.attrs == whole.attrs
    with pytest.raises(fl.FastLCAError, match="Shard 1/2 has lost rows or columns"):
        fl.merge_results([paths[0], last.sort_values("mean")])


def test_shards_of_variances_merge(database, out):
    parts = [run_score_variances(database, shard=(number, 3)) for number in (1, 2, 0)]
    merged, whole = fl.merge_results(parts, output=out), run_score_variances(database)
    pd.testing.assert_frame_equal(
        merged, fl.score_variances(fl.System(database)), rtol=1e-10, atol=0
    )
    assert merged.attrs == whole.attrs
    with pytest.raises(fl.FastLCAError, match="Shard 0/3 has lost rows"):
        fl.merge_results([*parts[:2], parts[2].iloc[1:]])
    with pytest.raises(fl.FastLCAError, match="missing, of 3 counted from 0: 0"):
        fl.merge_results(parts[:2])


@pytest.mark.parametrize(
    ("seed", "cause"), [(None, "needs a seed"), (1, "summed 240 at a time, so 5 is the most")]
)
def test_impossible_shards_of_scores(database, seed, cause):
    with pytest.raises(fl.FastLCAError, match=cause):
        run_monte_carlo_scores(database, 1000, seed, shard="0/6")
