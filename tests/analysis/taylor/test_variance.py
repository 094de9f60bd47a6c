from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastlca as fl
from fastlca.model.entries import Entries
from fastlca.model.variables import Distribution as Kind
from fastlca.model.variables import Variables
from tests.analysis.taylor import dense_model as dense
from tests.analysis.taylor.dense_model import CASES, DEMAND, OUTPUTS
from tests.random_systems import large_technosphere, random_technosphere


def row_of(system, of, demand=DEMAND, **options):
    level, _, key = of.partition(":")
    return fl.variance(system, demand, level, **options).loc[key or level]


def emitting(variables, amounts):
    """Independent processes, each with one uncertain emission."""
    each = np.arange(len(amounts))
    database = fl.Database.from_matrices(np.eye(len(each)), [amounts], [[1]])
    entries = Entries.build(row=0 * each, column=each, amount=amounts, variable=each)
    return fl.System(database.with_entries(variables, biosphere=entries))


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("of", OUTPUTS)
def test_tables_5_and_6(case, of):
    inputs = dense.random_inputs(4, case)
    system = dense.to_system(inputs, 0.1)
    issues = fl.key_issues(system, DEMAND, of)
    assert list(issues)[:6] == ["input", "row", "column", "amount", "variance", "share"]
    places = list(zip(issues["input"], issues["row"], issues["column"], strict=True))
    assert sorted(places) == sorted(dense.cells(inputs))
    spreads = np.array([0.1 * inputs[name][int(i), int(j or 0)] for name, i, j in places])
    terms = (np.array([dense.derivative(inputs, of, *place) for place in places]) * spreads) ** 2
    np.testing.assert_allclose(issues["amount"], 10 * spreads)
    np.testing.assert_allclose(issues["input_variance"], spreads**2)
    np.testing.assert_allclose(issues["variance"], terms, rtol=1e-9, atol=1e-20)
    np.testing.assert_allclose(issues["cumulative_share"], np.cumsum(terms) / terms.sum())
    assert issues["share"].is_monotonic_decreasing
    value, sd = dense.result(inputs, of), np.sqrt(terms.sum())
    found = row_of(system, of)[["value", "variance", "sd", "cv"]].tolist()
    assert found == pytest.approx([value, sd**2, sd, sd / abs(value)], rel=1e-9)


@given(st.integers(0, 10_000), st.sampled_from(CASES), st.sampled_from(OUTPUTS))
def test_a_variable_that_feeds_several_entries_counts_once(seed, case, of):
    inputs = dense.random_inputs(seed, case)
    system = dense.with_shared_variables(dense.to_system(inputs), seed, count=30)
    database = system.database
    terms = (dense.variable_derivatives(inputs, database, of) * database.variables.scale) ** 2
    assert row_of(system, of)["variance"] == pytest.approx(terms.sum(), rel=1e-8, abs=1e-25)
    if terms.sum() > 1e-20:
        issues = fl.key_issues(system, DEMAND, of)
        used = np.concatenate(
            [own.variable[own.variable >= 0] for own in database.entries.values()]
        )
        expected = -np.sort(-terms[np.unique(used)])
        np.testing.assert_allclose(issues["variance"], expected, atol=1e-9 * terms.sum())
        assert issues["exchanges"].sum() == len(used)


def test_a_shared_variable_is_listed_where_it_acts():
    system = emitting(Variables.build(distribution=[3, 3], loc=1, scale=0.1), [1, 1])
    split = Entries.build(row=[0, 0], column=[0, 1], amount=[3, 2], variable=0, factor=[3, 2])
    system = fl.System(system.database.with_entries(biosphere=split))
    (row,) = fl.key_issues(system, {"0": 0.1, "1": 1}, "impact:0").itertuples()
    assert (row.column, row.amount, row.exchanges) == ("1", 2, 2)
    assert (row.variance, row.input_variance) == pytest.approx((0.23**2, 0.04))


@pytest.mark.parametrize("case", CASES)
def test_correlations_and_how_they_are_shared_out(case):
    inputs = dense.random_inputs(2, case)
    system, places = dense.to_system(inputs, 0.002), dense.cells(inputs)
    pearson = np.eye(len(places))
    pairs = [(0, 25, 0.6), (25, 45, -0.5), (3, len(places) - 1, 1), (4, len(places) - 5, -0.9)]
    for a, b, r in pairs:
        pearson[a, b] = pearson[b, a] = r
    correlations = [(places[a], places[b], r) for a, b, r in pairs]
    spreads = np.array([0.002 * abs(inputs[name][int(i), int(j or 0)]) for name, i, j in places])
    scaled = spreads * [dense.derivative(inputs, "weighted", *place) for place in places]
    found = row_of(system, "weighted", correlations=correlations)["variance"]
    assert found == pytest.approx(scaled @ pearson @ scaled, rel=1e-9)
    issues = fl.key_issues(system, DEMAND, "weighted", correlations=correlations)
    terms = issues.set_index(["input", "row", "column"])["variance"][places]
    np.testing.assert_allclose(terms, scaled * (pearson @ scaled), rtol=1e-8)
    assert issues["share"].sum() == pytest.approx(1)


