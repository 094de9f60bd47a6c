import numpy as np
import pytest

import fastlca as fl
from fastlca.model.entries import Entries
from tests.analysis.taylor import dense_model as dense
from tests.analysis.taylor.dense_model import CASES, DEMAND, OUTPUTS

LEVELS = [(case, of) for case in CASES for of in OUTPUTS] + [(None, "weighted")]


def second_derivative(inputs, of, first, second, step=1e-6):
    ends = (dense.derivative(dense.moved(inputs, *second, s), of, *first) for s in (step, -step))
    return np.subtract(*ends) / (2 * step)


@pytest.mark.filterwarnings("ignore:On its way")
@pytest.mark.parametrize(("case", "of"), LEVELS)
def test_a_finite_change_of_any_input_equals_solving_again(case, of):
    inputs = dense.random_inputs(7, case)
    system, steps = dense.to_system(inputs), np.array([-0.7, 3])
    for name, values in inputs.items():
        for row, column in np.ndindex(values.shape):
            place = (name, row, column if values.shape[1] > 1 else "")
            table = fl.finite_change(system, DEMAND, of, place, change=steps)
            expected = [dense.result(dense.moved(inputs, *place, step), of) for step in steps]
            np.testing.assert_allclose(table["value"], expected, rtol=1e-9)
            linear = steps * dense.derivative(inputs, of, *place)
            curved = linear + steps**2 / 2 * second_derivative(inputs, of, place, place)
            np.testing.assert_allclose(table["first_order"], linear, atol=1e-10)
            np.testing.assert_allclose(table["second_order"], curved, rtol=1e-6, atol=1e-6)


@pytest.mark.parametrize(("case", "of"), LEVELS)
def test_every_second_derivative(case, of):
    inputs = dense.random_inputs(8, case)
    system, places = dense.to_system(inputs), dense.cells(inputs)
    table = fl.second_derivatives(system, DEMAND, of, inputs=places, mixed=True)
    assert len(table) == len(places) * (len(places) + 1) // 2
    keys = ["input", "row", "column", "other_input", "other_row", "other_column"]
    expected = [second_derivative(inputs, of, k[:3], k[3:]) for k in table[keys].to_numpy()]
    np.testing.assert_allclose(table["second_derivative"], expected, rtol=1e-6, atol=1e-6)
    relative = table["amount"] * table["other_amount"] / dense.result(inputs, of)
    np.testing.assert_allclose(table["second_multiplier"], relative * expected, atol=1e-5)
    leading = fl.second_derivatives(system, DEMAND, of)
    assert leading[keys[:3]].equals(fl.sensitivity(system, DEMAND, of, top=20)[keys[:3]])
    expected = [second_derivative(inputs, of, k, k) for k in leading[keys[:3]].to_numpy()]
    np.testing.assert_allclose(leading["second_derivative"], expected, rtol=1e-6, atol=1e-6)


@pytest.fixture
def own_use():
    """One process that makes 2 and uses 1 of its product, and emits 6."""
    database = fl.Database.from_matrices(1, 6, 1, category_totals=[2])
    exchanges = Entries.build(row=[0, 0], column=0, amount=[2, -1])
    return fl.System(database.with_entries(technosphere=exchanges))


@pytest.mark.parametrize("way", [{"change": 0.5}, {"factor": 0.5}, {"amount": [-0.5]}])
def test_only_the_exchange_named_changes(own_use, way):
    table = fl.finite_change(own_use, {"0": 1}, "impact:0", ("technosphere", 0, 0, 1), **way)
    np.testing.assert_allclose(table, [[-0.5, 0.5, 4, -2, -3, -1.5]])


def test_passing_a_pole_warns(own_use):
    with pytest.warns(fl.FastLCAWarning, match="passes a value"):
        table = fl.finite_change(own_use, {"0": 1}, "impact:0", ("technosphere", 0, 0), change=-3)
    assert table["value"][0] == pytest.approx(-3)


@pytest.mark.parametrize(
    ("place", "way", "message"),
    [
        (("technosphere", 0, 0), {"factor": 2}, r"0 \(amount 2\), 1 \(amount -1\)"),
        (("technosphere", 0, 0, 1), {"factor": [1, 2]}, "at -2, the technosphere matrix is sing"),
        (("category_totals", 0), {"amount": 0}, "a category total is zero"),
        (("weights", 0), {"amount": 1}, "no weights"),
        (("demand", 0), {}, "exactly one"),
        (("demand", 0), {"change": 1, "factor": 1}, "exactly one"),
        (("demand", 0), {"change": np.nan}, "finite number"),
        (("demand", 0), {"change": "1"}, "finite number"),
        ("demand", {"change": 1}, "named like"),
    ],
)
def test_refusals(own_use, place, way, message):
    with pytest.raises(fl.FastLCAError, match=message):
        fl.finite_change(own_use, {"0": 1}, "normalized:0", place, **way)
