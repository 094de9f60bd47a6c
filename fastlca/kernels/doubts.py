"""Find the lanes in which a solution rests on something that uses more than it makes.

A culprit is a node of such a loop, or else SOUND. `unknown` is a row of infinite weights.
"""

from typing import Any

import numpy as np

from fastlca.kernels.acceleration import History
from fastlca.kernels.factors import factorize
from fastlca.kernels.jit import kernel, uncounted
from fastlca.kernels.lanes import (
    absolute,
    all_below,
    filled,
    if_below,
    larger,
    load,
    store,
)
from fastlca.kernels.series import (
    FIRST_FACTOR,
    FIRST_SAMPLE,
    LAST_FACTOR,
    LAST_SAMPLE,
    START,
    STOP,
    Plan,
    iterate,
)
from fastlca.kernels.sweeps import Space

# In place of a node: nothing in this lane uses more than it makes.
SOUND = -1
# The probe is asked only for its signs.
_PROBE_TOLERANCE = 1e-2


@kernel
def is_any_founded(
    plan: Plan, multipliers: Any, space: Space, history: History, unknown: Any
) -> bool:
    """Look into the doubts about loops of the solves since `prepare`."""
    culprit = with_loops(plan, multipliers, space, history, unknown, np.bool_(True), filled(SOUND))
    return not all_below(culprit, 0.0)


@uncounted
def with_loops(
    plan: Plan,
    multipliers: Any,
    space: Space,
    history: History,
    unknown: Any,
    is_physical: Any,
    culprit: Any,
) -> Any:
    """Add the loops in doubt. Unless the terms are physical, a doubt is not looked into."""
    for index in range(len(plan.loops)):
        doubted = if_below(culprit, 0.0, load(space.doubts, index), 0.0)
        if all_below(doubted, 1.0):
            continue
        node = filled(plan.loops[index, START])
        if is_physical:
            node = _probe(plan, index, multipliers, space, history, unknown, doubted)
        culprit = if_below(0.0, doubted, node, culprit)
    return culprit


@uncounted
def with_own_use(plan: Plan, space: Space, culprit: Any) -> Any:
    """Add the processes that run although they use more of their product than they make."""
    for pivot in range(len(plan.pivots.nodes)):
        reciprocal, node = load(space.reciprocals, pivot + 1), plan.pivots.nodes[pivot]
        if not all_below(0.0 - reciprocal, 0.0):
            running = if_below(0.0, absolute(load(space.x, node)), node, SOUND)
            culprit = if_below(larger(reciprocal, culprit), 0.0, running, culprit)
    return culprit


@uncounted
def _probe(
    plan: Plan,
    index: int,
    multipliers: Any,
    space: Space,
    history: History,
    unknown: Any,
    lanes: Any,
) -> Any:
    """A node that shows a loop's gain to be above 1 without its credits; else SOUND.

    For T ≥ 0 and b > 0, the gain is below 1 exactly if (I − T)⁻¹ b > 0. A negative pivot of the
    incomplete factors settles it sooner. This overwrites x and the factors.
    """
    loop = plan.loops[index]
    start, stop = loop[START], loop[STOP]
    smallest, culprit = factorize(
        plan.terms, plan.elimination, multipliers, space, loop[FIRST_FACTOR], loop[LAST_FACTOR], 0.0
    )
    lanes = if_below(culprit, 0.0, lanes, 0.0)
    if all_below(lanes, 1.0):
        return culprit
    store(space.smallest_pivots, index, smallest)
    for row in range(start, stop):
        store(space.inflows, row, filled(plan.sizes[row]))
    probing = np.bool_(True)
    iterate(plan, index, multipliers, space, history, _PROBE_TOLERANCE, unknown, probing, lanes)
    # The sample starts with the busiest nodes, which name a loop best.
    for place in range(loop[FIRST_SAMPLE], loop[LAST_SAMPLE]):
        node = plan.samples[place]
        culprit = if_below(larger(load(space.x, node), culprit), 0.0, node, culprit)
    for row in range(start, stop):
        culprit = if_below(larger(load(space.x, row), culprit), 0.0, row, culprit)
    return culprit
