"""The power series as a solver: no factors, and sixteen right-hand sides for the price of one."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import PLAIN
from fastlca.model.arrays import Floats, Integers
from fastlca.solvers.iterative.graph import Graph, LaneSolver, TermList, ordered_graph

_TOLERANCE = 1e-12
_PROBE_TOLERANCE = 1e-5
# Loops magnify no more than this if their incomplete factors have no pivot below the next, and a
# random demand converges in few iterations.
_PLAIN_AMPLIFICATION = 400.0
_PLAIN_PIVOT, _PLAIN_ITERATIONS = 0.05, 12


class SeriesSolver:
    """Gauss-Seidel sweeps over an ordered matrix, accelerated where they converge slowly.

    It returns its best effort; the caller checks it. `sweeps` is the most that a loop has needed.
    """

    def __init__(self, matrix: sparse.csr_array, loops: Integers, threads: int) -> None:
        self._matrix, self._loops, self._threads = matrix, loops, threads
        self._graphs: dict[bool, Graph] = {}
        self.sweeps = 0

    def solve(self, right: Floats, transposed: bool) -> Floats:
        graph, solution = self._graph(transposed), np.empty(right.shape)
        places = graph.places[graph.given :]
        places = places[::-1] if transposed else places

        def solve_blocks(starts: range) -> None:
            solver = graph.solver()
            for start in starts:
                block = right[:, start : start + LANES]
                solver.x[: graph.given, : block.shape[1]] = block
                solver.x[: graph.given, block.shape[1] :] = 0
                self._sum(solver, _TOLERANCE)
                solution[:, start : start + LANES] = solver.x[places, : block.shape[1]]

        starts = range(0, right.shape[1], LANES)
        workers = min(self._threads, len(starts))
        if workers > 1:
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(solve_blocks, [starts[i::workers] for i in range(workers)]))
        else:
            solve_blocks(starts)
        return solution

    def amplification_bound(self, transposed: bool) -> float | None:
        """If a random demand converges with ease, no loop is near singular; else None."""
        graph = self._graph(transposed)
        solver = graph.solver()
        probe = np.random.default_rng(0).uniform(0.5, 1, graph.given)
        solver.x[: graph.given] = (self._matrix.diagonal() * probe)[:, None]
        is_easy = self._sum(solver, _PROBE_TOLERANCE) and np.isfinite(solver.x[:, 0]).all()
        if is_easy and (solver.space.smallest_pivots > _PLAIN_PIVOT).all():
            return _PLAIN_AMPLIFICATION
        return None

    def release(self) -> None:
        self._graphs.clear()

    def _sum(self, solver: LaneSolver, tolerance: float) -> bool:
        """Solve, and say whether that was easy."""
        outcome, used = solver.solve(tolerance)
        self.sweeps = max(self.sweeps, used)
        return bool((outcome == PLAIN).all()) and used <= _PLAIN_ITERATIONS

    def _graph(self, transposed: bool) -> Graph:
        """Each row's diagonal entry becomes its link to the right-hand side."""
        if transposed in self._graphs:
            return self._graphs[transposed]
        matrix, size = self._matrix.tocsc() if transposed else self._matrix, self._matrix.shape[0]
        rows = np.repeat(np.arange(size, dtype=np.int32), np.diff(matrix.indptr))
        own = matrix.indices == rows
        weights = np.where(own, 1.0, -matrix.data) / matrix.data[own][rows]
        nodes, loops = size + np.arange(size, dtype=np.int32), size + self._loops
        if transposed:  # Its nodes come in reverse order.
            nodes, loops = nodes[::-1], 2 * size - self._loops[::-1, ::-1]
        columns = np.where(own, rows, nodes[matrix.indices])
        slots = np.zeros(len(rows), np.uint32)
        terms = TermList(nodes[rows], columns, slots, weights, np.abs(weights))
        self._graphs[transposed] = ordered_graph(terms, loops, 2 * size, size)
        return self._graphs[transposed]
