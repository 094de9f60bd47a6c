"""A linear system in the form that the kernels solve."""

from dataclasses import dataclass

import numpy as np

from fastlca.kernels.arguments import indices
from fastlca.kernels.series import (
    CUT,
    FIRST_SAMPLE,
    IS_FED_AT_CUT,
    LAST_SAMPLE,
    START,
    STOP,
    Plan,
)
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.solvers.iterative.factors import Use, plan_factors
from fastlca.solvers.iterative.layout import SMALLEST_SIZE, Layout, lay_out
from fastlca.solvers.iterative.terms import TermList, reading_order, tabulated

# The rows of a loop on which acceleration is judged. More of them save no sweeps.
_SAMPLE = 256


@dataclass(frozen=True)
class Graph:
    """Nodes in solving order. The first `given` hold the right-hand sides.

    `places` says where each node went, from the order in which the terms first had them.
    """

    plan: Plan
    given: int
    places: Integers

    @property
    def term_count(self) -> int:
        return len(self.plan.terms.weights)


def ordered_graph(terms: TermList, loops: Integers, size: int, given: int) -> Graph:
    """From terms whose nodes are in supply-chain order. Those of each loop are put in another."""
    layout = lay_out(terms.rows, terms.columns, terms.gains, loops, size)
    places = layout.places.astype(np.int32)
    terms = terms._replace(rows=places[terms.rows], columns=places[terms.columns])
    terms = terms.take(reading_order(terms.rows, terms.columns, layout))
    return build_graph(terms, layout, given, np.zeros(1 + terms.slots.max(initial=0)), Use())


def build_graph(terms: TermList, layout: Layout, given: int, shifts: Floats, use: Use) -> Graph:
    """From terms in the layout's numbering, and in reading order."""
    table, pivots = tabulated(terms, layout, shifts)
    samples, scales, sample_starts = _samples(layout)
    plan = Plan(
        table,
        pivots,
        plan_factors(terms, layout, use),
        loops=_loop_table(layout, table.feeds[: len(layout.places)] > 0, sample_starts),
        sizes=np.nan_to_num(layout.sizes, nan=SMALLEST_SIZE),
        samples=indices(samples),
        sample_scales=scales,
        every_node=np.arange(len(layout.places), dtype=np.uint32),
    )
    return Graph(plan, given, layout.places)


def _loop_table(layout: Layout, is_fed: Flags, sample_starts: Integers) -> Integers:
    numbers, count = layout.numbers, len(layout.loops)
    is_fed_elsewhere = is_fed & ~layout.is_cut & (numbers >= 0)
    table = np.empty((count, 6), np.int64)
    table[:, [START, STOP]] = layout.loops
    table[:, CUT] = table[:, STOP] - np.bincount(numbers[layout.is_cut], minlength=count)
    table[:, FIRST_SAMPLE], table[:, LAST_SAMPLE] = sample_starts[:-1], sample_starts[1:]
    table[:, IS_FED_AT_CUT] = np.bincount(numbers[is_fed_elsewhere], minlength=count) == 0
    return table


def _samples(layout: Layout) -> tuple[Integers, Floats, Integers]:
    """The busiest cut nodes of each loop, their scales, and where each loop's sample starts."""
    numbers, flows = layout.numbers, layout.flows
    nodes = np.flatnonzero(layout.is_cut & np.isfinite(flows))
    nodes = nodes[np.lexsort((-flows[nodes], numbers[nodes]))]
    starts = np.searchsorted(numbers[nodes], np.arange(len(layout.loops) + 1))
    nodes = nodes[np.arange(len(nodes)) - starts[numbers[nodes]] < _SAMPLE]
    starts = np.searchsorted(numbers[nodes], np.arange(len(layout.loops) + 1))
    return nodes, np.sqrt(flows[nodes]) / layout.sizes[nodes], starts
