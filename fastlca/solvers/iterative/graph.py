"""A linear system in the form that the kernels solve."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastlca.kernels.acceleration import History
from fastlca.kernels.arguments import aligned, floats, indices
from fastlca.kernels.doubts import is_any_founded
from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import LONG_DEPTH, START, STOP, Aim, Plan, prepare, solve_series
from fastlca.kernels.sweeps import Pivots, Space, Terms
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.solvers.grouping import cell_order
from fastlca.solvers.iterative.factors import plan_factors
from fastlca.solvers.iterative.layout import SMALLEST_SIZE, Layout, lay_out, loop_numbers

# The rows of a loop on which acceleration is judged. More of them save no sweeps.
_SAMPLE = 256


class TermList(NamedTuple):
    """pivot[row] * x[row] = Σ weight * multiplier[slot] * x[column]. All are (terms,).

    Slot 0 holds ones. A term from a node to itself is part of its pivot, which is 1 without any,
    and positive unless the node uses more than it makes. `gains` are the terms' typical sizes
    after the division by the pivot. They decide the speed alone.
    """

    rows: Integers
    columns: Integers
    slots: Integers
    weights: Floats
    gains: Floats

    def take(self, chosen: Integers) -> "TermList":
        fields: list[Any] = [field[chosen] for field in self]
        return TermList(*fields)

    def sorted(self, size: int) -> "TermList":
        return self.take(cell_order(self.rows, self.columns, size))


class Workspace(NamedTuple):
    """All that one thread writes to."""

    space: Space
    history: History


@dataclass(frozen=True)
class Graph:
    """Nodes in solving order. The first `given` hold the right-hand sides."""

    plan: Plan
    given: int

    @property
    def term_count(self) -> int:
        return len(self.plan.terms.weights)

    def workspace(self) -> Workspace:
        """Most of it is for hard draws, and takes no memory until one comes."""
        plan, size = self.plan, len(self.plan.every_node)
        elimination, loops = plan.elimination, len(plan.loops)
        longest = int((plan.loops[:, STOP] - plan.loops[:, START]).max(initial=0))

        def doubles(rows: int) -> Floats:
            return aligned((rows, LANES), np.float64)

        def shorts(rows: int) -> NDArray[np.int32]:
            return aligned((rows, LANES), np.int32)

        space = Space(
            x=doubles(size),
            reciprocals=doubles(1 + len(plan.pivots.nodes)),
            inflows=doubles(size),
            sizes=shorts(size),
            steps=shorts(size + len(elimination.nodes) + 1),
            factors=shorts(len(plan.substitution.columns) + 1),
            entries=doubles(int(np.diff(elimination.pointers).max(initial=0))),
            smallest_pivots=doubles(loops),
            pivot_signs=doubles(loops),
            doubts=doubles(loops),
        )
        space.reciprocals[0] = 1
        history = History(
            scales=doubles(longest),
            last=doubles(longest),
            basis=doubles(LONG_DEPTH * longest),
            changes=shorts((LONG_DEPTH + 1) * longest),
            overlaps=doubles(LONG_DEPTH),
            shares=doubles(LONG_DEPTH),
        )
        return Workspace(space, history)

    def solver(self, multipliers: NDArray[np.float32] | None = None) -> "LaneSolver":
        return LaneSolver(self, multipliers)


class LaneSolver:
    """A graph with one value of each multiplier in each lane, for one thread."""

    def __init__(self, graph: Graph, multipliers: NDArray[np.float32] | None) -> None:
        self.graph = graph
        self._multipliers = np.ones((1, LANES), np.float32) if multipliers is None else multipliers
        self.space, self._history = graph.workspace()
        self.x: Floats = self.space.x
        self._no_weights = np.full(len(self.x), np.inf)
        prepare(graph.plan, self._multipliers, self.space)

    @property
    def doubted(self) -> Flags:
        """The lanes in which, by the solves so far, something may use more than it makes."""
        return np.asarray(self.space.doubts.any(axis=0) | (self.space.reciprocals < 0).any(axis=0))

    def is_overdrawn(self) -> bool:
        """Whether any of those doubts is founded. The solver is of no use afterwards."""
        if (self.space.reciprocals < 0).any():
            return True
        system = self.graph.plan, self._multipliers, self.space, self._history
        return bool(self.doubted.any() and is_any_founded(*system, self._no_weights))

    def solve(self, tolerance: float) -> tuple[NDArray[np.uint8], int]:
        """Fill x from its given rows; return each lane's outcome, and the most iterations."""
        graph, outcome = self.graph, np.zeros(LANES, np.uint8)
        system = graph.plan, graph.given, self._multipliers, self.space, self._history
        aim = Aim(tolerance, tolerance, self._no_weights)
        return outcome, solve_series(*system, aim, np.ones((3, LANES)), outcome)