def test_grouping_adds_up_the_rows():
    system = dense.with_shared_variables(dense.to_system(dense.random_inputs(3, CASES[0])), 3, 60)
    rows = fl.key_issues(system, DEMAND, "weighted")
    by_input = fl.key_issues(system, DEMAND, "weighted", group_by="input")
    expected = rows.groupby("input")["share"].sum().to_dict()
    assert by_input.set_index("input")["share"].to_dict() == pytest.approx(expected)
    by_process = fl.key_issues(system, DEMAND, "weighted", group_by="process")
    keys = rows["column"].where(rows["input"].isin(["technosphere", "biosphere"]), rows["input"])
    expected = rows.groupby(keys)["share"].sum().to_dict()
    assert by_process.set_index("name")["share"].to_dict() == pytest.approx(expected)
    assert by_process["share"].is_monotonic_decreasing
    assert by_process["inputs"].sum() == len(rows)
    pd.testing.assert_frame_equal(fl.key_issues(system, DEMAND, "weighted", top=5), rows[:5])


def test_deviations_of_the_demand_cancel_in_a_difference():
    inputs = dense.random_inputs(5, CASES[0])
    system = dense.to_system(inputs, 0.1)
    issues = fl.key_issues(system, DEMAND, "weighted")
    expected = issues.loc[issues["input"] != "demand", "variance"].sum()
    difference = row_of(system, "weighted", {"1": 2}, minus={"3": 0.5})
    assert difference["variance"] == pytest.approx(expected)
    assert difference["value"] == pytest.approx(dense.result(inputs, "weighted"))
    split = fl.key_issues(system, {"1": 2}, "weighted", minus={"3": 0.5})
    assert split["variance"].sum() == pytest.approx(expected)
    assert row_of(system, "weighted", minus=DEMAND)["variance"] == 0


@pytest.mark.parametrize(
    ("about", "lognormal", "mean", "point"),
    [
        ("amounts", "median", np.exp(0.125), 1),
        ("means", "median", np.exp(0.125), np.exp(0.125)),
        ("means", "mean", 1, 1),
    ],
)
def test_the_centre_of_lognormals(about, lognormal, mean, point):
    # z = −2x × 3x', for independent lognormals x and x' whose stated value is 1.
    database = fl.Database.from_matrices(1, 1, 1).with_entries(
        Variables.build(distribution=[2, 2], loc=np.log([2, 3]), scale=0.5, negative=[True, False]),
        biosphere=Entries.build(row=[0], column=0, amount=-2, variable=0),
        characterization=Entries.build(row=[0], column=0, amount=3, variable=1),
    )
    system, options = fl.System(database), {"about": about, "lognormal": lognormal}
    expected = 2 * 36 * point**2 * mean**2 * np.expm1(0.25)
    found = row_of(system, "impact:0", {"0": 1}, **options)
    assert (found["value"], found["variance"]) == pytest.approx((-6 * point**2, expected))
    assert fl.score_variances(system, **options).iloc[0, 0] == pytest.approx(expected)
    slope = fl.sensitivity(system, {"0": 1}, "impact:0", inputs="biosphere", **options)
    assert slope["coefficient"][0] == pytest.approx(3 * point)


@pytest.mark.parametrize("about", ["amounts", "means"])
def test_an_infinite_variance_is_refused_only_where_it_matters(about):
    system = emitting(
        Variables.build(distribution=[Kind.STUDENT_T] * 2, shape=[4, 1], loc=1), [1, 1]
    )
    assert row_of(system, "impact:0", {"0": 1}, about=about)["variance"] == pytest.approx(2)
    issues = fl.key_issues(system, {"0": 1}, "impact:0", about=about)
    assert issues[["share", "input_variance"]].to_numpy().tolist() == [[1, 2], [0, np.inf]]
    assert fl.score_variances(system, products="0").iloc[0, 0] == pytest.approx(2)
    for job in (
        lambda: fl.variance(system, {"1": 1}, about=about),
        lambda: fl.key_issues(system, {"1": 1}, "impact:0", about=about),
        lambda: fl.score_variances(system, about=about),
    ):
        with pytest.raises(fl.FastLCAError, match="in '1' has no finite variance"):
            job()


def test_results_without_variance():
    certain = fl.System(fl.Database.from_matrices(1, [[1], [0]]))
    table = fl.variance(certain, {"0": 1}, "inventory")
    np.testing.assert_array_equal(table[["variance", "cv"]], [[0, 0], [0, np.nan]])
    for group_by in (None, "process", "input"):
        with pytest.warns(fl.FastLCAWarning, match="no variance"):
            assert fl.key_issues(certain, {"0": 1}, "inventory:0", group_by=group_by).empty
    system = emitting(Variables.build(distribution=[3, 3], loc=1, scale=[0.1, 0.3]), [1, 1])
    opposed = [(("biosphere", 0, 0), ("biosphere", 0, 1), -1)]
    with pytest.warns(fl.FastLCAWarning, match="no variance"):
        issues = fl.key_issues(system, {"0": 3, "1": 1}, "impact:0", correlations=opposed)
    assert issues["share"].isna().all()


