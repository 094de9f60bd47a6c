"""Solve batches of draws in one call, so that small systems do not wait on Python."""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.acceleration import History
from fastlca.kernels.doubts import SOUND, with_loops, with_own_use
from fastlca.kernels.jit import kernel, uncounted
from fastlca.kernels.lanes import (
    LANES,
    absolute,
    all_below,
    filled,
    if_below,
    load,
    store,
)
from fastlca.kernels.series import (
    Aim,
    Plan,
    prepare,
    solve_series,
)
from fastlca.kernels.sweeps import Space, gain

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
            culprit = with_own_use(plan, space, culprit)
        unknown = results.weights[0]
        culprit = with_loops(
            plan, multipliers[batch], space, history, unknown, is_physical, culprit
        )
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
