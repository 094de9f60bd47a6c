import pytest
from pytest import approx

import fastlca as fl
from tests.formats.building import write_zip
from tests.formats.outcomes import quietly, saved
from tests.formats.readers.openlca_samples import members, output, parameter, process, ref, system
from tests.formats.readers.table_samples import PARAMETRIC

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")


def ride(life=10, rate=2, works=3, yearly=None, extra=0):
    yearly = life * rate if yearly is None else yearly
    return (0.75 * works * yearly / life + rate + extra) * (rate + 0.5)


def scored(database, paths, product="ride", **options):
    scenarios = fl.read_scenarios(paths, database, **options)
    return fl.scenario_scores(fl.System(database), scenarios, {product: 1}).iloc[:, 0].to_dict()


@pytest.fixture
def scores(tmp_path):
    database = fl.read(saved(tmp_path, PARAMETRIC))
    return lambda *texts: scored(
        database, [saved(tmp_path, text, f"{at}.csv") for at, text in enumerate(texts)]
    )


@pytest.mark.parametrize(
    "text",
    [
        "scenario,type,row,column,amount,action\na,parameter,rate,,4,\nb,parameter,rate,works,2,scale",
        "type,row,column,a,b\nparameter,rate,,4,\nparameter,rate,works,,6",
        "parameter,a,b\nrate,4,\nrate@works,,6",
        "scenario,parameter,process,value\na,rate,,4\nb,Rate,works,6",
        "Name;Group;default;a;b\nrate;project;2;4;\nrate;shop:works;3;3;6\nlife;project;10;;",
    ],
)
def test_layouts(scores, text):
    assert scores(text) == approx({"a": ride(rate=4), "b": ride(works=6)})


def test_parameters_beside_exchanges_and_in_several_files(scores):
    first = (
        "scenario,type,row,column,amount,action\na,biosphere,gas,riding,5,add\na,parameter,rate,,4,"
    )
    assert scores(first) == approx({"a": ride(rate=4, extra=5)})
    assert scores(first, "parameter,b\nyearly,7") == approx(
        {"a + b": ride(rate=4, yearly=7, extra=5)}
    )
    with pytest.warns(fl.FastLCAWarning, match="several of these files set 'rate'"):
        assert scores(first, "parameter,b\nrate,1") == approx({"a + b": ride(rate=1, extra=5)})


def test_activity_browsers_template_does_not_freeze_a_formula(scores):
    text = "Name,Group,default,a,b\nrate,project,2,4,2\nyearly,project,20,20,7"
    with pytest.warns(fl.FastLCAWarning, match="'yearly': a calculated parameter"):
        assert scores(text) == approx({"a": ride(rate=4), "b": ride(yearly=7)})
    with pytest.warns(fl.FastLCAWarning, match="No group 'g7' has it"):
        assert scores("Name,Group,a\nyearly,g7,7") == approx({"a": ride(yearly=7)})


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("parameter,a\nlief,4", "row 2, column 'parameter': There is no parameter 'lief'.*life"),
        ("Name,Group,a\nrate,other,4", "row 2, column 'Name': .*in the scope 'other'"),
        ("parameter,a\nlife,4\nlife,5", "row 3: a row above gives this parameter another value"),
        ("parameter,a,a\nlife,4,5", "names of scenarios repeat"),
        ("type,row,column,action,a\nparameter,life,,add,4", "row 2, column 'action'"),
        ("type,row,column,sd,a\nparameter,life,,1,4", "row 2, column 'sd'"),
    ],
)
def test_faults(scores, text, message):
    with pytest.raises(fl.FastLCAError, match=message):
        scores(text)


def test_openlcas_sets_lie_over_the_parameters_own_values(tmp_path):
    own = {"name": "own", "value": 5, "context": ref("furnace")}
    furnace = process(
        "glass",
        output("co2", 0, amountFormula="load * own"),
        parameters=[parameter("own", "1 + one")],
    )
    documents = {
        "processes/furnace": furnace,
        "parameters/a": parameter("Load", 3),
        "parameters/b": parameter("one", 1),
        "product_systems/top": system("furnace", values=[own]),
    }
    path = write_zip(tmp_path / "x.zip", members(documents))
    expected = approx({"usual": 15, "other": 2e6})
    assert scored(fl.read(path, product_system="top"), path, "glass") == expected
    database = quietly(fl.read, path)
    with pytest.warns(fl.FastLCAWarning, match="For a system's links"):
        assert scored(database, path, "glass") == expected
    del documents["product_systems/top"]
    with pytest.raises(fl.FastLCAError, match="no sets of parameter values"):
        fl.read_scenarios(write_zip(tmp_path / "y.zip", members(documents)), database)
