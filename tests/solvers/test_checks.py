"""The checks refuse what a faulty solver returns."""

from types import SimpleNamespace

import numpy as np
import pytest
from scipy import sparse

from fastlca.solvers.checked import CheckedSolver
from fastlca.solvers.protocol import Inaccurate


def checked(matrix, solve):
    solver = SimpleNamespace(solve=lambda right, _: solve(right), release=lambda: None)
    return CheckedSolver(solver, sparse.csr_array(matrix), np.array([[0, len(matrix)]]))


def test_noise_that_drowns_the_smallest_factors_is_not_taken_for_rounding():
    size = 12
    matrix = np.eye(size) - 1e-7 * np.roll(np.eye(size), 1, axis=0)
    matrix[0, 1] = -0.3e7
    noise = np.random.default_rng(0).uniform(1e-17, 2e-17, (size, 1))

    def solve(right):
        x = np.linalg.solve(matrix, right * (1 + 1e-15))
        return x + noise * np.abs(x).max()

    solver = checked(matrix, solve)
    with pytest.raises(Inaccurate):
        solver.solve(np.eye(size, 1) / 3, False)


def test_a_series_that_only_grew_on_a_singular_loop_is_not_trusted():
    matrix = np.array([[1.0, -1], [-1, 1]])
    with pytest.raises(Inaccurate):
        checked(matrix, lambda right: np.linalg.solve(matrix + 1e-8 * np.eye(2), right))
