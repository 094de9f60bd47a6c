import itertools

import pytest

import fastlca as fl
from fastlca.formats.records import Exchange, Flow, Process, Provider, Uncertainty, Use
from tests.formats.building import CO2, inventory, messages, process, product, records

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")


def maker(key, co2, name="steel", unit="kg", amount=1.0, **fields):
    return process(key, Flow("", name, unit), amount=amount, co2=co2, **fields)


def user(provider=None, name="steel", unit="kg", use=Use.INPUT, **fields):
    need = Exchange(Flow("", name, unit), use, 1, provider=provider or Provider(), place="row 7")
    return process("user", Flow("", "bike", "unit"), need, **fields)


def score(*sources):
    return inventory(fl.read(*sources), {"bike": 1})[0]


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("provider", [Provider(database="new"), Provider("s", database="new")])
def test_a_key_is_a_database_and_a_code(provider, stored):
    for order in itertools.permutations([("old", 2), ("new", 3)]):
        sources = [records(maker("s", co2, database=name)) for name, co2 in order]
        sources = [fl.read(source) if stored else source for source in sources]
        database = fl.read(*sources, records(user(provider)))
        assert inventory(database, {"bike": 1}) == [3]
        assert sorted(database.processes["code"]) == ["", "s", "s"]


def test_a_code_of_a_stored_database_is_free_in_another():
    stored = fl.read(records(maker("s", 2, database="old")))
    new = records(maker("s", 3, database="new"), user(Provider("s"), database="new"))
    database = fl.read(stored, new)
    assert database.processes.index.tolist() == ["s", "new | s", "user"]
    assert inventory(database, {"bike": 1}) == [3]


def test_a_file_name_serves_as_a_database():
    sources = [records(maker(name, co2), name=f"{name}.csv") for name, co2 in (("a", 1), ("b", 5))]
    assert score(*sources, records(user(Provider(database="b")))) == 5


def test_another_database_than_the_one_named_is_a_guess():
    with pytest.warns(fl.FastLCAWarning, match="not in a database 'later'"):
        score(records(maker("s", 2, database="now"), user(Provider(database="later"))))


def test_a_copy_that_hides_the_background_is_warned_of():
    mine = records(maker("z", 1, database="mine"), user(database="mine"))
    with pytest.warns(fl.FastLCAWarning, match="Others: .*database theirs"):
        assert score(records(maker("a", 9, database="theirs")), mine) == 1


@pytest.mark.parametrize(("location", "expected"), [("US-CA", 2), ("DE", 3), ("CN", 1)])
def test_a_guess_takes_the_nearest_place(location, expected):
    makers = [maker(str(co2), co2, location=at) for co2, at in enumerate(("CN", "US", "GLO"), 1)]
    with pytest.warns(fl.FastLCAWarning, match="likeliest"):
        assert score(records(*makers, user(location=location))) == expected


def test_the_unit_decides_before_the_id():
    assert score(records(maker("a", 1, unit="m2"), maker("b", 5000, unit="t"), user())) == 5


@pytest.mark.parametrize("stored", [False, True])
@pytest.mark.parametrize("treatment", [{"amount": -1.0}, {"is_treatment": True}])
@pytest.mark.parametrize(("use", "expected"), [(Use.WASTE, 7), (Use.INPUT, 2)])
def test_a_waste_goes_to_a_treatment_and_an_input_to_a_producer(use, expected, treatment, stored):
    for first, second in ("ab", "ba"):
        background = records(maker(first, 2), maker(second, 7, **treatment))
        background = fl.read(background) if stored else background
        assert score(background, records(user(use=use))) == expected


def test_a_name_and_location_stand_for_an_id_of_another_release():
    background = records(maker("a", 1, location="DE"), maker("b", 4, location="FR"))
    assert score(background, records(user(Provider("gone", "making b", "FR")))) == 4


def test_cubic_metres_of_gas_are_taken_as_normal_ones():
    database = fl.read(records(maker("a", 2000, "gas", "Nm3"), user(name="gas", unit="l")))
    assert inventory(database, {"bike": 1}) == pytest.approx([2])
    assert messages(database, "assumed conversion") == ["1 m3 is taken as 1 Nm3."]


def test_a_flow_against_its_direction_is_warned_of_where_the_format_ignores_that():
    ore = Flow("ore", "Ore", "kg", "natural resource/in ground", "input")
    mine = process("a", product("car"), Exchange(ore, Use.EMISSION, 2))
    assert inventory(fl.read(records(mine)), {"car": 1}) == [-2]
    with pytest.warns(fl.FastLCAWarning, match="exchange 'Ore': It is a resource, but an output"):
        fl.read(records(mine, ignores_direction=True))


def test_one_code_for_two_flows_in_two_databases():
    flows = [Flow("x", name, "kg", "air", database=name) for name in ("soot", "steam")]
    mine = process("a", product("car"), *(Exchange(flow, Use.EMISSION, 1) for flow in flows))
    assert fl.read(records(mine)).flows["code"].to_dict() == {"x": "x", "steam | x": "x"}


def test_notes_say_by_id_what_they_concern(tmp_path):
    mine = Process("p", "plant", database="mine")
    mine.exchanges = [
        Exchange(Flow("", "bike", "kg"), Use.FUNCTION, 1),
        Exchange(Flow("", "bell", "kg"), Use.FUNCTION, 1),
        Exchange(Flow("", "steel", "kg"), Use.INPUT, 1, place="row 4"),
        Exchange(Flow("", "paint", "l"), Use.INPUT, 1),
        Exchange(CO2._replace(id=""), Use.EMISSION, 2, Uncertainty.uniform(3, 1)),
    ]
    source = records(mine)
    source.notes.add("from the reader", "row 4", "")
    background = records(maker("p", 1, database="theirs"), maker("q", 2))
    with pytest.warns(fl.FastLCAWarning, match="likeliest"):
        fl.save(fl.read(background, source, allocation="mass"), tmp_path / "db.h5")
    database = fl.load(tmp_path / "db.h5")
    found = database.notes.set_index("kind")[["process", "product", "flow"]].drop("linked")
    assert {kind: tuple(row) for kind, row in found.iterrows()} == {
        "from the reader": ("mine | p", "q", ""),
        "allocated": ("mine | p", "", ""),
        "guessed provider": ("mine | p", "q", ""),
        "cut off": ("mine | p", database.cutoffs["product"][0], ""),
        "repaired distribution": ("mine | p", "", "co2"),
    }
    assert database.processes.loc["mine | p:bell", "allocated from"] == "mine | p"
