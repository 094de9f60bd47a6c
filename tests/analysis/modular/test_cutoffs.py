import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastlca as fl
from fastlca.analysis.modular.module_matrix import module_matrix
from tests.analysis.modular.cases import economy
from tests.analysis.montecarlo.systems import around
from tests.random_systems import random_technosphere

LOOP = {
    "car": (1, {"power": 2, "steel": 3}),
    "steel": (2, {"power": 0.5, "coal": 0.4}),
    "power": (5, {"steel": 0.2, "coal": 1}),
    "coal": (3, {"power": 0.1}),
    "wheat": (9, {}),
}


def test_table_1_and_table_2_of_steubing():
    chain = {"gas": {}, "station": {"gas": 46.9}, "operation": {"station": 0.064}}
    chain["transport"] = {"operation": 0.63}
    database = economy({name: (0, inputs) for name, inputs in chain.items()}).database
    # A category for each process, so that the scores are the scaling factors.
    labels = {"products": list(chain), "categories": list(chain)}
    system = fl.System(
        fl.Database.from_matrices(database.technosphere, np.eye(4), np.eye(4), **labels)
    )
    car = fl.Module("car", {"transport": 1}, {"transport": 1}, {"gas": "natural gas"})
    gas = fl.Module("region 1", demand={"gas": 1}, outputs={"natural gas": 1})
    linked = module_matrix(system, [gas, car])
    assert linked.scores.loc["car"].round(2).tolist() == [0, 0.04, 0.63, 1]
    assert linked.scores.loc["car", "gas"] == 0
    assert linked.matrix.round(2).to_numpy().tolist() == [[1, -1.89], [0, 1]]
    row = fl.alternatives(system, [gas, car], {"transport": 1}, amounts=True).iloc[0]
    assert row[list(chain)].tolist() == approx([1.89, 0.04, 0.63, 1], abs=0.005)
    assert row["amount:natural gas"] == approx(0.63 * 0.064 * 46.9)


def test_a_cutoff_in_a_loop_is_what_crosses_the_boundary():
    car = fl.Module("car", {"car": 1}, {"car": 1}, {"power": "power"})
    linked = module_matrix(economy(LOOP), [car])
    assert linked.matrix.loc["power", "car"] == approx(-(2 + 3 * 0.5 + 3 * 0.4 * 0.1))
    assert linked.scores.loc["car", "gw"] == approx(1 + 3 * 2 + 3 * 0.4 * 3)


@given(st.integers(0, 999), st.integers(1, 4), st.booleans(), st.sampled_from([0, 6]))
def test_cutoffs_match_a_matrix_without_those_inputs(seed, count, signed, decades):
    matrix = random_technosphere(seed, size=12, density=0.9, signed=signed, decades=decades)
    system = fl.System(database := around(matrix, seed), "superlu")
    cut = list(range(1, 1 + count))
    module = fl.Module("m", {0: 2.5}, {"out": 1}, {product: f"c{product}" for product in cut})
    linked = module_matrix(system, [module])

    makers = dict(zip(system.ordering.products, system.ordering.processes, strict=True))
    rows = [row for row in range(12) if row not in cut]
    columns = [makers[row] for row in rows]
    scaling = np.linalg.solve(matrix[np.ix_(rows, columns)], 2.5 * np.eye(len(rows))[0])
    burdens = (database.characterization @ database.biosphere).toarray()
    assert linked.scores.iloc[0].to_numpy() == approx(burdens[:, columns] @ scaling, rel=1e-8)
    taken = matrix[np.ix_(cut, columns)] @ scaling
    assert linked.matrix["m"].to_numpy()[1:] == approx(taken, rel=1e-8, abs=0)


@pytest.mark.parametrize(
    "cutoffs",
    [
        {"car": ["power"], "power": []},
        {"car": ["power", "steel"], "power": [], "steel": []},
        {"car": ["power"], "power": ["power"]},
        {"car": ["power", "steel"], "power": ["steel"], "steel": ["power"]},
        {"car": ["coal"], "coal": ["power"], "power": ["power", "coal"]},
    ],
)
def test_supplying_the_original_gives_the_original_score(cutoffs):
    system = economy(LOOP, production={"power": 2.5})
    modules = [fl.Module(p, {p: 3}, {p: 3}, {c: c for c in cut}) for p, cut in cutoffs.items()]
    expected = fl.calculate(system, {"car": 2}).impacts["gw"]
    assert fl.alternatives(system, modules, {"car": 2})["gw"].tolist() == approx([expected], 1e-12)
    assert fl.optimize(system, modules, {"car": 2}, "gw").objective == approx(expected, 1e-9)


def test_a_module_that_delivers_its_cutoff_still_runs_its_own_process():
    module = fl.Module("m", {"power": 1}, {"power": 1}, {"power": "power"})
    linked = module_matrix(economy(LOOP), [module])
    assert linked.scores.loc["m", "gw"] == approx(5 + 0.2 * 2 + 1.08 * 3)
    assert linked.matrix.loc["power", "m"] == approx(1 - 0.2 * 0.5 - 1.08 * 0.1)


