"""The analyses, on a database whose water has a row for each place."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fastlca as fl
from fastlca.formats.places import rows
from tests.formats.places.tables import WATER, basket, factor, farm, score, study, write

RIVER, DEMAND = "Water, river", {"basket": 1}
TOTAL = 2 * 70 + (3 + 4) * 30 + 5 * 40


def water_study(folder):
    farms = [("olives", "ES", 2), ("nuts", "US-CA", 3), ("beef", "US-TX", 4), ("wine", "FR", 5)]
    processes = [row for one in farms for row in farm(*one, sd=0.1)]
    processes += farm("dry", "CH", 0)[:1] + basket("olives", "nuts", "beef", "wine", "dry")
    method = [
        factor("", 40, sd=1),
        factor("ES", 70, sd=2),
        factor("US", 30, sd=3),
        factor("CH", 2),
        factor("PT", 50),
        factor("", 1, category="volume", sd=0.5),
    ]
    return study(folder, processes, method)


@pytest.fixture(scope="module")
def system(tmp_path_factory):
    return fl.System(water_study(tmp_path_factory.mktemp("water")))


def test_one_factor_is_one_variable(system):
    of_factors = (5 * 1) ** 2 + (2 * 2) ** 2 + (7 * 3) ** 2
    of_amounts = 0.01 * (70**2 + 2 * 30**2 + 40**2)
    expected = [of_factors + of_amounts, (14 * 0.5) ** 2 + 4 * 0.01]
    assert fl.variance(system, DEMAND)["variance"].tolist() == pytest.approx(expected)
    first = fl.key_issues(system, DEMAND, "impact:scarcity").iloc[0]
    assert (first["column_name"], first["variance"]) == (f"{RIVER} @ US", pytest.approx(21**2))
    samples = fl.monte_carlo(system, [DEMAND], 4000, 1).samples[:, 0]
    assert samples.var(axis=0) == pytest.approx(expected, rel=0.1)


def test_the_inventory_adds_up_by_flow(system):
    assert fl.intensities(system)["basket"].tolist() == [14]
    found = fl.variance(system, DEMAND, level="inventory")
    assert found["variance"].tolist() == pytest.approx([0.04])
    slopes = fl.sensitivity(system, DEMAND, f"inventory:{RIVER}", inputs="biosphere")
    assert slopes["coefficient"].tolist() == [1] * 4
    drawn = fl.monte_carlo(system, [DEMAND], 16, 1, level="inventory").samples
    again = fl.calculate(fl.System(fl.draw(system.database, 1, 3)), DEMAND).inventory
    assert drawn.shape == (16, 1, 1)
    assert drawn[3, 0] == pytest.approx(again.to_numpy(), rel=1e-6)


def test_least_squares_gives_the_same(system):
    result = fl.least_squares(system.database, DEMAND)
    assert result.inventory.tolist() == pytest.approx([14])
    assert result.general_share["scarcity"] == pytest.approx(200 / TOTAL)


def test_contributions_by_flow_and_by_place(system):
    def parts(**options):
        table = fl.contributions(system, DEMAND, "impact:scarcity", **options)
        return dict(zip(table["name"], table["contribution"], strict=True))

    assert parts(by="flow") == {RIVER: TOTAL}
    assert parts(by="flow", group_by={RIVER: "blue"}) == {"blue": TOTAL}
    assert parts(by="flow", group_by="location") == {"US": 210, "(none)": 200, "ES": 140}
    assert parts(by="flow", draws=16, seed=1) == {RIVER: TOTAL}
    assert parts(group_by="location") == {"FR": 200, "ES": 140, "US-TX": 120, "US-CA": 90}


SCENARIOS = [
    ({"changes": {("biosphere", RIVER, "olives"): 3}}, [TOTAL + 70, 15]),
    ({"added": {("biosphere", RIVER, "dry"): 10}}, [TOTAL + 20, 24]),
    ({"changes": {("characterization", "volume", RIVER): 2}}, [TOTAL, 28]),
    ({"changes": {("characterization", "scarcity", RIVER): 0}}, [TOTAL - 200, 14]),
    ({"factors": {("characterization", "scarcity", f"{RIVER} @ US"): 2}}, [TOTAL + 210, 14]),
    ({"changes": {("characterization", "volume", f"{RIVER} @ ES"): 2}}, [TOTAL, 16]),
]


@pytest.mark.parametrize(("change", "expected"), SCENARIOS)
def test_a_scenario_names_the_flow_and_reaches_its_places(system, change, expected):
    scenario = fl.Scenario("changed", **change)
    changed = fl.apply_scenario(system, scenario)
    for one in changed, fl.System(fl.read(changed.database)):
        assert fl.calculate(one, DEMAND).impacts.tolist() == pytest.approx(expected)
    assert fl.scenario_scores(system, [scenario], DEMAND).loc["changed"].tolist() == pytest.approx(
        expected
    )


def test_a_note_on_a_flow_has_the_share_of_all_its_places(system):
    flow = system.database.flows.index[0]
    notes = pd.DataFrame([{"kind": "guessed flow", "source": "", "place": "", "message": "?"}])
    database = replace(system.database, notes=notes.assign(process="", product="", flow=flow))
    found = fl.check(database, DEMAND)
    assert found.loc[found["kind"] == "guessed flow", "share"].tolist() == pytest.approx([1])


def test_a_variance_given_to_a_general_factor_is_one_variable(system):
    scenario = fl.Scenario("wide", variances={("characterization", "volume", RIVER): 4})
    found = fl.variance(fl.apply_scenario(system, scenario), DEMAND)["variance"]
    assert found["volume"] == pytest.approx(14**2 * 4 + 0.04)


def test_without_spare_rows_an_added_exchange_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(rows, "_MOST_SPARE_ROWS", 0)
    system = fl.System(water_study(tmp_path))
    assert score(system.database, "basket") == TOTAL
    with pytest.raises(fl.FastLCAError, match="no process in CH had it"):
        fl.apply_scenario(system, fl.Scenario("wet", added={("biosphere", RIVER, "dry"): 1}))


def test_a_large_change_finds_the_exchange(system):
    found = fl.finite_change(
        system, DEMAND, "impact:scarcity", ("biosphere", RIVER, "olives"), factor=2
    )
    assert found["value"].tolist() == pytest.approx([TOTAL + 140])


def test_a_large_change_of_a_general_factor_says_what_it_leaves_out(system):
    with pytest.warns(fl.FastLCAWarning, match="general factor also serves"):
        fl.finite_change(
            system, DEMAND, "impact:volume", ("characterization", "volume", RIVER), factor=2
        )


def test_importing_a_stored_database_again_keeps_its_draws(system):
    again = fl.System(fl.read(system.database))
    first, second = (fl.monte_carlo(one, [DEMAND], 16, 5).samples for one in (system, again))
    assert np.allclose(first, second, rtol=1e-6)
    with pytest.warns(fl.FastLCAWarning, match="left out"):
        general = fl.read(fl.read(system.database, regional=False))
    assert (score(general, "basket"), len(general.flows)) == (14 * 40, 1)


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
def test_a_datapackage_keeps_the_impacts(system, tmp_path):
    fl.export(system.database, tmp_path / "export.zip")
    found, expected = fl.scores(fl.System(fl.read(tmp_path / "export.zip"))), fl.scores(system)
    assert found.to_numpy() == pytest.approx(expected.to_numpy())


def test_an_exported_table_keeps_the_results_and_the_places_in_use(system, tmp_path):
    with pytest.warns(fl.FastLCAWarning, match="places that no process is in"):
        fl.export(system.database, tmp_path / "export.csv")
    more = write(tmp_path / "more.csv", farm("figs", "ES", 1))
    database = fl.read(tmp_path / "export.csv", more)
    result = fl.calculate(fl.System(database), DEMAND)
    assert result.impacts.tolist() == pytest.approx([TOTAL, 14])
    assert result.inventory.tolist() == pytest.approx([14])
    assert score(database, "figs") == pytest.approx(70)


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
def test_the_categories_of_a_hybrid_count_every_place(system):
    labels = pd.DataFrame([WATER], ["w"]).rename(columns={"flow": "name"})
    table = fl.input_output(
        pd.DataFrame([[0.1]], ["trade"], ["trade"]),
        pd.DataFrame([[1.0]], ["w"], ["trade"]),
        pd.DataFrame([[3.0]], ["thirst"], ["w"]),
        unit="EUR",
        flows=labels,
    )
    joined = fl.hybrid(system.database, table, concordance={"wine": "trade"}, prices={"wine": 1})
    assert score(joined, "olives", "thirst") == pytest.approx(6)
