"""Every way of solving a scenario, against a dense solve of matrices that are edited apart."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import sparse

import fastlca as fl
import fastlca.core.system
from fastlca.analysis.scenarios import costs
from tests.analysis.scenarios.systems import dense_result, random_matrices, random_scenarios
from tests.random_systems import large_technosphere

METHODS = ("low-rank", "series", "own system")


def scores_by(method, system, *arguments, **options):
    """Try this method first, whatever it costs."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(
            costs, "suits_low_rank", lambda _, ids, *__: np.full(len(ids), method == "low-rank")
        )
        patch.setattr(costs, "suits_series", lambda *_: method != "own system")
        if method == "own system":
            patch.setattr(costs, "beats_own_system", lambda counts: counts < 0)
        return fl.scenario_scores(system, *arguments, **options)


def system_of(matrices, solver="auto", **more):
    return fl.System(fl.Database.from_matrices(*matrices.values(), **more), solver)


def assert_close(found, matrices, demand, level="impact"):
    expected, size = dense_result(matrices, demand, level)
    assert (np.abs(found - expected) <= 1e-9 * size + 1e-25 * size.max()).all()


@pytest.mark.parametrize("method", METHODS)
@given(
    seed=st.integers(0, 10_000),
    level=st.sampled_from(["impact", "impact", "inventory", "scaling"]),
    density=st.sampled_from([0.03, 0.15]),
    decades=st.sampled_from([0, 8]),
    signed=st.booleans(),
)
def test_scores_equal_a_fresh_solve(method, seed, level, **options):
    matrices = random_matrices(seed, **options)
    pairs = random_scenarios(matrices, seed, 3 if method == "own system" else 19)
    demands = [{"3": 2.0}, {"0": 1.0, "7": -1e3}]
    table = scores_by(method, system_of(matrices), [s for s, _ in pairs], demands, level=level)
    for scenario, dense in pairs:
        for position, demand in enumerate(demands):
            assert_close(table.loc[scenario.name, position].to_numpy(), dense, demand, level)


