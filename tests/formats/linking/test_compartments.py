import pytest

import fastlca as fl
from fastlca.formats.records import Category, Exchange, Factor, Flow, Use
from fastlca.model.compartments import common_levels, direction_of
from tests.formats.building import impacts, process, product, records

ALIKE = [
    [
        "air/unspecified",
        "Airborne emissions",
        "Emissions/Emissions to air/Emissions to air, unspecified",
    ],
    [
        "air/urban air close to ground",
        "air/high population density",
        "Air/high. pop.",
        "Emissions to urban air close to ground",
        "emission/air/troposphere/urban",
    ],
    ["air/non-urban air or from high stacks", "Air/low. pop.", "emission/air/troposphere/rural"],
    ["air/low population density, long-term", "Air/low. pop., long-term"],
    ["water/surface water", "water/river", "Emissions to water/Emissions to fresh water"],
    ["water/ocean", "Emissions to sea water", "emission/water/saline water body/ocean"],
    ["water/ground-", "Water/groundwater", "emission/water/subterranean"],
    ["soil", "emission/ground", "Emissions to soil/Emissions to soil, unspecified"],
    ["soil/agricultural", "Emissions to agricultural soil", "ground/human-dominated/agricultural"],
    [
        "natural resource/in ground",
        "Raw/in ground",
        "resource/ground/subterranean",
        "Resources/Resources from ground/Non-renewable element resources from ground",
        "Non-renewable energy resources from ground",
    ],
    ["natural resource/in water", "resource/water"],
    ["natural resource/land", "Land use/Land occupation"],
]


def test_each_group_has_one_path_of_its_own():
    paths = [set(map(common_levels, group)) for group in ALIKE]
    assert [len(found) for found in paths] == [1] * len(ALIKE)
    assert len(set.union(*paths)) == len(ALIKE)
    assert [direction_of(group[-1]) for group in ALIKE] == ["output"] * 9 + ["input"] * 3


def emitting(key, compartment):
    return records(
        process(key, product(key), Exchange(Flow("", "x", "kg", compartment), Use.EMISSION, 1))
    )


def method(factors):
    given = [Factor(Flow("", "x", "kg", path), value) for path, value in factors.items()]
    return records(categories=[Category("c", "c", factors=given, covers_subcompartments=True)])


@pytest.mark.parametrize(
    ("compartment", "factors", "score"),
    [
        ("air/urban air close to ground", {"Air/high. pop.": 2, "Air": 3}, 2),
        ("water/river", {"water/river": 2, "water/surface water": 3}, 2),
        ("emission/ground/terrestrial/forest", {"soil": 2, "soil/agricultural": 3}, 2),
    ],
)
def test_the_closest_factor_counts(compartment, factors, score):
    assert impacts(fl.read(emitting("a", compartment), method(factors)), {"a": 1}) == [score]


def test_a_foreground_finds_the_flows_of_a_background_in_another_vocabulary():
    path = "air/urban air close to ground"
    background = fl.read(emitting("a", path), method({path: 2}))
    database = fl.read(background, emitting("b", "Air/high. pop."))
    assert len(database.flows) == 1
    assert impacts(database, {"b": 1}) == [2]
