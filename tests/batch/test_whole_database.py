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
