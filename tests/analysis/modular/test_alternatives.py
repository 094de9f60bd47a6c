import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastlca as fl
from fastlca.analysis.modular import alternatives as alternatives_module
from fastlca.analysis.modular import chains as chains_module
from tests.analysis.modular.cases import (
    HEATING,
    brute_force,
    economy,
    members,
    modular,
    random_specs,
    stages,
)

SHAPES = [
    {},
    {"least": -1},
    {"credits": 0.4, "least": -0.5},
    {"loops": 0.3, "gain": 0.4},
    {"loops": 0.3, "gain": 1.2},
    {"loops": 0.3, "gain": 1.2, "least": -1, "credits": 0.3},
]


def quietly(*arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fl.FastLCAWarning)
        try:
            return fl.alternatives(*arguments, **options)
        except fl.FastLCAError as error:
            assert "No chain can meet" in str(error)
            return None


def test_the_table():
    chains = fl.alternatives(*modular(HEATING), {"heat": 10})
    assert list(chains) == ["gw", "land", "module:heat", "module:chips"]
    assert chains[["gw", "land"]].to_numpy() == approx(np.array([[10, 80], [25, 20], [70, 10]]))
    assert members(chains)[1:] == [{"wood boiler", "sawmill chips"}, {"gas boiler"}]
    assert chains.attrs == {"count": 3, "category": "gw"}
    by_land = fl.alternatives(*modular(HEATING), {"heat": 10}, categories=["land"], top=2)
    assert "gw" not in by_land and by_land["land"].tolist() == approx([10, 20])


def test_contributions():
    by_product = fl.alternatives(*modular(HEATING), {"heat": 1}, contributions="product")
    assert by_product["contribution:chips"].tolist() == approx([0.5, 2, 0])
    assert by_product["contribution:heat"].tolist() == approx([0.5, 0.5, 7])
    by_module = fl.alternatives(
        *modular(HEATING), {"heat": 1}, category="land", contributions="module"
    )
    assert by_module["contribution:forest chips"].tolist() == approx([0, 0, 8])
    assert by_module.filter(like="contribution:").sum(axis=1).tolist() == approx([1, 2, 8])


def test_144_chains_from_14_solves_equal_212_ordinary_processes(monkeypatch):
    specs = stages([2, 3, 2, 4, 3])
    recipes, modules = {}, []
    for name, (outputs, scores, inputs) in specs.items():
        default = f"{int(name[0]) - 1}.0"
        recipes[name] = scores, dict.fromkeys([default] * len(inputs), sum(inputs.values()))
        modules.append(
            fl.Module(name, {name: 1}, outputs, dict(zip([default], inputs, strict=False)))
        )
    system, solved = economy(recipes), []
    solve = system.solve
    monkeypatch.setattr(
        system, "solve", lambda right: solved.append(right.shape[1]) or solve(right)
    )
    chains = fl.alternatives(system, modules, {"heat": 1})
    assert (len(chains), chains.attrs["count"], sum(solved)) == (144, 144, 14)

    copies, upstream = {}, [""]
    for stage in "01234":
        made = {
            f"{before} {name}".strip(): (scores, dict(zip([before], inputs.values(), strict=False)))
            for name, (_, scores, inputs) in specs.items()
            for before in upstream
            if name[0] == stage
        }
        copies, upstream = copies | made, list(made)
    assert len(copies) == 212
    ordinary = fl.scores(economy(copies)).loc[[" ".join(sorted(m)) for m in members(chains)]]
    assert chains[["gw", "land"]].to_numpy() == approx(ordinary.to_numpy(), rel=1e-12)


def test_33_transport_chains():
    """The structure is that of Steubing et al., Figure 3; the numbers are made up."""
    specs = {}
    for fuel in ("oil", "gas"):
        specs |= {f"{fuel} from {i}": ({fuel: 1}, (0.01 * i, 1), {}) for i in (1, 2, 3)}
        specs |= {f"{fuel} plant {i}": ({"power": 1}, (0.6 / i, 1), {fuel: 9 - i}) for i in (1, 2)}
    cars = {"diesel": "oil", "petrol": "oil", "gas": "gas", "city": "power", "large": "power"}
    for i, (car, fuel) in enumerate(cars.items(), 1):
        specs[f"{car} car"] = {"transport": 1}, (0.2 / i, 1), {fuel: 2 / i}
    chains = fl.alternatives(*modular(specs), {"transport": 1})
    assert (len(specs), chains.filter(like="module:").shape) == (15, (33, 4))
    expected = brute_force(specs, {"transport": 1})
    assert chains["gw"].tolist() == approx([expected[chain][0] for chain in members(chains)])


def test_a_product_needed_in_two_places_has_one_supplier():
    specs = {
        "house": ("house", 1, {"steel": 2, "power": 3}),
        "mill": ("steel", 1, {"power": 4}),
        "wind": ("power", 1, {}),
        "coal": ("power", 10, {}),
    }
    chains = fl.alternatives(*modular(specs), {"house": 1}, amounts=True)
    assert chains["gw"].tolist() == approx([14, 113])
    assert chains["amount:power"].tolist() == approx([11, 11])


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@given(st.integers(0, 9999), st.sampled_from([{"p0": 2}, {"p0": 1, "p2": -0.5}]))
def test_chains_match_brute_force(shape, seed, demand):
    specs = random_specs(seed, **shape)
    everything = brute_force(specs, demand)
    expected = {chain: scores for chain, scores in everything.items() if scores is not None}
    chains = quietly(*modular(specs), demand, contributions="module")
    if chains is None:
        assert not expected
        return
    assert chains.attrs["count"] == len(everything)
    assert len(chains) == len(expected) and set(members(chains)) == set(expected)
    scores = np.array([expected[chain] for chain in members(chains)])
    assert chains[["gw", "land"]].to_numpy() == approx(scores, rel=1e-9, abs=1e-11)
    assert chains["gw"].is_monotonic_increasing
    assert chains.filter(like="contribution:").sum(axis=1).to_numpy() == approx(scores[:, 0])


