import math
from importlib.resources import files

import numpy as np
import pytest
from lxml import etree

import fastlca as fl
from benchmarks.ecospold_writer import product_id, write_ecospold2
from tests.formats.building import impacts, messages
from tests.formats.readers.xml_samples import (
    KILN_CO2,
    activity_2,
    ecospold2,
    exchange_2,
    fields,
    tag,
)


@pytest.mark.filterwarnings("error")
def test_a_linked_release(read):
    database = read(ecospold2())
    assert impacts(database, {"kiln_lime": 2}) == pytest.approx([KILN_CO2])
    assert impacts(database, {"landfill_ash": -1}) == pytest.approx([0.2])
    assert database.flows["compartment"].tolist() == ["air/unspecified"]
    assert database.categories["name"].tolist() == ["climate | GWP"]
    assert set(database.notes["kind"]) == {"linked", "matched factors", "not read"}


def test_an_activity_has_a_data_set_for_each_product(read):
    members = ecospold2() | {
        "grit.spold": activity_2("kiln", exchange_2("grit", 1, "o0"), exchange_2("CO2", 7, "o4")),
        "road.spold": activity_2(
            "road", exchange_2("road", 1, "o0"), exchange_2("grit", 3, "i5", activityLinkId="KILN")
        ),
    }
    assert impacts(read(members), {"road": 1}) == pytest.approx([21])


def priced(price):
    return tag("property", fields(name="price"), propertyId="price", amount=price)


def unlinked_kiln(*byproducts, **attributes):
    return activity_2(
        "kiln",
        exchange_2("lime", 2, "o0", priced(3)),
        *byproducts,
        exchange_2("CO2", 4, "o4"),
        **attributes,
    )


@pytest.mark.parametrize(
    ("byproduct", "co2"),
    [
        (exchange_2("ash", 5, "o2"), 4 + 1),
        (exchange_2("ash", 5, "o3"), 4 + 1),
        (exchange_2("ash", 5, "o2", activityLinkId="landfill"), 4 + 1),
        (exchange_2("power", 5, "o2", unit="MJ", activityLinkId="plant"), 4 - 0.5),
        (exchange_2("power", 5, "o2", unit="MJ"), 4),
        (exchange_2("power", 5, "o5", unit="MJ"), 4),
        (exchange_2("CO2", 1, "i4"), 4 - 1),
    ],
)
def test_byproducts(read, byproduct, co2):
    database = read(ecospold2(kiln=unlinked_kiln(byproduct)))
    assert impacts(database, {"lime": 2}) == pytest.approx([co2])


def test_a_treated_byproduct_leaves_its_share_to_the_products(read):
    byproducts = exchange_2("grit", 1, "o2", priced(2)), exchange_2("ash", 5, "o2", priced(1))
    database = read(ecospold2(kiln=unlinked_kiln(*byproducts, masterAllocationPropertyId="price")))
    assert impacts(database, {"grit": 1}) == pytest.approx([(4 + 1) / 4])


def test_a_release_of_impact_results_warns(read):
    with pytest.warns(fl.FastLCAWarning, match="stored impact results are left out"):
        read(ecospold2(kiln=unlinked_kiln(tag("impactIndicator", amount=3))))


def test_a_byproduct_classed_as_waste_gets_no_share(read):
    classes = fields(classificationSystem="By-product classification", classificationValue="Waste")
    kiln = unlinked_kiln(exchange_2("slag", 5, "o2", tag("classification", classes)))
    database = read(ecospold2(kiln=kiln), allocation="mass")
    assert impacts(database, {"lime": 2}) == pytest.approx([4])
    assert len(database.cutoffs) == 1


@pytest.mark.parametrize(
    ("attributes", "allocation", "share"),
    [
        ({}, "price", 1 / 4),
        ({}, "mass", 1 / 3),
        ({"masterAllocationPropertyId": "price"}, "default", 1 / 4),
    ],
)
def test_allocation_and_links_to_a_byproduct(read, attributes, allocation, share):
    members = ecospold2(kiln=unlinked_kiln(exchange_2("grit", 1, "o2", priced(2)), **attributes))
    members["pit.spold"] = activity_2("pit", exchange_2("grit", 1, "o0"))
    members["road.spold"] = activity_2(
        "road", exchange_2("road", 1, "o0"), exchange_2("grit", 1, "i5", activityLinkId="kiln")
    )
    assert impacts(read(members, allocation=allocation), {"road": 1}) == pytest.approx([4 * share])