def ordered_graph(terms: TermList, loops: Integers, size: int, given: int) -> Graph:
    """From terms that are sorted by row and column, with their nodes in solving order."""
    layout = lay_out(terms.rows, terms.columns, terms.gains, loops, size, reorder=False)
    return build_graph(terms, layout, given)


def build_graph(terms: TermList, layout: Layout, given: int) -> Graph:
    """From terms in the layout's numbering, sorted by row and column."""
    size, loops = len(layout.places), layout.loops
    is_pivot = terms.rows == terms.columns
    pivots, pivot_rows = _pivots(terms.take(np.flatnonzero(is_pivot)), size)
    if is_pivot.any():
        terms = terms.take(np.flatnonzero(~is_pivot))
    rows, columns, slots, weights, gains = terms
    numbers = loop_numbers(loops, size)
    inside = np.flatnonzero((numbers[rows] == numbers[columns]) & (numbers[rows] >= 0))
    pointers = np.searchsorted(rows, np.arange(size + 1, dtype=rows.dtype))
    splits = pointers[1:] - np.bincount(rows[inside], minlength=size)
    turns = pointers[1:] - np.bincount(rows[columns > rows], minlength=size)
    table = Terms(
        indices(pointers),
        indices(splits),
        indices(turns),
        indices(columns),
        indices(slots),
        floats(weights),
        pivot_rows,
    )

    elimination, substitution, factor_rows = plan_factors(
        inside, rows[inside], columns[inside], gains[inside], layout
    )
    samples, scales, sample_rows = _samples(layout, numbers)
    ranges = [loops, factor_rows[:-1], factor_rows[1:], sample_rows[:-1], sample_rows[1:]]
    plan = Plan(
        table,
        pivots,
        elimination,
        substitution,
        loops=np.ascontiguousarray(np.column_stack(ranges), np.int64),
        sizes=np.nan_to_num(layout.sizes, nan=SMALLEST_SIZE),
        samples=indices(samples),
        sample_scales=scales,
        every_node=np.arange(size, dtype=np.uint32),
    )
    return Graph(plan, given)


def _pivots(terms: TermList, size: int) -> tuple[Pivots, NDArray[np.uint32]]:
    nodes, firsts = np.unique(terms.rows, return_index=True)
    pivot_rows = np.zeros(size, np.uint32)
    pivot_rows[nodes] = 1 + np.arange(len(nodes))
    pointers = np.append(firsts, len(terms.rows))
    pivots = Pivots(indices(nodes), indices(pointers), indices(terms.slots), floats(terms.weights))
    return pivots, pivot_rows


def _samples(layout: Layout, numbers: Integers) -> tuple[Integers, Floats, Integers]:
    """The busiest nodes of each loop, their scales, and where each loop's sample starts."""
    flows = layout.sizes * layout.adjoint
    nodes = np.flatnonzero(np.isfinite(flows))
    nodes = nodes[np.lexsort((-flows[nodes], numbers[nodes]))]
    starts = np.searchsorted(numbers[nodes], np.arange(len(layout.loops) + 1))
    nodes = nodes[np.arange(len(nodes)) - starts[numbers[nodes]] < _SAMPLE]
    starts = np.searchsorted(numbers[nodes], np.arange(len(layout.loops) + 1))
    return nodes, np.sqrt(flows[nodes]) / layout.sizes[nodes], starts
