import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from pytest import approx
from scipy import sparse

import fastlca as fl
from fastlca.cli import main
from tests.random_systems import large_technosphere, random_technosphere


def assert_is_the_pseudoinverse(matrix):
    burdens = np.arange(matrix.shape[1]) + 1.0
    database = fl.Database.from_matrices(matrix, burdens, [[2]])
    demand = np.random.default_rng(0).uniform(1, 2, len(matrix))
    result = fl.least_squares(database, dict(enumerate(demand)))
    expected, _, rank, _ = np.linalg.lstsq(matrix, demand, rcond=1e-11)
    assert result.scaling.to_numpy() == approx(expected, abs=1e-8)
    assert result.residual.to_numpy() == approx(matrix @ expected - demand, abs=1e-8)
    assert result.residual_norm == approx(np.linalg.norm(matrix @ expected - demand), abs=1e-8)
    assert result.impacts["0"] == approx(2 * burdens @ expected, abs=1e-6)
    assert result.free == matrix.shape[1] - rank


@settings(max_examples=50)
@given(arrays(float, array_shapes(min_dims=2, max_dims=2), elements=st.integers(-2, 2)))
def test_any_small_matrix(matrix):
    assert_is_the_pseudoinverse(matrix)


@given(st.integers(0, 999), st.integers(0, 3), st.integers(0, 3), st.booleans())
def test_further_products_and_processes(seed, rows, columns, repeats):
    generator = np.random.default_rng(seed)
    matrix = random_technosphere(seed, 20, signed=True, decades=1)
    for count in (rows, columns):
        extra = generator.normal(size=(count, matrix.shape[1]))
        if repeats:
            extra = generator.normal(size=(count, 2)) @ matrix[:2]
        matrix = np.vstack([matrix, extra]).T
    assert_is_the_pseudoinverse(matrix)


def test_units_far_apart_cost_no_accuracy():
    matrix = random_technosphere(3, 25, decades=14)
    exact = fl.calculate(fl.System(fl.Database.from_matrices(matrix)), {"0": 1}).scaling
    result = fl.least_squares(fl.Database.from_matrices(np.vstack([matrix, 2 * matrix[5]])), {0: 1})
    smallest = exact[exact != 0].abs().min()
    assert result.scaling.to_numpy() == approx(exact.to_numpy(), rel=1e-6, abs=1e-6 * smallest)


def test_a_large_system_meets_the_normal_equations():
    extra = sparse.random_array((30, 1500), density=0.01, rng=1)
    matrix = sparse.vstack([large_technosphere(0), -extra]).tocsr()
    result = fl.least_squares(fl.Database.from_matrices(matrix), {"7": 1})
    assert result.residual_norm > 1e-3
    assert np.abs(matrix.T @ result.residual.to_numpy()).max() < 1e-12


def test_it_is_used_only_when_asked_for(tmp_path, capsys):
    database = fl.Database.from_matrices([[2], [1]], [[5]], [[1]])
    with pytest.raises(fl.FastLCAError, match="not square"):
        fl.calculate(fl.System(database), {"0": 1})
    fl.save(database, tmp_path / "db.h5")
    assert main(["least-squares", str(tmp_path / "db.h5"), "-d", "0", "--format", "json"]) == 0
    tables = json.loads(capsys.readouterr().out)
    assert tables["impacts"][0]["value"] == approx(2)
    assert {row["id"]: row["value"] for row in tables["residual"]} == approx({"0": -0.2, "1": 0.4})
