"""Formulas keep their hold on entries through linking, merging and storing."""

import sys
from dataclasses import replace

import pytest

import fastlca as fl
from fastlca.formats.records import (
    Allocation,
    Exchange,
    Flow,
    Process,
    Uncertainty,
    Use,
)
from fastlca.model.expressions import call, expressions_of
from fastlca.store.database import checksum
from tests.formats.building import CO2, messages, product, records
from tests.parametric import (
    emits,
    live,
    maker,
    parameter,
    source,
    times,
    two_p_q,
    uniform,
    uses,
)


def score(database, demand, **values):
    scenario = fl.Scenario("set", parameters=values)
    return fl.scenario_scores(fl.System(database), scenario, {demand: 1}).iloc[0, 0]


def test_a_formula_is_converted_with_its_unit():
    grams = live(Flow("b", "b", "g"), Use.INPUT, parameter("p", 500.0), scale=2.0)
    database = fl.read(source(maker("a", grams), maker("b", co2=3.0)))
    assert [score(database, "a"), score(database, "a", p=100)] == pytest.approx([3, 0.6])


def test_an_allocation_factor_that_is_a_formula_splits_one_uncertain_exchange():
    share = parameter("share", 1.0)
    made = [Exchange(product(name), Use.FUNCTION, 1.0) for name in "xy"]
    emitted = Exchange(CO2, Use.EMISSION, 10.0, Uncertainty.normal(10, 1))
    formulas = dict(zip(made, (share, call("subtract", 1.0, share)), strict=True))
    factors = Allocation(dict(zip(made, (1.0, 0.0), strict=True)), formulas=formulas)
    both = Process("m", "m", exchanges=[*made, emitted], allocations={"f": factors})
    database = fl.read(source(both), allocation="factors")
    assert [score(database, name, share=0.25) for name in "xy"] == pytest.approx([2.5, 7.5])
    changed = fl.apply_scenario(fl.System(database), fl.Scenario("s", parameters={"share": 0.25}))
    samples = fl.monte_carlo(changed, [{"x": 1}, {"y": 1}], 200, 1).samples
    assert samples[:, 1] == pytest.approx(3 * samples[:, 0], rel=1e-6)
    assert fl.variance(changed, {"y": 1})["sd"].item() == pytest.approx(0.75)


def test_allocation_by_mass_follows_the_masses():
    made = [
        live(product("x"), Use.FUNCTION, parameter("p", 1.0)),
        Exchange(product("y"), Use.FUNCTION, 1.0),
    ]
    both = Process("m", "m", exchanges=[*made, Exchange(CO2, Use.EMISSION, 12.0)])
    database = fl.read(source(both), allocation="mass")
    assert [score(database, name, p=3) for name in "xy"] == pytest.approx([3, 3])


@pytest.mark.parametrize("is_stored", [False, True])
def test_the_default_spread_goes_only_to_formulas_that_are_certain(is_stored):
    processes = maker("a", emits(parameter("p", 2.0))), maker("b", emits(uniform("q", 0, 2)))
    given = fl.read(source(*processes)) if is_stored else source(*processes)
    system = fl.System(fl.read(given, default_spread=1.5))
    assert score(system.database, "a", p=5) == pytest.approx(5)
    plain = fl.System(fl.read(source(maker("a", co2=2.0)), default_spread=1.5))
    expected = [fl.score_variances(plain).iloc[0, 0], 1 / 3]
    assert fl.score_variances(system)["gwp"].tolist() == pytest.approx(expected)


def test_a_stored_database_keeps_its_parameters_and_draws_under_a_foreground(tmp_path):
    background = two_p_q().database
    fl.save(background, tmp_path / "db.h5")
    loaded = fl.load(tmp_path / "db.h5")
    assert loaded.parameters.equals(background.parameters)
    assert checksum(loaded) == checksum(background)
    p = expressions_of(loaded.formulas, loaded.variables)[loaded.formulas.parameters[0]]
    joined = fl.read(records(maker("c", uses("b", times(2.0, p))), name="own"), loaded)
    assert joined.parameters["name"].tolist() == ["p", "q"]
    before = fl.monte_carlo(fl.System(background), {"a": 1}, 32, 1).samples
    after = fl.monte_carlo(fl.System(joined), [{"a": 1}, {"c": 1}], 32, 1).samples
    assert after[:, :1] == pytest.approx(before, rel=1e-6)
    assert after[:, 1:] == pytest.approx(before, rel=1e-6)


def test_the_checksum_has_the_formulas_but_not_their_places():
    database = two_p_q().database
    formulas = database.formulas
    moved = replace(formulas, labels=tuple(one._replace(place="x") for one in formulas.labels))
    renamed = replace(formulas, labels=tuple(one._replace(name="x") for one in formulas.labels))
    assert checksum(replace(database, formulas=moved)) == checksum(database)
    assert checksum(replace(database, formulas=renamed)) != checksum(database)


def test_unlike_parameters_of_one_name_stay_apart():
    first = source(maker("a", emits(parameter("p", 1.0))))
    second = records(maker("b", emits(parameter("p", 2.0))), name="other")
    with pytest.warns(fl.FastLCAWarning, match="scope 'other'"):
        database = fl.read(first, second)
    assert score(database, "b", p=7) == 2
    assert score(database, "b", **{"p@other": 7}) == 7


def test_a_factor_in_reserve_follows_its_parameter_when_it_comes_into_use():
    methane, potency = Flow("ch4", "Methane", "kg", "air"), uniform("potency", 20, 40)
    background = source(maker("a", co2=1.0), flows=[methane])
    factors = background.categories[0].factors
    factors.append(factors[0]._replace(flow=methane, amount=30.0, formula=potency))
    leak = records(
        maker("b", Exchange(methane, Use.EMISSION, 2.0)), parameters=[uniform("x", 0, 1)]
    )
    database = fl.read(leak, fl.read(background))
    assert score(database, "b", potency=25) == pytest.approx(50)
    assert fl.variance(fl.System(database), {"b": 1})["variance"].item() == pytest.approx(400 / 3)


def test_parameters_are_reviewed_and_capped_like_exchanges():
    wide = parameter("wide", 1.0, Uncertainty.geometric(1, 50))
    database = fl.read(source(maker("a", emits(wide)), parameters=[wide]), max_gsd=2)
    assert len(messages(database, "capped spread")) == 1
    assert database.parameters["scale"].item() == pytest.approx(0.693147)
    assert "distribution" not in " ".join(fl.check(database)["kind"])


def test_setting_aside_keeps_the_formulas():
    rest = fl.set_aside(two_p_q().database, ["b"])
    assert score(rest, "a", p=2, q=4) == pytest.approx(8)


def test_a_chain_of_parameters_may_be_longer_than_the_stack():
    last = parameter("p0", 1.0)
    for number in range(1, sys.getrecursionlimit() + 1):
        last = parameter(f"p{number}", call("add", last, 1.0))
    database = fl.read(source(maker("a", emits(last))))
    assert score(database, "a", p0=0) == sys.getrecursionlimit()
