import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy import sparse
from scipy.optimize import linprog

import fastlca as fl
from fastlca.analysis.modular import simplex
from fastlca.analysis.modular.trade_off import trade_off
from tests.analysis.modular.cases import HEATING, modular, random_specs


def test_the_wood_cascade_of_steubing():
    """The flows are those of Figure 5. The scores are in a supplement, so these are made up.

    They keep the ranking that the text describes: a cubic metre of round wood saves more as fuel
    than as a building, but less than as a building that is burned a period later.
    """
    chips = 2.93
    specs = {
        "harvest": ({"round wood": 0.65, "residues": 0.35}, 0.01, {}),
        "sawmill": ({"timber": 380, "residues": 270}, 10, {"round wood": 650}),
        "wood building": ({"building": 1, "residues": 380 / 1.3}, 100, {"timber": 380 / 1.3}),
        "concrete building": ("building", 200, {}),
        "chipping residues": ({"chips": chips}, 0.005, {"residues": 1}),
        "chipping round wood": ({"chips": chips}, 0.006, {"round wood": 1}),
        "wood heating": ("heat", 3, {"chips": 1818 / 4.4}),
        "oil heating": ("heat", 90, {}),
    }
    best = fl.optimize(
        *modular(specs),
        {"building": 2, "heat": 20},
        category="gw",
        periods=2,
        lifetimes={"wood building": {"residues": 1}},
        stocks={"forest": {"inflow": 1000, "drawn_by": {"harvest": 1}}},
    )
    flows = best.flows[best.flows["amount"] > 0].set_index(["period", "module", "product"])
    published = {
        **{(period, "harvest", "round wood"): 650 for period in (1, 2)},
        **{(period, "harvest", "residues"): 350 for period in (1, 2)},
        (1, "sawmill", "timber"): 380,
        (1, "sawmill", "residues"): 270,
        (1, "wood building", "building"): 1.3,
        (1, "concrete building", "building"): 0.7,
        (1, "chipping residues", "chips"): 1818,
        (1, "wood heating", "heat"): 4.4,
        (1, "oil heating", "heat"): 15.6,
        (2, "wood building", "residues"): 380,
        (2, "concrete building", "building"): 2,
        (2, "chipping residues", "chips"): 2141,
        (2, "chipping round wood", "chips"): 1906,
        (2, "wood heating", "heat"): 9.7,
        (2, "oil heating", "heat"): 10.3,
    }
    # The figure is rounded: its 4.4 TJ stands for anything from 4.35 to 4.45.
    expected = {k: approx(v, rel=0.012 if k[2] == "heat" else 0.002) for k, v in published.items()}
    assert flows["amount"].to_dict() == expected
    stocks = best.stocks.pivot(index="stock", columns="period", values="amount")
    assert stocks.to_numpy() == approx(np.array([[0, 0], [380, 0]]))


@pytest.mark.parametrize("decades", [0, 24])
@given(st.integers(0, 9999), st.sampled_from([0, 0.2]))
def test_without_limits_the_optimum_is_the_best_chain(decades, seed, loops):
    specs = random_specs(seed, products=7, loops=loops, gain=0.2, decades=decades)
    system, modules = modular(specs)
    chain = fl.alternatives(system, modules, {"p0": 3}).iloc[0]
    best = fl.optimize(system, modules, {"p0": 3}, category="gw")
    assert best.objective == approx(chain["gw"], rel=1e-8, abs=0)
    assert set(best.scaling.index[best.scaling > 0]) == set(chain.filter(like="module:").dropna())


@pytest.mark.parametrize("seed", range(25))
def test_coefficients_that_no_scaling_brings_together(seed):
    random = np.random.default_rng(seed)
    specs = {
        name: (
            outputs,
            scores * 10 ** random.uniform(-4, 8),
            {product: amount * 10 ** random.uniform(-14, 0) for product, amount in inputs.items()},
        )
        for name, (outputs, scores, inputs) in random_specs(seed, 7, loops=0.2, gain=0.3).items()
    }
    system, modules = modular(specs)
    expected = fl.alternatives(system, modules, {"p0": 1})["gw"].iloc[0]
    assert fl.optimize(system, modules, {"p0": 1}, "gw").objective == approx(expected, 1e-8, 0)


