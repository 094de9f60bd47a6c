import math

import pytest

import fastlca as fl
from tests.formats.building import impacts, messages, write_zip
from tests.formats.readers.xml_samples import (
    KILN_CO2,
    data_set,
    ecospold2,
    fields,
    ilcd,
    ilcd_exchange,
    ilcd_flow,
    ilcd_method,
    ilcd_process,
    tag,
)


@pytest.mark.filterwarnings("error")
def test_processes_flows_and_methods(read):
    database = read(ilcd())
    assert impacts(database, {"lime": 2}) == pytest.approx([KILN_CO2])
    assert database.processes["name"].tolist() == ["kiln", "landfill", "plant"]
    assert database.products["unit"].tolist() == ["kg", "kg", "MJ"]
    assert database.categories[["unit", "method"]].values.tolist() == [["kg CO2 eq", "EF"]]
    assert messages(database, "regional factors not read")


def test_allocation_by_mass_uses_flow_properties(read):
    database = read(ilcd(), allocation="mass")
    assert impacts(database, {"grit": 1}) == pytest.approx([KILN_CO2 * 6 / 8])


def shares(*fractions):
    items = (
        tag("allocation", internalReferenceToCoProduct=n, allocatedFraction=f) for n, f in fractions
    )
    return tag("allocations", *items)


def test_allocation_factors_on_exchanges_and_on_products(read):
    assert impacts(read(ilcd(shares((0, 70), (1, 30)))), {"grit": 1}) == pytest.approx([1.2])
    kiln = ilcd_process(
        "kiln",
        ilcd_exchange("lime", "Output", 2, shares((0, 90))),
        ilcd_exchange("grit", "Output", 1, shares((1, 10))),
        ilcd_exchange("co2", "Output", 4),
    )
    database = read(ilcd() | {"ILCD/processes/kiln.xml": kiln})
    assert impacts(database, {"grit": 1}) == pytest.approx([0.4])


@pytest.mark.parametrize(
    ("kind", "given", "expected"),
    [
        ("log-normal", {"relativeStandardDeviation95In": 1.44}, {"scale": math.log(1.2)}),
        ("log-normal", {"minimumAmount": 1, "maximumAmount": 16}, {"scale": math.log(2)}),
        ("normal", {"relativeStandardDeviation95In": 10}, {"loc": 4, "scale": 0.2}),
        ("triangular", {"minimumAmount": 1, "maximumAmount": 5}, {"distribution": 5, "loc": 4}),
        (
            "uniform",
            {"resultingAmount": 8, "minimumAmount": 1, "maximumAmount": 5},
            {"maximum": 10},
        ),
    ],
)
def test_distributions(read, kind, given, expected):
    variables = read(ilcd(fields(uncertaintyDistributionType=kind, **given))).variables
    assert {key: getattr(variables, key).item() for key in expected} == pytest.approx(expected)


def test_the_newest_version_is_read(read):
    plant = ilcd_process("plant", ilcd_exchange("power", "Output", 1), version="02.00.000")
    database = read(ilcd() | {"ILCD/processes/a.xml": plant})
    assert impacts(database, {"power": 1}) == pytest.approx([0])
    assert messages(database, "older version")


def test_flows_without_a_file(read):
    members = ilcd() | {
        "ILCD/a.xml": ilcd_process(
            "farm", ilcd_exchange("hay", "Output", 1), ilcd_exchange("methane", "Output", 2)
        ),
        "ILCD/b.xml": ilcd_process(
            "dairy", ilcd_exchange("milk", "Output", 1), ilcd_exchange("hay", "Input", 3)
        ),
        "ILCD/lciamethods/gwp.xml": ilcd_method(("methane", "", "Output", 30, "")),
    }
    with pytest.warns(fl.FastLCAWarning, match="No file gives the type"):
        assert impacts(read(members), {"milk": 1}) == pytest.approx([180])


def test_a_factor_counts_in_its_own_direction(read):
    members = ilcd() | {
        "ILCD/flows/co2.xml": ilcd_flow("co2", "Elementary"),
        "ILCD/lciamethods/gwp.xml": ilcd_method(("co2", "", "Input", -1, "")),
    }
    assert impacts(read(members), {"lime": 2}) == pytest.approx([KILN_CO2])


