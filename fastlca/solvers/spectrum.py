"""The gain of loops: the spectral radius of T, where t_ij is the runs of i per run of j."""

from collections.abc import Iterator

import numpy as np
from scipy import linalg, sparse
from scipy.sparse import csgraph
from scipy.sparse import linalg as sparse_linalg

from fastlca.model.arrays import Floats, Integers
from fastlca.solvers.grouping import rows_of

# Up to this size all the eigenvalues are computed, which cannot fail to converge as ARPACK can.
_DENSE = 64
# The same after ARPACK has failed, where the cubic cost is worth the accuracy.
_DENSE_AS_LAST_RESORT = 1000
# On a large loop a factorisation costs some 200 solves, so each serves for this many.
_SOLVES_PER_SHIFT = 30


def loops_of(matrix: sparse.csr_array) -> Iterator[tuple[float, Integers, sparse.csr_array]]:
    """Each strongly connected set: a bound on its gain, its positions and its balanced block.

    The largest bound comes first.
    """
    if not matrix.nnz:
        return
    labels = csgraph.connected_components(matrix, connection="strong")[1]
    nodes = np.flatnonzero(np.bincount(labels)[labels] > 1)
    if not len(nodes):
        return
    nodes = nodes[np.argsort(labels[nodes], kind="stable")]
    labels, cells = labels[nodes], matrix[nodes][:, nodes].tocoo()
    inside = labels[cells.row] == labels[cells.col]
    blocks = sparse.csr_array(
        (cells.data[inside], (cells.row[inside], cells.col[inside])), shape=cells.shape
    )
    starts = np.flatnonzero(np.diff(labels, prepend=-1))
    stops = np.append(starts[1:], len(nodes))
    bounds = np.maximum.reduceat(_balance(blocks), starts)
    for loop in np.argsort(-bounds, kind="stable"):
        part = slice(starts[loop], stops[loop])
        yield float(bounds[loop]), nodes[part], blocks[part, part]


def largest_gain(matrix: sparse.csr_array, *, floor: float = 0.0) -> float:
    """The spectral radius, or `floor` if that is larger."""
    for bound, _, block in loops_of(matrix):
        if bound <= floor:
            break
        floor = max(floor, abs(_dominant(block)[0]))
    return floor


def net_gain(block: sparse.csr_array) -> float:
    """The largest real part of an eigenvalue. Credits lower it, but may raise the radius."""
    return _dominant(block, rightmost=True)[0].real


def gain_and_shares(block: sparse.csr_array) -> tuple[float, Floats]:
    """The gain of one block from `loops_of`, and each process's share in it.

    A share is the product of the left and right dominant eigenvectors, so it has no units. It
    is small for a process that only supplies the loop, or only draws on it.
    """
    value, right = _dominant(block)
    shares = np.abs(right * _dominant(block.T.tocsr())[1])
    return abs(value), shares / max(shares.sum(), 1e-300)


def _balance(blocks: sparse.csr_array) -> Floats:
    """Take the units out, in place, by evening the absolute row sums; give those sums."""
    rows = rows_of(blocks)
    for _ in range(5):
        sizes, x = abs(blocks), np.ones(blocks.shape[0])
        for _ in range(10):
            x = np.clip(np.sqrt(x) * np.sqrt(sizes @ x), 1e-70, 1e70)
        blocks.data *= x[blocks.indices] / x[rows]
    return np.asarray(abs(blocks).sum(axis=1))


def _dominant(block: sparse.csr_array, *, rightmost: bool = False) -> tuple[complex, np.ndarray]:
    size, signed = block.shape[0], bool((block.data < 0).any())
    by_size = signed and not rightmost
    if size > _DENSE:
        start = np.random.default_rng(0).uniform(1, 2, size)
        try:
            values, vectors = sparse_linalg.eigs(
                block, 1, which="LM" if by_size else "LR", v0=start, tol=1e-13, maxiter=40
            )
            return complex(values[0]), vectors[:, 0]
        except sparse_linalg.ArpackError:
            # Long rings do this: their eigenvalues all have about one size.
            if not signed:
                return _by_inverse_iteration(block)
            if size > _DENSE_AS_LAST_RESORT:
                return _by_growth(block, start)
    values, vectors = linalg.eig(block.toarray())
    best = np.argmax(np.abs(values) if by_size else values.real)
    return complex(values[best]), vectors[:, best]


def _by_inverse_iteration(block: sparse.csr_array) -> tuple[complex, Floats]:
    """Noda's iteration: the shift is the upper bound max (Tx)_i / x_i, which falls to the gain."""
    x, identity = np.ones(block.shape[0]), sparse.eye_array(block.shape[0], format="csr")
    bound = np.inf
    # COLAMD puts the hubs last only if they are columns. Otherwise the factors fill up.
    has_hubs_in_rows = np.diff(block.indptr).max() >= np.bincount(block.indices).max()
    for _ in range(200):
        previous, bound = bound, float((block @ x / x).max())
        if bound >= previous * (1 - 1e-14):
            break
        shifted = bound * (1 + 1e-13) * identity - block
        ordered = shifted.T if has_hubs_in_rows else shifted.tocsc()
        factors = sparse_linalg.splu(ordered, diag_pivot_thresh=0.0)
        for _ in range(_SOLVES_PER_SHIFT):
            x = np.abs(factors.solve(x, trans="T" if has_hubs_in_rows else "N"))
            x = np.maximum(x / x.max(), 1e-200)
    return bound, x


def _by_growth(block: sparse.csr_array, x: Floats) -> tuple[complex, Floats]:
    """The mean growth of Tᵏx. It is good to about three digits."""
    growth = []
    for _ in range(4000):
        x = block @ x
        growth.append(max(np.abs(x).max(), 1e-300))
        x /= growth[-1]
    return float(np.exp(np.log(growth[len(growth) // 2 :]).mean())), x
