"""Solve batches of draws in one call, so that small systems do not wait on Python."""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.acceleration import History
from fastlca.kernels.factors import factorize
from fastlca.kernels.jit import kernel, uncounted
from fastlca.kernels.lanes import (
    LANES,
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
    Aim,
    Plan,
    iterate,
    prepare,
    solve_series,
)
from fastlca.kernels.sweeps import Space, gain

# In place of a node: nothing in this lane uses more than it makes.
SOUND = -1
# The probe is asked only for its signs.
_PROBE_TOLERANCE = 1e-2
# The weights are for results of their typical size. A draw's may be so much smaller that its
# estimated error passes the goal by this factor, which the last iteration's gain makes up for.
_OVERRUN = 10.0


class Results(NamedTuple):
    """What is wanted of each right-hand side, and how well."""

    nodes: Any  # uint32 (outputs,)
    goal: float
    accepted: float
    weights: Any  # float64 (1 + weighted sides, nodes): as in `Aim`; the first row is infinite
    sizes: Any  # float64 (weighted sides, outputs): what the weights are relative to


@kernel
def solve_batches(
    plan: Plan,
    multipliers: Any,
    space: Space,
    history: History,
    results: Results,
    is_physical: bool,
    values: Any,
    outcomes: Any,
    culprits: Any,
) -> None:
    """values[batch, given, k] = x[results.nodes[k]] when that one given node is 1, in every lane.

    `culprits` receives a node of a loop that the values rest on and that uses more than it makes,
    or else SOUND. Unless the terms are physical, that is only a doubt, which is not looked into.

    `multipliers` is float32 (batches, slots, LANES), and `values` float64 (batches, given, outputs,
    LANES). `outcomes` is uint8 and `culprits` float64, both (batches, LANES).
    """
    x, given = space.x, values.shape[1]
    lanes = np.empty((3, LANES))
    for batch in range(len(multipliers)):
        prepare(plan, multipliers[batch], space)
        culprit = filled(SOUND)
        for side in range(given):
            for source in range(given):
                store(x, source, filled(1.0 if source == side else 0.0))
            store(lanes, 0, filled(1.0))
            weighted = side + 1 if side < len(results.sizes) else 0
            while True:
                aim = Aim(results.goal, results.accepted, results.weights[weighted])
                solve_series(
                    plan, given, multipliers[batch], space, history, aim, lanes, outcomes[batch]
                )
                if not weighted:
                    break
                again = _misjudged(plan, multipliers[batch], space, results, side, load(lanes, 0))
                if all_below(again, 1.0):
                    break
                store(lanes, 0, again)
                weighted = 0
            found = values[batch, side]
            for output in range(len(results.nodes)):
                store(found, output, load(x, results.nodes[output]))
            culprit = _with_own_use(plan, space, culprit)
        for index in range(len(plan.loops)):
            # 1 in the lanes that doubt this loop, and have no culprit yet.
            doubted = if_below(culprit, 0.0, load(space.doubts, index), 0.0)
            if all_below(doubted, 1.0):
                continue
            node = filled(plan.loops[index, START])
            if is_physical:
                node = _probe(plan, index, multipliers[batch], space, history, results, doubted)
            culprit = if_below(0.0, doubted, node, culprit)
        store(culprits, batch, culprit)


@uncounted
def _misjudged(
    plan: Plan, multipliers: Any, space: Space, results: Results, side: int, error: Any
) -> Any:
    """1 in the lanes where a result's absolute contributions are too small for this error."""
    terms, again = plan.terms, filled(0.0)
    for output in range(len(results.nodes)):
        node, size = results.nodes[output], filled(0.0)
        for link in range(terms.pointers[node], terms.pointers[node + 1]):
            # Contributions that cancel further upstream are missed, which errs on the safe side.
            source, gross = terms.columns[link], filled(0.0)
            for term in range(terms.pointers[source], terms.pointers[source + 1]):
                value = gain(terms, multipliers, term) * load(space.x, terms.columns[term])
                gross = gross + absolute(value)
            gross = gross * load(space.reciprocals, terms.pivots[source])
            size = size + absolute(gain(terms, multipliers, link) * gross)
        allowed = size * (_OVERRUN * results.goal)
        again = if_below(allowed, error * results.sizes[side, output], 1.0, again)
    return again


@uncounted
def _with_own_use(plan: Plan, space: Space, culprit: Any) -> Any:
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
    results: Results,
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
    unknown, probing = results.weights[0], np.bool_(True)
    iterate(plan, index, multipliers, space, history, _PROBE_TOLERANCE, unknown, probing, lanes)
    # The sample starts with the busiest nodes, which name a loop best.
    for place in range(loop[FIRST_SAMPLE], loop[LAST_SAMPLE]):
        node = plan.samples[place]
        culprit = if_below(larger(load(space.x, node), culprit), 0.0, node, culprit)
    for row in range(start, stop):
        culprit = if_below(larger(load(space.x, row), culprit), 0.0, row, culprit)
    return culprit