def test_a_method_alone_serves_another_format_by_its_descriptions(tmp_path):
    described = "co2 (Mass, kg, Emissions to air, unspecified)"
    (tmp_path / "method").write_bytes(ilcd_method(("other", described, "Output", 2, "")))
    members = {name: value for name, value in ecospold2().items() if name != "method.xml"}
    database = fl.read(write_zip(tmp_path / "x.zip", members), tmp_path / "method")
    assert impacts(database, {"lime": 2}) == pytest.approx([2 * KILN_CO2])


def test_tiangong(data):
    with pytest.warns(fl.FastLCAWarning):
        database = fl.read(data / "tiangong/tiangong-ilcd.zip")
    kinds = database.notes["kind"].value_counts()
    assert len(database.categories) == 18
    left_out = kinds["process without product"] + kinds["zero production"]
    assert len(database.processes) + left_out == 4133
    assert kinds["missing amount"] == 133
    assert kinds["elementary reference flow"] == 278


def test_a_reminder_flow_is_not_counted(read):
    database = read(ilcd(fields(functionType="General reminder flow")))
    assert impacts(database, {"lime": 2}) == pytest.approx([KILN_CO2 - 4])


def from_openlca(flow, *content, **attributes):
    """A package whose plant has an exchange that openLCA exported as 0.5."""
    marks = "".join(f' olca:{name}="{value}"' for name, value in attributes.items())
    marks += ' xmlns:olca="http://openlca.org/ilcd-extensions"'
    plant = ilcd_process(
        "plant", ilcd_exchange("power", "Output", 1), ilcd_exchange(flow, "Output", 0.5, *content)
    )
    plant = plant.replace(b'dataSetInternalID="1"', b'dataSetInternalID="1"' + marks.encode())
    return ilcd() | {"ILCD/processes/plant.xml": plant}


@pytest.mark.parametrize(
    ("kind", "given", "expected"),
    [
        ("log-normal", {"relativeStandardDeviation95In": 1.44}, {"scale": math.log(1.44)}),
        ("normal", {"relativeStandardDeviation95In": 20}, {"loc": 0.5, "scale": 0.02}),
        ("triangular", {"minimumAmount": 300, "maximumAmount": 900}, {"loc": 0.4, "maximum": 0.9}),
        ("uniform", {"minimumAmount": 300, "maximumAmount": 900}, {"minimum": 0.3}),
    ],
)
def test_openlca_exports_distributions_as_they_were_typed(read, kind, given, expected):
    spread = fields(uncertaintyDistributionType=kind, **given)
    variables = read(from_openlca("co2", spread, amount=500, mostLikelyValue=400)).variables
    assert {key: getattr(variables, key).item() for key in expected} == pytest.approx(expected)


def test_openlca_exports_another_property_the_wrong_way_round(read):
    members = from_openlca("co2", amount=1000, unitId="litre", propertyId="volume")
    members["ILCD/flows/co2.xml"] = ilcd_flow("co2", "Elementary", ("mass", 1), ("volume", 0.5))
    marks = {"xmlns:olca": "http://openlca.org/ilcd-extensions", "olca:unitId": "litre"}
    litre = tag("unit", fields(name="l", meanValue=0.001), **marks)
    members["ILCD/unitgroups/l.xml"] = data_set("unitGroup", "l", "", "", tag("units", litre))
    assert impacts(read(members), {"power": 1}) == pytest.approx([2])


@pytest.mark.filterwarnings("error")
def test_an_epd_supplies_the_impacts_of_its_product_stage(read):
    def modules(**amounts):
        return tag("other", *(tag("amount", text, module=name) for name, text in amounts.items()))

    method = tag("referenceToLCIAMethodDataSet", refObjectId="gwp")
    result = tag(
        "LCIAResult", method, fields(meanAmount=0), modules(A1="3", A2="ND", A3="1", D="-9")
    )
    energy = ilcd_exchange("energy used", "Input", 0, modules(A1="40", C1="1"))
    plant = ilcd_process("plant", ilcd_exchange("power", "", 2), energy)
    plant = plant.replace(b"</exchanges>", b"</exchanges>" + tag("LCIAResults", result).encode())
    database = read(ilcd() | {"ILCD/processes/plant.xml": plant})
    scores = dict(zip(database.categories["name"], impacts(database, {"power": 1}), strict=True))
    assert scores == pytest.approx({"climate": 2, "energy used": 20})
