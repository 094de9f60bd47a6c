"""The default spread on matrices, and distributions that disagree with their amounts."""

import warnings
from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import fastlca as fl
from fastlca.formats.records import Allocation, Exchange, Uncertainty, Use
from fastlca.model.entries import CERTAIN, WHOLE
from fastlca.model.variables import Distribution, Variables
from tests.formats.building import CO2, messages, process, product, records

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")
NAMES = ["mill", "dump", "pit"]


def uncertain_cells(database):
    entries = database.entries["technosphere"]
    entries = entries.take(entries.variable != CERTAIN)
    return sorted(zip(entries.row.tolist(), entries.column.tolist(), strict=True))


@pytest.mark.parametrize(
    ("order", "ids", "made"),
    [([0, 1, 2], NAMES, -1), ([2, 0, 1], NAMES, -5), ([0, 1, 2], None, -1), ([0, 1, 2], None, -5)],
)
def test_a_treatment_that_passes_waste_on_keeps_its_production_certain(order, ids, made):
    matrix = np.array([[1, -0.2, 0], [3, made, 0], [0, 0.4, -1]])[order]
    products = ids and [ids[at] for at in order]
    database = fl.Database.from_matrices(matrix, processes=ids, products=products)
    expected = sorted((order.index(row), column) for row, column in [(0, 1), (1, 0), (2, 1)])
    assert uncertain_cells(fl.read(database, default_spread=1.2)) == expected


# The other two orders leave no gap in the diagonal, which is then taken as production.
@pytest.mark.parametrize("order", [(0, 2, 1), (1, 2, 0), (2, 0, 1), (2, 1, 0)])
def test_without_ids_to_go_by_no_production_is_guessed_to_be_an_input(order):
    matrix = np.array([[1, -0.2, 0], [3, -1, 0], [0, 0.4, -1]])[list(order)]
    with pytest.warns(fl.FastLCAWarning, match="which exchanges"):
        spread = fl.read(fl.Database.from_matrices(matrix), default_spread=1.2)
    assert all(order[row] != column for row, column in uncertain_cells(spread))


def test_an_exported_datapackage_marks_such_a_treatment(tmp_path):
    database = fl.Database.from_matrices([[1, -0.2, 0], [3, -1, 0], [0, 0.4, -1]], [[1, 1, 1]])
    fl.export(database, tmp_path / "db.zip", format="datapackage")
    spread = fl.read(tmp_path / "db.zip", default_spread=1.2)
    assert uncertain_cells(spread) == [(0, 1), (1, 0), (2, 1)]


def test_production_off_the_diagonal_is_told_by_its_sign():
    database = fl.Database.from_matrices([[-2, 100], [10, -3]])
    assert uncertain_cells(fl.read(database, default_spread=1.2)) == [(0, 0), (1, 1)]


def test_outputs_that_may_be_production_stay_certain_with_a_warning():
    matrix = [[1, 2, 0], [3, 1, 0], [-1, 0, 1]]
    database = fl.Database.from_matrices(matrix, processes=NAMES)
    with pytest.warns(fl.FastLCAWarning, match="which exchanges.*production.*'mill'; 'dump'"):
        assert uncertain_cells(fl.read(database, default_spread=1.2)) == [(2, 0)]


def dairy(key="dairy"):
    whey = Exchange(product(f"{key} whey"), Use.FUNCTION, 4)
    twice = [Exchange(CO2, Use.EMISSION, 2) for _ in range(2)]
    made = process(key, product(f"{key} cheese"), whey, *twice, default_allocation="own")
    made.allocations = {"own": Allocation({made.exchanges[0]: 0.75, whey: 0.25})}
    return records(made)


def test_a_split_exchange_gets_one_variable_in_stored_databases(tmp_path):
    for key in "ab":
        fl.save(fl.read(dairy(key)), tmp_path / f"{key}.h5")
    joined = fl.read(tmp_path / "a.h5", tmp_path / "b.h5")
    spread = fl.read(joined, default_spread=1.3)
    assert len(spread.variables) == 4
    drawn = fl.draw(spread, 1, 0).biosphere.toarray()[0]
    assert drawn[[0, 2]] == approx(3 * drawn[[1, 3]])
    assert len({3.0, drawn[0], drawn[2]}) == 3


@pytest.mark.parametrize("name", ["db.csv", "db.xlsx"])
def test_an_exported_table_keeps_splits_natures_and_streams(tmp_path, name):
    sources = (
        dairy(),
        records(process("shop", product("box"), Exchange(product("dairy whey"), Use.WASTE, 1))),
    )
    scenario = fl.Scenario("s", variances={("biosphere", "co2", "dairy", 0): 0.1})
    database = fl.apply_scenario(fl.System(fl.read(*sources)), scenario).database
    fl.export(database, tmp_path / name)
    again = fl.read(tmp_path / name)
    assert again.variables.stream.tolist() == database.variables.stream.tolist() != [-1]
    for key, column in (("biosphere", "split"), ("technosphere", "nature")):
        before, after = (getattr(one.entries[key], column).tolist() for one in (database, again))
        assert before == after and len(set(after)) == 2


def test_splits_that_were_not_recorded_are_warned_of():
    database = fl.read(dairy())
    old = {name: replace(entries, split=WHOLE) for name, entries in database.entries.items()}
    with pytest.warns(fl.FastLCAWarning, match="vary apart: 'making dairy . dairy whey'"):
        fl.read(database.with_entries(**old), default_spread=1.3)