def test_a_tiny_input_with_a_huge_score_decides():
    specs = {
        "catalytic": ("heat", 1, {"metal": 1e-13}),
        "plain": ("heat", 2, {}),
        "mine": ("metal", 1e14, {}),
    }
    unscaled = linprog([1, 2, 1e14], [[-1, -1, 0], [1e-13, 0, -1]], [-1, 0])
    assert unscaled.fun == approx(1)
    assert fl.optimize(*modular(specs), {"heat": 1}, "gw").scaling.tolist() == approx([0, 1, 0])


def test_a_wrong_answer_from_the_solver_is_not_passed_on(monkeypatch):
    def careless(costs, **options):
        return linprog(np.zeros_like(costs), **options)

    monkeypatch.setattr(simplex, "linprog", careless)
    with pytest.raises(fl.FastLCAError, match="check of optimality"):
        fl.optimize(*modular(HEATING), {"heat": 1}, "gw")


@pytest.mark.parametrize("seed", range(40))
def test_verdicts_do_not_depend_on_units(seed):
    random = np.random.default_rng(seed)
    matrix = random.integers(-2, 4, (6, 7)) * (random.random((6, 7)) < 0.6)
    costs, bounds, exact = random.integers(-1, 6, 7), random.integers(-3, 3, 6), np.arange(6) < 1
    plain = linprog(
        costs, -matrix[1:], -bounds[1:], matrix[:1], bounds[:1], options={"presolve": False}
    )
    rows, columns = 10 ** random.uniform(-12, 12, 6), 10 ** random.uniform(-12, 12, 7)
    scaled = sparse.csr_array(rows[:, None] * matrix * columns)
    program = simplex.Program(costs * columns, scaled, bounds * rows, exact)
    if plain.status == 0:
        x, y = simplex.solve(program)
        assert [program.costs @ x, program.bounds @ y] == approx([plain.fun] * 2, abs=1e-8)
    else:
        with pytest.raises(simplex.Infeasible if plain.status == 2 else simplex.Unbounded):
            simplex.solve(program)


def test_co_products_surplus_and_minimums():
    specs = {"chp": ({"heat": 5, "power": 2}, 4, {}), "boiler": ("heat", 1, {})}
    specs["grid"] = "power", 3, {}
    arguments = *modular(specs), {"heat": 10, "power": 1}, "gw"
    best = fl.optimize(*arguments)
    assert (best.objective, best.scaling.tolist()) == (approx(8), approx([2, 0, 0]))
    assert best.constraints["slack"].tolist() == approx([0, 3])
    assert fl.optimize(*arguments, exact=["power"]).scaling.tolist() == approx([0.5, 7.5, 0])
    assert fl.optimize(*arguments, minimums={"grid": 1}).objective == approx(11)
    assert fl.optimize(*arguments, capacities={"chp": 1e30, "grid": np.inf}).objective == approx(8)
    assert "chp" in repr(best) and "boiler" not in best._repr_html_()


def test_shadow_prices_are_derivatives():
    system, modules = modular(HEATING)

    def solved(heat=10, sawmill=4, land=50):
        options = {"capacities": {"sawmill chips": sawmill}, "limits": {"land": land}}
        return fl.optimize(system, modules, {"heat": heat}, "gw", **options)

    best = solved()
    assert best.impacts["land"] == approx(50)
    moved = [solved(heat=10.01), solved(sawmill=4.01), solved(land=50.01)]
    slopes = [(other.objective - best.objective) / 0.01 for other in moved]
    prices = best.constraints.set_index("item")["shadow_price"]
    assert prices[["heat", "sawmill chips", "land"]].tolist() == approx(slopes)
    assert slopes[0] > 0 > max(slopes[1:])


def test_what_is_not_drawn_is_left_for_later_periods():
    stocks = {"forest": {"initial": 6, "inflow": [4, 0, 1], "drawn_by": {"forest chips": 1}}}
    best = fl.optimize(
        *modular(HEATING),
        {"heat": [1, 3, 4]},
        "gw",
        periods=3,
        stocks=stocks,
        capacities={"sawmill chips": [0, 0, 9]},
    )
    assert best.schedule.loc["forest chips"].tolist() == approx([2, 6, 3])
    assert best.stocks["amount"].tolist() == approx([8, 2, 0])
    assert best.scaling["sawmill chips"] == approx(5)


