"""Pair the rows of a sparse matrix with its columns, such that the paired cells are largest."""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from fastlca.model.arrays import Integers

UNPAIRED = -1
# Costs are whole numbers, since the matching can cycle on ties between fractions. With this many
# steps to a factor of two, it tells apart amounts that differ by 0.02%.
_STEPS = 4096


def largest_pairing(matrix: sparse.csr_array, *, partial: bool = False) -> Integers:
    """The column of each row, such that the product of the paired cells is largest in size.

    If a row must go without, that is a ValueError. With `partial` such rows are UNPAIRED, and as
    few as possible.
    """
    rows, columns = matrix.shape
    sizes = np.log2(np.abs(matrix.data))
    costs = np.round(_STEPS * (sizes.max() - sizes)) + 1
    graph = sparse.csr_array((costs, matrix.indices, matrix.indptr), shape=matrix.shape)
    if partial:
        # Each row may also take a dummy column, at a cost above that of any real pairing.
        dummies = sparse.eye_array(rows, format="csr") * (costs.max() * rows + 1)
        graph = sparse.hstack([graph, dummies], format="csr")
    found = np.asarray(csgraph.min_weight_full_bipartite_matching(graph)[1], np.int64)
    return np.where(found < columns, found, UNPAIRED)
