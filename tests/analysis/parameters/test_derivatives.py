"""Derivatives by parameters against finite differences of densely solved models."""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import fastlca as fl
from fastlca.formats.records import Uncertainty
from fastlca.model.expressions import call, value_of
from fastlca.model.operations import OPERATIONS
from tests.formats.building import impacts
from tests.parametric import (
    OF,
    emits,
    maker,
    parameter,
    source,
    system_of,
    times,
    two_p_q,
    uniform,
    uses,
)

NAMES = ("p", "q", "r")
SMOOTH = [name for name, operation in OPERATIONS.items() if not operation.steps]
# Operands within the domain of every operation, and off its kinks.
INSIDE = (0.3, 0.7, 0.9)


@pytest.mark.parametrize("name", OPERATIONS)
def test_each_operation_has_the_slopes_and_bends_of_its_function(name):
    operation = OPERATIONS[name]
    point, step = np.array([0.83, 0.37, 0.61])[: operation.operands], 1e-5
    slopes = np.array(operation.slopes(*point), float)
    bends = np.zeros((3, 3))
    if operation.bends:
        for (a, b), bend in zip([(0, 0), (0, 1), (1, 1)], operation.bends(*point), strict=False):
            bends[a, b] = bends[b, a] = bend
    for at, shift in enumerate(step * np.eye(len(point))):
        up, down = point + shift, point - shift
        difference = (operation.function(*up) - operation.function(*down)) / (2 * step)
        assert slopes[at] == pytest.approx(difference, rel=1e-7, abs=1e-9)
        change = np.array(operation.slopes(*up), float) - np.array(operation.slopes(*down), float)
        assert bends[at, : len(point)] == pytest.approx(change / (2 * step), rel=1e-6, abs=1e-9)


def trees():
    def calls(inner):
        smooth = st.sampled_from(SMOOTH).flatmap(
            lambda name: st.tuples(st.just(name), *[inner] * OPERATIONS[name].operands)
        )
        return smooth | st.tuples(
            st.just("if"), st.tuples(st.just("less"), inner, inner), inner, inner
        )

    return st.recursive(st.sampled_from([*NAMES, *NAMES, 0.45, 1.9]), calls, max_leaves=6)


def built(tree, named):
    if isinstance(tree, tuple):
        return call(tree[0], *(built(inner, named) for inner in tree[1:]))
    return named.get(tree, tree)


def looped(formulas, values):
    """A loop of two processes, with a formula in each of A, B and Q, and one in a parameter."""
    named = {name: parameter(name, value) for name, value in zip(NAMES, values, strict=True)}
    first, second, third, fourth = (built(tree, named) for tree in formulas)
    shared = parameter("shared", times(first, named["p"]))
    if not all(abs(value_of(item)) < 30 for item in (shared, second, third, fourth)):
        return None
    return source(
        maker("a", uses("b", times(0.3, call("tanh", shared))), emits(second), co2=1.0),
        maker("b", uses("a", times(0.4, call("sin", third))), emits(times(shared, named["q"]))),
        factor=call("add", fourth, named["r"]),
        parameters=list(named.values()),
    )


@pytest.mark.filterwarnings("ignore::fastlca.errors.FastLCAWarning")
@settings(max_examples=12, deadline=None, derandomize=True)
@given(st.tuples(*[trees()] * 4))
def test_random_formulas_agree_with_finite_differences(formulas):
    assume(looped(formulas, INSIDE))
    system, step = fl.System(fl.read(looped(formulas, INSIDE))), 1e-4
    inputs = [("parameter", name) for name in NAMES]
    found = fl.second_derivatives(system, {"a": 1}, OF, inputs=inputs, mixed=True)
    assume(found["second_derivative"].notna().all())

    def result(shift):
        values = dict(zip(NAMES, INSIDE + step * shift, strict=True))
        changed = fl.apply_scenario(system, fl.Scenario("near", parameters=values))
        return impacts(changed.database, {"a": 1})[0]

    unit = dict(zip(NAMES, np.eye(3), strict=True))
    fresh = fl.read(looped(formulas, INSIDE + step * unit["p"]))
    assert result(unit["p"]) == pytest.approx(impacts(fresh, {"a": 1})[0], rel=1e-12)
    table = fl.sensitivity(system, {"a": 1}, OF, inputs="parameter").set_index("row")
    assert sorted(table.index) == list(NAMES)
    for name, shift in unit.items():
        expected = (result(shift) - result(-shift)) / (2 * step)
        assert table.loc[name, "coefficient"] == pytest.approx(expected, rel=1e-4, abs=1e-6)
    for row in found.itertuples():
        a, b = unit[row.row], unit[row.other_row]
        expected = (result(a + b) - result(a - b) - result(b - a) + result(-a - b)) / (4 * step**2)
        assert row.second_derivative == pytest.approx(expected, rel=1e-3, abs=1e-4)


