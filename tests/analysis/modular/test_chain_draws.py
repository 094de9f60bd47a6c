import numpy as np
import pytest
from pytest import approx

import fastlca as fl
from fastlca.analysis.modular.monte_carlo_chains import monte_carlo_chains
from fastlca.analysis.montecarlo.engine import Engine
from fastlca.kernels.series import FAILED
from tests.analysis.modular.cases import HEATING, economy, members, modular
from tests.analysis.montecarlo.systems import with_lognormals

RECIPES = {
    "car": ((1, 2), {"power": 2, "steel": 3}),
    "steel": ((2, 1), {"power": 0.5, "coal": 0.4}),
    "power": ((5, 3), {"steel": 0.2, "coal": 1}),
    "coal": ((3, 1), {"power": 0.1}),
    "wind": ((0.1, 4), {"steel": 0.05}),
}
MODULES = [
    fl.Module("car", {"car": 1}, {"car": 1}, {"power": "power", "steel": "steel"}),
    fl.Module("mill", {"steel": 2}, {"steel": 2}, {"power": "power"}),
    fl.Module("grid", {"power": 1}, {"power": 1}, {"power": "power"}),
    fl.Module("wind", {"wind": 1}, {"power": 1}, {"steel": "steel"}),
    fl.Module("scrap", {"coal": 0.1, "power": 0.3}, {"steel": 1}, {"power": "power"}),
]
DEMAND = {"car": 2}


@pytest.fixture(scope="module")
def system():
    inputs = ("technosphere", "biosphere", "characterization")
    return fl.System(with_lognormals(economy(RECIPES).database, 0.15, inputs))


@pytest.fixture(scope="module")
def chains(system):
    return fl.alternatives(system, MODULES, DEMAND)


@pytest.mark.parametrize("options", [{}, {"sampling": "latin_hypercube", "lognormal": "mean"}])
def test_each_draw_is_the_static_result_of_the_drawn_database(system, chains, options):
    result = monte_carlo_chains(system, MODULES, DEMAND, chains, draws=40, seed=3, **options)
    assert result.static == approx(chains[["gw", "land"]].to_numpy())
    for index in (0, 17, 39):
        drawn = fl.System(fl.draw(system.database, 3, index, **result.settings))
        table = fl.alternatives(drawn, MODULES, DEMAND)
        order = [members(table).index(chain) for chain in members(chains)]
        assert result.samples[index] == approx(table[["gw", "land"]].to_numpy()[order], rel=1e-6)


def test_the_original_chain_has_the_original_samples(system, chains):
    original = chains.iloc[[members(chains).index({"car", "mill", "grid"})]]
    result = monte_carlo_chains(system, MODULES, DEMAND, original, draws=100, seed=1)
    plain = fl.monte_carlo(system, [DEMAND], draws=100, seed=1)
    assert result.samples == approx(plain.samples, rel=2e-6)
    assert result.labels == ["car < mill < grid"] or result.labels == ["car < grid < mill"]


def test_chains_are_compared_and_repeat_on_any_threads(system, chains):
    runs = [
        monte_carlo_chains(system, MODULES, DEMAND, chains, draws=2100, seed=1, threads=threads)
        for threads in (1, 2)
    ]
    assert np.array_equal(runs[0].samples, runs[1].samples)
    assert fl.compare(runs[0]).discernibility("gw").iloc[0, -1] == 1
    for demand, static in zip(runs[0].demands, runs[0].static, strict=True):
        assert fl.calculate(system, demand).impacts.to_numpy() == approx(static)


def test_a_draw_that_fails_in_the_series_is_solved_directly(system, chains, monkeypatch):
    expected = monte_carlo_chains(system, MODULES, DEMAND, chains, draws=8, seed=1)
    solve = Engine.solve

    def failing(*arguments):
        block = solve(*arguments)
        block.values[5], block.solved_by[5] = 0, FAILED
        return block

    monkeypatch.setattr(Engine, "solve", failing)
    result = monte_carlo_chains(system, MODULES, DEMAND, chains, draws=8, seed=1)
    assert result.samples == approx(expected.samples, rel=1e-6)
    assert result.fallbacks["direct"] == 1


def test_draws_in_which_a_loop_of_modules_fails_are_reported():
    system, modules = modular({"a": ("a", 1, {"b": 0.9}), "b": ("b", 1, {"a": 1})})
    system = fl.System(with_lognormals(system.database))
    chains = fl.alternatives(system, modules, {"a": 1})
    with pytest.warns(fl.FastLCAWarning, match="a loop of modules uses more"):
        monte_carlo_chains(system, modules, {"a": 1}, chains, draws=64, seed=1)


def test_a_certain_database_is_reported():
    arguments = *modular(HEATING), {"heat": 1}
    with pytest.warns(fl.FastLCAWarning, match="all draws are equal"):
        result = monte_carlo_chains(*arguments, fl.alternatives(*arguments), draws=3)
    assert result.samples[2, :, 0] == approx([1, 2.5, 7])


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (lambda t: t.head(0), "one or more rows"),
        (lambda t: t.drop(columns="module:chips"), "Chain 0 needs 'chips'"),
        (lambda t: t.assign(**{"module:chips": "gas boiler"}), "does not make 'chips'"),
        (lambda t: t.assign(**{"module:chips": "forest chips"}), "Chain 2 .* does not need"),
    ],
)
def test_rows_that_are_no_chains(change, cause):
    arguments = *modular(HEATING), {"heat": 1}
    with pytest.raises(fl.FastLCAError, match=cause):
        monte_carlo_chains(*arguments, change(fl.alternatives(*arguments)))
