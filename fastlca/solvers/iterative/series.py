"""The iterative method as a solver: sixteen right-hand sides for the price of one."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import PLAIN
from fastlca.model.arrays import Floats, Integers
from fastlca.solvers.iterative.graph import Graph, ordered_graph
from fastlca.solvers.iterative.terms import TermList
from fastlca.solvers.iterative.workspace import LaneSolver

# A looser one would save an iteration, but often fail the caller's check and cost a second solve.
_TOLERANCE = 1e-12
# The probe is asked only whether it converges with ease.
_PROBE_TOLERANCE = 1e-5
# Loops magnify no more than this if their incomplete factors have no pivot below the next, and a
# random demand converges in few iterations.
_PLAIN_AMPLIFICATION = 400.0
_PLAIN_PIVOT, _PLAIN_ITERATIONS = 0.05, 12


class SeriesSolver:
    """The iterative method on one ordered matrix. Not for two callers at once.

    It returns its best effort; the caller checks it. `sweeps` is the most that a loop has needed.
    """

    def __init__(self, matrix: sparse.csr_array, loops: Integers, threads: int) -> None:
        self._matrix, self._loops, self._threads = matrix, loops, threads
        self._kept: dict[bool, list[LaneSolver]] = {}
        self.sweeps = 0

    def solve(self, right: Floats, transposed: bool) -> Floats:
        starts, solution = range(0, right.shape[1], LANES), np.empty(right.shape)
        solvers, size = self._solvers(transposed, min(self._threads, len(starts))), len(right)
        places = solvers[0].graph.places[size:]
        if transposed:
            places = places[::-1]

        def solve_blocks(worker: int) -> None:
            solver = solvers[worker]
            for start in starts[worker :: len(solvers)]:
                block = right[:, start : start + LANES]
                solver.x[:size, : block.shape[1]] = block
                solver.x[:size, block.shape[1] :] = 0
                self._sum(solver, _TOLERANCE)
                solution[:, start : start + LANES] = solver.x[places, : block.shape[1]]

        if len(solvers) > 1:
            with ThreadPoolExecutor(len(solvers)) as pool:
                list(pool.map(solve_blocks, range(len(solvers))))
        else:
            solve_blocks(0)
        return solution

    def amplification_bound(self, transposed: bool) -> float | None:
        """If a random demand converges with ease, no loop is near singular; else None."""
        solver, size = self._solvers(transposed, 1)[0], self._matrix.shape[0]
        probe = np.random.default_rng(0).uniform(0.5, 1, size)
        solver.x[:size] = (self._matrix.diagonal() * probe)[:, None]
        is_easy = self._sum(solver, _PROBE_TOLERANCE) and np.isfinite(solver.x[:, 0]).all()
        smallest_pivots = solver.space.smallest_pivots / solver.space.pivot_raises
        if is_easy and (smallest_pivots > _PLAIN_PIVOT).all():
            return _PLAIN_AMPLIFICATION
        return None

    def release(self) -> None:
        self._kept.clear()

    def _sum(self, solver: LaneSolver, tolerance: float) -> bool:
        """Solve, and say whether that was easy."""
        outcome, used = solver.solve(tolerance)
        self.sweeps = max(self.sweeps, used)
        return bool((outcome == PLAIN).all()) and used <= _PLAIN_ITERATIONS

    def _solvers(self, transposed: bool, count: int) -> list[LaneSolver]:
        """One for each thread that has had work. Each holds some 20 MB until `release`."""
        if transposed not in self._kept:
            self._kept[transposed] = [LaneSolver(self._graph(transposed))]
        solvers = self._kept[transposed]
        solvers += [LaneSolver(solvers[0].graph) for _ in range(count - len(solvers))]
        return solvers[:count]

    def _graph(self, transposed: bool) -> Graph:
        """The first half of the nodes holds the right-hand side, which each row reads first."""
        matrix, size = self._matrix.tocsc() if transposed else self._matrix, self._matrix.shape[0]
        lengths, columns, values = np.diff(matrix.indptr), matrix.indices, matrix.data
        sides, loops = np.arange(size, dtype=np.int32), self._loops
        if transposed:  # Its nodes come in reverse order.
            lengths, columns, values = lengths[::-1], size - 1 - columns[::-1], values[::-1]
            sides, loops = sides[::-1], size - loops[::-1, ::-1]
        rows = np.repeat(np.arange(size, dtype=np.int32), lengths)
        is_pivot, is_first = columns == rows, np.diff(rows, prepend=-1) > 0
        read, weights = np.empty(len(rows), np.int32), np.ones(len(rows))
        read[is_first] = sides
        read[~is_first], weights[~is_first] = size + columns[~is_pivot], -values[~is_pivot]
        weights /= np.repeat(values[is_pivot], lengths)
        slots = np.zeros(len(rows), np.uint32)
        terms = TermList(size + rows, read, slots, weights, np.abs(weights))
        return ordered_graph(terms, size + loops, 2 * size, size)