def test_a_parameter_is_one_input_with_all_that_it_feeds():
    system = two_p_q()
    rows = fl.sensitivity(system, {"a": 1}, OF, inputs="parameter").set_index("row")
    assert rows["coefficient"].to_dict() == pytest.approx({"p": 2, "q": 3})
    assert rows["multiplier"].tolist() == pytest.approx([1, 1])
    assert (fl.sensitivity(system, {"a": 1}, OF)["input"] == "parameter").sum() == 2

    variance = 4 / 12 + 9 / 3
    assert fl.variance(system, {"a": 1})["variance"].item() == pytest.approx(variance)
    assert fl.score_variances(system)["gwp"].tolist() == pytest.approx([variance, 1 / 3])
    issues = fl.key_issues(system, {"a": 1}, OF)
    assert issues[["input", "row", "amount", "exchanges"]].to_numpy().tolist() == [
        ["parameter", "q", 1, 2],
        ["parameter", "p", 1.5, 2],
    ]
    assert issues["share"].tolist() == pytest.approx([0.9, 0.1])
    assert issues["input_variance"].tolist() == pytest.approx([1 / 3, 1 / 12])
    grouped = fl.key_issues(system, {"a": 1}, OF, group_by="process")
    assert grouped[["name", "inputs"]].to_numpy().tolist() == [["parameter", 2]]


def test_correlated_parameters_add_their_covariance():
    related = [(("parameter", "p"), ("parameter", "q"), -0.5)]
    found = fl.variance(two_p_q(), {"a": 1}, correlations=related)["variance"].item()
    assert found == pytest.approx(4 / 12 + 9 / 3 - 2 * 3 * np.sqrt(1 / 36))
    through = [(("technosphere", "b", "a"), ("parameter", "q"), 0.5)]
    with pytest.raises(fl.FastLCAError, match="it follows parameter 'p'"):
        fl.variance(two_p_q(), {"a": 1}, correlations=through)


def test_about_the_means_formulas_take_the_parameters_means():
    life = parameter("life", 2.0, Uncertainty.uniform(2, 6))
    system = system_of(maker("a", emits(call("divide", 8.0, life))))
    found = fl.variance(system, {"a": 1}, about="means").iloc[0]
    assert [found["value"], found["variance"]] == pytest.approx([2, 0.5**2 * 16 / 12])
    assert fl.score_variances(system, about="means").iloc[0, 0] == pytest.approx(found["variance"])
    row = fl.sensitivity(system, {"a": 1}, OF, inputs="parameter", about="means").iloc[0]
    assert [row["amount"], row["coefficient"]] == pytest.approx([4, -0.5])


def test_an_exchange_keeps_its_own_distribution_beside_its_formula():
    p = uniform("p", 1, 3)
    system = system_of(maker("a", emits(times(5.0, p), uncertainty=Uncertainty.normal(10, 2))))
    issues = fl.key_issues(system, {"a": 1}, OF)
    assert issues["input"].tolist() == ["parameter", "biosphere"]
    assert issues["variance"].tolist() == pytest.approx([25 / 3, 4])


