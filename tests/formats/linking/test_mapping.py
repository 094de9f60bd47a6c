from dataclasses import replace
from functools import partial

import pandas as pd
import pytest

import fastlca as fl
from fastlca.formats.records import Category, Exchange, Factor, Flow, Provider, Use
from tests.formats.building import CO2, impacts, process, product, records

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")

POWER = product("electricity", "kWh")
MODEL = "process,type,flow,amount,unit,location,compartment,gsd\nbaking,product,bread,1,kg,,,\n"


def background():
    grid = Exchange(POWER, Use.INPUT, 1, provider=Provider("de"))
    return records(
        process("de", POWER, co2=4, location="DE"),
        process("fr", POWER, co2=1, location="FR"),
        process("mill", product("wheat flour"), grid),
        categories=[Category("gwp", "gwp", factors=[Factor(CO2, 1)])],
        name="bg",
    )


@pytest.fixture
def read(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def read(rows, *tables, **options):
        (tmp_path / "model.csv").write_text(MODEL + rows)
        paths = [tmp_path / f"map{number}.csv" for number in range(len(tables))]
        for path, text in zip(paths, tables, strict=True):
            path.write_text(text)
        return fl.read(background(), "model.csv", **({"mapping": paths} | options))

    return read


def score(database):
    return impacts(database, {"bread": 1})[0]


@pytest.mark.parametrize(
    ("row", "table", "expected"),
    [
        ("input,power,2,kWh,FR", "type,name,to name\nproduct,power,electricity", 2),
        ("input,power,2,kWh", "type,name,to id\nproduct,Power,de", 8),
        ("input,electricity,2,kWh,UK", "type,location,to location\nproduct,UK,DE", 8),
        ("input,oven,30,min", "type,name,unit,to id,to unit,factor\nproduct,oven,h,fr,kWh,3", 1.5),
        ("input,wheat flour,2,sack", "type,unit,to unit,factor\nunit,sack,kg,25", 200),
        ("input,love,2,kg", "type,name\ncut-off,love", 0),
        ("emission,CO2,2,g,,air", "type,name,to name\nflow,CO2,Carbon dioxide", 0.002),
        ("emission,C,3,kg,,air", "type,name,to id,factor\nflow,C,co2,3.5", 10.5),
        # The background's own link to DE stays.
        (
            "input,wheat flour,1,kg\n,input,electricity,1,kWh",
            "type,name,to id\nproduct,electricity,fr",
            5,
        ),
        ("input,wheat flour,1,kg", "type,provider,to id\nproduct,de,fr", 1),
    ],
)
def test_each_kind_of_row(read, row, table, expected):
    database = read(f",{row}\n", table)
    assert score(database) == pytest.approx(expected)
    assert "mapped" in set(database.notes["kind"])
    assert database.metadata["mapping"][0]["name"] == "map0.csv"


def test_a_factor_is_renamed_and_converted(tmp_path):
    (tmp_path / "m.csv").write_text(
        "type,name,unit,to name,to unit,factor\nfactor,gas,bottle,Carbon dioxide,kg,4\n"
    )
    factor = Factor(Flow("", "gas", "bottle", "air"), 12)
    method = records(categories=[Category("c", "c", factors=[factor])])
    source = records(process("a", product("a"), co2=2))
    assert impacts(fl.read(source, method, mapping=tmp_path / "m.csv"), {"a": 1}) == [6]


def test_an_exchange_that_is_shared_stays_one_variable(read):
    table = "type,name,to id,factor\nproduct,power,de,0.25\nproduct,power,fr,0.75"
    database = read(",input,power,2,kWh,,,1.2\n", table)
    entries = database.entries["technosphere"]
    assert score(database) == pytest.approx(3.5)
    assert entries.factor[entries.variable == 0].tolist() == [-0.25, -0.75]


def test_the_most_specific_row_wins_and_then_the_last_table(read):
    general = "type,name,to id\nproduct,power,{}".format
    assert score(read(",input,power,1,kWh\n", general("de"), general("fr"))) == 1
    specific = "type,process,name,to id\nproduct,baking,power,de"
    with pytest.warns(fl.FastLCAWarning, match="map1.csv, row 2: It applies to nothing"):
        assert score(read(",input,power,1,kWh\n", specific, general("fr"))) == 4


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("type,name,to name\nproduct,power,electrcity", "Did you mean: 'electricity'"),
        ("type,name,to name\nproduct,power,electricity", "Say which"),
        ("type,name,to id\nproduct,power,mill", "is not in kWh"),
        ("type,name,to id,to unit\nproduct,power,mill,kg", "how many kg one kWh is"),
        ("type,name,to id,to location\nproduct,power,fr,DE", "the id is that of 'FR'"),
        ("type,name,to id\nproduct,power,fr\nproduct,power,de", "row 2 is for the same thing"),
        ("type,name,to id,factor\nproduct,power,fr,much", "much"),
        ("type,name,to location\nflow,power,FR", "leaves it blank"),
        ("type,name,to id\nproduct,,fr", "nothing else says"),
        ("type,name,to id\nprodcut,power,fr", "prodcut"),
    ],
)
def test_a_faulty_row_is_refused_with_its_place(read, table, cause):
    with pytest.raises(fl.FastLCAError, match=rf"map0.csv, row \d.*{cause}"):
        read(",input,power,1,kWh\n", table)


