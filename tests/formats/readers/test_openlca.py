import hashlib
import math
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastlca as fl
from tests.formats.building import impacts, messages, write_zip
from tests.formats.mutation import assert_database_or_refusal, damaged_bytes, damaged_json


def ref(key):
    return {"@id": key}


def package(schema):
    """A kiln that burns 20 MJ of coal at 25 MJ/kg, makes ash, and also sells heat."""

    def flag(name):
        name = name if schema == 1 else name.replace("reference", "ref")
        return {name if schema == 1 else f"is{name[0].upper()}{name[1:]}": True}

    def exchange(flow, amount, unit="kg", *flags, **fields):
        measure = {"unit": ref(unit), "flowProperty": ref("energy" if unit == "MJ" else "mass")}
        marks = {key: value for name in flags for key, value in flag(name).items()}
        return {"flow": ref(flow), "amount": amount, **measure, **marks, **fields}

    def main(flow, *flags):
        return exchange(flow, 1, "kg", "quantitativeReference", *flags)

    def share(kind, flow, value, **fields):
        return {
            "allocationType": f"{kind}_ALLOCATION",
            "product": ref(flow),
            "value": value,
            **fields,
        }

    def flow(kind, *more, **fields):
        own = {"flowProperty": ref("mass"), "conversionFactor": 1, **flag("referenceFlowProperty")}
        return {"flowType": f"{kind}_FLOW", "flowProperties": [*more, own], **fields}

    def group(name, **others):
        units = [
            {**ref(key), "name": key, "conversionFactor": size} for key, size in others.items()
        ]
        return {"units": [*units, {**ref(name), "name": name, **flag("referenceUnit")}]}

    spread = {"distributionType": "LOG_NORMAL_DISTRIBUTION", "geomMean": 500, "geomSd": 1.5}
    nw_set = {
        "name": "World",
        "factors": [{"impactCategory": ref("gwp"), "normalisationFactor": 8, "weightingFactor": 3}],
    }
    documents = {
        "unit_groups/masses": group("kg", g=0.001),
        "unit_groups/energies": group("MJ"),
        "flow_properties/mass": {"unitGroup": ref("masses")},
        "flow_properties/energy": {"unitGroup": ref("energies")},
        "locations/de": {"code": "DE"},
        "categories/air": {"category": ref("top")},
        "categories/top": {"name": "Elementary flows"},
        "flows/co2": flow(
            "ELEMENTARY", category=ref("air") if schema == 1 else "Elementary flows/air"
        ),
        "flows/coal": flow("PRODUCT", {"flowProperty": ref("energy"), "conversionFactor": 25}),
        "flows/lime": flow("PRODUCT"),
        "flows/heat": flow("PRODUCT"),
        "flows/ash": flow("WASTE"),
        "processes/mine": {"exchanges": [main("coal"), exchange("co2", 5)]},
        "processes/dump": {"exchanges": [main("ash", "input"), exchange("co2", 3)]},
        "processes/kiln": {
            "location": ref("de"),
            "defaultAllocationMethod": "CAUSAL_ALLOCATION",
            "exchanges": [
                exchange("heat", 3),
                main("lime"),
                exchange("coal", 20, "MJ", "input", defaultProvider=ref("mine"), internalId=1),
                exchange("ash", 2, internalId=2),
                exchange("co2", 500, "g", uncertainty=spread, internalId=3),
            ],
            "allocationFactors": [
                share("ECONOMIC", "lime", 0.9),
                share("ECONOMIC", "heat", 0.1),
                *(
                    share("CAUSAL", name, value, exchange={"internalId": number})
                    for number, part in ((1, 0.5), (2, 1), (3, 0.2))
                    for name, value in (("lime", part), ("heat", 1 - part))
                ),
            ],
        },
        "lcia_categories/gwp": {"impactFactors": [exchange("co2", None, "g", value=0.002)]},
        "lcia_methods/method": {
            "impactCategories": [ref("gwp")],
            "nwSets": [ref("world") if schema == 1 else nw_set],
        },
        "nw_sets/world": nw_set,
    }
    return {
        f"{path}.json": {**ref(path.split("/")[1]), "name": path.split("/")[1], **fields}
        for path, fields in documents.items()
    }


