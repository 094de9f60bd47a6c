"""What one thread needs to solve a graph."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastlca.kernels.acceleration import History
from fastlca.kernels.arguments import aligned
from fastlca.kernels.batches import Results, Room
from fastlca.kernels.doubts import is_any_founded
from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import CUT, LONG_DEPTH, STOP, Aim, prepare, solve_series
from fastlca.kernels.sweeps import OWN_DRAWS, Drawn, Space
from fastlca.model.arrays import Flags, Floats
from fastlca.solvers.iterative.graph import Graph


class Workspace(NamedTuple):
    """All that one thread writes to. `probe` is `space` with another x, to look into doubts."""

    space: Space
    history: History
    probe: Space


def workspace(graph: Graph) -> Workspace:
    """Most of it is for hard draws, and takes no memory until one comes."""
    plan, size = graph.plan, len(graph.places)
    entries, loops = len(plan.factors.columns), len(plan.loops)
    row_lengths = np.diff(plan.factors.lower) + np.diff(plan.factors.upper[::-1])[::-1]
    most_cut = int((plan.loops[:, STOP] - plan.loops[:, CUT]).max(initial=0))

    def doubles(rows: int) -> Floats:
        return aligned((rows, LANES), np.float64)

    def shorts(rows: int) -> NDArray[np.int32]:
        return aligned((rows, LANES), np.int32)

    space = Space(
        x=doubles(size),
        inflows=doubles(size),
        steps=doubles(size),
        sizes=doubles(size),
        reciprocals=doubles(1 + len(plan.pivots.nodes)),
        factors=shorts(entries),
        smallest_pivots=doubles(loops),
        pivot_raises=doubles(loops),
        negative_pivots=doubles(loops),
        entries=doubles(int(row_lengths.max(initial=0))),
        rows=np.zeros(size, np.uint32),
        doubts=doubles(loops),
    )
    space.reciprocals[0] = 1
    history = History(
        scales=doubles(most_cut),
        last=doubles(most_cut),
        basis=doubles(LONG_DEPTH * most_cut),
        changes=shorts((LONG_DEPTH + 1) * most_cut),
        overlaps=doubles(LONG_DEPTH),
        shares=doubles(LONG_DEPTH),
    )
    return Workspace(space, history, space._replace(x=doubles(size)))


def batch_workspace(
    graph: Graph, results: Results, *, shares_draws: bool
) -> tuple[Space, History, Room]:
    """What `solve_batches` writes to."""
    space, history, probe = workspace(graph)
    terms, entries = (graph.term_count, len(space.factors)) if shares_draws else (0, 0)
    room = Room(
        # Each draw starts on a cache line.
        multipliers=aligned((LANES, terms + -terms % LANES), np.float32),
        factors=aligned((LANES, entries + -entries % LANES), np.int32),
        every_entry=np.arange(entries, dtype=np.uint32),
        probe=probe._replace(doubts=np.zeros_like(space.doubts)),
        sizes=np.zeros((len(results.weights), LANES)),
        lanes=np.zeros((2, LANES)),
    )
    return space, history, room


class LaneSolver:
    """A graph with one value of each multiplier in each lane, or without any, for one thread."""

    def __init__(self, graph: Graph, multipliers: NDArray[np.float32] | None = None) -> None:
        self.graph = graph
        self.space, self._history, self._probe = workspace(graph)
        self.x: Floats = self.space.x
        shared, ones = OWN_DRAWS, np.ones(0, np.float32)
        if multipliers is None:
            multipliers, shared = np.ones((1, LANES), np.float32), 0
            ones = np.ones(graph.term_count, np.float32)
        factors = np.empty(len(self.space.factors), np.int32)
        self._drawn = Drawn(multipliers, shared, ones, factors)
        self.prepare()

    def prepare(self) -> None:
        """Take up the values that the multipliers have now."""
        prepare(self.graph.plan, self._drawn.multipliers, self.space)
        if self._drawn.shared != OWN_DRAWS:
            self._drawn.shared_factors[:] = self.space.factors[:, self._drawn.shared]

    @property
    def doubted(self) -> Flags:
        """The lanes in which, by the solves so far, something may use more than it makes."""
        return np.asarray(self.space.doubts.any(axis=0) | (self.space.reciprocals < 0).any(axis=0))

    def is_overdrawn(self) -> bool:
        """Whether any of those doubts is founded. Another solve needs `prepare` first."""
        if (self.space.reciprocals < 0).any():
            return True
        system = self.graph.plan, self._drawn._replace(shared=OWN_DRAWS), self._probe, self._history
        return bool(self.doubted.any() and is_any_founded(*system, _by_rows(1.0)))

    def solve(self, tolerance: float) -> tuple[NDArray[np.uint8], int]:
        """Fill x from its given rows; return each lane's outcome, and the most iterations."""
        graph, report = self.graph, np.empty((2, LANES))
        aim = _by_rows(tolerance)
        solve_series(graph.plan, graph.given, self._drawn, self.space, self._history, aim, report)
        outcomes, iterations = report
        return outcomes.astype(np.uint8), int(iterations.max())


def _by_rows(tolerance: float) -> Aim:
    return Aim(tolerance, tolerance, np.zeros((0, 0)), np.zeros((0, LANES)))
