"""Product systems, stored results and EPDs."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastlca as fl
from fastlca.formats.readers.epd_modules import product_stage
from tests.formats.building import impacts, messages, write_zip
from tests.formats.mutation import assert_database_or_refusal, damaged_json
from tests.formats.readers.openlca_samples import (
    MASS,
    factor,
    members,
    output,
    parameter,
    process,
    ref,
    system,
    taken,
)

pytestmark = pytest.mark.filterwarnings("error")

WORKS = {
    "parameters/leak": parameter("leak", 1),
    "processes/furnace": process(
        "glass",
        taken("gas", 2, "well", amountFormula="load"),
        taken("sand", 1, "pit"),
        parameters=[parameter("load", 2)],
    ),
    "processes/well": process("gas", output("co2", 100)),
    "processes/digester": process("gas", output("co2", 1, amountFormula="leak")),
    "processes/pit": process("sand", output("co2", 7), taken("gas", 1, "digester")),
}
VALUES = [{"name": "load", "value": 3, "context": ref("furnace")}, {"name": "LEAK", "value": 0.5}]
TARGET = {"targetAmount": 2, "targetUnit": {"name": "t"}, "targetFlowProperty": MASS}
BIO = {
    "product_systems/bio": system("furnace", ("furnace", 1, "digester"), values=VALUES, **TARGET)
}


def test_a_system_has_its_own_links_values_and_target(read):
    database = read(members(WORKS | BIO), product_system="Bio")
    assert impacts(database, {"glass": 1}) == pytest.approx([1.5])
    assert impacts(database, {"bio": 1}) == pytest.approx([3000])
    assert database.cutoffs["name"].tolist() == ["sand"]
    with pytest.warns(fl.FastLCAWarning, match=r"product_system: 'bio' \(id bio\)"):
        assert impacts(read(members(WORKS | BIO)), {"glass": 1}) == pytest.approx([208])


def test_the_target_of_a_system_gets_no_default_spread(read):
    database = read(members(WORKS | BIO), product_system="bio", default_spread=1.2)
    assert "2 uncertain inputs" in repr(database)


def test_a_system_of_schema_1_with_the_name_of_its_product(read):
    link = {"recipient": ref("furnace"), "flow": ref("gas"), "provider": ref("digester")}
    old = {"referenceProcess": ref("furnace"), "processLinks": [link], "parameterRedefs": VALUES}
    database = read(
        members(WORKS | {"product_systems/x": old | {"name": "glass"}}), product_system="x"
    )
    for name in ("glass", "glass (product system)"):
        assert impacts(database, {name: 1}) == pytest.approx([1.5])


@pytest.mark.parametrize(("is_protected", "leak"), [(False, 0.5), (True, 10)])
def test_a_sub_system_has_its_own_copies(read, is_protected, leak):
    value = {"name": "leak", "value": 10, "isProtected": is_protected}
    documents = WORKS | {
        "product_systems/quarry": system("pit", ("pit", 2, "digester"), values=[value], **TARGET),
        "product_systems/all": system(
            "furnace", ("furnace", 1, "digester"), ("furnace", 2, "quarry"), values=VALUES
        ),
    }
    database = read(members(documents), product_system="all")
    assert impacts(database, {"glass": 1}) == pytest.approx([1.5 + 7 + leak])


def test_a_system_as_a_default_provider(read):
    documents = WORKS | {
        "product_systems/quarry": system("pit", ("pit", 2, "well")),
        "processes/furnace": process("glass", taken("sand", 2, "quarry")),
    }
    assert impacts(read(members(documents)), {"glass": 1}) == pytest.approx([214])


@pytest.mark.parametrize(
    ("documents", "cause"),
    [
        ({}, "there is no product system 'x'. Only openLCA"),
        (BIO, r"there is no product system 'x'. There are: 'bio' \(id bio\)"),
        ({f"product_systems/{k}": system("pit", name="x") for k in "ab"}, "Use an id: a; b"),
        ({"product_systems/x": system("pit", ("pit", 2, "x"))}, "sub-system of itself"),
        ({"product_systems/x": system("lost")}, "x.json: its reference process lost is not"),
    ],
)
def test_refusals(read, documents, cause):
    with pytest.raises(fl.FastLCAError, match=cause):
        read(members(WORKS | documents), product_system="x")


def test_a_link_to_no_input_warns(read):
    with pytest.warns(fl.FastLCAWarning, match="link 1: process 'pit' has no such input"):
        read(
            members(WORKS | {"product_systems/x": system("pit", ("pit", 9, "well"))}),
            product_system="x",
        )


def result(amount, *flows, impact=None):
    stated = [{"indicator": ref("gwp") | {"name": "gwp"}, "amount": impact}] if impact else []
    return {
        "flowResults": [output("sand", amount, isRefFlow=True), *flows],
        "impactResults": stated,
    }


def buyer(provider=None):
    return {"processes/furnace": process("glass", taken("sand", 6, provider))}


@pytest.mark.parametrize(
    ("stored", "expected"),
    [(result(2, impact=5), 15), (result(2, output("co2", 1), taken("gas", 1), impact=5), 3)],
    ids=["impacts", "an inventory goes first"],
)
def test_a_result_as_a_provider(read, stored, expected):
    database = read(members(WORKS | buyer("r") | {"results/r": stored}))
    assert impacts(database, {"glass": 1}) == pytest.approx([expected])


def test_a_result_does_not_compete_with_a_process(read):
    database = read(members(WORKS | buyer() | {"results/a": result(2, impact=5)}))
    assert impacts(database, {"sand": 1}) == pytest.approx([8])
    assert messages(database, "results not read")


@pytest.mark.parametrize("home", ["nowhere", "another source", "a database"])
def test_a_stored_impact_finds_its_category(tmp_path, home):
    documents = buyer("r") | {"results/r": result(2, impact=5), "lcia_categories/gwp": None}
    sources = [write_zip(tmp_path / "model.zip", members(documents))]
    if home != "nowhere":
        methods = write_zip(
            tmp_path / "methods.zip", members({"processes/well": WORKS["processes/well"]})
        )
        sources.append(fl.read(methods) if home == "a database" else methods)
    assert impacts(fl.read(*sources), {"glass": 1}) == pytest.approx([15])


def test_a_category_that_a_result_lacks_warns(read):
    documents = WORKS | buyer("r") | {"results/r": result(2, impact=5)}
    documents["lcia_categories/acid"] = {"impactFactors": [factor("co2", 1)]}
    with pytest.warns(fl.FastLCAWarning, match="process 'r': It adds nothing to 'acid'"):
        read(members(documents))


EPD = {
    **{f"results/{name}": result(1, impact=n) for n, name in enumerate(("A1", "A2", "D"), 1)},
    "epds/declared": {
        "product": {"flow": ref("sand"), "amount": 3},
        "modules": [{"name": n, "result": ref(n), "multiplier": 4} for n in ("A1", "A2", "D")],
    },
}


@pytest.mark.parametrize(("provider", "expected"), [(None, 24), ("declared", 24), ("D", 18)])
def test_an_epd_supplies_its_product_stage(read, provider, expected):
    database = read(members(EPD | buyer(provider)))
    assert impacts(database, {"glass": 1}) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("modules", "expected"),
    [
        (["A1", "A2", "A3", "A1-A3", "A4"], ["A1-A3"]),
        (["A3", "A1-A2", "C3"], ["A1-A2", "A3"]),
        (["A1A2A3", "D"], ["A1A2A3"]),
        (["A1-A5", "A4"], []),
    ],
)
def test_the_product_stage_counts_each_module_once(modules, expected):
    assert product_stage(modules) == expected


@settings(max_examples=120)
@given(st.data(), st.sampled_from([None, "bio"]), st.sampled_from(["fastlca", "source"]))
def test_damaged_documents(tmp_path, choices, chosen, conventions):
    files = damaged_json(choices.draw, members(WORKS | BIO | EPD, libraries=["x"]))
    path = write_zip(tmp_path / "x.zip", files)
    assert_database_or_refusal(path, product_system=chosen, conventions=conventions)