def test_a_scenario_changes_the_cutoff_amounts():
    lighter = fl.Scenario("lighter", {("input", "steel", "car"): 1})
    car = fl.Module("car", {"car": 1}, {"car": 1}, {"power": "power"})
    linked = module_matrix(fl.apply_scenario(economy(LOOP), lighter), [car])
    assert linked.matrix.loc["power", "car"] == approx(-(2 + 0.5 + 0.4 * 0.1))


def test_a_demand_that_is_cut_off_passes_through():
    haul = fl.Module("haul", {"coal": 1.1, "wheat": 2}, {"delivered": 1}, {"coal": "mined"})
    linked = module_matrix(economy(LOOP), [haul])
    assert linked.matrix["haul"].to_dict() == approx({"delivered": 1, "mined": -1.1})
    assert linked.scores.loc["haul", "gw"] == approx(18)
    with pytest.warns(fl.FastLCAWarning, match="'loss' cuts off all of its demand"):
        module_matrix(economy(LOOP), [fl.Module("loss", {"coal": 2}, {"b": 1}, {"coal": "a"})])


def test_two_cutoffs_under_one_name_add_and_their_units_are_checked():
    system = economy(LOOP)
    car = fl.Module("car", {"car": 1}, {"car": 1}, {"power": "energy", "coal": "energy"})
    assert module_matrix(system, [car]).matrix.loc["energy", "car"] == approx(-(3.5 + 1.2))
    products = pd.DataFrame({"unit": ["item", "kg", "kWh", "kg", "kg"]}, list(LOOP))
    database = fl.Database.from_matrices(system.database.technosphere, products=products)
    with pytest.warns(fl.FastLCAWarning, match=r"'energy' .* different units.*kWh; kg"):
        module_matrix(fl.System(database), [car])


def test_a_cutoff_behind_another_is_not_needed():
    system = economy({"a": (1, {"b": 2}), "b": (1, {"c": 3}), "c": (1, {})})
    modules = [fl.Module("a", {"a": 1}, {"a": 1}, {"b": "b", "c": "c"})]
    modules.append(fl.Module("b", {"b": 1}, {"b": 1}))
    with pytest.warns(fl.FastLCAWarning, match="needs none of the cut-off 'c'"):
        assert fl.alternatives(system, modules, {"a": 1})["gw"].tolist() == approx([9])


@pytest.fixture
def wasteful():
    recipes = {"toy": (1, {"landfill": -2}), "landfill": (3, {}), "burning": (-0.25, {})}
    toy = fl.Module("toy", {"toy": 1}, {"toy": 1}, {"landfill": "scrap"})
    return economy(recipes, production={"landfill": -1, "burning": -1}), toy


def test_a_waste_is_treated_in_full_and_no_more(wasteful):
    system, toy = wasteful
    modules = [toy, *(fl.Module(way, {way: -1}, {"scrap": -1}) for way in ("landfill", "burning"))]
    assert fl.alternatives(system, modules, {"toy": 1})["gw"].tolist() == approx([0.5, 7])
    assert fl.calculate(system, {"toy": 1}).impacts["gw"] == approx(7)
    assert fl.optimize(system, modules, {"toy": 1}, "gw").objective == approx(0.5)
    best = fl.optimize(system, modules, {"toy": 1}, "gw", capacities={"burning": 0.5})
    assert best.scaling.tolist() == approx([1, 1.5, 0.5])


def test_a_treatment_with_a_positive_output_does_not_pass_unseen(wasteful):
    system, toy = wasteful
    modules = [toy, fl.Module("dump", {"landfill": -1}, {"scrap": 1})]
    with pytest.warns(fl.FastLCAWarning, match="'dump' runs backwards"):
        fl.alternatives(system, modules, {"toy": 1})
    with pytest.raises(fl.FastLCAError, match="No module treats 'scrap', a waste of 'toy'"):
        fl.optimize(system, modules, {"toy": 1}, "gw")
    modules[1] = fl.Module("dump", {"landfill": 1}, {"scrap": 1})
    assert fl.alternatives(system, modules, {"toy": 1})["gw"].tolist() == approx([7])


@pytest.mark.parametrize(
    ("demand", "cutoffs", "cause"),
    [
        ("car", {"wheat": "w"}, "Module 'm': The cut-off 'wheat' is not in its supply chain"),
        ("car", {"car": "out"}, "no loop leads back"),
        ("car", {"powr": "p"}, "Module 'm': No product .* Did you mean: 'power'"),
        ("car", {"power": "p", "Power": "q"}, "'power' is cut off twice"),
        ("kar", {}, "Module 'm': No product has the id or name 'kar'"),
    ],
)
def test_modules_that_do_not_fit_the_database(demand, cutoffs, cause):
    with pytest.raises(fl.FastLCAError, match=cause):
        module_matrix(economy(LOOP), [fl.Module("m", {demand: 1}, {"out": 1}, cutoffs)])
