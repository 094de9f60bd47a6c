"""The power series of x = T x, summed in rounds of Gauss-Seidel sweeps.

A round sweeps a loop once, and three more times the knots in it: runs of rows with strong ties to
each other, which hold the slow modes. Faint terms are summed in every other round, and in the last.

Loops start from zero, so a slow mode cannot hide behind a good first guess: on its own nodes
it changes x by about 1/k in sweep k. A relative change of ε after k sweeps therefore means a
rate below ε^(1/k). Extrapolation hurries the slow modes of knots, and can hide those whose tails it
adds, so a row's error is estimated as ε * (1 + k / 5 + the longest tail allowed).
"""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.acceleration import accelerate
from fastlca.kernels.jit import inner, kernel
from fastlca.kernels.knots import (
    FIRST_ROW,
    FIRST_TIE,
    LAST_ROW,
    LAST_TIE,
    LONG_TAIL,
    SHORT_TAIL,
    TURNS,
    Ties,
    draw_ties,
    follow_terms,
    follow_ties,
)
from fastlca.kernels.lanes import LANES, all_below, filled, if_below, load, store
from fastlca.kernels.sweeps import (
    FIRST_KNOT,
    LAST_KNOT,
    START,
    STOP,
    SUMS,
    Faint,
    Terms,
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
    """The strongly connected sets of rows, their faint terms, their knots, and the knots' ties."""

    loops: Any
    faint: Faint
    knots: Any
    ties: Ties


class Space(NamedTuple):
    """One thread's solution x, room for a knot's steps and echoes, and the ties' gains."""

    x: Any
    steps: Any
    echoes: Any
    gains: Any


@kernel
def solve_series(
    terms: Terms, plan: Plan, first: int, multipliers: Any, space: Space, goals: Any, outcome: Any
) -> int:
    """Fill x from row `first` on; the rows before it are given.

    `goals` are an error to aim for, and one beyond which a lane fails. Each lane of `outcome` is
    raised to ACCELERATED or FAILED where plain sweeps were not enough. Returns the most sweeps
    that a large loop took.
    """
    tolerance, accepted = goals
    x, most = space.x, 0
    errors = np.empty(LANES)
    draw_ties(terms, plan.ties, plan.knots, multipliers, space.gains)
    for index in range(len(plan.loops)):
        loop = plan.loops[index]
        sweep(terms, multipliers, x, first, loop[SUMS])
        first = loop[STOP]
        small = is_small(terms, loop)
        goal = min(tolerance, _SMALL_LOOP_TOLERANCE) if small else tolerance
        sweeps = _iterate(terms, plan, multipliers, space, loop, goal, errors)
        if not all_below(load(errors, 0), goal):
            _mark(outcome, errors, goal, ACCELERATED)
            sweeps += accelerate(terms, plan.faint, multipliers, x, loop, goal, errors)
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
    reach, patience = filled(SHORT_TAIL), _FIRST_VERDICT
    for done in range(_ROUNDS):
        whole = loop[SUMS] == loop[START] or done % 2 == 1 or all_below(expected, goal)
        if whole:
            refresh_sums(plan.faint, multipliers, x, loop)
        error = _round(terms, plan, multipliers, space, loop, done, reach, goal)
        store(errors, 0, error)
        if whole and all_below(error, goal):
            break
        change = error / (reach + (1 + _sweeps(done) / 5))
        rate = if_below(error, goal, 0.0, change / earlier)
        if done >= _FIRST_VERDICT and not all_below(rate, _STALLING):
            if all_below(reach, LONG_TAIL):
                patience = done + _PATIENCE
            reach = if_below(rate, _STALLING, reach, LONG_TAIL)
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
    reach: Any,
    goal: float,
) -> Any:
    """Returns the estimated error, which is below the goal only if no knot was followed up."""
    x, steps = space.x, space.steps
    row, error, outside = loop[START], filled(0.0), filled(0.0)
    for index in range(loop[FIRST_KNOT], loop[LAST_KNOT]):
        knot = plan.knots[index]
        start, is_tied = knot[FIRST_ROW], knot[FIRST_TIE] < knot[LAST_TIE]
        outside = larger(outside, measured_sweep(terms, multipliers, x, row, start, steps[:0]))
        row = knot[LAST_ROW]
        change = measured_sweep(terms, multipliers, x, start, row, steps if is_tied else steps[:0])
        # What goes round outside the ties magnifies their tail once more.
        own = change * (reach * (1 + is_tied * done / 16) + (1 + _sweeps(done) / 5))
        error = larger(error, own)
        if all_below(own, goal):
            continue
        if is_tied:
            follow_ties(plan.ties, knot, space.gains, x, steps, space.echoes, reach)
        else:
            # Until the first values have gone round a whole loop, steps show no rate.
            follow_terms(terms, knot, multipliers, x, steps, reach if done else filled(0.0))
    outside = larger(outside, measured_sweep(terms, multipliers, x, row, loop[STOP], steps[:0]))
    return larger(error, outside * (1 + done / 5))


@inner
def _sweeps(done: int) -> int:
    """How often a knot has been swept by the time that a round measures it."""
    return 1 + done * (1 + TURNS)
