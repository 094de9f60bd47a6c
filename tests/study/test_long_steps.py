"""The long steps whose tables are made from a job's result resume, and run on workers."""

import numpy as np
import pytest

import fastlca as fl
from tests.study.cases import BARE, DEMANDS, MODULES

CHAINS = f"{MODULES}[alternatives]\ndemand = {{ heat = 1 }}\ndraws = 20_000\n"
SOBOL = f"{DEMANDS}[sobol]\ndraws = 200\n"
SCENARIOS = '[[demand]]\nproducts = { p0 = 1 }\n[scenarios]\nfile = "many.csv"\n'


@pytest.fixture(params=["alternatives_monte_carlo", "sobol", "scenarios"])
def case(request, write, tmp_path):
    """A table's name, and a study of it."""
    if request.param == "scenarios":
        # They share no row or column, so that the series solves them and not one quick update.
        names = [f"p{number}" for number in range(200)]
        matrices = np.eye(200) - 0.9 * np.eye(200, k=-1), np.ones((1, 200)), [[1]]
        database = fl.Database.from_matrices(*matrices, processes=names, products=names)
        fl.save(database, tmp_path / "heat.h5")
        rows = "".join(f"s{n // 3},input,p{n + 1},p{n},0.5\n" for n in range(192))
        (tmp_path / "many.csv").write_text("scenario,type,row,column,amount\n" + rows)
    text = {"alternatives_monte_carlo": CHAINS, "sobol": SOBOL, "scenarios": SCENARIOS}
    return request.param, write(f"seed = 2\n{text[request.param]}{BARE}")


def test_a_stopped_step_carries_on_to_the_same_table(case, tmp_path):
    name, path = case
    stops, seen = [], []

    def stop(done, total):
        if total / 2 <= done < total:
            stops.append(done)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fl.run_study(path, threads=1, progress=stop)
    resumed = fl.run_study(path, progress=lambda done, total: seen.append(done))
    assert seen[0] == stops[0]
    assert not list(resumed.folder.rglob("*.checkpoints"))
    whole = fl.run_study(path, output=tmp_path / "whole")
    assert resumed.tables[name].to_csv() == whole.tables[name].to_csv()


def test_sobol_resumes_within_its_second_demand(write, tmp_path):
    path, finished, seen = write(f"seed = 2\n{SOBOL}{BARE}"), [], []

    def stop(done, total):
        if (done, total) == (1, 2):
            finished.append("gas")
        elif finished and done >= 600:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        fl.run_study(path, progress=stop)
    resumed = fl.run_study(path, progress=lambda done, total: seen.append(done))
    assert seen[0] == 600
    whole = fl.run_study(path, output=tmp_path / "whole")
    assert resumed.tables["sobol"].to_csv() == whole.tables["sobol"].to_csv()


def test_workers_give_the_same_table(case, tmp_path):
    distributed = pytest.importorskip("distributed")
    name, path = case
    with distributed.Client(processes=False, n_workers=1, dashboard_address=None) as client:
        with distributed.get_task_stream(client) as tasks:
            there = fl.run_study(path, client=client, output=tmp_path / "there")
        assert tasks.data
    assert there.tables[name].to_csv() == fl.run_study(path).tables[name].to_csv()


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
def test_the_draws_of_chains_can_leave_out_the_overdrawn(write, tmp_path):
    names = ["gas heat", "wood heat"]
    options = {"variances": {"technosphere": [[0, 0.04], [0, 0]]}}
    options |= {"processes": names, "products": names}
    database = fl.Database.from_matrices([[1, -0.8], [-1, 1]], [[1, 2]], [[1]], **options)
    fl.save(database, tmp_path / "heat.h5")
    section = f"seed = 2\n{MODULES}{BARE}[alternatives]\ndemand = {{ heat = 1 }}\n"
    section += "drop_overdrawn = true\n"
    table = fl.run_study(write(f"{section}draws = 50\n")).tables["alternatives_monte_carlo"]
    uses = np.array([-fl.draw(database, 2, index).technosphere[0, 1] for index in range(50)])
    assert (uses > 1).any()
    gas = np.mean(3 / (1 - uses[uses < 1]))
    assert table["mean"].tolist() == pytest.approx([gas - 1, gas], rel=1e-5)
    with pytest.raises(fl.FastLCAError, match="only with draws"):
        fl.run_study(write(section, "undrawn.toml"))