def test_the_front_of_three_chains():
    front = trade_off(*modular(HEATING), {"heat": 1}, ["gw", "land"])
    assert front[["gw", "land"]].to_numpy() == approx(np.array([[1, 8], [2.5, 2], [7, 1]]))
    assert front["scaling:sawmill chips"].tolist() == approx([0, 2, 0])


@pytest.mark.parametrize("reverse", [1, -1])
def test_the_front_has_no_dominated_or_needless_points(reverse):
    points = [(1, 9), (1, 5), (2, 4), (3, 3), (4, 2), (3, 3.5), (6, 1), (8, 1)][::reverse]
    specs = {str(point): ("heat", point, {}) for point in points}
    front = trade_off(*modular(specs), {"heat": 1}, ["gw", "land"])
    assert front[["gw", "land"]].to_numpy() == approx(np.array([[1, 5], [4, 2], [6, 1]]))
    specs["ideal"] = "heat", (1, 1), {}
    assert trade_off(*modular(specs), {"heat": 1}, ["gw", "land"])["gw"].tolist() == approx([1])


@pytest.mark.parametrize("seed", range(4))
def test_the_front_matches_optima_under_a_limit(seed):
    arguments = *modular(random_specs(seed, products=8, most=4)), {"p0": 1, "p1": 1}
    front = trade_off(*arguments, ["gw", "land"])
    for limit in np.linspace(front["gw"].iloc[0], front["gw"].iloc[-1], 7):
        best = fl.optimize(*arguments, "land", limits={"gw": limit})
        assert best.objective == approx(np.interp(limit, front["gw"], front["land"]), rel=1e-8)


NO_WOOD = {"gas boiler": 0.25, "forest chips": 0, "sawmill chips": 0.5}


@pytest.mark.parametrize(
    ("more", "options", "cause"),
    [
        ({}, {"capacities": NO_WOOD}, r"infeasible.*'heat' \(1\).*'gas boiler' \(0.25\).*'chips'"),
        ({}, {"limits": {"land": 0.5}}, r"infeasible.*the limit on 'land' \(0.5\)"),
        (
            {},
            {"periods": 2, "capacities": {"gas boiler": [1, 0], "wood boiler": 0}},
            "hold: the demand for 'heat' in period 2",
        ),
        ({"sink": ("chips", -1, {})}, {}, "unbounded.*'sink'"),
        ({"oil": ("heat", 1, {"fuel": 1})}, {}, "makes 'fuel', which is needed by 'oil'"),
        ({}, {"category": None}, "Name the category to minimise: 'gw'; 'land'"),
        ({}, {"capacities": {"gas boilr": 1}}, "Did you mean 'gas boiler'"),
        ({}, {"capacities": {"gas boiler": -1}}, "capacity of 'gas boiler' is negative"),
        ({}, {"capacities": {"gas boiler": [1, 2]}}, "2 values, but periods is 1"),
        ({}, {"limits": {"land": "2"}}, "limit on 'land' must be a finite number"),
        ({}, {"periods": 1.5}, "periods must be a whole number"),
        ({}, {"exact": "chip"}, "Did you mean 'chips'"),
        ({}, {"lifetimes": {"wood boiler": {"chips": 1}}}, "Unknown output .*'chips'"),
        ({}, {"lifetimes": {"wood boiler": {"heat": -1}}}, "lifetime of 'heat'"),
        ({}, {"stocks": {"forest": {"inflows": 1}}}, "Did you mean 'inflow'"),
        ({}, {"stocks": {"forest": {"inflow": 1}}}, "'forest' needs drawn_by"),
    ],
)
def test_refusals(more, options, cause):
    with pytest.raises(fl.FastLCAError, match=cause):
        fl.optimize(*modular(HEATING | more), {"heat": 1}, **({"category": "gw"} | options))


def test_refusals_of_a_front():
    with pytest.raises(fl.FastLCAError, match="two different categories"):
        trade_off(*modular(HEATING), {"heat": 1}, ["gw", "gw"])
    with pytest.raises(fl.FastLCAError, match="Did you mean 'capacities'"):
        trade_off(*modular(HEATING), {"heat": 1}, ["gw", "land"], capacity={})