@pytest.mark.parametrize("schema", [1, 2])
@pytest.mark.parametrize(
    ("allocation", "emitted"), [("default", 2 + 6 + 0.1), ("price", 0.9 * 10.5), ("mass", 10.5 / 4)]
)
def test_units_waste_allocation_and_methods(tmp_path, schema, allocation, emitted):
    database = fl.read(write_zip(tmp_path / "x", package(schema)), allocation=allocation)
    assert impacts(database, {"lime": 1}) == pytest.approx([2 * emitted])
    assert (database.category_totals, database.weights) == ([8], [3])
    assert database.processes.loc["kiln", "location"] == "DE"
    assert database.flows.loc["co2", "compartment"] == "air"
    entries = database.entries["biosphere"]
    uncertain = entries.take(entries.variable == 0)
    assert uncertain.factor.sum() * math.exp(database.variables.loc[0]) == pytest.approx(0.5)
    assert database.variables.scale == pytest.approx([math.log(1.5)])


def test_folder_in_a_folder_provenance_and_progress(tmp_path):
    path = write_zip(tmp_path / "kiln.zip", package(2))
    with zipfile.ZipFile(path) as archive:
        archive.extractall(tmp_path / "unpacked" / "export")
    steps = []
    database = fl.read(path, progress=lambda done, total: steps.append(done / total))
    assert (fl.read(tmp_path / "unpacked").technosphere != database.technosphere).nnz == 0
    digest = hashlib.sha256(path.read_bytes()).hexdigest()
    assert database.metadata["sources"] == [
        {"name": "kiln.zip", "format": "openLCA JSON-LD", "sha256": digest}
    ]
    assert steps == sorted(steps) and steps[0] < steps[-1] == 1


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"amount": "NaN"}, "'amount' should be a finite number"),
        ({"flow": None}, "'flow' is missing"),
        ({"unit": ref("furlong")}, "the unit 'furlong' of 'co2' cannot be converted"),
    ],
)
def test_refusal_names_file_and_place(tmp_path, change, cause):
    members = package(2)
    members["processes/mine.json"]["exchanges"][1] |= change
    with pytest.raises(fl.FastLCAError, match=f"x.zip, processes/mine.json: exchange 2: {cause}"):
        fl.read(write_zip(tmp_path / "x.zip", members))


@settings(max_examples=300)
@given(st.data(), st.sampled_from([1, 2]), st.sampled_from(["default", "mass", "substitution"]))
def test_fuzz_documents(tmp_path, choices, schema, allocation):
    members = damaged_json(choices.draw, package(schema))
    assert_database_or_refusal(write_zip(tmp_path / "x.zip", members), allocation=allocation)


@settings(max_examples=150)
@given(st.data())
def test_fuzz_archive(tmp_path, choices):
    path = write_zip(tmp_path / "x.zip", package(1))
    path.write_bytes(damaged_bytes(choices.draw, path.read_bytes()))
    assert_database_or_refusal(path)


def test_us_lci(data):
    database = fl.read(data / "uslci/traci-ipcc-jsonld.zip", data / "uslci/uslci-2020-jsonld.zip")
    category = database.categories["name"].tolist().index("AR6-100")
    expected = {
        "Electricity, at Grid, US, 2010": 0.1870,
        "Transport, combination truck, diesel powered": 0.09467,
        "Portland cement, at plant": 1.354,
        "Steel, billets, at plant": 2.047,
    }
    for name, score in expected.items():
        assert impacts(database, {name: 1})[category] == pytest.approx(score, rel=1e-3)
    assert len(messages(database, "zero spread")) >= 4805 + 313
    uptake = (database.flows["name"] == "Carbon dioxide") & (database.flows["direction"] == "input")
    assert database.characterization.toarray()[:, uptake].min() == -1
