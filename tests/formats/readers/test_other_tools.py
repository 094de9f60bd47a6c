import math

import pytest
from pytest import approx

import fastlca as fl
from fastlca.model.variables import FORMULA
from tests.formats.outcomes import assert_same, cells, quietly, saved
from tests.formats.readers.table_samples import BRIGHTWAY, MATRICES, SIMAPRO

pytestmark = pytest.mark.filterwarnings("error")


def test_brightway(tmp_path):
    database = fl.read(saved(tmp_path, BRIGHTWAY))
    assert database.technosphere.toarray()[:, 0] == approx([2, -1.5 * 3.6, 0.1])
    assert list(database.products["name"]) == ["bar", "power", "power"]
    assert cells(database, "biosphere") == {("Dust", "casting"): -0.5}
    variables = database.variables
    assert list(variables.negative[variables.distribution == 2]) == [True]
    assert list(database.parameters["distribution"]) == ["uniform", ""]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("twice * 3", "__import__('os')", "row 15, column 'formula'"),
        ("loss * 2", "twice + 1", "'twice' depends on itself"),
        ("Exchanges\n", "", "a row 'Exchanges'"),
        ("substitution", "other", "row 16, column 'type'"),
    ],
)
def test_brightway_faults(tmp_path, old, new, message):
    with pytest.raises(fl.FastLCAError, match=message):
        fl.read(saved(tmp_path, BRIGHTWAY.replace(old, new)))


def test_a_missing_provider_is_a_warning(tmp_path):
    with pytest.warns(fl.FastLCAWarning, match="No provider has the location 'PL'"):
        fl.read(saved(tmp_path, BRIGHTWAY.replace("hour,FR", "hour,PL")))


def test_simapro(tmp_path):
    database = fl.read(saved(tmp_path, SIMAPRO))
    beam = "Beam {CH}| U"
    assert database.processes["location"]["P1"] == "CH"
    column = {row: v for (row, name), v in cells(database, "technosphere").items() if name == beam}
    assert column == approx({beam: 2, "Heat": 0.8 * (0.9 - 3 * 3.6), "Rubble": -0.8 * 2})
    variables = database.variables.take(database.variables.distribution != FORMULA)
    assert list(variables.distribution) == [2, 5, 3, 2, 4]
    assert variables.scale[[0, 2, 3]] == approx([math.log(1.2), 100, math.log(2)])
    result = fl.calculate(fl.System(database), {beam: 2})
    city, elsewhere = 0.8 * 1.234, 1.6 * 0.005
    haze = 2 * (city + elsewhere)
    assert list(result.inventory) == approx([1.2, city, elsewhere])
    assert list(result.impacts) == approx([haze, 10 * city, 3 * haze + 5 * city])
    assert result.weighted == approx(100 * (3 * haze + 5 * city))


def test_simapro_saved_again(tmp_path):
    text = SIMAPRO.replace(";", "\t").replace(">50\tneed*2\t", ">50;need*2;").replace("\n\n", "\n")
    (tmp_path / "u.txt").write_text(text.replace("\n", "\t\t\r\n"), "utf-16", newline="")
    assert_same(fl.read(saved(tmp_path, SIMAPRO)), fl.read(tmp_path / "u.txt"))


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("1,234", "1.234", "row 28: '1.234' is ambiguous"),
        ("need*2", "nede*2", "there is no parameter 'nede'"),
        ("SHARE>50", "SHARE<50", "no finite value"),
        ("Triangle", "Triangel", "needs a distribution"),
        ("Energy;\n\nEnd", "Energy;", "row 38: the process has no 'End'"),
        ("Haze;3", "Maze;3", "no category 'Maze'"),
    ],
)
def test_simapro_faults(tmp_path, old, new, message):
    with pytest.raises(fl.FastLCAError, match=message):
        fl.read(saved(tmp_path, SIMAPRO.replace(old, new)))


def test_ecoinvent_matrices(tmp_path):
    for name, text in MATRICES.items():
        saved(tmp_path, text, name)
    database = fl.read(tmp_path)
    assert database.technosphere.toarray().tolist() == [[1, -0.1], [0.5, -1]]
    assert list(database.entries["technosphere"].role) == [1, 1, 2, 2]
    variables = database.variables
    assert variables.loc == approx([0.5, math.log(0.1), 2.125])
    assert variables.scale[:2] == approx([0.2, 0.3]) and variables.negative[1]
    impacts = fl.calculate(fl.System(database), {"tin": 0.95}).impacts
    assert impacts["EF | toxicity | CTU"] == approx(10 * (2.125 + 0.5 * 3.5))

    saved(tmp_path, "row;column;coefficient\n0;7;10", "C.csv")
    with pytest.raises(fl.FastLCAError, match=r"C.csv, row 2, column 'column': no index file"):
        fl.read(tmp_path)
    with pytest.raises(fl.FastLCAError, match="Name the whole folder"):
        fl.read(tmp_path / "A_public.csv")


REFUSED = {
    "header": "no processes",
    "invalid.txt": "none of the known formats",
    "literature.csv": "without the header",
    "basic_all_cutoff": "cutoff of 0",
    "empty.xlsx": "it is empty",
    "with_formulas": "no sheet has a header",
    "scenarios": "fastlca scenarios",
    "lcia.metadata": "only describes",
    "-lcia": "no rows below the header",
}


@pytest.mark.parametrize("folder", ["simapro", "brightway-excel", "activity-browser"])
def test_samples_import_or_are_refused_with_their_cause(data, folder):
    paths = [p for p in (data / "samples" / folder).glob("*.*") if p.name != "SOURCE.txt"]
    assert paths
    for path in paths:
        cause = next((cause for part, cause in REFUSED.items() if part in path.name), None)
        if cause and not path.name.startswith("external"):
            with pytest.raises(fl.FastLCAError, match=cause):
                fl.read(path)
        else:
            database = quietly(fl.read, path)
            assert len(database.processes) or len(database.categories)


def test_a_waste_scenario_sample(data):
    database = fl.read(data / "samples" / "simapro" / "waste_scenario.csv")
    result = fl.calculate(fl.System(database), {"test waste scenario": 1})
    assert list(result.inventory) == approx([0.9 * 1.5 - 0.1 * 0.8])
