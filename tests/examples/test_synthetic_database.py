import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

import fastlca as fl
from fastlca.model.entries import Role
from fastlca.model.variables import Distribution
from fastlca.store.database import checksum
from tests.examples import shape


@pytest.fixture(scope="module")
def full():
    return fl.synthetic_database()


def test_it_has_the_shape_of_ecoinvent(full):
    technosphere = full.technosphere
    assert technosphere.shape == (26_533, 26_533)
    assert technosphere.nnz == approx(338_000, rel=0.01)
    assert full.biosphere.nnz == approx(555_000, rel=0.01)
    assert (full.variables.distribution == Distribution.LOGNORMAL).sum() == approx(660e3, rel=0.01)
    assert shape.largest_loop(technosphere).sum() == approx(16_962, rel=0.02)
    assert shape.spectral_radius(technosphere) == approx(0.782, abs=1e-6)
    assert shape.input_quantiles(technosphere) == approx([5, 28, 111], rel=0.1)
    assert shape.fill(technosphere) == approx(12.5, rel=0.1)


def test_markets_take_one_unit_of_their_commodity(full):
    entries = full.entries["technosphere"]
    commodity = full.products["name"].str.rsplit(", ", n=2).str[0].factorize()[0]
    market = (full.processes["category"] == "markets").to_numpy()
    own = (entries.row != entries.column) & (commodity[entries.row] == commodity[entries.column])
    taken = np.bincount(entries.column[own], entries.amount[own], len(market))
    assert taken[market] == approx(-np.sign(full.technosphere.diagonal()[market]), rel=1e-12)
    recycling = (full.processes["category"] == "recycling").to_numpy()
    assert (taken[recycling] < -0.25).sum() > 100


def test_wastes_infrastructure_and_hubs(full):
    section = full.processes["category"].to_numpy()
    assert set(full.technosphere.diagonal()[section == "waste treatment"]) == {-1}
    scores = fl.scores(fl.System(full), categories=["climate change"]).to_numpy()[:, 0]
    assert np.median(scores[section == "construction"]) > 1e4 * np.median(abs(scores))
    assert np.diff(full.technosphere.indptr).max() > 2_000
    for matrix in (full.technosphere, full.biosphere, full.characterization):
        assert np.ptp(np.log10(abs(matrix.data))) > 15


def test_amounts_are_the_centres_and_production_is_certain(full):
    for name in ("technosphere", "biosphere"):
        entries = full.entries[name]
        uncertain = entries.take(entries.variable >= 0)
        drawn = full.variables.take(uncertain.variable)
        centres = drawn.loc.copy()
        np.exp(drawn.loc, out=centres, where=drawn.distribution == Distribution.LOGNORMAL)
        np.testing.assert_allclose(uncertain.factor * centres, uncertain.amount, rtol=1e-13)
        assert not (uncertain.role == Role.PRODUCTION).any()


def test_it_is_as_rough_as_ecoinvent(full):
    kinds = np.bincount(full.variables.distribution)
    assert (kinds[Distribution.NORMAL], kinds[Distribution.TRIANGULAR]) == (5_949, 816)
    is_lognormal = full.variables.distribution == Distribution.LOGNORMAL
    assert (full.variables.scale[is_lognormal] > 1.2).sum() == 1_600
    entries = full.entries["technosphere"]
    assert ((entries.row == entries.column) & (entries.role == Role.INPUT)).sum() == 856
    drawn = fl.draw(full, 1, 0)
    changed = [
        (drawn.entries[name].amount * full.entries[name].amount < 0).sum()
        for name in ("technosphere", "biosphere")
    ]
    assert changed[0] == approx(40, abs=20)
    assert sum(changed) == approx(2_193, rel=0.07)