def test_overflow_is_refused():
    system = emitting(Variables.build(distribution=[3], loc=1, scale=1), [1])
    with pytest.raises(fl.FastLCAError, match="overflows"):
        fl.variance(system, {"0": 1e200})


def test_categories_without_a_total_are_left_out():
    database = dense.to_system(dense.random_inputs(0, None), 0.1).database
    totals = Entries.build(row=[2], column=0, amount=4)
    system = fl.System(database.with_entries(category_totals=totals))
    normalized = fl.variance(system, DEMAND, "normalized")["variance"]
    assert normalized.to_dict() == pytest.approx({"2": row_of(system, "impact:2")["variance"] / 16})
    with pytest.raises(fl.FastLCAError, match="no category total for '0'"):
        fl.variance(system, DEMAND, "normalized", categories=["0"])


@pytest.mark.parametrize("shared", [False, True])
@pytest.mark.parametrize("room", [0, 10**6])
@pytest.mark.parametrize("fewest", [1, 1000])
def test_every_product_equals_one_demand_at_a_time(shared, room, fewest, monkeypatch):
    monkeypatch.setattr("fastlca.analysis.taylor.score_variances._WORTH_A_CORE", fewest)
    monkeypatch.setattr("fastlca.analysis.taylor.score_variances._FORM_CELLS", room)
    system = dense.to_system(dense.random_inputs(6, CASES[0]), 0.1)
    system = fl.System(system.database.with_entries(demand=Entries.empty()))
    correlations = [(("biosphere", 0, 1), ("characterization", 1, 2), 0.7)]
    if shared:
        system, correlations = dense.with_shared_variables(system, 6), None
    for own in (system, fl.System(replace(system.database, entries=without_totals(system)))):
        table = fl.score_variances(own, correlations=correlations)
        for product, found in table.iterrows():
            expected = fl.variance(own, {product: 1}, correlations=correlations)["variance"]
            np.testing.assert_allclose(found, expected, rtol=1e-10)
    some = fl.score_variances(
        system, products=["3", "1"], categories="2", correlations=correlations
    )
    pd.testing.assert_frame_equal(some, table.loc[["3", "1"], ["2"]])


def without_totals(system):
    return {name: own for name, own in system.database.entries.items() if name not in CASES}


@pytest.mark.parametrize("fault", [None, "a wrong core", "too large a core"])
def test_many_products_against_the_dense_inverse(fault, monkeypatch):
    if fault == "a wrong core":
        monkeypatch.setattr("fastlca.solvers.inverse_columns._invert", lambda core: None)
    elif fault:
        monkeypatch.setattr("fastlca.solvers.inverse_columns._LARGEST_CORE", 10)
    a, b = large_technosphere(0, 1003, 0.8).toarray(), np.random.default_rng(0).random((1, 1003))
    database = fl.Database.from_matrices(a, b, 1, variances={"biosphere": (0.2 * b) ** 2})
    expected = (0.2 * b) ** 2 @ np.linalg.inv(a) ** 2
    found = fl.score_variances(fl.System(database, threads=2))
    np.testing.assert_allclose(found.T, expected, rtol=1e-10)


def test_several_blocks_against_the_dense_inverse():
    generator = np.random.default_rng(0)
    a = random_technosphere(0, 150, density=0.05, decades=4)
    b, q = generator.random((140, 150)), generator.random((2, 140))
    var_a, var_b = (0.1 * a) ** 2, (0.2 * b) ** 2
    variances = {"technosphere": var_a, "biosphere": var_b}
    system = fl.System(fl.Database.from_matrices(a, b, q, variances=variances))
    squares, reports = np.linalg.inv(a) ** 2, []
    intensities = b @ np.linalg.inv(a)
    flows = fl.variance(system, {"7": 1}, "inventory", progress=lambda *r: reports.append(r))
    np.testing.assert_allclose(flows["variance"], (intensities**2 @ var_a + var_b) @ squares[:, 7])
    scores = fl.score_variances(system, progress=lambda *r: reports.append(r))
    np.testing.assert_allclose(scores.T, ((q @ intensities) ** 2 @ var_a + q**2 @ var_b) @ squares)
    assert reports == [(128, 140), (140, 140), (128, 150), (150, 150)]


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("correlated", [False, True])
def test_small_spreads_agree_with_monte_carlo(case, correlated):
    system, draws = dense.to_system(dense.random_inputs(1, case), 0.001), 20_000
    leading = fl.key_issues(system, DEMAND, "weighted", top=2)[["input", "row", "column"]]
    correlations = [(*map(tuple, leading.to_numpy()), 0.9)] if correlated else None
    taylor = row_of(system, "weighted", correlations=correlations)["variance"]
    run = fl.monte_carlo(system, [DEMAND], draws, 1, level="weighted", correlations=correlations)
    error = np.sqrt(2 / draws)
    assert run.samples.var() == pytest.approx(taylor, rel=4 * error)
    assert (abs(taylor / row_of(system, "weighted")["variance"] - 1) > 10 * error) == correlated
