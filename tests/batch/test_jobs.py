"""Each kind of job gives the result of its plain call, however it is run."""

import numpy as np
import pandas as pd
import pytest

import fastlca as fl
from fastlca.analysis.comparison.sobol import SobolJob
from fastlca.analysis.contributions.drawn import ContributionsJob
from fastlca.analysis.indices.job import IndicesJob
from fastlca.analysis.modular.monte_carlo_chains import ChainsJob
from fastlca.analysis.scenarios import costs
from fastlca.analysis.scenarios.scores import ScenariosJob
from fastlca.batch.runner import run_job
from fastlca.core.job import DivisibleJob
from fastlca.model.entries import Role
from fastlca.sampling.options import SamplingOptions
from tests.batch.stopping import interrupt

pytestmark = pytest.mark.filterwarnings("ignore:The total indices may be off")


def chains(database, change=0):
    a, b, c = database.products.index[[3, 50, 120]]
    modules = [
        fl.Module("use", {database.metadata["demand"]: 1}, {"service": 1}, {a: "part"}),
        fl.Module("one", {b: 1 + change}, {"part": 1}),
        fl.Module("other", {c: 2}, {"part": 1}),
    ]
    table = fl.alternatives(fl.System(database), modules, {"service": 1})
    return ChainsJob, fl.monte_carlo_chains, (modules, {"service": 1}, table, 3001, 4)


def sobol(database, change=0):
    demand = {database.metadata["demand"]: 1 + change}
    return SobolJob, fl.sobol, (demand, f"impact:{database.categories.index[0]}", 203, 4)


def indices(database, change=0):
    def plain(system, demand, of, draws, seed):
        return fl.key_issues(system, demand, of, draws=draws, seed=seed)

    return IndicesJob, plain, (*sobol(database, change)[2][:2], 700, 4)


def parts(database, change=0):
    def plain(system, demand, of, draws, seed):
        return fl.contributions(system, demand, of, draws=draws, seed=seed)

    return ContributionsJob, plain, indices(database, change)[2]


def scenarios(database, change=0):
    """Twelve that share an exchange and so suit an update, and 24 that suit the series."""
    inputs = database.entries["technosphere"]
    inputs, generator = inputs.take(inputs.role == Role.INPUT), np.random.default_rng(1)
    listed = []
    for number in range(36):
        own = inputs.take(generator.choice(len(inputs), 300, False) if number % 3 else [0])
        cells = zip(
            database.products.index[own.row], database.processes.index[own.column], strict=True
        )
        factors = {("input", *cell): generator.uniform(0.8, 1) - change / 9 for cell in cells}
        listed.append(fl.Scenario(f"case {number}", factors=factors))
    demands = [{database.metadata["demand"]: 1}, {database.products.index[3]: 2}]
    return ScenariosJob, fl.scenario_scores, (listed, demands)


class Case:
    def __init__(self, make, database):
        self.make, self.database = make, database
        self.kind, plain, self.arguments = make(database)
        self.expected = plain(self.system(), *self.arguments)

    def system(self):
        return fl.System(self.database, "superlu")

    def job(self, **options):
        return self.kind(self.system(), *self.arguments, **options)

    def check(self, found):
        expected = self.expected
        if isinstance(expected, pd.DataFrame):
            pd.testing.assert_frame_equal(found, expected, check_exact=True)
            assert expected.attrs.items() <= found.attrs.items()
            return
        for name in ("samples", "static", "solved_by"):
            assert getattr(found, name).tobytes() == getattr(expected, name).tobytes()
        for name in ("labels", "demands", "seed", "settings", "first_draw"):
            assert getattr(found, name) == getattr(expected, name)


@pytest.fixture(scope="module", params=[chains, sobol, indices, parts, scenarios])
def case(request, database):
    return Case(request.param, database)


def test_a_stopped_job_resumes(case, out):
    size, seen = case.job().size, []
    for after in (size // 2, size * 3 // 4):
        interrupt(run_job, case.job(), output=out, after=after)
    case.check(run_job(case.job(), output=out, progress=lambda done, _: seen.append(done)))
    # Only the low-rank updates, a third of the scenarios, are done again.
    assert not [done for done in seen if size // 3 < done < size * 3 // 4]
    case.check(fl.load_results(out))


def test_a_job_on_dask(case, client):
    case.check(run_job(case.job(), client=client))


def test_the_work_of_other_inputs_is_refused(case, out):
    interrupt(run_job, case.job(), output=out, after=case.job().size // 2)
    other = case.kind(case.system(), *case.make(case.database, change=1)[2])
    with pytest.raises(fl.FastLCAError, match="unfinished work with other inputs"):
        run_job(other, output=out)


def test_shards_make_the_whole_or_are_refused(case):
    if issubclass(case.kind, DivisibleJob):
        case.check(fl.merge_results([run_job(case.job(), shard=(i, 3)) for i in (2, 0, 1)]))
    else:
        with pytest.raises(fl.FastLCAError, match="cannot be split into shards"):
            run_job(case.job(), shard="0/2")


def test_an_open_seed_is_that_of_the_stopped_run(database, out):
    system, (demand, of, draws, _) = fl.System(database), sobol(database)[2]
    options = SamplingOptions.of(lognormal="mean")
    stopped = SobolJob(system, demand, of, draws, options=options, top=2)
    interrupt(run_job, stopped, output=out, after=draws)
    found = run_job(SobolJob(system, demand, of, draws, options=options, top=2), output=out)
    plain = fl.sobol(system, demand, of, draws, stopped.design.seed, lognormal="mean", top=2)
    pd.testing.assert_frame_equal(found, plain, check_exact=True)


@pytest.mark.parametrize("series_pays", [True, False])
def test_scenarios_by_each_method(database, client, out, monkeypatch, series_pays):
    monkeypatch.setattr(costs, "suits_series", lambda *_: series_pays)
    case = Case(scenarios, database)
    method = "series" if series_pays else "own system"
    assert case.expected.attrs["solved_by"][method] == 24
    interrupt(run_job, case.job(), output=out, after=28)
    found = run_job(case.job(), output=out, client=client)
    pd.testing.assert_frame_equal(found, case.expected, rtol=1e-9, atol=0)
    assert found.attrs["solved_by"] == case.expected.attrs["solved_by"]


def test_saved_scenarios_keep_their_places_in_another_queue(database, out, monkeypatch):
    case, suits = Case(scenarios, database), costs.suits_low_rank
    interrupt(run_job, case.job(), output=out, after=20)
    monkeypatch.setattr(costs, "suits_low_rank", lambda *given: np.roll(suits(*given), 1))
    pd.testing.assert_frame_equal(run_job(case.job(), output=out), case.expected, rtol=1e-9, atol=0)


@pytest.mark.parametrize(
    "correlations", [pd.DataFrame({"first": ["a"], "r": [0.5]}), [("a", "b")], [(1, 2, 0.5)], [0]]
)
def test_malformed_correlations_are_refused_before_they_are_recorded(
    database, demands, correlations
):
    with pytest.raises(fl.FastLCAError, match="Correlations are a list of"):
        fl.run_monte_carlo(database, demands, 16, 1, correlations=correlations)
