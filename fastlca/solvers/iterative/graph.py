"""A linear system in the form that the series kernel sweeps."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastlca.kernels.arguments import aligned, floats, indices
from fastlca.kernels.corrections import INNER_ITERATIONS, StrongTerms
from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import Plan, Space, solve_series
from fastlca.kernels.sweeps import Terms, WeakTerms
from fastlca.model.arrays import Floats, Integers
from fastlca.solvers.grouping import grouped

# What a term is to its row.
ORDINARY, STRONG, PIVOT, WEAK = range(4)


class Layout(NamedTuple):
    """Where the loops and their strongly coupled blocks are."""

    loops: Integers  # (loops, 3): the first sum, the first node and the stop
    blocks: Integers  # (blocks, 2): the start and the stop
    scales: Floats  # (nodes,): about the size of each node's value


@dataclass(frozen=True)
class Graph:
    """Nodes in solving order. The first `given` nodes hold the right-hand sides."""

    terms: Terms
    plan: Plan
    given: int

    @property
    def size(self) -> int:
        return len(self.terms.splits)

    @property
    def term_count(self) -> int:
        return len(self.terms.weights) + len(self.plan.weak.weights)

    def workspace(self) -> Space:
        first_rows, last_rows, first_strong, last_strong = self.plan.blocks.T
        lengths = last_rows - first_rows
        longest_corrected = lengths[first_strong < last_strong].max(initial=0)
        return Space(
            aligned((self.size, LANES), np.float64),
            aligned((lengths.max(initial=0), LANES), np.float64),
            aligned(((1 + INNER_ITERATIONS) * longest_corrected, LANES), np.float32),
            aligned((len(self.plan.strong.rows), LANES), np.float32),
        )

    def solve(
        self, space: Space, tolerance: float, multipliers: NDArray[np.float32] | None = None
    ) -> tuple[NDArray[np.uint8], int]:
        """Fill `space.x`; return each lane's outcome, and the most sweeps of a large loop."""
        outcome = np.zeros(LANES, np.uint8)
        if multipliers is None:
            multipliers = np.ones((1, LANES), np.float32)
        system = self.terms, self.plan, self.given, multipliers
        return outcome, solve_series(*system, space, (tolerance, tolerance), outcome)


def plain_graph(
    pointers: Integers,
    splits: Integers,
    terms: tuple[Integers, Integers, Floats],
    loops: Integers,
    given: int,
) -> Graph:
    """From the columns, slots and weights in row order. Each loop is one block."""
    columns, slots, weights = terms
    table = Terms(indices(pointers), indices(splits), indices(columns), indices(slots), weights)
    none, nothing, numbers = indices([]), floats([]), np.arange(len(loops))
    no_terms = np.zeros_like(loops)
    plan = Plan(
        _table(loops[:, 0], loops, no_terms, numbers, numbers + 1),
        WeakTerms(none, none, none, nothing),
        _table(loops, no_terms),
        StrongTerms(none, none, np.zeros(0, np.float32), none, nothing, nothing),
    )
    return Graph(table, plan, given)


def build_graph(
    rows: Integers,
    kinds: Integers,
    terms: tuple[Integers, Integers, Floats],
    layout: Layout,
    given: int,
) -> Graph:
    """Build from terms x[row] += weight * multiplier[slot] * x[column]; slot 0 holds ones.

    A row's PIVOT terms add up to its divisor instead. Only WEAK terms enter the rows of sums.
    """
    columns, slots, weights = terms
    loops, blocks, scales = layout
    size, is_weak = len(scales), kinds == WEAK
    # A row has a key for its terms and one for its pivot; then a loop has one for its weak terms.
    keys = 2 * rows + (kinds == PIVOT)
    keys[is_weak] = 2 * size - 1 + np.searchsorted(loops[:, 0], rows[is_weak], side="right")
    order, ends = grouped(keys, 2 * size + len(loops))
    regular, weak = np.split(order, [ends[2 * size]])
    inside_blocks = regular[kinds[regular] == STRONG]

    def fields(chosen: Integers) -> tuple[Any, Any, Any]:
        return indices(columns[chosen]), indices(slots[chosen]), weights[chosen]

    pointers, splits = indices(ends[: 2 * size + 1 : 2]), indices(ends[1 : 2 * size : 2])
    ends = ends[2 * size :] - len(regular)
    plan = Plan(
        _table(loops, ends[:-1], ends[1:], np.searchsorted(blocks[:, 0], loops[:, 1:])),
        WeakTerms(indices(rows[weak]), *fields(weak)),
        _table(blocks, np.searchsorted(rows[inside_blocks], blocks)),
        _strong_terms(rows[inside_blocks], *fields(inside_blocks), layout),
    )
    return Graph(Terms(pointers, splits, *fields(regular)), plan, given)


def _strong_terms(
    rows: Integers, columns: Integers, slots: Integers, weights: Floats, layout: Layout
) -> StrongTerms:
    _, blocks, scales = layout
    starts, stops = np.repeat(blocks, np.diff(np.searchsorted(rows, blocks))[:, 0], axis=0).T
    continues = (np.diff(rows, prepend=-1) == 0).astype(np.float32)
    weights = weights * (scales[columns] / scales[rows])
    places = columns - starts + np.where(columns < rows, stops - starts, 0)
    return StrongTerms(indices(rows - starts), indices(places), continues, slots, weights, scales)


def _table(*columns: Integers) -> Integers:
    return np.ascontiguousarray(np.column_stack(columns), np.int64)