@pytest.mark.parametrize("shape", SHAPES, ids=str)
@pytest.mark.parametrize("seed", range(8))
def test_the_best_are_the_head_of_the_full_list(shape, seed):
    shape = shape | {"loops": shape.get("loops", 0) / 3}
    system, modules = modular(random_specs(seed, products=11, most=4, decades=6, **shape))
    demand = {"p0": 1, "p1": -1 if seed % 4 == 0 else 1}
    full = quietly(system, modules, demand)
    for best in (1, 40):
        found = quietly(system, modules, demand, top=best, limit=1)
        assert (found is None) == (full is None)
        if full is not None:
            assert found["gw"].tolist() == approx(full["gw"].head(best).tolist(), rel=1e-9, abs=0)


def test_past_the_limit_the_count_is_exact_and_the_best_are_given():
    specs = stages([5] * 30)
    with pytest.warns(fl.FastLCAWarning, match=r"9\.31e\+20 chains, .* the best 1,000 by 'gw'"):
        chains = fl.alternatives(*modular(specs), {"heat": 1})
    assert chains.attrs["count"] == 5**30
    lowest = [0.0]
    for stage in range(30):
        own = [specs[f"{stage}.{variant}"] for variant in range(5)]
        lowest = sorted(s[0] + sum(i.values()) * v for _, s, i in own for v in lowest)[:1000]
    assert chains["gw"].tolist() == approx(lowest, rel=1e-12)


def test_ties_do_not_stall_the_search():
    specs = {
        n: (out, (0.1, 0), dict.fromkeys(i, 1.1)) for n, (out, _, i) in stages([4] * 25).items()
    }
    chains = fl.alternatives(*modular(specs), {"heat": 1}, top=50)
    assert len(set(members(chains))) == 50
    assert chains["gw"].tolist() == approx([1.1**25 - 1] * 50)


def test_a_proof_that_takes_too_long_is_refused(monkeypatch):
    monkeypatch.setattr(alternatives_module, "LIMIT", 1)
    system, modules = modular(random_specs(1, products=25, most=6, credits=0.2, gain=0.5))
    with pytest.raises(fl.FastLCAError, match="could not be proved best"):
        fl.alternatives(system, modules, {"p0": 1}, top=5, limit=1)


def test_chains_that_cannot_be_counted_are_still_ranked(monkeypatch):
    monkeypatch.setattr(chains_module, "_COUNTING_STEPS", 1)
    system, modules = modular(stages([3] * 6))
    full = fl.alternatives(system, modules, {"heat": 1})
    with pytest.warns(fl.FastLCAWarning, match="There are over 27 chains"):
        chains = fl.alternatives(system, modules, {"heat": 1}, limit=10)
    assert (chains.attrs["count"], full.attrs["count"]) == (None, 729)
    assert members(chains) == members(full.head(10))


@pytest.mark.parametrize("hydrogen", [0.5, 2])
@pytest.mark.parametrize("options", [{}, {"top": 1, "limit": 1}])
def test_a_loop_that_makes_nothing_is_left_out_by_name(hydrogen, options):
    specs = {
        "fuel cell": ("power", -5, {"hydrogen": hydrogen}),
        "electrolysis": ("hydrogen", -5, {"power": 2}),
        "wind": ("power", 3, {}),
    }
    with pytest.warns(fl.FastLCAWarning, match="left out.*'fuel cell'; 'electrolysis'"):
        assert members(fl.alternatives(*modular(specs), {"power": 1}, **options)) == [{"wind"}]
    del specs["wind"]
    with pytest.raises(fl.FastLCAError, match=r"No chain can meet.*'fuel cell'"):
        fl.alternatives(*modular(specs), {"power": 1}, **options)


def test_a_misspelt_output_is_pointed_out():
    specs = HEATING | {"imports": ("Chips ", 0, {})}
    with pytest.warns(fl.FastLCAWarning, match="'Chips ', the output of 'imports'.*mean 'chips'"):
        fl.alternatives(*modular(specs), {"heat": 1})


@pytest.mark.parametrize(
    ("more", "demand", "options", "cause"),
    [
        ({}, {"haet": 1}, {}, "No module makes 'haet'. Did you mean 'heat'"),
        ({"oil": ("heat", 1, {"fuel": 1})}, {"heat": 1}, {}, "'fuel', which is needed by 'oil'"),
        ({"chp": ({"heat": 1, "power": 1}, 1, {})}, {"heat": 1}, {}, "'chp'. Use `optimize`"),
        ({}, {}, {}, "demand is empty"),
        ({}, "heat", {}, "must map module products"),
        ({}, {"heat": float("nan")}, {}, "demand for 'heat' must be a finite number"),
        ({}, {"heat": 1e308}, {}, "overflows"),
        ({}, {"heat": 1}, {"top": 0}, "top must be from 1"),
        ({}, {"heat": 1}, {"category": "lnad"}, "Did you mean: 'land'"),
        ({}, {"heat": 1}, {"categories": []}, "no impact category"),
        ({}, {"heat": 1}, {"contributions": "modules"}, "Did you mean 'module'"),
    ],
)
def test_refusals(more, demand, options, cause):
    with pytest.raises(fl.FastLCAError, match=cause):
        fl.alternatives(*modular(HEATING | more), demand, **options)
