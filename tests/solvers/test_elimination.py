"""Elimination before factorising, against a dense solve."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import fastlca as fl
from fastlca.solvers.elimination import Eliminated
from fastlca.solvers.protocol import Singular
from fastlca.solvers.superlu import SuperLUSolver
from tests.random_systems import large_technosphere


def dominant(seed, size, gain, signed=False):
    matrix = sparse.csr_array(large_technosphere(seed, size, gain).T)
    if signed:
        matrix.data *= np.random.default_rng(seed).choice([1, -1], matrix.nnz)
    return sparse.csr_array(sparse.diags_array(1 / matrix.diagonal()) @ matrix)


@settings(max_examples=10)
@given(seed=st.integers(0, 10_000), gain=st.sampled_from([0.5, 0.999]), signed=st.booleans())
def test_it_solves_both_ways_with_smaller_factors(seed, gain, signed):
    matrix, sizes = dominant(seed, 700, gain, signed), []

    def factorize(rest):
        sizes.append(rest.shape[0])
        return SuperLUSolver(rest, True, 1)

    solver, right = Eliminated(matrix, factorize), np.random.default_rng(seed).random((700, 3))
    assert sizes[0] < 350
    for transposed, dense in ((False, matrix.toarray()), (True, matrix.toarray().T)):
        expected = np.linalg.solve(dense, right)
        assert_allclose(solver.solve(right, transposed), expected, atol=1e-11 * abs(expected).max())


def test_a_dense_loop_is_passed_on_whole():
    matrix = sparse.csr_array(np.eye(400) - (1 - np.eye(400)) / 800)
    solver = Eliminated(matrix, lambda rest: SuperLUSolver(rest, True, 1))
    assert_allclose(matrix @ solver.solve(np.ones((400, 1)), False), 1)


def test_a_fault_in_the_rest_is_reported_at_its_own_positions():
    matrix = sparse.lil_array(dominant(0, 700, 0.5))
    matrix[:, 654] = 0.01
    matrix[654, :] = 1e-4
    matrix[654, 654] = 1

    def refuse(rest):
        raise Singular(np.flatnonzero(np.diff(rest.indptr) == rest.shape[0])[-1:])

    with pytest.raises(Singular) as caught:
        Eliminated(matrix.tocsr(), refuse)
    assert caught.value.positions.tolist() == [654]


@pytest.mark.parametrize("solver", ["pardiso", "superlu"])
@pytest.mark.filterwarnings("ignore:The solver pardiso")
def test_a_singular_pair_inside_a_large_loop_is_named(solver):
    matrix = sparse.block_diag([large_technosphere(0), [[1, -1], [-1, 1]]], "lil")
    matrix[1500, 5] = matrix[5, 1500] = -1e-30
    system = fl.System(fl.Database.from_matrices(matrix.tocsr()), solver)
    with pytest.raises(fl.FastLCAError, match=r"singular.*'150[01]'"):
        fl.calculate(system, {"0": 1})
