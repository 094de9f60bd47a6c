"""The sums over edges, against NumPy."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from fastlca.kernels.arguments import indices
from fastlca.kernels.edge_sums import Edges, add_squares, sum_edges
from fastlca.kernels.lanes import LANES


def runs(random, count):
    """Pointers to `count` runs, some of them empty, and the run of each member."""
    lengths = random.integers(0, 4, count)
    return indices(np.append(0, np.cumsum(lengths))), np.repeat(np.arange(count), lengths)


@settings(max_examples=20, deadline=None, derandomize=True)
@given(st.integers(0, 2**32))
def test_against_numpy(seed):
    random = np.random.default_rng(seed)
    groups, group_of = runs(random, 6)
    pointers, list_of = runs(random, len(group_of))
    rows, columns, slots = (indices(random.integers(0, 5, len(list_of))) for _ in range(3))
    edges = Edges(pointers, rows, columns, random.normal(size=len(list_of)))
    x, y, terms = random.normal(size=(3, 5, LANES))
    products = edges.weights[:, None] * y[rows] * x[columns]

    multipliers = random.normal(size=(5, LANES)).astype(np.float32)
    found, carried, slopes = np.zeros((3, len(group_of), LANES))
    sum_edges(edges, slots, multipliers, x, y, found)
    np.add.at(carried, list_of, products * multipliers[slots])
    np.testing.assert_allclose(found, carried, atol=1e-12)

    others, t = indices(random.integers(0, 5, 6)), random.normal(size=(1, LANES))
    sums, q = np.ones((6, 4)), terms[others]
    add_squares(groups, edges, x, y, others, terms, t, sums)
    np.add.at(slopes, list_of, products)
    np.add.at(q, group_of, slopes**2)
    expected = np.stack([q, q**2, q * t, q * t**2], axis=1).sum(axis=2)
    np.testing.assert_allclose(sums, 1 + expected, atol=1e-9)
