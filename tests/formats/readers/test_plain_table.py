import math

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import fastlca as fl
from fastlca.cli import main
from tests.formats.outcomes import assert_same, cells, saved
from tests.formats.readers.table_samples import METHOD, PLAIN

pytestmark = pytest.mark.filterwarnings("error")
HEADER = "process,type,flow,amount,unit,location,flow id,provider,compartment\n"


def test_exchanges_and_their_distributions(tmp_path):
    database = fl.read(saved(tmp_path, PLAIN), saved(tmp_path, METHOD, "m.csv"))
    assert cells(database, "technosphere") == approx(
        {
            ("cheese", "dairy"): 2,
            ("whey", "dairy | whey"): 8,
            ("milk", "dairy"): -15,
            ("milk", "dairy | whey"): -5,
            ("milk", "farm"): 1,
            ("manure", "farm"): -1.25,
            ("manure", "digester"): 1,
            ("milk", "digester"): 0.01,
        }
    )
    assert cells(database, "characterization") == approx(
        {("warming", "Méthane"): 28, ("thirst", "Water"): 0.0015}
    )
    assert list(database.cutoffs["amount"]) == [-0.2]
    assert (list(database.category_totals), list(database.weights)) == ([8000, 40], [0.6, 0.4])
    variables = database.variables
    assert list(variables.distribution) == [3, 2, 5, 4, 2]
    assert variables.loc[:3] == approx([20000, math.log(0.4), 3.5])
    assert variables.scale[[0, 1, 4]] == approx([500, math.log(1.5), math.log(1.2)])


def test_a_spreadsheet_from_elsewhere(tmp_path):
    text = PLAIN.replace(",", ";").replace(".", ",").replace("0,75", "75 %").replace("0,25", "25%")
    text = text.replace("\nfarm;resource", "\n;RESOURCE").replace("dairy;input", "Dairy ;input")
    other = saved(tmp_path, "Our dairy\n\n" + text.replace("process;", "Activity;"), "other.csv")
    assert_same(fl.read(saved(tmp_path, PLAIN)), fl.read(other))


@pytest.fixture
def background():
    def labels(prefix, names, **columns):
        return pd.DataFrame({"name": names, **columns}, [f"{prefix}{n}" for n in range(len(names))])

    return fl.Database.from_matrices(
        np.eye(3),
        [[1, 10, 100]],
        [[2]],
        processes=labels("a", ["wind", "coal", "coal"], location=["DE", "DE", "PL"]),
        products=labels("p", ["electricity"] * 3, unit="kWh"),
        flows=labels("f", ["Carbon dioxide"], unit="kg", compartment="air"),
    )


@pytest.mark.parametrize(
    ("row", "score"),
    [
        ("input,Electricity,3.6,MJ,PL", 200),
        ("input,electricity,1,kWh,,,wind", 2),
        ("input,coal,1,kWh,DE", 20),
        ("input,,1,,,p1", 20),
        ("emission,carbon dioxide,500,g,,,,Air", 1),
        ("emission,,3,,,f0", 6),
    ],
)
def test_links_to_a_background(tmp_path, background, row, score):
    database = fl.read(background, saved(tmp_path, f"{HEADER}toast,product,,1\n,{row}"))
    assert fl.calculate(fl.System(database), {"toast": 1}).impacts.iloc[0] == approx(score)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("input,electricty,1,kWh", "row 3.*Did you mean: 'electricity'"),
        ("input,electricity,1,kWh,DE", "Say which"),
        ("input,electricity,1,kg,PL", "cannot be converted"),
        ("imput,electricity,1", "Did you mean 'input'"),
        ("input,Carbon dioxide,1,kg,,,,air", "Is it an emission"),
        ("product,crumbs,0", "cannot make zero"),
    ],
)
def test_slips_are_refused(tmp_path, background, row, message):
    with pytest.raises(fl.FastLCAError, match=message):
        fl.read(background, saved(tmp_path, f"{HEADER}toast,product,,1\n,{row}"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("lognormal,1.5", "lognormal,0.5", "row 5, column 'gsd'.*1 or more"),
        ("lognormal,1.5", "normal,1.5", "does not take it"),
        ("2.5,6", "4,6", "row 7.*a mode between"),
        ("uniform", "", "column 'distribution': it is empty"),
        ("0.75", "0.5", "add up to 0.75"),
        ("digester,product", "digestor,product", "'digester' has no row of type 'product'"),
        ("whey,8,kg,,", "whey,8,kg,,IT", "process location"),
        ("amount", "amont", "row 1: the header has no column 'amount'"),
        (",type,", ",kind,", "row 1: the header has no column 'type'"),
        ("process,", "scenario,", "fastlca scenarios"),
    ],
)
def test_faults(tmp_path, old, new, message):
    with pytest.raises(fl.FastLCAError, match=message):
        fl.read(saved(tmp_path, PLAIN.replace(old, new)))


