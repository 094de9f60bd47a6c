import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import fastlca as fl
from fastlca.core.outputs import Outputs

A = np.array([[1, -0.2, 0], [-0.3, 2, -0.5], [-0.1, 0, 1]])
B = np.array([[1, 0, 2], [0, 3, -1.0]])
Q = np.array([[2, 0], [1, 5], [0, 4.0]])
TOTALS, WEIGHTS = np.array([10, 20, 50.0]), np.array([0.5, 0.2, 0.3])
# Each level as a dense matrix on the scaling factors.
DENSE = {
    "scaling": np.eye(3),
    "inventory": B,
    "impact": Q @ B,
    "normalized": Q @ B / TOTALS[:, None],
    "weighted": (WEIGHTS / TOTALS)[None] @ Q @ B,
}


@pytest.fixture
def database():
    return fl.Database.from_matrices(A, B, Q, category_totals=TOTALS, weights=WEIGHTS)


@pytest.mark.parametrize("level", DENSE)
def test_values_and_derivatives_agree_with_dense_matrices(database, level):
    outputs = pickle.loads(pickle.dumps(Outputs.select(database, level)))
    system, scaling = fl.System(database), np.linalg.solve(A, [0, 2, 0])
    expected = DENSE[level] @ scaling
    assert_allclose(outputs.values(database, scaling, B @ scaling, Q @ B @ scaling), expected)
    assert_allclose(outputs.static_values(system, [{1: 2.0}]), [expected])
    assert_allclose(outputs.static_values(system, [{1: 2.0}] * 20), [expected] * 20)
    assert_allclose(outputs.static_values(system, None)[1] * 2, expected)
    by_inventory = outputs.by_inventory(database, outputs.by_impacts(database))
    assert_allclose(outputs.by_scaling(database, by_inventory), DENSE[level].T)


@pytest.mark.parametrize("of", ["scaling:2", "inventory:1", "impact:1", "normalized:2", "weighted"])
def test_an_output_is_named_again_by_its_key_and_its_options(database, of):
    parsed = Outputs.parse(database, of)
    selected = Outputs.select(database, **parsed.options)
    assert parsed.key == selected.key == of
    assert len(parsed) == len(selected) == 1
    assert parsed.positions.tolist() == selected.positions.tolist()


def test_only_the_entries_that_reach_an_output_are_needed(database):
    def amounts(of):
        needed = Outputs.parse(database, of).needed_entries(database)
        return [sorted(entries.amount) for entries in needed]

    assert amounts("scaling:0") == [[], []]
    assert amounts("inventory:1") == [[-1, 3], []]
    assert amounts("impact:0") == [[1, 2], [2]]
