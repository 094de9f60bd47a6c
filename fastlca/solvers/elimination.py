"""Eliminate the processes with few links from a large loop, and factorise only the rest.

PARDISO orders A + Aᵀ. Supply chains are far from symmetric, so that overrates what most processes
cost. Here the cost is Markowitz's, inputs times customers, and about a sixth of a loop remains.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from fastlca.kernels.arguments import compressed
from fastlca.kernels.substitution import substitute
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.solvers.ordering import inverse
from fastlca.solvers.protocol import Singular, Solver

_SMALL = 300  # Processes that are not worth another round.
_CANDIDATES = 0.7  # The cheapest part, from which a round chooses.
_LEAST_PROGRESS = 0.01
_MOST_GROWTH = 2.5
# A loop that is nearly singular is left to the solver that can tell.
_SMALLEST_PIVOT = 1e-3


class Eliminated:
    """A = L diag(I, S) U, where A has a dominant diagonal of ones and so needs no pivoting."""

    def __init__(
        self, matrix: sparse.csr_array, factorize: Callable[[sparse.csr_array], Solver]
    ) -> None:
        size, most = matrix.shape[0], _MOST_GROWTH * matrix.nnz
        left, self._pivots = np.arange(size), np.ones(size)
        taken: list[Integers] = []
        parts: list[tuple[Integers, Integers, Floats]] = []
        while len(left) > _SMALL:
            chosen = _cheap_and_unlinked(matrix)
            if not _LEAST_PROGRESS < chosen.mean() < 1:
                break
            gone, kept = np.flatnonzero(chosen), np.flatnonzero(~chosen)
            pivots, rows = matrix.diagonal()[gone], matrix[kept]
            lower, upper = rows[:, gone], matrix[gone][:, kept]
            upper.data /= np.repeat(pivots, np.diff(upper.indptr))
            rest = rows[:, kept] - lower @ upper
            if rest.nnz > most or not rest.diagonal().min() > _SMALLEST_PIVOT:
                break
            gone, left, matrix = left[gone], left[kept], rest
            for cells, ends in ((lower.tocoo(), (left, gone)), (upper.tocoo(), (gone, left))):
                parts.append((ends[0][cells.row], ends[1][cells.col], cells.data))
            self._pivots[gone] = pivots
            taken.append(gone)
        try:
            self._inner = factorize(matrix.tocsc().tocsr())
        except Singular as error:
            raise Singular(left[error.positions]) from None
        self._order, self._count = np.concatenate([*taken, left]), size - len(left)
        self._places, self._pivots = inverse(self._order), self._pivots[self._order]
        self._factors = _triangles(parts, self._places) if parts else None

    def solve(self, right: Floats, transposed: bool) -> Floats:
        if self._factors is None:
            return self._inner.solve(right, transposed)
        x, ones = right.take(self._order, axis=0), np.ones(len(right))
        first, second = self._factors[transposed]
        substitute(*first, ones if transposed else self._pivots, x, 0, len(x), 1)
        x[self._count :] = self._inner.solve(x[self._count :], transposed)
        substitute(*second, self._pivots if transposed else ones, x, self._count - 1, -1, -1)
        return x.take(self._places, axis=0)

    def release(self) -> None:
        self._inner.release()


def _cheap_and_unlinked(matrix: sparse.csr_array) -> Flags:
    """Of two linked candidates, the dearer one waits. Ties fall in a scattered but fixed way."""
    size, lengths, columns = matrix.shape[0], np.diff(matrix.indptr), matrix.indices
    costs = (lengths - 1.0) * (np.bincount(columns, minlength=size) - 1)
    chosen: Flags = costs <= np.quantile(costs, _CANDIDATES)
    costs += np.random.default_rng(0).permutation(size) / size
    rows = np.repeat(np.arange(size), lengths)
    linked = np.flatnonzero(chosen[rows] & chosen[columns] & (rows != columns))
    rows, columns = rows[linked], columns[linked]
    chosen[np.where(costs[rows] > costs[columns], rows, columns)] = False
    return chosen


def _triangles(
    parts: list[tuple[Integers, Integers, Floats]], places: Integers
) -> dict[bool, list[tuple[Integers, Integers, Floats]]]:
    """L and U without their diagonals; and for a transposed solve, Uᵀ and Lᵀ."""
    halves = []
    for half in (parts[::2], parts[1::2]):
        rows, columns, values = map(np.concatenate, zip(*half, strict=True))
        halves.append(
            sparse.csr_array((values, (places[rows], places[columns])), (len(places),) * 2)
        )
    return {
        False: [compressed(half) for half in halves],
        True: [compressed(half.tocsc()) for half in halves[::-1]],
    }
