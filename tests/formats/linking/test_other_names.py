"""SimaPro's names and those of other releases, on a background with ecoinvent's."""

import pytest

import fastlca as fl
from fastlca.formats.records import Category, Exchange, Factor, Flow, Process, Provider, Use
from fastlca.model.compartments import direction_of
from tests.formats.building import CO2, impacts, inventory, messages, process, product, records

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")

ACTIVITIES = [
    ("market for tap water", "tap water", "CH", 1),
    ("market group for tap water", "tap water", "CH", 1),
    ("steel production, converter, low-alloyed", "steel, low-alloyed", "RER", 1),
    ("welding, arc, steel", "welding, arc, steel", "RER", 1),
    ("treatment of waste glass, inert material landfill", "waste glass", "CH", -1),
    ("market for electricity, medium voltage", "electricity, medium voltage", "US-PR", 1),
    ("Gravel, at mine", "Gravel, at mine", "CH", 1),
    ("methanol production, from natural gas reforming", "methanol", "US", 1),
]


def activities():
    def activity(co2, title, name, location, amount):
        made = Exchange(product(name), Use.FUNCTION, amount)
        return Process(str(co2), title, location, "", [made, Exchange(CO2, Use.EMISSION, co2)])

    return records(*(activity(co2, *row) for co2, row in enumerate(ACTIVITIES, 1)))


@pytest.fixture
def simapro(tmp_path):
    def write(section, line):
        path = tmp_path / "project.csv"
        head = "{SimaPro 9.5.0.0}\n{CSV separator: Semicolon}\n\nProcess\n\nProducts\nCup;p;1;100\n"
        path.write_text(f"{head}\n{section}\n{line};Undefined;0;0;0\n\nEnd\n")
        return path

    return write


@pytest.mark.parametrize(
    ("section", "name", "expected"),
    [
        ("Materials/fuels", "Tap water {CH}| market for tap water | Cut-off, U", 1),
        ("Materials/fuels", "Tap water {CH}| market for | APOS, S", 1),
        ("Avoided products", "Tap water {CH}| market group for | Cut-off, U", -2),
        ("Materials/fuels", "Steel, low-alloyed {RER}| production, converter | Alloc Def, U", 3),
        ("Materials/fuels", "Welding, arc, steel {RER}| processing | Cut-off, U", 4),
        ("Waste to treatment", "Waste glass {CH}| treatment of, inert material landfill | U", 5),
        ("Materials/fuels", "Waste glass {CH}| treatment of, inert material landfill | U", 5),
        (
            "Electricity/heat",
            "Electricity, medium voltage {PR}| market for electricity, medium voltage | Cut-off, U",
            6,
        ),
        ("Materials/fuels", "Gravel, at mine/CH U", 7),
    ],
)
def test_simapro_products(simapro, section, name, expected):
    database = fl.read(fl.read(activities()), simapro(section, f"{name};g;1000"))
    assert inventory(database, {"Cup": 1}) == pytest.approx([expected])


def test_another_location_is_not_taken(simapro):
    project = simapro("Materials/fuels", "Tap water {BR}| market for | Cut-off, U;kg;1")
    with pytest.warns(fl.FastLCAWarning, match="No process provides it. Did you mean: 'tap water'"):
        assert len(fl.read(activities(), project).cutoffs) == 1


def test_an_activity_that_a_later_release_renames():
    old = Provider(name="methanol production, natural gas reforming", location="US")
    need = Exchange(Flow("", "methanol", "kg"), Use.INPUT, 1, provider=old)
    with pytest.warns(fl.FastLCAWarning, match="later release.*randonneur-data"):
        database = fl.read(activities(), records(process("a", product("cup"), need)))
    assert inventory(database, {"cup": 1}) == [8]


FLOWS = [
    ("Methane, non-fossil", "kg", "air/unspecified"),
    ("Zinc II", "kg", "water/surface water"),
    ("Water, river", "m3", "natural resource/in water"),
    ("Water", "m3", "air/unspecified"),
    ("Tetrafluoromethane", "kg", "air/unspecified"),
    ("Carbon dioxide, fossil", "kg", "air/unspecified"),
    ("Carbon dioxide, non-fossil", "kg", "air/unspecified"),
    ("Sodium chlorate", "kg", "air/unspecified"),
]


def ecoinvent(is_listed):
    flows = [Flow(str(n), *row, direction_of(row[2])) for n, row in enumerate(FLOWS)]
    factors = [Factor(Flow("", f.name, "", f.compartment), n) for n, f in enumerate(flows, 1)]
    factors.append(Factor(Flow("", CO2.name, "", "water"), 1))
    emitted = Exchange(Flow("w", CO2.name, "kg", "water"), Use.EMISSION, 1)
    return fl.read(
        records(process("a", product("a"), emitted), flows=flows if is_listed else []),
        records(categories=[Category("c", "c", factors=factors)], has_standard_units=True),
    )


