import warnings
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastlca as fl
from fastlca.formats.records import (
    Category,
    Exchange,
    Factor,
    Flow,
    NormalizationSet,
    Uncertainty,
    Use,
)
from tests.formats.building import CO2, impacts, messages, process, product, records

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")

SF6 = Flow("sf6", "Sulfur hexafluoride", "kg", "air", "output")


def background():
    return records(process("grid", product("power"), co2=2), name="bg", flows=[CO2, SF6])


def method(sf6=25e3, co2=1.0, unit="kg", **fields):
    factors = [
        Factor(Flow("", CO2.name, unit, "air"), co2, Uncertainty.normal(co2, 0.1)),
        Factor(Flow("", SF6.name, unit, "air"), sf6, Uncertainty.normal(sf6, 100)),
    ]
    category = Category("gwp", "gwp", factors=factors, covers_subcompartments=True)
    sets = [NormalizationSet("world", {"gwp": 8}, {"gwp": 3})]
    return records(name="method", categories=[category], normalization_sets=sets, **fields)


def foreground(name=SF6.name, compartment="air", unit="g"):
    emitted = Exchange(Flow("", name, unit, compartment), Use.EMISSION, 2)
    return records(process("switch", product("switch"), emitted), name="fg")


def score(*sources):
    return impacts(fl.read(*sources), {"switch": 1})[0]


def test_unused_flows_stay_out_of_the_tables_until_a_foreground_needs_them(tmp_path):
    fl.save(fl.read(background(), method()), tmp_path / "bg.h5")
    stored = fl.load(tmp_path / "bg.h5")
    assert (stored.flows.index.tolist(), len(stored.variables)) == (["co2"], 1)
    joined = fl.read(tmp_path / "bg.h5", foreground())
    assert joined.flows.loc["sf6", "unit"] == "kg"
    assert impacts(joined, {"switch": 1}) == pytest.approx([50])
    assert joined.variables.loc.tolist() == [1, 25e3]


def test_a_factor_stays_one_variable_through_several_imports():
    database = fl.read(background(), method())
    for number, (name, compartment) in enumerate(
        [(CO2.name, "air/urban"), (SF6.name, "air"), (SF6.name, "air/rural")]
    ):
        added = foreground(name, compartment)
        added.processes[0].id = str(number)
        database = fl.read(database, added)
    assert database.entries["characterization"].variable.tolist() == [0, 0, 1, 1]


FLOWS = st.tuples(
    st.sampled_from(["Lead", "Lead (II)", "Zinc", "Water"]),
    st.sampled_from(["kg", "g", "m3"]),
    st.sampled_from(["air", "air/high. pop.", "air/urban air close to ground", "water"]),
)


@settings(max_examples=15, deadline=None)
@given(*[st.lists(FLOWS, min_size=1, max_size=5, unique=True)] * 4, st.booleans())
def test_a_later_foreground_scores_as_in_a_joint_import(used, listed, factors, added, covers):
    def sources():
        def emissions(flows):
            return [Exchange(flow, Use.EMISSION, n) for n, flow in enumerate(flows, 1)]

        known = [Flow(f"id{n}", *labels) for n, labels in enumerate(used + listed)]
        given = [Factor(Flow("", *labels), 3.0**n) for n, labels in enumerate(factors)]
        mine = emissions(Flow("", *labels) for labels in added)
        return (
            records(process("a", product("a"), *emissions(known[: len(used)])), flows=known),
            records(categories=[Category("c", "c", "", "", given, covers)]),
            records(process("switch", product("switch"), *mine)),
        )

    *first, last = sources()
    with warnings.catch_warnings(action="ignore", category=fl.FastLCAWarning):
        assert score(fl.read(*first), last) == pytest.approx(score(*sources()), rel=1e-12)


@pytest.mark.parametrize("has_reserve", [True, False])
def test_what_two_sources_hold_alike_is_read_once(has_reserve):
    stored = fl.read(background(), method())
    stored = stored if has_reserve else replace(stored, reserve=None)
    for again in ([method()], [method(), background()], [stored, method(), method()]):
        database = fl.read(stored, foreground(), *again)
        assert impacts(database, {"switch": 1, "power": 1}) == pytest.approx([52])
        assert (database.category_totals, database.weights) == ([8], [3])
        assert messages(database, "repeated category")


def test_two_models_on_one_background_join():
    stored = fl.read(background(), method())
    other = records(process("lamp", product("lamp"), Exchange(product("power"), Use.INPUT, 4)))
    database = fl.read(fl.read(stored, foreground()), fl.read(stored, other))
    assert impacts(database, {"switch": 1, "lamp": 1}) == pytest.approx([58])


def test_one_id_with_other_factors_is_refused():
    with pytest.raises(fl.FastLCAError, match=r"'gwp' has 1 and 2 for 'Carbon dioxide'"):
        fl.read(fl.read(background(), method()), method(co2=2))
    with pytest.raises(fl.FastLCAError, match=r"25000 and 23000 for 'Sulfur hexafluoride'"):
        fl.read(fl.read(background(), method()), foreground(), method(sf6=23e3))


def test_a_stored_database_keeps_its_draws_under_a_foreground():
    stored = fl.read(background(), method(), default_spread=1.3)
    first, second = (
        fl.draw(database, 5, 3) for database in (stored, fl.read(foreground(), stored))
    )
    np.testing.assert_array_equal(impacts(first, {"power": 1}), impacts(second, {"power": 1}))
    assert score(first, foreground()) == pytest.approx(50)


@pytest.mark.parametrize("compartment", ["air", "air/urban"])
def test_a_factor_without_a_unit_keeps_that_of_the_background(compartment):
    mine = foreground(compartment=compartment)
    assert score(mine, background(), method(unit="")) == pytest.approx(50)


def test_a_factor_without_a_unit_or_a_background():
    assert score(foreground(), method(unit="", has_standard_units=True)) == pytest.approx(50)
    with pytest.warns(fl.FastLCAWarning, match="no unit, and are taken as per g"):
        assert score(foreground(), method(unit="")) == pytest.approx(50e3)


def test_a_hybrid_keeps_the_reserve():
    labels = {"processes": ["trade"], "products": ["trade"], "categories": ["gwp"]}
    table = fl.Database.from_matrices([[1]], [[3]], [[7]], flows=["soot"], **labels)
    stored = fl.read(background(), method())
    with warnings.catch_warnings(action="ignore"):
        joined = fl.hybrid(stored, table, upstream={"grid": {"trade": 1}})
    later = fl.read(joined, foreground())
    assert impacts(later, {"switch": 1}) == pytest.approx([50])
    assert impacts(later, {"power": 1}) == pytest.approx([2 + 3 * 7])


def test_a_process_that_is_read_again_with_another_spread_is_warned_of():
    def model(gsd):
        emitted = Exchange(CO2, Use.EMISSION, 2, Uncertainty.geometric(2, gsd) if gsd else None)
        return records(process("pan", product("pan"), emitted))

    stored = fl.read(model(1.1))
    fl.read(stored, model(1.1))
    fl.read(stored, model(None))
    for first in (stored, fl.read(model(None))):
        with pytest.warns(fl.FastLCAWarning, match="distribution for 'Carbon dioxide'.* is not"):
            fl.read(first, model(2))
