import gc
import weakref

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastlca as fl
from fastlca.core.rankings import ranked
from fastlca.kernels import gradients as kernels
from fastlca.model.entries import Entries
from tests.analysis.taylor import dense_model as dense
from tests.analysis.taylor.dense_model import CASES, DEMAND, OUTPUTS


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("of", OUTPUTS)
def test_every_cell_of_tables_3_and_4(seed, case, of):
    inputs = dense.random_inputs(seed, case)
    table = fl.sensitivity(dense.to_system(inputs), DEMAND, of)
    assert list(table)[:6] == ["input", "row", "column", "amount", "coefficient", "multiplier"]
    places = list(zip(table["input"], table["row"], table["column"], strict=True))
    assert sorted(places) == sorted(dense.cells(inputs))
    expected = np.array([dense.derivative(inputs, of, *place) for place in places])
    amounts = np.array([inputs[name][int(i), int(j or 0)] for name, i, j in places])
    np.testing.assert_array_equal(table["amount"], amounts)
    np.testing.assert_allclose(table["coefficient"], expected, rtol=1e-9, atol=1e-12)
    multipliers = expected * amounts / dense.result(inputs, of)
    np.testing.assert_allclose(table["multiplier"], multipliers, rtol=1e-9, atol=1e-12)
    assert (np.diff(table["multiplier"].abs()) <= 1e-15).all()


@given(st.integers(0, 10_000), st.sampled_from([*CASES, None]))
def test_multipliers_add_up_to_the_degree_of_each_input(seed, case):
    table = fl.sensitivity(dense.to_system(dense.random_inputs(seed, case)), DEMAND, "weighted")
    degrees = {"technosphere": -1, "biosphere": 1, "weights": 1, "demand": 1}
    degrees |= {"characterization": int(case != CASES[0])} | ({case: -1} if case else {})
    assert table.groupby("input")["multiplier"].sum().to_dict() == pytest.approx(degrees, abs=1e-7)


def test_top_inputs_and_minus():
    system = dense.to_system(dense.random_inputs(0, CASES[0]), 0.1)
    whole = fl.sensitivity(system, DEMAND, "weighted")
    pd.testing.assert_frame_equal(fl.sensitivity(system, DEMAND, "weighted", top=1), whole[:1])
    own = fl.sensitivity(system, DEMAND, "weighted", inputs="biosphere", top=4)
    pd.testing.assert_frame_equal(
        own, whole[whole["input"] == "biosphere"][:4].reset_index(drop=True)
    )
    difference = fl.sensitivity(system, {"1": 2}, "weighted", minus={"3": 0.5})
    pd.testing.assert_frame_equal(difference, whole)


def test_labels_and_duplicate_exchanges():
    def labels(key, **columns):
        return pd.DataFrame(columns, index=[key])

    database = fl.Database.from_matrices(
        [[2]],
        [[1]],
        [[30]],
        weights=[3],
        processes=labels("p", name="farm", location="NL"),
        products=labels("x", name="milk", unit="l"),
        flows=labels("m", name="methane", unit="kg", compartment="air"),
        categories=labels("c", name="climate: 100 years", unit="kg CO2"),
    ).with_entries(biosphere=Entries.build(row=[0, 0], column=0, amount=[1, 3]))
    table = fl.sensitivity(fl.System(database), {"milk": 1}, "impact:climate: 100 years")
    assert table.drop(columns="coefficient").to_numpy().tolist() == [
        ["technosphere", "x", "p", 2, -1, "milk", "farm", "l", "NL", ""],
        [
            "characterization",
            "c",
            "m",
            30,
            1,
            "climate: 100 years",
            "methane",
            "kg CO2/kg",
            "",
            "air",
        ],
        ["demand", "x", "", 1, 1, "milk", "", "l", "", ""],
        ["biosphere", "m", "p", 3, 0.75, "methane", "farm", "kg", "NL", "air"],
        ["biosphere", "m", "p", 1, 0.25, "methane", "farm", "kg", "NL", "air"],
        ["weights", "c", "", 3, 0, "climate: 100 years", "", "", "", ""],
    ]


