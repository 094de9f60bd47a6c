"""A few plain iterations on every loop, whose residuals show what its factors leave out."""

from typing import Any

from fastlca.kernels.factors import correct
from fastlca.kernels.guidance import UNGUIDED, total_inflow
from fastlca.kernels.jit import uncounted_kernel
from fastlca.kernels.lanes import filled, load, store
from fastlca.kernels.series import CUT, START, STOP, Plan, enter_loop
from fastlca.kernels.sweeps import Drawn, Space, find_residuals, sweep


@uncounted_kernel
def survey_loops(
    plan: Plan, given: int, drawn: Drawn, space: Space, residuals: Any, inflows: Any
) -> None:
    """Note the residuals after the first, of the rows in `plan.guide`. This follows `prepare`.

    `residuals` is float64 (iterations, rows, LANES). `inflows`, float64 (loops, LANES), gets each
    loop's `total_inflow`.
    """
    terms = plan.terms
    for index in range(len(plan.loops)):
        start, cut, stop = plan.loops[index, START], plan.loops[index, CUT], plan.loops[index, STOP]
        first = plan.guide.first_rows[index]
        enter_loop(plan, index, given, drawn, space)
        store(inflows, index, total_inflow(plan.guide, terms, space, index))
        for row in range(cut, stop):
            store(space.x, row, filled(0.0))
        for done in range(len(residuals) + 1):
            find_residuals(terms, drawn, space, index, cut, stop, done == 0, False, False)
            if done and first != UNGUIDED:
                for row in range(cut, stop):
                    store(residuals[done - 1], first + row - cut, load(space.steps, row))
            correct(plan.factors, drawn, space, cut, stop)
            for row in range(cut, stop):
                store(space.x, row, load(space.x, row) + load(space.steps, row))
            sweep(terms, drawn, space, start, cut, False, False)
