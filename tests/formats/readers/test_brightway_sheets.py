"""Brightway's spreadsheets as people and exporters write them."""

import pytest
from pytest import approx

import fastlca as fl
from tests.formats.building import inventory

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")

HEADER = "name,amount,unit,type,categories,database,input,formula"


def activity(name, *rows, fields="", header=HEADER):
    lines = "\n".join(rows)
    return f"\nActivity,{name}\n{fields}code,{name[0]}\nunit,kg\nExchanges\n{header}\n{lines}\n"


def gas(amount):
    return f"gas,{amount},kg,biosphere,air"


@pytest.fixture
def read(tmp_path):
    def read(**databases):
        for name, text in databases.items():
            (tmp_path / f"{name}.csv").write_text(f"Database,{name}\n{text}")
        return fl.read(*(tmp_path / f"{name}.csv" for name in databases))

    return read


@pytest.mark.parametrize("field", ["activity,x1", "Activity,11111111-2222-4333-8444-55555555abcd"])
def test_a_field_named_activity_starts_no_process(read, field):
    db = read(a=activity("pot", gas(3), fields=f"{field}\n"))
    assert db.processes["name"].tolist() == ["pot"]
    assert inventory(db, {"pot": 1}) == approx([3])


def test_a_production_row_left_from_a_copy(read):
    made = "pot,2,kg,production"
    with pytest.warns(fl.FastLCAWarning, match="row of 'jar' names another activity, 'pot'"):
        db = read(a=activity("pot", made, gas(3)) + activity("jar", made, gas(5)))
    assert inventory(db, {"jar": 1}) == approx([2.5])
    db = read(
        a=activity("pot", made, gas(3)) + activity("jar", "jar,1,kg,production", made, gas(5))
    )
    assert inventory(db, {"jar": 1}) == approx([2])


def test_a_repeated_column_is_read_and_the_last_counts(read):
    header = "name,amount,unit,type,categories,amount"
    rows = "gas,,kg,biosphere,air,2", "gas,3,kg,biosphere,air,3"
    assert inventory(read(a=activity("pot", *rows, header=header)), {"pot": 1}) == approx([5])
    with pytest.warns(fl.FastLCAWarning, match="row 8: .*both '1' and '2'"):
        db = read(a=activity("pot", "gas,1,kg,biosphere,air,2", header=header))
    assert inventory(db, {"pot": 1}) == approx([2])


def test_a_chemical_formula_is_no_arithmetic(read):
    db = read(a=activity("pot", f"{gas(0)},,,Cr", f"{gas(2)},,,Ca(OH)2"))
    assert inventory(db, {"pot": 1}) == approx([2])
    with pytest.raises(fl.FastLCAError, match="no parameter 'share'"):
        read(a=activity("pot", f"{gas(0)},,,share"))


@pytest.mark.parametrize("named", ["b,", ",b::c", ",\"('b', 'c')\""])
def test_an_exchange_names_its_database(read, named):
    pot = activity("pot", f"clay,10,kg,technosphere,,{named}")
    clays = {name: activity("clay", gas(amount)) for name, amount in zip("abc", "123", strict=True)}
    db = read(**clays | {"c": clays["c"] + pot})
    assert inventory(db, {"pot": 1}) == approx([20])
    assert inventory(db, {("a", "c"): 1}) == approx([1])


def test_a_copy_that_hides_the_background_is_a_guess(read):
    own = activity("clay", gas(1)) + activity("pot", "clay,10,kg,technosphere")
    assert inventory(read(fore=own), {"pot": 1}) == approx([10])
    with pytest.warns(fl.FastLCAWarning, match="likeliest provider"):
        assert inventory(read(back=activity("clay", gas(2)), fore=own), {"pot": 1}) == approx([10])
