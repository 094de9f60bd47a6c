"""Draws in which a loop uses more than it makes. With only emissions, their scores are negative."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import eigs

import fastlca as fl
from fastlca.cli import main
from tests.typed_models import no_warning, process, typed_system

pytestmark = pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")

OWN_USE = [process("mill", "input,MILL,0.8,kg,,1.25")]
PAIR = [process("mill", "input,MINE,4,kg,,1.25"), process("mine", "input,MILL,0.2,kg")]
FARM = process("farm", gsd=1.2)
DEMANDS = [{"MILL": 1}, {"FARM": 1}]
STUDY = """
database = "db.h5"
seed = 1
demand = [{name = "mill", products = {MILL = 1}}, {name = "farm", products = {FARM = 1}}]
monte_carlo = {draws = 200, drop_overdrawn = true}
comparison = {}
"""


@pytest.fixture(params=[OWN_USE, PAIR], ids=["own use", "pair"])
def system(request, tmp_path):
    return typed_system(tmp_path, *request.param, FARM)


def told(count, draws):
    pattern = f"In {count} of {draws:,} draws, a loop uses more than it makes: that of 'mi"
    return pytest.warns(fl.FastLCAWarning, match=pattern)


def negative_draws(system, draws=200):
    negative = fl.monte_carlo(system, DEMANDS, draws, 1).samples[:, 0, 0] < 0
    assert 0 < negative.sum() < draws / 2
    return negative


def test_they_are_kept_marked_and_can_be_left_out(system):
    negative = negative_draws(system)
    with told(negative.sum(), 200):
        result = fl.monte_carlo(system, DEMANDS, 200, 1)
    assert np.array_equal(result.overdrawn, negative)
    with told(negative.sum(), 200):
        result.summary()
    means = result.samples[~negative].mean(axis=0).ravel()
    assert result.summary(drop_overdrawn=True)["mean"].to_numpy() == pytest.approx(means)
    with told(negative.sum(), 200):
        assert fl.compare(result).wins()["first_lower"].iloc[0] == negative.mean()
    for pairs in (
        fl.compare(result, drop_overdrawn=True),
        fl.compare(system, DEMANDS, 200, 1, drop_overdrawn=True),
    ):
        assert pairs.wins()["first_lower"].iloc[0] == 0
        assert pairs.monte_carlo.metadata["dropped_draws"] == np.flatnonzero(negative).tolist()
    with no_warning():
        assert not fl.monte_carlo(system, DEMANDS[1:], 200, 1).overdrawn.any()


def test_a_remote_loop_is_marked_but_warned_of_only_if_it_matters(tmp_path):
    def run(amount, own_use):
        rows = process("shop", f"input,MILL,{amount},kg", gsd=1.2), process("mill", own_use)
        return fl.monte_carlo(typed_system(tmp_path, *rows), [{"SHOP": 1}], 1000, 1)

    seldom, often = "input,MILL,0.5,kg,,1.35", "input,MILL,0.9,kg,,1.35"
    with no_warning():
        remote = run(1e-6, seldom)
        remote.summary()
    assert remote.overdrawn.any()
    with told(remote.overdrawn.sum(), 1000):
        assert run(0.1, seldom).loop_shares == {1: pytest.approx(0.2 / 1.2, abs=1e-6)}
    with told(r"\d+", 1000):
        run(1e-6, often)
    wild = remote.samples.copy()
    wild[remote.overdrawn.argmax()] = -20
    with told(remote.overdrawn.sum(), 1000):
        replace(remote, samples=wild).summary()


def test_nothing_is_left_of_a_loop_that_is_always_overdrawn(tmp_path):
    system = typed_system(tmp_path, process("mill", "input,MILL,2,kg", gsd=1.1))
    with told(50, 50):
        result = fl.monte_carlo(system, DEMANDS[:1], 50, 1)
    with pytest.raises(fl.FastLCAError, match="No draw is left"):
        result.summary(drop_overdrawn=True)
    with pytest.raises(fl.FastLCAError, match="No draw is left"):
        fl.monte_carlo_scores(system, 50, 1, drop_overdrawn=True)


def test_shards_keep_the_marks(system):
    negative = negative_draws(system)
    shards = [fl.run_monte_carlo(system, DEMANDS, 200, 1, shard=(i, 3)) for i in range(3)]
    with told(negative.sum(), 200):
        assert np.array_equal(fl.merge_results(shards).overdrawn, negative)


@pytest.mark.parametrize("drop", [False, True])
def test_all_products(system, drop):
    result = fl.monte_carlo(system, DEMANDS[:1], 500, 1)
    count, options = result.overdrawn.sum(), {"drop_overdrawn": drop}
    shards = [fl.run_monte_carlo_scores(system, 500, 1, shard=(i, 2), **options) for i in (0, 1)]
    for make in (lambda: fl.monte_carlo_scores(system, 500, 1, **options), shards):
        with told(count, 500):
            table = make() if callable(make) else fl.merge_results(make)
        assert sum(table.attrs["overdrawn"].values()) == count
        found = table[table["name"] == "MILL"].iloc[0]
        assert found["mean"] == pytest.approx(result.summary(**options)["mean"].iloc[0], rel=1e-4)
        assert (found["minimum"] > 0) == drop


def test_a_loop_through_a_waste_is_marked_in_either_direction():
    """A mill makes 4 kg of a waste, whose treatment takes 0.2 kg of the mill's product."""
    variances = {"technosphere": np.array([[0, 0], [1.0, 0]])}
    database = fl.Database.from_matrices([[1, -0.2], [4, -1]], [[1, 1]], [[1]], variances=variances)
    system = fl.System(database)
    gains = np.array([0.2 * fl.draw(database, 1, i).technosphere[1, 0] for i in range(48)])
    assert 0 < (gains > 1).sum() < 24
    for demands in (1, 2):  # Forwards, then transposed.
        result = fl.monte_carlo(system, [{"0": 1}] * demands, 48, 1)
        assert np.array_equal(result.overdrawn, gains > 1)
    assert sum(fl.monte_carlo_scores(system, 48, 1).attrs["overdrawn"].values()) == sum(gains > 1)


