import math

import pytest
from pytest import approx

import fastlca as fl
from fastlca.formats.pedigree import scores_in
from tests.formats.building import messages
from tests.formats.outcomes import saved
from tests.formats.readers import project_samples
from tests.formats.readers.openlca_samples import members, output, process, ref

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")

SCORES = (2, 3, 1, 2, 4)
# What these scores add by ecoinvent 3's table.
ADDED = 0.041225
NAMES = (
    "reliability", "completeness", "temporal correlation", "geographical correlation",
    "further technological correlation",
)  # fmt: skip


def table(tmp_path, cells, amount=-2, **options):
    text = "process,type,flow,amount,compartment,pedigree,gsd,sd\nkiln,product,lime,1,,,,\n"
    return fl.read(saved(tmp_path, f"{text}kiln,emission,dust,{amount},air,{cells}\n"), **options)


def test_scores_add_to_the_basic_uncertainty(tmp_path):
    database = table(tmp_path, f'"(2,3,1,2,4)",{math.exp(math.sqrt(0.0006))},')
    assert database.variables.scale**2 == approx([0.041825])
    assert database.variables.loc == approx([math.log(2)]) and database.variables.negative[0]
    assert database.metadata["pedigree"] == "ecoinvent3"
    assert fl.read(database, database).metadata["pedigree"] == "ecoinvent3"


@pytest.mark.parametrize(
    ("name", "factors"),
    [("ecoinvent2", [1.05, 1.05, 1.01, 1.5, 1.2]), ("empirical", [1.54, 1.04, 1.04, 2.08])],
)
def test_tables_of_squared_gsds(tmp_path, name, factors):
    database = table(tmp_path, "2;3;1;2;4;5,,", pedigree=name)
    squared_gsd = math.exp(math.sqrt(sum(math.log(factor) ** 2 for factor in factors)))
    assert math.exp(2 * database.variables.scale[0]) == approx(squared_gsd)
    assert database.metadata["pedigree"] == name


def test_scores_that_a_table_cannot_use(tmp_path):
    database = table(tmp_path, "2 3 1 2 4,1.5,", pedigree="none")
    assert database.variables.scale == approx([math.log(1.5)])
    assert "no table" in messages(database, "pedigree not read")[0]
    with pytest.warns(fl.FastLCAWarning, match="row 3: .*the distribution is 'normal'"):
        assert table(tmp_path, "2 3 1 2 4,,0.5").variables.scale == [0.5]
    with pytest.warns(fl.FastLCAWarning, match="amount of zero"):
        assert not len(table(tmp_path, "2 3 1 2 4,,", amount=0).variables)
    with pytest.raises(fl.FastLCAError, match=r"row 3, column 'pedigree': .* not five scores"):
        table(tmp_path, "2 3 1 6 4,,")
    with pytest.raises(fl.FastLCAError, match="ecoinvent3"):
        table(tmp_path, ",,", pedigree="ecoinvent4")


def test_spellings():
    named = dict(zip(NAMES, SCORES, strict=True))
    for given in ("(2,3,1,2,4,na)", "[2, 3, 1, 2, 4]", "2::3::1::2::4", SCORES, named, str(named)):
        assert scores_in(given) == SCORES
    for given in ("2 3 1 2", "(0,3,1,2,4)", "(2,3,1,2,4.5)", "good", {"reliability": 2}, 7):
        assert scores_in(given) is None


def package(names=NAMES, **fields):
    indicators = [{"name": name, "position": at} for at, name in enumerate(names, 1)]
    furnace = process("glass", output("co2", 3, **fields), exchangeDqSystem=ref("dq"))
    return members({"processes/furnace": furnace, "dq_systems/dq": {"indicators": indicators}})


def test_openlca(read):
    files = package(dqEntry="(2;3;1;2;4)", baseUncertainty=1.1)
    assert read(files).variables.scale ** 2 == approx([ADDED + math.log(1.1) ** 2])
    assert not len(read(files, conventions="source").variables)
    assert len(read(files, conventions="source", pedigree="empirical").variables) == 1
    turned = package(NAMES[::-1], dqEntry="(4;2;n.a.;3;2)")
    assert read(turned).variables.scale ** 2 == approx([ADDED + 0.04])


def test_openlca_leaves_other_systems_and_own_distributions(read):
    database = read(package(("Flow reliability", *NAMES[2:], "Methods"), dqEntry="(2;3;1;2;4)"))
    assert not len(database.variables) and "pedigree" not in database.metadata
    assert "five indicators" in messages(database, "pedigree not read")[0]
    own = {"distributionType": "NORMAL_DISTRIBUTION", "mean": 3, "sd": 1}
    database = read(package(dqEntry="(2;3;1;2;4)", uncertainty=own))
    assert database.variables.scale == [1]
    assert "of their own" in messages(database, "pedigree not read")[0]


def test_brightway(tmp_path):
    sheet = "Database,a\nActivity,pot\nExchanges\nname,amount,type,categories,pedigree\n"
    database = fl.read(saved(tmp_path, f"{sheet}gas,2,biosphere,air,2::3::1::2::4\n"))
    assert database.variables.scale**2 == approx([ADDED])

    nodes = project_samples.nodes()
    for key in (project_samples.STEEL, project_samples.BIKE):
        nodes[key]["exchanges"][0]["pedigree"] = dict(zip(NAMES, SCORES, strict=True))
    nodes[project_samples.BIKE]["exchanges"][2] |= {
        "pedigree": SCORES,
        "scale without pedigree": 0.1,
    }
    database = fl.read(project_samples.write_project(tmp_path / "project", nodes))
    assert database.variables.scale**2 == approx([0.01, ADDED + 0.01])
    assert database.variables.loc == approx([math.log(10), math.log(4)])
    assert len(messages(database, "pedigree not read")) == 2
