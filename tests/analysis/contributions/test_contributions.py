import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastlca as fl
from fastlca.examples.textbook import fuel_and_electricity, three_step_chain
from tests.analysis.contributions.systems import OF, disguised, marked
from tests.analysis.taylor import dense_model as dense

seeds = st.integers(0, 10**6)
SPLITS = [
    (of, by)
    for of in dense.OUTPUTS
    for by in ("process", "flow", "input", "impact", "tier")
    if (of[:3], by) not in {("sca", "flow"), ("sca", "impact"), ("inv", "impact")}
]


@settings(max_examples=12)
@given(seeds, st.sampled_from(dense.CASES), st.sampled_from([None, 1, 2, 50]))
def test_every_split_sums_to_the_dense_result(seed, case, top):
    inputs = dense.random_inputs(seed, case)
    system = dense.to_system(inputs)
    for of, by in SPLITS:
        expected = dense.result(inputs, of)
        table = fl.contributions(system, dense.DEMAND, of, by=by, top=top)
        assert table["contribution"].sum() == pytest.approx(expected, rel=1e-8)
        assert table.attrs["total"] == pytest.approx(expected, rel=1e-8)
        assert (table["kind"] != "remainder").sum() <= (top or 100)
        if abs(expected) > 1e-12:
            assert table["cumulative_share"].iloc[-1] == pytest.approx(1)


@given(seeds)
def test_each_part_matches_the_system_before_its_disguise(seed):
    system, demand, inputs, direct, needs = disguised(seed)
    inverse = np.linalg.inv(np.eye(len(needs)) - inputs)

    def check(expected, kind, **options):
        table = fl.contributions(system, demand, OF, **options)
        table = table[table["kind"] == kind]
        wanted = {str(key): value for key, value in expected if value}
        assert dict(zip(table["id"], table["contribution"], strict=True)) == pytest.approx(wanted)
        assert kind == "tier" or table["contribution"].abs().is_monotonic_decreasing

    own = direct * (inverse @ needs)
    check(enumerate(own), "process")
    check(enumerate(direct * needs), "direct", by="input")
    check(enumerate((direct @ inverse) * (inputs @ needs)), "input", by="input")
    places = system.database.processes["location"].to_numpy()
    check([(p, own[places == p].sum()) for p in set(places)], "group", group_by="location")
    check([("a", own[:2].sum()), ("", own[2:].sum())], "group", group_by={"0": "a", "1": "a"})
    series = [direct @ np.linalg.matrix_power(inputs, k) @ needs for k in range(6)]
    tiers = fl.contributions(system, demand, OF, by="tier", top=6)
    assert tiers["contribution"].tolist() == pytest.approx([*series, own.sum() - sum(series)])


def test_published_examples():
    system = fl.System(fuel_and_electricity())
    table = fl.contributions(system, {"electricity": 1000}, "inventory:carbon dioxide", by="input")
    assert table["contribution"].tolist() == pytest.approx([100, 20])
    assert table[["kind", "product", "unit"]].to_numpy().tolist() == [
        ["direct", "electricity", "kWh"],
        ["input", "fuel", "l"],
    ]
    assert table["amount"].tolist() == pytest.approx([1000, 200])
    tiers = fl.contributions(
        fl.System(three_step_chain()), {"product 3": 1}, "inventory:emission", by="tier"
    )
    assert tiers["contribution"].tolist() == pytest.approx([2, 4.5, 6])


def test_flows_and_impacts_are_factor_times_amount():
    database = fl.Database.from_matrices(
        [[2]], [[4], [-6]], [[1, 2], [3, 0]], category_totals=[2, 4], weights=[1, 10]
    )
    system = fl.System(database)
    flows = fl.contributions(system, {"0": 1}, "impact:0", by="flow")
    assert flows[["id", "contribution", "amount"]].to_numpy().tolist() == [
        ["1", -6, -3],
        ["0", 2, 2],
    ]
    impacts = fl.contributions(system, {"0": 1}, "weighted", by="impact")
    assert impacts["contribution"].tolist() == [15, -2]


def test_a_difference_that_cancels_has_parts_but_no_shares():
    system = marked(np.zeros((2, 2)), [0.1 + 0.2, 0.3])
    with pytest.warns(fl.FastLCAWarning, match="zero within rounding"):
        table = fl.contributions(system, {"0": 1}, OF, minus={"1": 1})
    assert table["contribution"].tolist() == pytest.approx([0.3, -0.3])
    assert table["share"].isna().all()


@pytest.mark.parametrize("options", [{}, {"by": "input"}, {"by": "flow"}, {"group_by": "name"}])
def test_a_result_of_nothing_has_no_rows(options):
    with pytest.warns(fl.FastLCAWarning, match="no shares"):
        assert fl.contributions(marked(np.zeros((2, 2)), [0, 1]), {"0": 1}, OF, **options).empty


def test_a_diverging_series_warns_and_keeps_its_meaning():
    system = marked(np.array([[0, 2], [2, 0]]), [1, 1])
    with pytest.warns(fl.FastLCAWarning, match="not converging"):
        table = fl.contributions(system, {"0": 1}, OF, by="tier")
    assert table["contribution"].head(3).tolist() == [1, 2, 4]
    assert table["contribution"].sum() == pytest.approx(-1)


def test_a_table_with_a_remainder_can_be_saved(tmp_path):
    case = disguised(1)
    table = fl.contributions(case.system, case.demand, OF, top=1)
    fl.save_results(table, tmp_path / "table.h5")
    loaded = fl.load_results(tmp_path / "table.h5")
    assert loaded.equals(table)
    assert loaded.attrs == table.attrs


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"by": "proces"}, "Did you mean 'process'"),
        ({"by": "location"}, "group by location"),
        ({"by": "impact"}, "no impact enters"),
        ({"by": "tier", "group_by": "location"}, "cannot be grouped"),
        ({"by": "flow", "group_by": "location"}, "compartment"),
        ({"group_by": {"nobody": "a"}}, "No process has"),
        ({"top": 0}, "top must be"),
    ],
)
def test_refusals(options, message):
    case = disguised(0)
    with pytest.raises(fl.FastLCAError, match=message):
        fl.contributions(case.system, case.demand, OF, **options)