def test_a_large_loop_is_marked_by_its_eigenvalue_in_either_direction():
    database = fl.synthetic_database(1200, seed=2, loop_gain=0.99)
    system, demand = fl.System(database), {database.metadata["demand"]: 1}
    is_overdrawn = []
    for index in range(16):
        matrix = fl.draw(database, 1, index).technosphere
        runs = sparse.eye_array(1200) - sparse.diags_array(1 / matrix.diagonal()) @ matrix
        is_overdrawn.append(abs(eigs(runs.maximum(0), 1, v0=np.ones(1200))[0][0]) > 1)
    assert 0 < sum(is_overdrawn) < 16
    for demands in (1, 2):
        result = fl.monte_carlo(system, [demand] * demands, 16, 1, database.categories.index[:1])
        assert result.overdrawn.tolist() == is_overdrawn


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
@pytest.mark.parametrize("gain", [0.9999, 1.0001])
def test_narrow_spreads_are_no_credits(gain):
    """Such an exchange is drawn as its amount and a deviation, which is negative half the time."""
    size = 600
    inputs = sparse.random_array((size, size), density=0.1, rng=0)
    inputs = sparse.csr_array(sparse.triu(inputs, 1) + sparse.tril(inputs, -1))
    inputs = inputs @ sparse.diags_array(gain / inputs.sum(axis=0))
    # The spreads average out, so that every draw's gain is within 2e-5 of the stated one.
    variances = {"technosphere": (6e-4 * inputs).power(2)}
    matrix, burdens = sparse.eye_array(size) - inputs, np.ones((1, size))
    database = fl.Database.from_matrices(matrix, burdens, [[1]], variances=variances)
    result = fl.monte_carlo(fl.System(database), [{"0": 1}], 16, 1)
    assert result.overdrawn.tolist() == [gain > 1] * 16


def test_sobol_and_linearity(system):
    with told(r"\d+", 600):
        fl.sobol(system, {"MILL": 1}, "impact:warming", 100, 1, top=1)
    with told(negative_draws(system).sum(), 200):
        fl.linearity(system, {"MILL": 1}, 200, 1)


def test_a_loop_inside_a_module_and_one_between_modules(tmp_path):
    system = typed_system(tmp_path, *PAIR)
    negative = fl.monte_carlo(system, DEMANDS[:1], 200, 1).samples[:, 0, 0] < 0
    whole = [fl.Module("mill", {"MILL": 1}, {"flour": 1})]
    apart = [
        fl.Module("mill", {"MILL": 1}, {"flour": 1}, {"MINE": "coal"}),
        fl.Module("mine", {"MINE": 1}, {"coal": 1}, {"MILL": "flour"}),
    ]
    for modules, name in ((whole, "'mi"), (apart, "the modules 'mill < mine'")):
        chains = fl.alternatives(system, modules, {"flour": 1})
        with pytest.warns(fl.FastLCAWarning, match=f"In {negative.sum()} of 200 .* of {name}"):
            result = fl.monte_carlo_chains(system, modules, {"flour": 1}, chains, 200, 1)
        assert np.array_equal(result.overdrawn, negative)


def test_credits_between_modules_mark_no_draw(tmp_path):
    rows = process("mill", "avoided,MINE,4,kg,,1.25"), process("mine", "input,MILL,0.2,kg")
    system = typed_system(tmp_path, *rows)
    modules = [
        fl.Module("mill", {"MILL": 1}, {"flour": 1}, {"MINE": "coal"}),
        fl.Module("mine", {"MINE": 1}, {"coal": 1}, {"MILL": "flour"}),
    ]
    chains = fl.alternatives(system, modules, {"flour": 1})
    with no_warning():
        fl.monte_carlo_chains(system, modules, {"flour": 1}, chains, 200, 1)


def test_the_command_tells_once_and_again_of_a_finished_run(tmp_path, capsys):
    system = typed_system(tmp_path, *OWN_USE, FARM)
    count = negative_draws(system).sum()
    fl.save(system.database, tmp_path / "db.h5")
    words = ["montecarlo", f"{tmp_path}/db.h5", "-d", "MILL", "-n", "200", "--seed", "1"]
    words += ["-o", f"{tmp_path}/mc.h5"]
    for _ in range(2):
        main(words)
        assert capsys.readouterr().err.count(f"In {count} of 200 draws") == 1
    main([*words, "--drop-overdrawn"])
    assert f"leave out {count} draws" in capsys.readouterr().err


def test_a_study_leaves_them_out_and_says_so(tmp_path):
    system = typed_system(tmp_path, *OWN_USE, FARM)
    fl.save(system.database, tmp_path / "db.h5")
    (tmp_path / "study.toml").write_text(STUDY)
    found = fl.run_study(tmp_path / "study.toml")
    count = negative_draws(system).sum()
    assert found.samples.overdrawn.sum() == count
    assert (found.tables["monte_carlo"]["lower"] > 0).all()
    assert found.tables["comparison_wins"]["first_lower"].tolist() == [0]
    assert f"In {count} of the draws, a loop uses more" in found.report.read_text()
