"""The power series of x = T x, summed in rounds of Gauss-Seidel sweeps.

A round sweeps a loop once, and makes three inner iterations on each strongly coupled block in it,
since those hold the slow modes. Weak connections are summed in every other round, and in the last.

Loops start from zero, so a slow mode cannot hide behind a good first guess: on its own nodes
it changes x by about 1/k in sweep k. A relative change of ε after k sweeps therefore means a
rate below ε^(1/k). Aitken's extrapolation hurries the slow modes of blocks, and can hide those that
it extrapolates, so a row's error is estimated as ε * (1 + k / 5 + the extrapolation's cap).
"""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.acceleration import accelerate
from fastlca.kernels.corrections import (
    FIRST_ROW,
    FIRST_STRONG,
    HIGH_CAP,
    INNER_ITERATIONS,
    LAST_ROW,
    LAST_STRONG,
    LOW_CAP,
    StrongTerms,
    correct_block,
    draw_strong_terms,
    sweep_block,
)
from fastlca.kernels.jit import inner, kernel
from fastlca.kernels.lanes import LANES, all_below, filled, if_below, load, store
from fastlca.kernels.sweeps import (
    FIRST_BLOCK,
    LAST_BLOCK,
    START,
    STOP,
    SUMS,
    Terms,
    WeakTerms,
    clear,
    is_small,
    larger,
    measured_sweep,
    refresh_sums,
    sweep,
)

PLAIN, ACCELERATED, FAILED = 0, 1, 2

_FIRST_VERDICT = 3  # In so many rounds, the change says little about the rate.
_STALLING = 0.3  # Of the change two rounds earlier.
_PATIENCE = 3
_ROUNDS = 30  # Even, so that the last sums every term.
# Small loops cost little, and their errors are not averaged over many contributions.
_SMALL_LOOP_TOLERANCE = 1e-10


class Plan(NamedTuple):
    """The strongly connected sets of rows, and the strongly coupled blocks within them."""

    loops: Any  # int64 (loops, 7), with the columns SUMS to LAST_BLOCK
    weak: WeakTerms
    blocks: Any  # int64 (blocks, 4), with the columns FIRST_ROW to LAST_STRONG
    strong: StrongTerms


class Space(NamedTuple):
    """One thread's solution, and its room to work in."""

    x: Any  # float64 (nodes, LANES)
    steps: Any  # float64 (rows of the longest block, LANES)
    corrections: Any  # float32 ((1 + INNER_ITERATIONS) * rows of the longest block, LANES)
    gains: Any  # float32 (strong terms, LANES)


@kernel
def solve_series(
    terms: Terms, plan: Plan, first: int, multipliers: Any, space: Space, goals: Any, outcome: Any
) -> int:
    """Fill x from row `first` on; the rows before it are given.

    `goals` are an error to aim for, and one beyond which a lane fails. `outcome` is uint8 (LANES,),
    and is raised to ACCELERATED or FAILED where plain sweeps were not enough. Returns the most
    sweeps that a large loop took.
    """
    tolerance, accepted = goals
    x, most = space.x, 0
    errors = np.empty(LANES)
    draw_strong_terms(terms, plan.strong, plan.blocks, multipliers, space.gains)
    for index in range(len(plan.loops)):
        loop = plan.loops[index]
        sweep(terms, multipliers, x, first, loop[SUMS])
        first = loop[STOP]
        small = is_small(terms, loop)
        goal = min(tolerance, _SMALL_LOOP_TOLERANCE) if small else tolerance
        sweeps = _iterate(terms, plan, multipliers, space, loop, goal, errors)
        if not all_below(load(errors, 0), goal):
            _mark(outcome, errors, goal, ACCELERATED)
            sweeps += accelerate(terms, plan.weak, multipliers, x, loop, goal, errors)
            _mark(outcome, errors, accepted, FAILED)
        if not small:
            most = max(most, sweeps)
    sweep(terms, multipliers, x, first, len(terms.splits))
    return most


@inner
def _mark(outcome: Any, errors: Any, limit: float, mark: int) -> None:
    for lane in range(LANES):
        if not errors[lane] < limit:
            outcome[lane] = max(outcome[lane], mark)


@inner
def _iterate(
    terms: Terms, plan: Plan, multipliers: Any, space: Space, loop: Any, goal: float, errors: Any
) -> int:
    """Go on until the estimated error is below the goal, or the rate shows that it will not be."""
    x = space.x
    clear(x, loop[SUMS], loop[STOP])
    previous = earlier = expected = filled(1.0)
    cap, patience = filled(LOW_CAP), _FIRST_VERDICT
    for done in range(_ROUNDS):
        whole = loop[SUMS] == loop[START] or done % 2 == 1 or all_below(expected, goal)
        if whole:
            refresh_sums(plan.weak, multipliers, x, loop)
        error = _round(terms, plan, multipliers, space, loop, done, cap, goal)
        store(errors, 0, error)
        if whole and all_below(error, goal):
            break
        change = error / (cap + (1 + _sweeps(done) / 5))
        rate = if_below(error, goal, 0.0, change / earlier)
        if done >= _FIRST_VERDICT and not all_below(rate, _STALLING):
            if all_below(cap, HIGH_CAP):
                patience = done + _PATIENCE
            cap = if_below(rate, _STALLING, cap, HIGH_CAP)
            if whole and done > patience:
                # A series that diverges has left nothing worth building on.
                if not all_below(rate, 1.0):
                    clear(x, loop[SUMS], loop[STOP])
                break
        expected = if_below(error, goal, 0.0, error * change / previous)
        previous, earlier = change, previous
    return _sweeps(done)


@inner
def _round(
    terms: Terms,
    plan: Plan,
    multipliers: Any,
    space: Space,
    loop: Any,
    done: int,
    cap: Any,
    goal: float,
) -> Any:
    """Returns the estimated error, which is below the goal only if no block was corrected."""
    x, steps = space.x, space.steps
    row, error, outside = loop[START], filled(0.0), filled(0.0)
    for index in range(loop[FIRST_BLOCK], loop[LAST_BLOCK]):
        block = plan.blocks[index]
        start, has_strong = block[FIRST_ROW], block[FIRST_STRONG] < block[LAST_STRONG]
        outside = larger(outside, measured_sweep(terms, multipliers, x, row, start, steps[:0]))
        row = block[LAST_ROW]
        kept_steps = steps if has_strong else steps[:0]
        change = measured_sweep(terms, multipliers, x, start, row, kept_steps)
        # What goes round outside the strong connections magnifies the extrapolation once more.
        magnified = 1 + done / 16 if has_strong else 1.0
        own = change * (cap * magnified + (1 + _sweeps(done) / 5))
        error = larger(error, own)
        if all_below(own, goal):
            continue
        if has_strong:
            correct_block(plan.strong, block, space.gains, x, steps, space.corrections, cap)
        else:
            # Until the first values have gone round a whole loop, steps show no rate.
            sweep_block(terms, block, multipliers, x, steps, cap if done else filled(0.0))
    outside = larger(outside, measured_sweep(terms, multipliers, x, row, loop[STOP], steps[:0]))
    return larger(error, outside * (1 + done / 5))


@inner
def _sweeps(done: int) -> int:
    """How often a block has been swept by the time that a round measures it."""
    return 1 + done * (1 + INNER_ITERATIONS)
