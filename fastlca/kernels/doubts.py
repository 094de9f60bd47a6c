"""Find the lanes in which a solution rests on something that uses more than it makes.

A culprit is a node of such a loop, or else SOUND. A probe's `Space` has an x of its own, and its
`Aim` has no weights.
"""

from typing import Any

from fastlca.kernels.acceleration import History
from fastlca.kernels.factors import SMALLEST_PIVOT, factorize, list_rows_behind
from fastlca.kernels.jit import uncounted, uncounted_kernel
from fastlca.kernels.lanes import absolute, all_below, filled, if_below, larger, load, store
from fastlca.kernels.series import (
    CUT,
    FIRST_SAMPLE,
    LAST_SAMPLE,
    START,
    STOP,
    Aim,
    Plan,
    iterate,
)
from fastlca.kernels.sweeps import Drawn, Space, of_draws

# In place of a node: nothing in this lane uses more than it makes.
SOUND = -1
# The probe is asked only for its signs.
_PROBE_TOLERANCE = 1e-2


@uncounted_kernel
def is_any_founded(plan: Plan, drawn: Drawn, probe: Space, history: History, aim: Aim) -> bool:
    """Look into the doubts about loops of the solves since `prepare`."""
    return not all_below(with_loops(plan, drawn, probe, history, aim, True, filled(SOUND)), 0.0)


@uncounted
def with_loops(
    plan: Plan,
    drawn: Drawn,
    probe: Space,
    history: History,
    aim: Aim,
    is_physical: bool,
    culprit: Any,
) -> Any:
    """Add the loops that a draw doubts. Unless the terms are physical, it is not looked into."""
    for index in range(len(plan.loops)):
        doubted = if_below(culprit, 0.0, load(probe.doubts, index), 0.0)
        if all_below(doubted, 1.0):
            continue
        node = filled(plan.loops[index, START])
        if is_physical:
            node = _probe(plan, index, drawn, probe, history, aim, doubted)
        culprit = if_below(0.0, doubted, node, culprit)
    return culprit


@uncounted
def own_use(plan: Plan, drawn: Drawn, space: Space) -> Any:
    """A process that runs although it uses more of its product than it makes."""
    culprit = filled(SOUND)
    for pivot in range(len(plan.pivots.nodes)):
        reciprocal, node = of_draws(space.reciprocals, pivot + 1, drawn), plan.pivots.nodes[pivot]
        if not all_below(0.0 - reciprocal, 0.0):
            running = if_below(0.0, absolute(load(space.x, node)), node, SOUND)
            culprit = if_below(larger(reciprocal, culprit), 0.0, running, culprit)
    return culprit


@uncounted
def _probe(
    plan: Plan, index: int, drawn: Drawn, probe: Space, history: History, aim: Aim, lanes: Any
) -> Any:
    """A node that shows a loop's gain to be above 1 without its credits; else SOUND.

    For T ≥ 0 and b > 0, the gain is below 1 exactly if (I − T)⁻¹ b > 0. A negative pivot of the
    incomplete factors settles it sooner. This overwrites the factors.
    """
    loop = plan.loops[index]
    start, cut, stop = loop[START], loop[CUT], loop[STOP]
    floor = filled(SMALLEST_PIVOT)
    # Most doubts are about a pivot that stays negative without the credits, and needs few rows.
    end = list_rows_behind(plan.factors, probe.negative_pivots[index], start, cut, stop, probe.rows)
    for rows in (probe.rows[start:end], plan.every_node[start:stop]):
        smallest, culprit, _ = factorize(
            plan.terms, plan.factors, drawn.multipliers, probe, rows, cut, True, floor
        )
        if all_below(if_below(culprit, 0.0, lanes, 0.0), 1.0):
            return culprit
    lanes = if_below(culprit, 0.0, lanes, 0.0)
    store(probe.smallest_pivots, index, smallest)
    store(probe.pivot_raises, index, filled(1.0))
    for row in range(start, stop):
        store(probe.inflows, row, filled(plan.sizes[row]))
    iterate(plan, index, drawn, probe, history, _PROBE_TOLERANCE, aim, True, lanes)
    # The sample starts with the busiest nodes, which name a loop best.
    for place in range(loop[FIRST_SAMPLE], loop[LAST_SAMPLE]):
        node = plan.samples[place]
        culprit = if_below(larger(load(probe.x, node), culprit), 0.0, node, culprit)
    for row in range(start, stop):
        culprit = if_below(larger(load(probe.x, row), culprit), 0.0, row, culprit)
    return culprit