@pytest.mark.parametrize("method", METHODS)
def test_each_method_solves_ordinary_scenarios_itself(method):
    matrices = random_matrices(1, density=0.3)
    scenarios = [scenario for scenario, _ in random_scenarios(matrices, 1, 20, changes=2)]
    table = scores_by(method, system_of(matrices), scenarios, {"3": 1})
    assert table.attrs["solved_by"][method] == 20


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("totals", ["intervention_totals", "category_totals"])
def test_normalised_and_weighted(method, totals):
    matrices, weights = random_matrices(2), np.array([1, 2, 0.5])
    vector = np.arange(1.0, 7 if totals == "intervention_totals" else 4)
    system = system_of(matrices, **{totals: vector}, weights=weights)
    pairs = random_scenarios(matrices, 2, 6, changes=2)
    expected = np.array(
        [
            dense_result(dense, {"1": 1})[0]
            / (dense["characterization"] @ vector if len(vector) == 6 else vector)
            for _, dense in pairs
        ]
    )
    job = (method, system, [s for s, _ in pairs], {"1": 1})
    found = scores_by(*job, level="normalized", categories=["2", "0"])
    assert found.to_numpy() == approx(expected[:, [2, 0]], rel=1e-9)
    assert scores_by(*job, level="weighted")["weighted"].tolist() == approx(
        expected @ weights, 1e-9
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("left", [0, 1e-13, 1e-60])
@pytest.mark.parametrize(
    "exchange", [("input", 1, 0), ("biosphere", 0, 1), ("characterization", 0, 0)]
)
def test_removing_nearly_everything_leaves_no_rounding_error(method, left, exchange):
    database = fl.Database.from_matrices([[1, 0], [-0.7, 0.3]], [[0, 0.9]], [[1.1]])
    scenarios = [fl.Scenario("x", factors={exchange: left}), fl.Scenario("base")]
    found = scores_by(method, fl.System(database), scenarios, {"0": 1})["0"].tolist()
    assert found == approx([left * 2.31, 2.31], rel=1e-9, abs=0)


LOOP = [[1, 0, 0], [0, 1, -0.5], [0, -0.5, 1]]
SINGULAR = {
    "a closed loop": {"changes": {("input", 1, 2): 2}},
    "a loop closed but for rounding": {"changes": {("input", 1, 2): 1 / 0.7, ("input", 2, 1): 0.7}},
    "a new loop": {"added": {("input", 0, 1): 0.75, ("input", 1, 0): 1}},
    "no production": {"changes": {("production", 0, 0): 0}},
    "own use": {"changes": {("production", 0, 0): 0.1 + 0.2}, "added": {("input", 0, 0): 0.3}},
}


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("product", ["0", "1"])
@pytest.mark.parametrize("fault", SINGULAR)
def test_a_singular_scenario_is_named_even_if_the_demand_misses_it(method, product, fault):
    system = fl.System(fl.Database.from_matrices(LOOP, [[1, 1, 1]], [[1]]))
    scenarios = [fl.Scenario("sound"), fl.Scenario(fault, **SINGULAR[fault])]
    with pytest.raises(fl.FastLCAError, match=f"^Scenario '{fault}': The techno.* is singular"):
        scores_by(method, system, scenarios, {product: 1})


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("amount", [1.9999, 2.5, 40])
def test_loops_near_and_beyond_one(method, amount):
    system = fl.System(fl.Database.from_matrices(LOOP, [[1, 1, 0]], [[1]]))
    found = scores_by(method, system, fl.Scenario("x", {("input", 1, 2): amount}), {"1": 1})
    assert found.iloc[0, 0] == approx(1 / (1 - amount / 2), rel=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_processes_may_swap_their_products(method):
    system = fl.System(fl.Database.from_matrices(np.eye(2), [[3, 5]], [[1]]))
    swap = fl.Scenario(
        "x",
        {("production", 0, 0): 0, ("production", 1, 1): 0},
        added={("technosphere", 0, 1): 2, ("technosphere", 1, 0): 1},
    )
    assert scores_by(method, system, swap, {"0": 1}).iloc[0, 0] == approx(2.5)


@pytest.fixture
def builds(monkeypatch):
    """The solvers that are built from a matrix, by name."""
    names, build = [], fastlca.core.system.build
    monkeypatch.setattr(
        fastlca.core.system, "build", lambda n, *rest: names.append(n) or build(n, *rest)
    )
    return names


@pytest.fixture(scope="module")
def large():
    A = large_technosphere(0, size=1200)
    return fl.Database.from_matrices(A, np.random.default_rng(0).random((2, 1200)), np.eye(2))


def scaled_inputs(database, name, generator, positions):
    inputs = database.entries["technosphere"]
    inputs = inputs.take(inputs.amount < 0).take(positions)
    cells = zip(inputs.row, inputs.column, strict=True)
    return fl.Scenario(name, factors={("input", *c): generator.uniform(0.5, 1.2) for c in cells})


def test_the_method_follows_the_cost_and_nothing_is_factorised_again(large, builds):
    generator = np.random.default_rng(0)
    shared = generator.choice(5000, 20, replace=False)
    scenarios = [scaled_inputs(large, f"same {k}", generator, shared) for k in range(200)]
    scenarios += [
        scaled_inputs(large, f"own {k}", generator, generator.choice(5000, 20, replace=False))
        for k in range(40)
    ]
    system, seen = fl.System(large, "superlu", threads=2), []
    table = fl.scenario_scores(system, scenarios, {"5": 1}, progress=lambda *n: seen.append(n))
    assert table.attrs["solved_by"] == {"low-rank": 200, "series": 40, "own system": 0}
    assert (builds, seen[-1]) == (["superlu"], (240, 240))
    for scenario in (scenarios[7], scenarios[-1]):
        fresh = fl.System(fl.apply_scenario(system, scenario).database, "superlu")
        expected = fl.calculate(fresh, {"5": 1}).impacts.tolist()
        assert table.loc[scenario.name].tolist() == approx(expected, rel=1e-9)


@given(
    seed=st.integers(0, 10_000), density=st.sampled_from([0.04, 0.15]), decades=st.integers(0, 8)
)
def test_an_applied_scenario_solves_both_ways(seed, **options):
    matrices = random_matrices(seed, **options)
    ((scenario, dense),) = random_scenarios(matrices, seed, 1)
    system = fl.apply_scenario(system_of(matrices, "superlu"), scenario)
    assert_close(fl.calculate(system, {"2": 1}).scaling.to_numpy(), dense, {"2": 1}, "scaling")
    assert_close(fl.scores(system).loc["5"].to_numpy(), dense, {"5": 1})


def test_an_applied_scenario_borrows_the_factors(large, builds):
    generator, base = np.random.default_rng(1), fl.System(large, "superlu")
    first = fl.apply_scenario(base, scaled_inputs(large, "a", generator, np.arange(0, 3000, 100)))
    second = fl.apply_scenario(first, fl.Scenario("b", added={("input", 9, 700): 0.1}))
    emitting = fl.apply_scenario(base, fl.Scenario("c", {("biosphere", 0, 0): 9}))
    right = generator.random((1200, 3))
    for system in (first, second, emitting):
        A = sparse.csr_array(system.database.technosphere)
        assert A @ system.solve(right) == approx(right, abs=1e-11)
        assert A.T @ system.solve(right, transposed=True) == approx(right, abs=1e-11)
        assert system.solver_name == "superlu"
        system.release()
    assert builds == ["superlu"]
    everything = fl.apply_scenario(base, scaled_inputs(large, "d", generator, np.arange(5000)))
    assert everything.database.technosphere @ everything.solve(right) == approx(right, abs=1e-11)
    assert builds == ["superlu"] * 2


def test_cutting_off_a_supplier_needs_no_new_factors(builds):
    A = [[1, 0, 0], [-0.7, 0.3, -0.1], [0, -0.11, 0.9]]
    base = fl.System(fl.Database.from_matrices(A), "superlu")
    system = fl.apply_scenario(base, fl.Scenario("x", {("input", 1, 0): 0}))
    assert (system.solve([1, 0, 0]).tolist(), builds) == ([1, 0, 0], ["superlu"])


def test_a_scenario_may_mend_a_singular_base():
    base = fl.System(fl.Database.from_matrices([[1, -1], [-1, 1]]), "superlu")
    system = fl.apply_scenario(base, fl.Scenario("x", {("input", 0, 1): 0.5}))
    assert system.solve([1, 0]) == approx([2, 2])
