import math
from collections import Counter

import numpy as np
import pytest

import fastlca as fl
from fastlca.formats.readers import ecospold1 as reader
from fastlca.formats.readers import openlca
from fastlca.formats.records import Provider, Use
from fastlca.formats.sources import open_source
from fastlca.model.units import conversion
from tests.formats.building import impacts, inventory, messages
from tests.formats.readers.xml_samples import (
    KILN_CO2,
    co2_1,
    dataset_1,
    document_1,
    ecospold1,
    exchange_1,
    tag,
)


def share(product, fraction, *exchanges):
    references = (tag("referenceToInputOutput", number) for number in exchanges)
    return tag("allocation", *references, referenceToCoProduct=product, fraction=fraction)


def test_links_by_name_and_location_and_reads_the_method(read):
    database = read(ecospold1())
    assert impacts(database, {"lime": 2}) == pytest.approx([KILN_CO2])
    assert database.categories[["name", "method"]].values.tolist() == [["climate | GWP", "IPCC"]]
    assert not messages(database, "guessed provider")


@pytest.mark.parametrize(
    ("shares", "grit", "repairs"),
    [
        ([share(1, 75, 3, 4, 9), share(2, 25, 3, 4, 9)], 0.25 * KILN_CO2, 0),
        ([share(1, 0.75, 3, 4, 9), share(2, 0.25, 3, 4, 9)], 0.25 * KILN_CO2, 1),
        ([share(1, 100, 3, 4), share(1, 60, 9), share(2, 40, 9)], 0.4 * 4, 0),
        ([share(2, 100, 4)], 0.1, 1),
    ],
)
def test_allocation_keeps_the_whole_burden(read, shares, grit, repairs):
    database = read(ecospold1(*shares))
    assert impacts(database, {"grit": 1}) == pytest.approx([grit])
    assert impacts(database, {"grit": 1, "1 | lime | CH": 2}) == pytest.approx([KILN_CO2])
    assert len(messages(database, "repaired allocation")) == repairs


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ({"standardDeviation95": 1.44}, {"distribution": 2, "scale": math.log(1.2)}),
        ({"uncertaintyType": 2, "standardDeviation95": 1}, {"loc": 4, "scale": 0.5}),
        ({"uncertaintyType": 3, "minValue": 2, "maxValue": 7}, {"distribution": 5, "loc": 3}),
        ({"uncertaintyType": 3, "minValue": 2, "mostLikelyValue": 5, "maxValue": 7}, {"loc": 5}),
        ({"uncertaintyType": 4, "minValue": 2, "maxValue": 7}, {"distribution": 4, "maximum": 7}),
    ],
)
def test_distributions(read, given, expected):
    variables = read(ecospold1(**given)).variables
    assert {key: getattr(variables, key).item() for key in expected} == pytest.approx(expected)


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
@pytest.mark.parametrize(
    ("number", "labels", "co2", "kind"),
    [
        (7, {"location": "CH", "infrastructureProcess": "true"}, 100, ""),
        (7, {"location": "CH"}, 1, ""),
        (5, {"location": "DE", "category": "mills"}, 1, "linked by number"),
        (7, {"location": "DE", "category": "mills"}, 0, "cut off"),
        (7, {"category": "dummies"}, 0, "cut off"),
        (7, {"location": "CH", "unit": "l"}, 0, "unit mismatch"),
    ],
)
def test_namesakes(read, number, labels, co2, kind):
    building = exchange_1(6, "mill", 1, "o0", infrastructureProcess="true", category="mills")
    document = document_1(
        dataset_1("milling", exchange_1(5, "mill", 1, "o0", category="mills"), co2_1(1)),
        dataset_1("building", building, co2_1(100)),
        dataset_1("flour", exchange_1(number, "mill", 1, "i5", **labels)),
    )
    database = read({"a.xml": document})
    assert inventory(database, {"flour": 1}) == pytest.approx([co2])
    assert set(database.notes["kind"]) - {"linked", "no reference flow"} == {kind} - {""}


def test_shortened_compartments_keep_resources_apart_from_emissions(read):
    water = {"category": "water", "subCategory": "subterranean"}
    exchanges = exchange_1(2, "Water", 5, "i4", **water), exchange_1(3, "Water", 2, "o4", **water)
    database = read({"a.xml": document_1(dataset_1("well", *exchanges))})
    found = dict(zip(database.flows["compartment"], inventory(database, {"well": 1}), strict=True))
    assert found == {"resource/water/subterranean": 5, "emission/water/subterranean": 2}


def test_samples(data):
    with pytest.warns(fl.FastLCAWarning, match="Acetic acid.*root is <notecoSpold>"):
        database = fl.read(data / "samples/ecospold1")
    assert len(database.processes) == 4
    assert "'Acetic acid, at plant' 1," in messages(database, "allocated")[0]


def parsed(module, path):
    with open_source(path) as source:
        return module.parse(source, lambda done, total: None)


def amounts(process):
    return frozenset(Counter(f"{item.amount:.9g}" for item in process.exchanges).items())


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
def test_us_lci_agrees_with_its_json_copy_given_what_the_export_dropped(data):
    ours = parsed(reader, data / "uslci/uslci-2020-ecospold1.zip")
    theirs = parsed(openlca, data / "uslci/uslci-2020-jsonld.zip")
    methods = parsed(openlca, data / "uslci/traci-ipcc-jsonld.zip")
    # Names changed between the copies, so processes pair by their amounts. Two were edited.
    for process in ours.processes:
        if process.name == "Wood fuel, unspecified":
            process.exchanges = [e for e in process.exchanges if e.flow.name != "Carbon dioxide"]
        for item in process.exchanges if process.name == "Palm kernels, at plant" else ():
            if item.flow.name == "Odorous sulfur, unspecified":
                path = "emission/air/troposphere/rural"
                item.flow = item.flow._replace(name="Hydrogen sulfide", compartment=path)
    twins, free = {}, {}
    for process in theirs.processes:
        free.setdefault(amounts(process), []).append(process)
    for process in ours.processes:
        found = free[amounts(process)]
        found.sort(key=lambda twin: twin.reference.flow.name == process.name)
        twins[process.id] = found.pop()
    back = {twin.id: key for key, twin in twins.items()}

    # The export has no providers, no mark on avoided products, no densities and no allocation.
    for process in ours.processes:
        for item in process.exchanges:
            for twin in twins[process.id].exchanges:
                if twin.amount != item.amount or twin.flow.name[:9] != item.flow.name[:9]:
                    continue
                if twin.use is Use.AVOIDED:
                    item.use = Use.AVOIDED
                if len(item.provider.among) > 1 and twin.use is item.use:
                    if twin.provider.id not in back:
                        twin.provider = Provider(min(twins[k].id for k in item.provider.among))
                    item.provider = Provider(among=frozenset([back[twin.provider.id]]))
                if not conversion(item.flow.unit, twin.flow.unit):
                    item.flow, item.scale = item.flow._replace(unit=twin.flow.unit), twin.scale
    left, right = fl.read(ours, methods), fl.read(theirs, methods, allocation="surplus")

    order = right.processes.index.get_indexer([twins[key].id for key in left.processes.index])
    units = list(map(conversion, left.products["unit"], right.products["unit"].iloc[order]))
    expected = fl.scores(fl.System(right)).iloc[order].mul(units, axis=0)
    assert expected.shape == (627, 17)
    np.testing.assert_allclose(fl.scores(fl.System(left)), expected, rtol=1e-9, atol=1e-20)
