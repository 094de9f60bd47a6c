"""Intel MKL's PARDISO. Its phases are driven from here.

pypardiso's `solve` compares the whole matrix at each call, and can reuse the factors of another.
"""

import ctypes
import warnings
import weakref

import numpy as np
from scipy import sparse

from fastlca.errors import FastLCAWarning
from fastlca.model.arrays import Floats
from fastlca.solvers.mkl import library as library
from fastlca.solvers.mkl import load
from fastlca.solvers.protocol import Inaccurate, Solver
from fastlca.solvers.superlu import SuperLUSolver

_FACTORIZE, _SOLVE, _RELEASE = 12, 33, -1
_REAL_UNSYMMETRIC = 11
_OUT_OF_MEMORY = (-2, -9)
_TRANSPOSE, _PERTURBED_PIVOTS = 12, 14
# iparm, numbered from 1 as in MKL's manual.
_SETTINGS = {
    1: 1,  # These settings, not the defaults.
    2: 2,  # Nested dissection.
    8: 0,  # No refinement: the caller refines when its check asks for it.
    10: 13,  # Pivots below 1e-13 are perturbed.
    35: 1,  # Indices from 0.
}
# The two-level factorisation is faster, but excludes scaling (11) and matching (13).
_DOMINANT, _GENERAL = {24: 1}, {11: 1, 13: 1}


class Failure(Inaccurate):
    """PARDISO reported an error, so the next solver is tried."""


def trial() -> None:
    """Raise if MKL is there and does not solve a small system. MKL may also end the process."""
    if load() is not None:
        matrix = sparse.csr_array(np.array([[2.0, -1.0], [-1.0, 3.0]]))
        solution = PardisoSolver(matrix, True, 2).solve(np.array([[0.0], [5.0]]), False)
        if not np.allclose(solution[:, 0], [1.0, 2.0]):
            raise Failure


def factorize(matrix: sparse.csr_array, dominant: bool, threads: int) -> Solver:
    """Factorise. Perturbed pivots would mean another matrix's factors, so SuperLU takes over."""
    solver = PardisoSolver(matrix, dominant, threads)
    if not solver.perturbed:
        return solver
    solver.release()
    return SuperLUSolver(matrix, dominant, threads)


class PardisoSolver:
    """One factorisation, freed by `release` or with the object. Not for two threads at once."""

    def __init__(self, matrix: sparse.csr_array, dominant: bool, threads: int) -> None:
        self._handle = _Handle(matrix, _SETTINGS | (_DOMINANT if dominant else _GENERAL), threads)
        self._free = weakref.finalize(self, self._handle.call, _RELEASE, np.zeros((1, 1)))
        self._free.atexit = False
        self._handle.call(_FACTORIZE, np.zeros((1, matrix.shape[0])))
        self.perturbed = bool(self._handle.settings[_PERTURBED_PIVOTS - 1])

    def release(self) -> None:
        self._free()

    def solve(self, right: Floats, transposed: bool) -> Floats:
        self._handle.settings[_TRANSPOSE - 1] = 2 if transposed else 0
        return self._handle.call(_SOLVE, np.ascontiguousarray(right.T)).T


class _Handle:
    """PARDISO's state, with the arrays that must outlive it."""

    def __init__(self, matrix: sparse.csr_array, settings: dict[int, int], threads: int) -> None:
        self.memory = np.zeros(64, np.intp)
        self.settings = np.zeros(64, np.int64)
        self.settings[np.array(list(settings)) - 1] = list(settings.values())
        self.matrix = (matrix.data, matrix.indptr.astype(np.int64), matrix.indices.astype(np.int64))
        self.size, self.threads = matrix.shape[0], threads

    def call(self, phase: int, sides: Floats) -> Floats:
        """Run a phase; each row of `sides` is a right-hand side."""
        solution, status = np.empty_like(sides), np.zeros(1, np.int64)
        arguments = (
            *(self.memory, 1, 1, _REAL_UNSYMMETRIC, phase, self.size, *self.matrix),
            *(0, len(sides), self.settings, 0, sides, solution, status),
        )
        pointers = [
            ctypes.c_void_p(a.ctypes.data)
            if isinstance(a, np.ndarray)
            else ctypes.byref(ctypes.c_int64(a))
            for a in arguments
        ]
        mkl = load()
        before = mkl.MKL_Set_Num_Threads_Local(self.threads)
        try:
            # The integers of plain `pardiso` have the width that MKL_INTERFACE_LAYER chooses.
            mkl.pardiso_64(*pointers)
        finally:
            mkl.MKL_Set_Num_Threads_Local(before)
        if status[0] and phase != _RELEASE:
            cause = (
                "ran out of memory" if status[0] in _OUT_OF_MEMORY else f"gave error {status[0]}"
            )
            message = f"PARDISO {cause}, so another solver takes its place."
            warnings.warn(message, FastLCAWarning, stacklevel=2)
            raise Failure
        return solution