@pytest.mark.parametrize("emissions", [[1, 1, -2], [0.1, 0.2, -0.3]])
def test_a_zero_result_has_no_multiplier(emissions):
    system = fl.System(fl.Database.from_matrices(np.eye(3), [emissions]))
    with pytest.warns(fl.FastLCAWarning, match="no multipliers.*inventory.*is zero"):
        table = fl.sensitivity(system, dict.fromkeys("012", 1), "inventory:0", inputs="biosphere")
    assert table["multiplier"].isna().all()
    assert table["coefficient"].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("of", "options", "message"),
    [
        ("0", {}, "Name a result"),
        (None, {}, "Name a result"),
        ("weighted:0", {}, "Name a result"),
        ("impacts:0", {}, "Did you mean 'impact'"),
        ("impact:7", {}, "No category"),
        ("normalized:0", {}, "neither intervention totals"),
        ("weighted", {}, "no weights"),
        ("impact:0", {"top": 0}, "top must be"),
        ("impact:0", {"inputs": ["A"]}, "Unknown input"),
        ("impact:0", {"about": "mean"}, "Did you mean 'means'"),
    ],
)
def test_refusals(of, options, message):
    with pytest.raises(fl.FastLCAError, match=message):
        fl.sensitivity(fl.System(fl.Database.from_matrices(1, 1, 1)), {"0": 1}, of, **options)


def test_a_zero_total_is_named_where_it_is_needed():
    system = fl.System(fl.Database.from_matrices(1, 1, 1, category_totals=[0], categories=["acid"]))
    assert len(fl.sensitivity(system, {"0": 1}, "impact:acid")) == 5
    with pytest.raises(fl.FastLCAError, match="zero for 'acid'"):
        fl.sensitivity(system, {"0": 1}, "normalized:acid")


def test_what_is_kept_between_calls_is_not_stale_and_is_freed():
    inputs = dense.random_inputs(1, CASES[1])
    system = dense.to_system(inputs, 0.1)
    for demand in ({"0": 1}, {"0": 2}, DEMAND):
        for of in ("impact:0", "normalized:0", "impact:1"):
            kept = fl.key_issues(system, demand, of, about="means")
            fresh = fl.key_issues(dense.to_system(inputs, 0.1), demand, of)
            pd.testing.assert_frame_equal(kept, fresh)
    fl.key_issues(system, DEMAND, "weighted")
    references = weakref.ref(system), weakref.ref(system.database)
    del system
    gc.collect()
    assert [reference() for reference in references] == [None, None]


@given(st.integers(0, 1000), st.integers(1, 80), st.sampled_from([1, 3, 200, 10**9]))
def test_ranking_equals_a_stable_sort(seed, top, distinct):
    sizes = np.random.default_rng(seed).integers(0, distinct, 4000).astype(float)
    np.testing.assert_array_equal(ranked(sizes, top), np.argsort(-sizes, kind="stable")[:top])


def test_kernels_against_numpy():
    generator = np.random.default_rng(0)
    rows, columns, variables = generator.integers(0, 9, (3, 200))
    own = Entries.build(
        row=rows,
        column=columns,
        amount=1,
        variable=variables - 1,
        factor=generator.normal(size=200),
    )
    left, right, variances = generator.random((3, 9))
    places, slopes = (own.row, own.column), left[rows] * right[columns]
    kernels.add_coefficients(*places, left, right, out := np.zeros(200))
    np.testing.assert_allclose(out, slopes)
    kernels.add_derivatives(*places, own.variable, own.factor, left, right, out := np.zeros(9))
    np.testing.assert_allclose(out, np.bincount(own.variable % 9, own.factor * slopes))
    kernels.add_row_variances(
        *places, own.variable, own.factor, variances, right, out := np.zeros(9)
    )
    squares = (own.factor * right[columns]) ** 2 * variances[own.variable]
    np.testing.assert_allclose(out, np.bincount(rows, squares))
    owners, (counts, homes) = own.variable.copy(), np.zeros((2, 9), np.int32)
    kernels.count_feeds(owners, counts, homes)
    np.testing.assert_array_equal(counts, np.bincount(owners % 9))
    assert homes.tolist() == [np.flatnonzero(owners % 9 == slot)[-1] for slot in range(9)]