def test_a_finite_change_of_a_parameter_is_exact():
    life = parameter("life", 10.0)
    wear = parameter("wear", call("divide", 1.0, life))
    system = system_of(maker("a", uses("b", wear)), maker("b", co2=100.0))
    table = fl.finite_change(system, {"a": 1}, OF, ("parameter", "life"), amount=[20, 10])
    assert table["value"].tolist() == pytest.approx([5, 10])
    assert table.loc[0, ["first_order", "second_order"]].tolist() == pytest.approx([-10, 0])
    less = fl.finite_change(system, {"a": 1}, OF, ("parameter", "wear"), factor=3, minus={"b": 1})
    assert less[["value", "first_order"]].iloc[0].tolist() == pytest.approx([-70, 20])


def switched():
    green = parameter("green", 1.0, Uncertainty(6, 0.5))
    size = uniform("size", 9, 11)
    chosen = call("if", call("equal", green, 1.0), size, 100.0)
    return system_of(maker("a", emits(chosen)), maker("other", emits(size)))


def test_a_switch_has_no_derivative_and_every_analysis_says_so():
    system = switched()
    with pytest.warns(fl.FastLCAWarning, match="no derivative by parameter 'green'"):
        rows = fl.sensitivity(system, {"a": 1}, OF, inputs="parameter").set_index("row")
    assert np.isnan(rows.loc["green", "coefficient"]) and rows.loc["size", "coefficient"] == 1
    with pytest.warns(fl.FastLCAWarning, match="no derivative"):
        row = fl.finite_change(system, {"a": 1}, OF, ("parameter", "green"), amount=0).iloc[0]
    assert row["value"] == pytest.approx(100) and np.isnan(row["first_order"])
    for analysis in (
        lambda: fl.variance(system, {"a": 1}),
        lambda: fl.key_issues(system, {"a": 1}, OF),
        lambda: fl.score_variances(system),
    ):
        with pytest.warns(fl.FastLCAWarning, match="misses the effect of parameter 'green':"):
            analysis()


@pytest.mark.filterwarnings("error")
def test_a_jump_that_is_out_of_reach_is_not_warned_of():
    assert fl.variance(switched(), {"other": 1})["variance"].item() == pytest.approx(1 / 3)
    fl.sensitivity(switched(), {"other": 1}, OF)
    p = uniform("p", 1, 2)
    guarded = call("if", call("greater", p, 0.0), call("ln", p), call("sqrt", call("negate", p)))
    system = system_of(maker("a", emits(guarded)))
    assert fl.variance(system, {"a": 1})["variance"].item() == pytest.approx(1 / 12 / 1.5**2)
    assert fl.sensitivity(system, {"a": 1}, OF, inputs="parameter")["coefficient"].notna().all()


@pytest.mark.parametrize(
    "formula",
    [
        lambda p: call("max", p, 2.0),
        lambda p: call("sqrt", call("subtract", p, 2.0)),
        lambda p: call("ceil", call("divide", 7.0, p)),
    ],
    ids=["kink", "infinite slope", "steps"],
)
def test_other_points_without_a_derivative(formula):
    system = system_of(maker("a", emits(formula(parameter("p", 2.0))), co2=1.0))
    with pytest.warns(fl.FastLCAWarning, match="no derivative by parameter 'p'"):
        assert fl.sensitivity(system, {"a": 1}, OF, inputs="parameter")["coefficient"].isna().all()


def test_sobol_indices_have_their_closed_form():
    table = fl.sobol(two_p_q(), {"a": 1}, OF, draws=8000, seed=1).set_index("row")
    assert table["input"].tolist() == ["parameter", "parameter"]
    assert table["first_order"].to_dict() == pytest.approx({"p": 3 / 31, "q": 27 / 31}, abs=0.01)
    assert table["total"].to_dict() == pytest.approx({"p": 4 / 31, "q": 28 / 31}, abs=0.01)
    named = fl.sobol(two_p_q(), {"a": 1}, OF, draws=8000, seed=1, inputs=[("parameter", "p")])
    assert named["input"].tolist() == ["parameter", "rest"]
    assert named["total"].tolist() == pytest.approx(table["total"][["p", "q"]].tolist())


@pytest.mark.filterwarnings("error")
def test_sobol_finds_a_switch_that_derivatives_miss():
    table = fl.sobol(switched(), {"a": 1}, OF, draws=400, seed=1)
    assert table["row"].tolist() == ["green", "size"]
    assert table["first_order"][0] > 0.99