@pytest.mark.parametrize("is_listed", [True, False])
@pytest.mark.parametrize(
    ("section", "line", "expected"),
    [
        ("Emissions to air", "Methane, biogenic;;g;1000", 1),
        ("Emissions to water", "Zinc (II);lake;kg;1", 2),
        ("Emissions to water", "Zinc;river;kg;1", 2),
        ("Resources", "Water, river, FR;;l;1000", 3),
        ("Emissions to air", "Water/m3;;m3;1", 4),
        ("Emissions to air", "Water;;ton;1", 4),
        ("Emissions to air", "Methane, tetrafluoro-, R-14;;kg;1", 5),
    ],
)
def test_simapro_substances(simapro, section, line, expected, is_listed):
    database = fl.read(ecoinvent(is_listed), simapro(section, line))
    assert impacts(database, {"Cup": 1}) == pytest.approx([expected])


@pytest.mark.parametrize(
    ("line", "warning", "expected"),
    [
        ("Carbon dioxide;", "Taken to be 'Carbon dioxide, fossil'", 6),
        ("Methane, tetrafluoro-, CFC-14;", "Taken to be 'Tetrafluoromethane'", 5),
        ("Methane, biogenic;indoor", "Taken to be 'Methane, non-fossil'", 1),
        ("Methane, biogenic;low. pop., long-term", "no category has a factor", 0),
        ("Sodium;", "no category has a factor", 0),
    ],
)
def test_a_stand_in_or_a_loss_is_warned_of(simapro, line, warning, expected):
    with pytest.warns(fl.FastLCAWarning, match=warning):
        database = fl.read(ecoinvent(True), simapro("Emissions to air", f"{line};kg;1"))
    assert impacts(database, {"Cup": 1}) == pytest.approx([expected])


def scored(flows, factors, **options):
    emitted = [Exchange(flow, Use.EMISSION, 1) for flow in flows]
    given = [Factor(Flow("", name, "kg", at), value) for name, at, value in factors]
    method = Category("c", "c", factors=given, covers_subcompartments=True)
    sources = records(process("a", product("a"), *emitted)), records(categories=[method])
    database = fl.read(*sources, **options)
    return impacts(database, {"a": 1})[0], database


def test_a_method_of_another_tool_reaches_the_flows():
    flows = [Flow("1", "[Deleted]Lead II", "kg", "air/urban"), CO2]
    factors = [("Lead (II)", "air", 4), (CO2.name, "air", 1)]
    score, database = scored(flows, factors)
    assert (score, len(messages(database, "renamed flow"))) == (5, 1)
    assert scored(flows, factors, conventions="source")[0] == 1


def test_a_long_term_flow_falls_back_to_its_medium_only():
    flow = Flow("", "Gas", "kg", "air/low population density, long-term")
    assert scored([flow], [("Gas", "air", 1), ("Gas", "air/low. pop.", 7)])[0] == 1


@pytest.mark.parametrize(
    ("name", "compartment"), [("Dinitrogen monoxid", "air"), ("Dinitrogen monoxide", "ari")]
)
def test_a_slip_in_a_typed_name_is_warned_of(name, compartment):
    factors = [("Dinitrogen monoxide", "air", 273), (CO2.name, "air", 1)]
    with pytest.warns(fl.FastLCAWarning, match="Did you mean: 'Dinitrogen monoxide'"):
        scored([Flow("", name, "kg", compartment), CO2], factors)


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("Ethane", "Ethene"),
        ("Freon, type CFC-11", "Freon, type CFC-12"),
        ("Chromium VI", "Chromium V"),
    ],
)
def test_names_that_are_merely_alike_are_no_slip(name, other):
    factors = [(other, "air", 9), (CO2.name, "air", 1)]
    assert scored([Flow("", name, "kg", "air"), CO2], factors)[0] == 1


def test_a_converter_leaves_out_the_first_line_and_writes_percent(simapro):
    path = simapro("Emissions to air", "Soot;;kg;3")
    path.write_text(path.read_text().partition("\n")[2].replace(";100", ";100%"))
    assert inventory(fl.read(path), {"Cup": 1}) == [3]


def test_a_substance_that_ecoinvent_replaced_does_not_take_the_others_factor():
    flows = [Flow("1", "Chromium(IV)", "kg", "air"), CO2]
    assert scored(flows, [("Chromium(VI)", "air", 1000), (CO2.name, "air", 1)])[0] == 1


def test_a_guessed_flow_does_not_taint_the_backgrounds_own_exchanges(simapro):
    fossil = Flow("co2", "Carbon dioxide, fossil", "kg", "air")
    background = records(process("coal", product("coal"), Exchange(fossil, Use.EMISSION, 2)))
    with pytest.warns(fl.FastLCAWarning, match="only a stand-in"):
        database = fl.read(background, simapro("Emissions to air", "Carbon dioxide;;kg;1"))
    assert "guessed flow" in set(fl.check(database, {"Cup": 1})["kind"])
    assert "guessed flow" not in set(fl.check(database, {"coal": 1})["kind"])