@pytest.mark.parametrize("name", ["open.csv", "open.xlsx"])
def test_what_is_open_is_written_and_reads_back(read, name):
    rows = (
        ",input,electricty,1,kWh,FR\n,input,electricity,10,kWh\n,input,electricity,100,kWh,FR\n"
        ",input,wheat flour type 550,1000,kg\n,emission,Carbon dioxyde,0.5,kg,,air\n"
    )
    with pytest.raises(fl.FastLCAError, match=f"row 3.*{name} lists all that is open"):
        read(rows, write_mapping=name)
    reader = pd.read_csv if name.endswith("csv") else partial(pd.read_excel, engine="openpyxl")
    table = reader(name, keep_default_na=False)
    assert table[["name", "location", "to name", "to location"]].to_numpy().tolist() == [
        ["electricty", "FR", "electricity", "FR"],
        ["electricity", "(none)", "electricity", "DE"],
        ["wheat flour type 550", "", "wheat flour", ""],
        ["Carbon dioxyde", "", "Carbon dioxide", ""],
    ]
    with pytest.warns(fl.FastLCAWarning, match="row 2: This near match is used.* 3 more"):
        assert score(read(rows, mapping=name)) == pytest.approx(1 + 40 + 100 + 4000 + 0.5)
    with pytest.raises(fl.FastLCAError, match="it exists"):
        read(rows, mapping=name, write_mapping=name)


def test_the_table_of_guesses_gives_the_same_database_and_warns_until_it_is_checked(tmp_path):
    def model():
        needs = [Exchange(POWER, Use.INPUT, 1), Exchange(product("zzz"), Use.INPUT, 1)]
        return records(*(process(at, product(at), *needs, location=at) for at in ("FR", "DE")))

    with pytest.warns(fl.FastLCAWarning, match="likeliest"):
        first = fl.read(background(), model(), write_mapping=tmp_path / "open.csv")
    with pytest.warns(fl.FastLCAWarning, match="write yes under 'checked'"):
        unchecked = fl.read(background(), model(), mapping=tmp_path / "open.csv")
    assert fl.check(unchecked, {"FR": 1}).set_index("kind").at["guessed provider", "share"] == 1
    (tmp_path / "done.csv").write_text((tmp_path / "open.csv").read_text().replace(",no,", ",yes,"))
    second = fl.read(background(), model(), mapping=tmp_path / "done.csv")
    assert (first.technosphere != second.technosphere).nnz == 0
    assert pd.read_csv(tmp_path / "open.csv")["name"].tolist() == [*["electricity"] * 2, "zzz"]


def ecoinvent():
    waste = product("sludge")
    return records(
        process("fr", POWER, co2=1, location="FR"),
        process("sun", POWER, co2=0.5, location="FR"),
        replace(process("de", POWER, co2=4, location="DE"), name="making fr"),
        process("dump", waste, amount=-1, co2=3, location="CH"),
        categories=[Category("gwp", "gwp", factors=[Factor(CO2, 1)])],
        name="bg",
    )


def simapro(name, unit, key="bread"):
    needed = Exchange(Flow("", name, unit), Use.INPUT, 1)
    return records(process(key, product(key), needed), has_simapro_names=True)


@pytest.mark.parametrize(("target", "expected"), [("DE,", 4), (",making sun", 0.5)])
def test_a_row_overrides_the_place_or_activity_in_a_simapro_name(tmp_path, target, expected):
    name = "Electricity {FR}| making fr | Cut-off, U"
    (tmp_path / "m.csv").write_text(f'type,name,to location,to provider\nproduct,"{name}",{target}')
    database = fl.read(ecoinvent(), simapro(name, "kWh"), mapping=tmp_path / "m.csv")
    assert score(database) == expected


def test_a_treatment_that_simapro_has_as_an_input_is_a_burden_under_a_mapping(tmp_path):
    (tmp_path / "m.csv").write_text("type,unit,to id\nproduct,kg,dump")
    model = simapro("Sludge {DE}| making dump | Cut-off, U", "kg")
    assert score(fl.read(ecoinvent(), model, mapping=tmp_path / "m.csv")) == 3


def test_a_waste_that_is_typed_as_an_input_is_warned_of(tmp_path):
    path = tmp_path / "model.csv"
    for row in ("waste,sludge,1", "input,sludge,-1"):
        path.write_text(f"{MODEL},{row},kg\n")
        assert score(fl.read(ecoinvent(), path)) == 3
    path.write_text(f"{MODEL},input,sludge,1,kg\n")
    with pytest.warns(fl.FastLCAWarning, match="row 3.*as an input it earns a credit"):
        assert score(fl.read(ecoinvent(), path)) == -3


def test_a_stored_cutoff_that_could_be_filled_is_warned_of(read, tmp_path):
    stored = read(",cut-off,yeast,1,kg\n")
    fl.read(stored, records(process("salt", product("salt"))))
    with pytest.warns(fl.FastLCAWarning, match="'yeast': It stays cut off, though test has a"):
        fl.read(stored, records(process("yeast", product("yeast"))))
    with pytest.warns(fl.FastLCAWarning, match="lists none of its cut-offs"):
        fl.read(stored, write_mapping=tmp_path / "open.csv")
    (tmp_path / "m.csv").write_text("type,name,to id\nproduct,yeast,mill")
    with pytest.warns(fl.FastLCAWarning, match="stays cut off, though m.csv, row 2 is for it"):
        fl.read(stored, simapro("yeast", "kg", "bun"), mapping=tmp_path / "m.csv")


def test_what_the_source_cuts_off_is_listed_without_a_near_match(read):
    rows = ",cut-off,wheat flour,1,kg\n"
    read(rows, write_mapping="open.csv")
    table = pd.read_csv("open.csv", keep_default_na=False)
    assert table[["name", "to name"]].to_numpy().tolist() == [["wheat flour", ""]]
    table.assign(**{"to id": "mill"}).to_csv("edited.csv", index=False)
    assert score(read(rows, mapping="open.csv")) == 0
    assert score(read(rows, mapping="edited.csv")) == 4
