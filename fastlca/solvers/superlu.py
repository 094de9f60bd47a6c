"""SciPy's SuperLU, which is there on every platform."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from fastlca.model.arrays import Floats
from fastlca.resources import blas_threads
from fastlca.solvers.protocol import Singular

# Leaving the diagonal mixes large factors into tiny ones, so it takes a very weak pivot.
_WEAK_PIVOT = 1e-3


class SuperLUSolver:
    """LU factors of a balanced matrix. A dominant diagonal needs no pivoting."""

    def __init__(self, matrix: sparse.csr_array, dominant: bool, threads: int) -> None:
        self._threads, threshold = threads, 0.0 if dominant else _WEAK_PIVOT
        # An exactly singular matrix is nudged, so that the caller's probe can locate the fault.
        for nudge in (0.0, 2.0**-50):
            nudged = matrix + nudge * sparse.eye_array(matrix.shape[0]) if nudge else matrix
            try:
                # The transpose fills far less: COLAMD puts the hubs last only if they are columns.
                with blas_threads(threads):
                    self._factors = splu(nudged.T, diag_pivot_thresh=threshold)
            except RuntimeError as error:
                if "malloc" in str(error).lower():
                    raise MemoryError from error
                continue
            return
        raise Singular(np.arange(matrix.shape[0]))

    def solve(self, right: Floats, transposed: bool) -> Floats:
        with blas_threads(self._threads):
            return np.asarray(self._factors.solve(right, trans="N" if transposed else "T"))

    def release(self) -> None:
        del self._factors