def test_climate_change_comes_from_greenhouse_gases(full):
    system, demand, of = fl.System(full), {full.metadata["demand"]: 1}, "impact:climate change"
    flows = fl.contributions(system, demand, of, by="flow", top=20)
    gases = flows.groupby(flows["name"].str.split(", to ").str[0])["share"].sum().nlargest(3)
    assert gases.index.tolist() == ["carbon dioxide, fossil", "methane, fossil", "nitrous oxide"]
    assert gases.sum() > 0.95
    assert fl.key_issues(system, demand, of, top=1)["row_name"].iloc[0].startswith(gases.index[0])
    scores = fl.scores(system, categories=["climate change"]).iloc[:, 0]
    for source, low, high in (("hard coal", 0.8, 1.4), ("hydro", 0.002, 0.05)):
        plants = full.products["name"].str.startswith(f"electricity, {source}")
        assert low < scores[plants].median() < high


def test_the_parts_of_a_category_add_up_and_one_has_both_signs():
    database = fl.synthetic_database(600, categories=25)
    factors = dict(
        zip(database.categories["name"], database.characterization.toarray(), strict=True)
    )
    for whole in ("climate change", "freshwater ecotoxicity", "human toxicity, cancer"):
        parts = [row for name, row in factors.items() if name.startswith(f"{whole}, ")]
        np.testing.assert_array_equal(sum(parts), factors[whole])
    assert set(factors["climate change, land use"]) == {-1, 0, 1}
    assert database.weights[:16].sum() == approx(1)


@pytest.mark.parametrize("apos", [False, True])
def test_recycling_loops_and_apos_keep_the_spectral_radius(apos):
    plain = fl.synthetic_database(3000, seed=2)
    rough = fl.synthetic_database(3000, seed=2, recycling_loops=4, apos=apos)
    assert shape.spectral_radius(rough.technosphere) == approx(0.782, abs=1e-6)
    assert rough.products.equals(plain.products)
    added = len(rough.entries["technosphere"]) / len(plain.entries["technosphere"])
    assert added == approx(947_565 / 338_000 if apos else 1, rel=0.05)
    series = shape.series_matrix(rough.technosphere)
    is_new = (series != 0) > (plain.technosphere != 0)
    assert (series.multiply(series.T).multiply(is_new) > 0.1).sum() == 4


def test_the_products_keep_their_released_names_and_ids():
    database = fl.synthetic_database(1000)
    assert database.metadata["demand"] == "p207"
    assert database.products.loc[["p0", "p500", "p999"], "name"].tolist() == [
        "brass dust, conventional, BR",
        "polystyrene block, market mix, GLO",
        "electricity, nuclear, AU",
    ]


def test_names_are_unique(full):
    for table in (full.processes, full.products, full.flows, full.categories):
        assert table["name"].is_unique
    assert (full.products[["unit", "location"]] != "").all(axis=None)


@given(st.integers(20, 300), st.integers(0, 2**64), st.floats(0.05, 0.999), st.integers(1, 30))
def test_any_size_seed_and_gain(processes, seed, gain, categories):
    database = fl.synthetic_database(processes, seed=seed, loop_gain=gain, categories=categories)
    assert database.technosphere.shape == (processes, processes)
    assert database.metadata["synthetic"] is True
    series = shape.series_matrix(database.technosphere).toarray()
    assert abs(np.linalg.eigvals(series)).max() == approx(gain, rel=1e-6)
    demand = database.products.index.get_loc(database.metadata["demand"])
    assert shape.largest_loop(database.technosphere)[demand]
    scaling = np.linalg.solve(database.technosphere.toarray(), np.eye(processes)[demand])
    impacts = database.characterization @ (database.biosphere @ scaling)
    assert np.count_nonzero(impacts / database.category_totals) == categories


def test_the_seed_fixes_the_database():
    first, again, other = (fl.synthetic_database(300, seed=seed) for seed in (1, 1, 2))
    assert checksum(first) == checksum(again) != checksum(other)
    fewer = fl.synthetic_database(300, seed=1, categories=2)
    assert (fewer.biosphere != first.biosphere).nnz == 0


@pytest.mark.parametrize(
    "bad",
    [
        {"processes": 5},
        {"seed": -1},
        {"loop_gain": 1},
        {"loop_gain": np.nan},
        {"categories": 1.5},
        {"recycling_loops": -1},
        {"recycling_loops": 99, "processes": 200},
    ],
)
def test_bad_arguments(bad):
    with pytest.raises(fl.FastLCAError, match=next(iter(bad))):
        fl.synthetic_database(**bad)
