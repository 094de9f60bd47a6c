"""The power series as a solver: no factors, and sixteen right-hand sides for the price of one."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from scipy import sparse

from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import PLAIN, Space
from fastlca.model.arrays import Floats, Integers
from fastlca.solvers.iterative.graph import Graph, plain_graph

_TOLERANCE = 1e-12
_PROBE_TOLERANCE = 1e-5
# Loops that need no acceleration magnify no more than this.
_PLAIN_AMPLIFICATION = 400.0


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

        def solve_blocks(starts: range) -> None:
            space = graph.workspace()
            for start in starts:
                block = right[:, start : start + LANES]
                space.x[: graph.given, : block.shape[1]] = block
                space.x[: graph.given, block.shape[1] :] = 0
                self._sum(graph, space, _TOLERANCE)
                found = space.x[graph.given :, : block.shape[1]]
                solution[:, start : start + LANES] = found[::-1] if transposed else found

        starts = range(0, right.shape[1], LANES)
        workers = min(self._threads, len(starts))
        if workers > 1:
            with ThreadPoolExecutor(workers) as pool:
                list(pool.map(solve_blocks, [starts[i::workers] for i in range(workers)]))
        else:
            solve_blocks(starts)
        return solution

    def amplification_bound(self, transposed: bool) -> float | None:
        """If plain sweeps converge for random demands, no loop is near singular; else None."""
        graph = self._graph(transposed)
        space = graph.workspace()
        probe = np.random.default_rng(0).uniform(0.5, 1, graph.given)
        space.x[: graph.given] = (self._matrix.diagonal() * probe)[:, None]
        plain = self._sum(graph, space, _PROBE_TOLERANCE) and np.isfinite(space.x[:, 0]).all()
        return _PLAIN_AMPLIFICATION if plain else None

    def release(self) -> None:
        self._graphs.clear()

    def _sum(self, graph: Graph, space: Space, tolerance: float) -> bool:
        outcome, used = graph.solve(space, tolerance)
        self.sweeps = max(self.sweeps, used)
        return bool((outcome == PLAIN).all())

    def _graph(self, transposed: bool) -> Graph:
        """Each row's diagonal entry becomes its link to the right-hand side."""
        if transposed in self._graphs:
            return self._graphs[transposed]
        matrix, size = self._matrix.tocsc() if transposed else self._matrix, self._matrix.shape[0]
        lengths, columns, loops = np.diff(matrix.indptr), matrix.indices, self._loops
        own = columns == np.repeat(np.arange(size, dtype=columns.dtype), lengths)
        weights = np.where(own, 1.0, -matrix.data) / np.repeat(matrix.data[own], lengths)
        columns = np.where(own, columns, 2 * size - 1 - columns if transposed else size + columns)
        if transposed:  # Its nodes come in reverse order.
            lengths, columns, weights = lengths[::-1], columns[::-1], weights[::-1].copy()
            loops = size - loops[::-1, ::-1]
        pointers = np.concatenate([np.zeros(size + 1, np.int64), np.cumsum(lengths)])
        terms = columns, np.zeros(len(columns), np.uint32), weights
        self._graphs[transposed] = plain_graph(pointers, pointers[1:], terms, size + loops, size)
        return self._graphs[transposed]