def test_a_co_product_that_substitutes_is_production_by_either_route():
    sources = dairy(), records(process("other", product("dairy whey")))
    direct = fl.read(*sources, allocation="substitution", default_spread=1.3)
    later = fl.read(fl.read(*sources, allocation="substitution"), default_spread=1.3)
    assert direct.technosphere[1, 0] == 4
    assert uncertain_cells(direct) == uncertain_cells(later) == []


def emitting(uncertainty, amount=5.0):
    return records(
        process("kiln", product("lime"), Exchange(CO2, Use.EMISSION, amount, uncertainty))
    )


@pytest.mark.parametrize(
    ("uncertainty", "cause"),
    [
        (Uncertainty(Distribution.LOGNORMAL, 5, 0.1), "lies about 148.4"),
        (Uncertainty.lognormal(4.5, 0.1), "lies about 4.5"),
        (Uncertainty.normal(6, 3), "lies about 6"),
        (Uncertainty.uniform(6, 7), "outside the bounds"),
        (Uncertainty.triangular(0, 0.1, 5.1), "lies about 1.733"),
        (Uncertainty(Distribution.GAMMA, 0, 0.1, 4), "lies about 0.4"),
        (Uncertainty(Distribution.WEIBULL, 0, 5, 9, negative=True), "lies about -4.7"),
        (Uncertainty(Distribution.BETA, 2, shape=2), "lies about 0.5"),
        (Uncertainty(Distribution.BERNOULLI, 0.5), "outside the bounds"),
        (Uncertainty(Distribution.STUDENT_T, 1, 1, 5), "lies about 1"),
    ],
)
def test_a_distribution_that_disagrees_with_its_amount(uncertainty, cause):
    with pytest.warns(fl.FastLCAWarning, match=f"making kiln.*Carbon dioxide.*{cause}"):
        database = fl.read(emitting(uncertainty))
    assert database.notes.iloc[-1][["process", "flow"]].tolist() == ["kiln", "co2"]
    assert {"distribution off its amount", "amount outside bounds"} & set(
        fl.check(database)["kind"]
    )
    # It is said once: a background does not repeat it under each foreground.
    assert len(fl.read(database).notes) == len(database.notes)


@pytest.mark.parametrize(
    "uncertainty",
    [
        Uncertainty(Distribution.LOGNORMAL, 1.61, 0.01),
        Uncertainty(Distribution.LOGNORMAL, np.log(5) - 0.5, 1),
        Uncertainty.normal(5.001, 0.1),
        Uncertainty.uniform(5, 9),
        Uncertainty.triangular(0, 3, 12),
        Uncertainty.triangular(5, 5, 12),
        Uncertainty(Distribution.BETA_PERT, 5, minimum=5, maximum=50),
        Uncertainty(Distribution.GAMMA, 0, 2.5, 2),
        Uncertainty(Distribution.GUMBEL, 5, 1),
        Uncertainty(Distribution.LOGNORMAL, np.log(5), 4, maximum=20),
    ],
)
def test_sound_distributions_pass_in_silence(uncertainty):
    assert len(fl.read(emitting(uncertainty)).variables) == 1


@pytest.mark.parametrize("name", ["memory", "db.h5", "db.csv", "db.zip"])
def test_every_route_is_checked(tmp_path, name):
    source = fl.Database.from_matrices([[1]], [[2]], variances={"biosphere": [[1]]})
    source = source.with_entries(Variables.build(distribution=[2], loc=2, scale=0.2))
    if name != "memory":
        with warnings.catch_warnings(action="ignore"):
            (fl.save if name == "db.h5" else fl.export)(source, tmp_path / name)
        source = tmp_path / name
    with pytest.warns(
        fl.FastLCAWarning, match="amount is 2, but its distribution lies about 7.389"
    ):
        fl.read(source)


@pytest.mark.parametrize("shift", [0, 1])
def test_a_wide_lognormal_is_warned_of_or_capped(shift):
    """The amount is its median, or with the shift its mean, and stays so."""
    wide = Uncertainty(Distribution.LOGNORMAL, np.log(5) - shift * 4**2 / 2, 4)
    with pytest.warns(fl.FastLCAWarning, match="kiln.*deviation is 54.6.*max_gsd"):
        stored = fl.read(emitting(wide))
    for source in (emitting(wide), stored):
        capped = fl.read(source, max_gsd=np.e)
        assert capped.variables.scale == approx([1])
        assert capped.variables.loc == approx([np.log(5) - shift / 2])
        assert "54.6 is cut to 2.718" in messages(capped, "capped spread")[0]
    assert fl.read(emitting(wide), max_gsd=60).variables.scale == approx([4])


def test_a_lognormal_left_behind_by_an_amount_of_zero():
    assert not fl.read(emitting(Uncertainty.lognormal(0, 0.1), 0)).variables
    with pytest.warns(fl.FastLCAWarning, match="amount is zero, but its lognormal"):
        assert not fl.read(emitting(Uncertainty.lognormal(3, 0.1), 0)).variables


def test_the_target_of_a_product_system_stays_certain_by_either_route():
    target = Exchange(product("power"), Use.INPUT, 100)
    whole = process("system", product("study"), target, category="product system")
    source = records(whole, process("grid", product("power"), co2=1))
    for spread in (fl.read(one, default_spread=1.3) for one in (source, fl.read(source))):
        assert (uncertain_cells(spread), len(spread.variables)) == ([], 1)


def test_a_datapackage_says_that_it_loses_splits(tmp_path):
    with pytest.warns(fl.FastLCAWarning, match="allocation split 2 certain exchanges"):
        fl.export(fl.read(dairy()), tmp_path / "split.zip")
    fl.export(fl.read(dairy(), allocation="surplus"), tmp_path / "whole.zip")