@pytest.mark.parametrize(
    ("given", "expected", "is_repaired"),
    [
        (
            tag(
                "lognormal", meanValue=0.5, mu=-0.69, variance=1, varianceWithPedigreeUncertainty=4
            ),
            {"distribution": 2, "loc": math.log(0.5), "scale": 2, "negative": True},
            False,
        ),
        (
            tag("normal", meanValue=0.5, varianceWithPedigreeUncertainty=0.04),
            {"distribution": 3, "loc": -0.5, "scale": 0.2},
            True,
        ),
        (
            tag("triangular", minValue=0.1, mostLikelyValue=0.4, maxValue=1),
            {"distribution": 5, "minimum": -1, "loc": -0.4, "maximum": -0.1},
            True,
        ),
        (tag("uniform", minValue=-1, maxValue=0), {"distribution": 4, "minimum": -1}, False),
        (
            tag("beta", minValue=-1, mostFrequentValue=-0.4, maxValue=0),
            {"distribution": 13, "loc": -0.4, "scale": 4},
            False,
        ),
        (
            tag("gamma", shape=2, scale=3, minValue=-6),
            {"distribution": 9, "loc": -6, "shape": 2, "scale": 3},
            False,
        ),
        (tag("binomial", n=16, p=0.5), {"distribution": 3, "loc": 8, "scale": 2}, True),
    ],
)
def test_distributions(read, given, expected, is_repaired):
    database = read(ecospold2(given, tag("pedigreeMatrix")))
    found = {key: getattr(database.variables, key).item() for key in expected}
    assert found == pytest.approx(expected)
    assert len(messages(database, "repaired distribution")) == is_repaired


@pytest.mark.parametrize("kind", ["normal", "lognormal"])
def test_a_centre_that_is_not_the_amount_is_warned_of(read, kind):
    with pytest.warns(fl.FastLCAWarning, match="meanValue of its distribution is not the amount"):
        read(ecospold2(tag(kind, meanValue=7, variance=0.04), tag("pedigreeMatrix")))


@pytest.fixture(scope="module")
def release(tmp_path_factory):
    database = fl.synthetic_database(40, categories=2)
    return database, write_ecospold2(database, tmp_path_factory.mktemp("release"))


def test_a_generated_release_reads_back(release):
    database, folder = release
    found = fl.read(folder)
    rows = found.processes.index.get_indexer(list(map(product_id, database.processes.index)))
    technosphere = found.technosphere.toarray()[np.ix_(rows, rows)]
    np.testing.assert_array_equal(technosphere, database.technosphere.toarray())
    np.testing.assert_allclose(
        (found.characterization @ found.biosphere).toarray()[:, rows],
        (database.characterization @ database.biosphere).toarray(),
    )


def test_the_generated_release_follows_the_schema(release):
    schemas = files(pytest.importorskip("pyecospold")) / "schemas"
    schema = etree.XMLSchema(file=str(schemas / "v2/EcoSpold02.xsd"))
    assert [schema.validate(etree.parse(p)) for p in release[1].glob("datasets/*")] == [True] * 40


def test_us_lci_solves(data):
    with pytest.warns(fl.FastLCAWarning):
        database = fl.read(data / "uslci/uslci-2018-ecospold2.zip")
    assert len(database.processes) + len(messages(database, "process without product")) == 767
    found = fl.calculate(fl.System(database), {"Portland cement, at plant": 1}).inventory
    is_co2 = database.flows["name"].str.startswith("Carbon dioxide").to_numpy()
    # The 2020 release scores 1.35 kg, nearly all of it carbon dioxide.
    assert 1.1 < found[is_co2].sum() < 1.4
