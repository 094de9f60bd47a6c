"""A linear system in the form that the series kernel sweeps."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastlca.kernels.arguments import aligned, floats, indices
from fastlca.kernels.knots import TURNS, Ties
from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import Plan, Space, solve_series
from fastlca.kernels.sweeps import Faint, Terms
from fastlca.model.arrays import Floats, Integers
from fastlca.solvers.grouping import grouped

# What a term is to its row.
ORDINARY, TIE, PIVOT, FAINT = range(4)


class Layout(NamedTuple):
    """Each loop's first sum, first node and stop; each knot's start and stop; each node's size."""

    loops: Integers
    knots: Integers
    scales: Floats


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
        return len(self.terms.weights) + len(self.plan.faint.weights)

    def workspace(self) -> Space:
        first_rows, last_rows, first_ties, last_ties = self.plan.knots.T
        lengths = last_rows - first_rows
        longest_tied = lengths[first_ties < last_ties].max(initial=0)
        return Space(
            aligned((self.size, LANES), np.float64),
            aligned((lengths.max(initial=0), LANES), np.float64),
            aligned(((1 + TURNS) * longest_tied, LANES), np.float32),
            aligned((len(self.plan.ties.rows), LANES), np.float32),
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
    """From the sources, slots and weights in row order. Each loop is one knot, without ties."""
    sources, slots, weights = terms
    table = Terms(indices(pointers), indices(splits), indices(sources), indices(slots), weights)
    none, nothing, numbers = indices([]), floats([]), np.arange(len(loops))
    plan = Plan(
        _table(loops[:, 0], loops, 0 * loops, numbers, numbers + 1),
        Faint(none, none, none, nothing),
        _table(loops, 0 * loops),
        Ties(none, none, np.zeros(0, np.float32), none, nothing, nothing),
    )
    return Graph(table, plan, given)


def build_graph(
    rows: Integers,
    kinds: Integers,
    terms: tuple[Integers, Integers, Floats],
    layout: Layout,
    given: int,
) -> Graph:
    """Build from terms x[row] += weight * multiplier[slot] * x[source]; slot 0 holds ones.

    A row's PIVOT terms add up to its divisor instead. Only FAINT terms enter the rows of sums.
    """
    sources, slots, weights = terms
    loops, knots, scales = layout
    size, is_faint = len(scales), kinds == FAINT
    keys = 2 * rows + (kinds == PIVOT)
    keys[is_faint] = 2 * size - 1 + np.searchsorted(loops[:, 0], rows[is_faint], side="right")
    order, ends = grouped(keys, 2 * size + len(loops))
    regular, faint = np.split(order, [ends[2 * size]])
    tied = regular[kinds[regular] == TIE]

    def columns(chosen: Integers) -> tuple[Any, Any, Any]:
        return indices(sources[chosen]), indices(slots[chosen]), weights[chosen]

    pointers, splits = (indices(ends[first : 2 * size + 1 : 2]) for first in range(2))
    ends = ends[2 * size :] - len(regular)
    plan = Plan(
        _table(loops, ends[:-1], ends[1:], np.searchsorted(knots[:, 0], loops[:, 1:])),
        Faint(indices(rows[faint]), *columns(faint)),
        _table(knots, np.searchsorted(rows[tied], knots)),
        _ties(rows[tied], *columns(tied), layout),
    )
    return Graph(Terms(pointers, splits, *columns(regular)), plan, given)


def _ties(
    rows: Integers, sources: Integers, slots: Integers, weights: Floats, layout: Layout
) -> Ties:
    _, knots, scales = layout
    starts, stops = np.repeat(knots, np.diff(np.searchsorted(rows, knots))[:, 0], axis=0).T
    goes_on = (np.diff(rows, prepend=-1) == 0).astype(np.float32)
    weights = weights * (scales[sources] / scales[rows])
    places = sources - starts + (sources < rows) * (stops - starts)
    return Ties(indices(rows - starts), indices(places), goes_on, slots, weights, scales)


def _table(*columns: Integers) -> Integers:
    return np.ascontiguousarray(np.column_stack(columns), np.int64)
