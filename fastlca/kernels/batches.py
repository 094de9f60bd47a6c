"""Solve batches of draws in one call, so that small systems do not wait on Python."""

from typing import Any

from fastlca.kernels.jit import kernel
from fastlca.kernels.lanes import filled, load, store
from fastlca.kernels.series import Plan, Space, solve_series
from fastlca.kernels.sweeps import Terms


@kernel
def solve_batches(
    terms: Terms,
    plan: Plan,
    wanted: Any,
    multipliers: Any,
    tolerances: tuple[float, float],
    space: Space,
    values: Any,
    outcomes: Any,
) -> None:
    """values[batch, given, k] = x[wanted[k]] when that one given node is 1, in every lane.

    `wanted` is uint32 (outputs,), `multipliers` float32 (batches, slots, LANES), `values` float64
    (batches, given, outputs, LANES), and `outcomes` uint8 (batches, LANES).
    """
    x, given = space.x, values.shape[1]
    for batch in range(len(multipliers)):
        for side in range(given):
            for node in range(given):
                store(x, node, filled(1.0 if node == side else 0.0))
            solve_series(terms, plan, given, multipliers[batch], space, tolerances, outcomes[batch])
            results = values[batch, side]
            for output in range(len(wanted)):
                store(results, output, load(x, wanted[output]))