def test_a_misspelt_column_is_not_dropped_in_silence(tmp_path):
    with pytest.warns(fl.FastLCAWarning, match="Did you mean 'compartment'"):
        fl.read(saved(tmp_path, PLAIN.replace("compartment", "compartement")))


def test_processes_of_one_name_and_allocation_by_price(tmp_path):
    rows = "a,DE,product,x,1,3\n,,product,y,2,0.5\n"
    rows += "a,FR,product,x,1\n,,emission,e,1\na,DE,emission,e,8"
    path = saved(tmp_path, f"process,process location,type,flow,amount,price\n{rows}")
    database = fl.read(path, allocation="price")
    assert list(database.processes["location"]) == ["DE", "DE", "FR"]
    assert database.biosphere.toarray()[0] == approx([6, 2, 1])


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_templates_import_as_they_are(tmp_path, suffix, capsys):
    first, second = (str(tmp_path / f"{name}.{suffix}") for name in "ab")
    assert main(["template", first]) == main(["template", second, "--method"]) == 0
    impacts = fl.calculate(fl.System(fl.read(first, second)), {"bread": 1}).impacts
    assert list(impacts) == approx([0.2 + 0.7 * 0.1, 0.7 * 0.002])
    assert main(["template", second]) != 0 and "never replaces" in capsys.readouterr().err
    assert len(fl.read(second).categories) == 2


def test_ecoinvent_lcia_workbook(tmp_path):
    book, levels = openpyxl.Workbook(), ["Method", "Category", "Indicator"]
    sheets = {
        "Indicators": [[*levels, "Indicator Unit"], ["EF", "climate", "GWP", "kg"]],
        "CFs": [
            [*levels, "Name", "Compartment", "Subcompartment", "CF 3.9", "CF 3.10"],
            ["EF", "climate", "GWP", "Méthane", "air", "unspecified", 25, 29.8],
        ],
        "Introduction": [["Some words"]],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "lcia.xlsx")
    database = fl.read(saved(tmp_path, PLAIN), tmp_path / "lcia.xlsx")
    assert cells(database, "characterization") == {("climate | GWP", "Méthane"): 29.8}
    assert list(database.categories.iloc[0][["unit", "method"]]) == ["kg", "EF"]


@pytest.mark.parametrize(
    "factors",
    [
        "method,flow,amount,uncertainty type,loc,scale\nm::heat,Méthane::air,28,3,28,2",
        "name,categories,amount,uncertainty type,loc,scale\nMéthane,air::unspecified,28,3,28,2",
    ],
)
def test_brightway_methods_with_their_description(tmp_path, factors):
    (folder := tmp_path / "methods").mkdir()
    saved(folder, factors, "cfs.csv")
    saved(folder, "filename,method,unit,description\ncfs.csv,m::heat,K,", "metadata.csv")
    database = fl.read(saved(tmp_path, PLAIN), folder)
    assert cells(database, "characterization") == {("heat", "Méthane"): 28}
    assert (database.categories["unit"]["m | heat"], database.variables.scale[-1]) == ("K", 2)
