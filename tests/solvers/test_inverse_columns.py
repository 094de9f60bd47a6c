"""Columns of the inverse from a dense core, against NumPy's inverse."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

from fastlca.solvers.inverse_columns import InverseColumns
from fastlca.solvers.ordering import order
from tests.random_systems import large_technosphere


def columns_of(matrix, products, goal=1e-13):
    matrix = sparse.csr_array(matrix)
    return list(InverseColumns.of(matrix, order(matrix), goal).tiles(np.array(products)))


@settings(max_examples=10)
@given(seed=st.integers(0, 10_000), size=st.sampled_from([40, 600]), count=st.integers(1, 40))
def test_columns_in_any_units_and_order_of_products(seed, size, count):
    generator = np.random.default_rng(seed)
    plain = large_technosphere(seed, size, 0.9).toarray()
    units, amounts = 10 ** generator.uniform(-9, 9, (2, size, 1))
    rows, products = generator.permutation(size), generator.integers(size, size=count)
    tiles = columns_of((units * plain * amounts.T)[rows], products)
    assert np.concatenate([own for own, _ in tiles]).tolist() == products.tolist()
    found = np.hstack([columns for _, columns in tiles]) * amounts * units[rows[products]].T
    assert_allclose(found, np.linalg.inv(plain)[:, rows[products]], rtol=1e-9, atol=1e-15)


def test_a_process_that_a_product_does_not_need_is_exactly_zero():
    [(_, found)] = columns_of([[1, -0.3, 0], [-0.7, 1, -2], [0, 0, 1]], [0, 1])
    assert found[2].tolist() == [0, 0] and found[:2].all()


def test_columns_that_needed_pivoting_are_refused():
    # The first two processes alone are singular, or nearly so, though the whole is not.
    for gain in (1, 1 - 1e-13):
        matrix = [[1, -1, 0.3], [-gain, 1, 0.2], [0.1, 0.7, 1]]
        assert columns_of(matrix, [0, 1, 2])[0][1] is None
