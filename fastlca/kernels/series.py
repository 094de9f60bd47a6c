"""Solve x = T x in each lane: by substitution, and on each loop by iteration.

A loop's other nodes follow from its cut nodes, so only those are iterated on: their residual, its
correction u by incomplete factors, and Anderson's extrapolation. With G for the first two, the
error of x is e = (I − G)⁻¹ u, and that of a result c·x is at most |c|·|e|. A lane stops once this
is within the tolerance: by the weights |c| where it has them, or else in every row, which holds for
any c.

A lane that has stopped is left as it is, so its bits do not depend on the others.
"""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.acceleration import History, advance, amplification, fit
from fastlca.kernels.factors import SMALLEST_PIVOT, Factors, correct, factorize
from fastlca.kernels.jit import inlined, uncounted, uncounted_kernel
from fastlca.kernels.lanes import absolute, all_below, filled, fma, if_below, larger, load, store
from fastlca.kernels.sweeps import (
    BEFORE,
    GROUPS_PER_LOOP,
    HUGE,
    INFLOWS,
    TINY,
    Drawn,
    Pivots,
    Space,
    Terms,
    find_residuals,
    invert_pivots,
    of_draws,
    sum_inflows,
    sweep,
    worst,
)

PLAIN, ACCELERATED, FAILED = 0, 1, 2
# The columns of the table of loops: its nodes, of which the cut ones come last; its sample; and
# whether it has inflows at the cut nodes alone.
START, CUT, STOP, FIRST_SAMPLE, LAST_SAMPLE, IS_FED_AT_CUT = range(6)

# The directions that a cycle keeps. Most lanes finish in one cycle on the sample. Those that have
# not after two go on with all cut rows and a long memory.
_SHORT_DEPTH, LONG_DEPTH = 16, 48
_SHORT_ITERATIONS, _MOST_ITERATIONS = 2 * (_SHORT_DEPTH + 1), 200
# Amplification is seen as a mean over the sample, so the worst row gets a margin.
_MARGIN = 4.0
_ROUNDING = 2.3e-16
_AT_ROUNDING = 8.0  # Moves below this many times the rounding cannot be improved on.
# Late in a cycle, the rounding of the stored directions passes for amplification. That only costs
# iterations, until the moves are down to rounding and the lane would fail. It is then judged by
# this many directions of each cycle, unless all of them put its error above the next figure.
_EARLY_DIRECTIONS, _MOST_EXCUSED = 8, 1e-4
# A mode that amplifies this much has a gain too near 1 for the acceleration to tell on which side.
_NEAR_ONE = 10.0
# A small pivot magnifies what incomplete factors leave out, and turns the pivots after it negative.
# One negative pivot is just a cycle that uses more than it makes. From this many, a draw's factors
# are made again with no pivot below this size. At a loop gain of 0.97, a size of 0.1 left a draw in
# forty of those unstable, and 0.3 took two more iterations.
_UNSTABLE_NEGATIVES, _STABLE_PIVOT = 2, 0.15
# A large loop's rows are not measured in its first sweeps, in which they would seldom pass.
# These are how many: usually; from that many nodes on; and where the weights can stop it sooner.
_UNMEASURED, _UNMEASURED_IF_VAST, _VAST_LOOP, _UNMEASURED_BY_WEIGHTS = 4, 6, 8000, 8
# Small loops cost little, and many of them may add their errors along a supply chain.
SMALL_LOOP, _SMALL_LOOP_TOLERANCE = 500, 1e-10


class Plan(NamedTuple):
    """What is the same in every lane."""

    terms: Terms
    pivots: Pivots
    factors: Factors
    loops: Any  # int64 (loops, 6)
    sizes: Any  # float64 (nodes,): the typical shape of a loop's error, above zero
    samples: Any  # uint32 (sampled rows,): the nodes on which each loop's acceleration is judged
    sample_scales: Any  # float64 (sampled rows,)
    every_node: Any  # uint32 (nodes,): 0, 1, 2, …


class Aim(NamedTuple):
    """The error to aim for, and the one beyond which a lane fails.

    Without any rows of `weights`, the results are not known, and only the rows' errors count.
    """

    goal: float
    accepted: float
    weights: Any  # float64 (results, nodes): the error that a unit of error in a cut node makes
    sizes: Any  # float64 (results, LANES): what each result's error is relative to


@uncounted_kernel
def prepare(plan: Plan, multipliers: Any, space: Space) -> None:
    """What all right-hand sides of a batch of draws share: its pivots and incomplete factors."""
    invert_pivots(plan.pivots, multipliers, space.reciprocals)
    for index in range(len(plan.loops)):
        _factorize_stably(plan, index, multipliers, space)
        store(space.doubts, index, filled(0.0))


@uncounted
def _factorize_stably(plan: Plan, index: int, multipliers: Any, space: Space) -> None:
    """Stable lanes get the same factors again, so their bits do not depend on the others."""
    start, cut, stop = plan.loops[index, START], plan.loops[index, CUT], plan.loops[index, STOP]
    terms, rows, floor = plan.terms, plan.every_node[start:stop], filled(SMALLEST_PIVOT)
    smallest, first_negative, negatives = factorize(
        terms, plan.factors, multipliers, space, rows, cut, False, floor
    )
    has_small_pivot = if_below(smallest, _STABLE_PIVOT, 1.0, 0.0)
    is_unstable = if_below(negatives, _UNSTABLE_NEGATIVES, 0.0, has_small_pivot)
    if stop - start >= SMALL_LOOP and not all_below(is_unstable, 1.0):
        floor = if_below(0.0, is_unstable, _STABLE_PIVOT, floor)
        smallest, _, _ = factorize(terms, plan.factors, multipliers, space, rows, cut, False, floor)
    store(space.smallest_pivots, index, larger(smallest, floor))
    store(space.pivot_raises, index, larger(floor / smallest, 1.0))
    store(space.negative_pivots, index, first_negative)


@uncounted_kernel
def solve_series(
    plan: Plan, given: int, drawn: Drawn, space: Space, history: History, aim: Aim, report: Any
) -> None:
    """`solve_lanes` in all lanes. `report`, float64 (2, LANES), gets outcomes and iterations."""
    outcomes, _, iterations = solve_lanes(plan, given, drawn, space, history, aim, filled(1.0))
    store(report, 0, outcomes)
    store(report, 1, iterations)


@uncounted
def solve_lanes(
    plan: Plan, given: int, drawn: Drawn, space: Space, history: History, aim: Aim, active: Any
) -> tuple[Any, Any, Any]:
    """Fill x from its `given` first rows, after `prepare`. Lanes where `active` is 0 keep theirs.

    Returns each lane's outcome, the sum of its errors that were estimated by weights, and the most
    iterations that it took on a large loop.
    """
    outcomes, by_weights, most = filled(PLAIN), filled(0.0), filled(0.0)
    first = given
    for index in range(len(plan.loops)):
        start, stop = plan.loops[index, START], plan.loops[index, STOP]
        sum_inflows(plan.terms, drawn, space, GROUPS_PER_LOOP * index + BEFORE)
        sweep(plan.terms, drawn, space, first, start, False, False)
        sum_inflows(plan.terms, drawn, space, GROUPS_PER_LOOP * index + INFLOWS)
        first, is_small = stop, stop - start < SMALL_LOOP
        goal = min(aim.goal, _SMALL_LOOP_TOLERANCE) if is_small else aim.goal
        in_rows, weighted, counts, sign = iterate(
            plan, index, drawn, space, history, goal, aim, False, active
        )
        by_weights = by_weights + if_below(weighted, in_rows, weighted, 0.0)
        # A loop that nothing flows through stops at once, and is in no result.
        sign = if_below(of_draws(space.negative_pivots, index, drawn), 0.0, sign, -1.0)
        is_doubted = if_below(larger(sign, 1.5 - counts), 0.0, 1.0, 0.0)
        store(space.doubts, index, larger(load(space.doubts, index), is_doubted))
        error = if_below(weighted, in_rows, weighted, in_rows)
        outcome = if_below(_SHORT_ITERATIONS, counts, ACCELERATED, PLAIN)
        outcomes = larger(outcomes, if_below(error, aim.accepted, outcome, FAILED))
        if not is_small:
            most = larger(most, counts)
    sum_inflows(plan.terms, drawn, space, GROUPS_PER_LOOP * len(plan.loops) + BEFORE)
    sweep(plan.terms, drawn, space, first, len(space.x), False, False)
    return outcomes, by_weights, most


@uncounted
def iterate(
    plan: Plan,
    index: int,
    drawn: Drawn,
    space: Space,
    history: History,
    goal: float,
    aim: Aim,
    is_probe: bool,
    active: Any,
) -> tuple[Any, Any, Any, Any]:
    """Solve one loop, from zero, in the lanes where `active` is 1.

    Returns each lane's estimated error, in its worst row and by the weights; its iterations; and a
    sign that is negative if the acceleration has met a mode that grows, or nearly so.
    """
    loop, terms, is_weighted = plan.loops[index], plan.terms, len(aim.weights) > 0
    start, cut, stop = loop[START], loop[CUT], loop[STOP]
    sample, depth, known = plan.samples[loop[FIRST_SAMPLE] : loop[LAST_SAMPLE]], _SHORT_DEPTH, 0
    move, in_rows, by_weights = filled(HUGE), filled(0.0), filled(0.0)
    # A mode whose pivot was raised amplifies its step by that much, although it may not be seen.
    counts, amplified, sign = filled(0.0), of_draws(space.pivot_raises, index, drawn), filled(1.0)
    early = amplified
    rounding = _ROUNDING / of_draws(space.smallest_pivots, index, drawn)
    unmeasured = 0 if is_probe else _unmeasured_iterations(stop - start, is_weighted)
    # A large loop's first step takes only the inflows of its cut nodes, and so needs no sweep. If
    # it has others too, that is a mere guess, from which the acceleration learns nothing.
    guesses = 1 if unmeasured and not loop[IS_FED_AT_CUT] else 0
    for done in range(_MOST_ITERATIONS):
        is_measured = done >= unmeasured
        is_first = done == 0 and not is_measured
        if done == _SHORT_ITERATIONS:
            sample, depth, known = plan.every_node[cut:stop], LONG_DEPTH, 0
            sign = if_below(0.0, active, -1.0, sign)
        if done == 0 or done == _SHORT_ITERATIONS:
            # A series that diverges has left nothing worth building on.
            restart = if_below(move, 0.01, 0.0, active)
            for row in range(cut, stop):
                store(space.x, row, if_below(0.0, restart, 0.0, load(space.x, row)))
            if not is_first:
                sweep(terms, drawn, space, start, cut, is_probe, is_probe)

        find_residuals(terms, drawn, space, index, cut, stop, is_first, is_measured, is_probe)
        correct(plan.factors, drawn, space, cut, stop)
        if known == 0:
            _scale_sample(plan, space, history, sample, loop[FIRST_SAMPLE], depth == LONG_DEPTH)
        inverse = fit(space, history, sample, known)
        move = advance(space, history, cut, stop, known, inverse, active, is_measured)
        # The first step says nothing of how much the loop amplifies it.
        weighted = filled(HUGE)
        if done > guesses and is_weighted:
            weighted = _weighted(aim, space.steps, cut, stop, active)
        followed = sweep(terms, drawn, space, start, cut, is_measured, is_probe)
        move = larger(move, followed) if is_measured else filled(1.0)
        if known:
            seen = amplification(history, sample, cut, stop, known)
            amplified = larger(amplified, seen)
            if known <= _EARLY_DIRECTIONS:
                early = larger(early, seen)
            # The mix gives the newest g this weight. Their product is the leading coefficient of
            # GMRES's polynomial, which changes sign as a root passes 1.
            weight = 1.0 - load(history.shares, known - 1) * inverse
            sign = if_below(weight * active, 0.0, -1.0, sign)
        known = 0 if done < guesses else (known + 1) % (depth + 1)

        counts = counts + active
        in_rows = if_below(0.0, active, _error_in_rows(move, rounding, amplified, early), in_rows)
        weighted = amplified * (weighted + rounding)
        by_weights = if_below(0.0, active, if_below(weighted, HUGE, weighted, HUGE), by_weights)
        is_open = if_below(move, rounding * _AT_ROUNDING, 0.0, if_below(move, HUGE, active, 0.0))
        active = if_below(in_rows, goal, 0.0, if_below(by_weights, goal, 0.0, is_open))
        if all_below(active, 1.0):
            break
    return in_rows, by_weights, counts, if_below(amplified, _NEAR_ONE, sign, -1.0)


@inlined
def _unmeasured_iterations(nodes: int, is_weighted: bool) -> int:
    if nodes < SMALL_LOOP:
        return 0
    if is_weighted:
        return _UNMEASURED_BY_WEIGHTS
    return _UNMEASURED if nodes < _VAST_LOOP else _UNMEASURED_IF_VAST


@inlined
def _error_in_rows(move: Any, rounding: Any, amplified: Any, early: Any) -> Any:
    unamplified = move * _MARGIN + rounding
    error = amplified * unamplified
    excused = if_below(error, _MOST_EXCUSED, early * unamplified, error)
    return if_below(move, rounding * _AT_ROUNDING, excused, error)


@uncounted
def _weighted(aim: Aim, moves: Any, cut: int, stop: int, active: Any) -> Any:
    """The most that the moves of the cut rows can change a result, relative to its size.

    What cannot be accepted counts as huge, so one such result in each lane settles it.
    """
    largest = if_below(0.0, active, 0.0, HUGE)
    for result in range(len(aim.weights)):
        if all_below(filled(aim.accepted), largest):
            break
        total, size = filled(0.0), load(aim.sizes, result)
        for row in range(np.uint64(cut), np.uint64(stop)):
            total = fma(load(moves, row), aim.weights[result, row], total)
        largest = worst(largest, total, size)
    return if_below(largest, aim.accepted, largest, HUGE)


@uncounted
def _scale_sample(
    plan: Plan, space: Space, history: History, sample: Any, first: int, by_own_sizes: bool
) -> None:
    """Take the units out of the sampled rows, such that the first u of a cycle sums to 1."""
    total = filled(TINY)
    for index in range(len(sample)):
        if by_own_sizes:
            # From x = 0 most rows have no terms yet, and only their step tells their size.
            size = load(space.sizes, sample[index]) + absolute(load(space.steps, sample[index]))
            scale = if_below(size, 2 * TINY, 0.0, 1.0 / size)
        else:
            scale = filled(plan.sample_scales[first + index])
        store(history.scales, index, scale)
        total = total + absolute(load(space.steps, sample[index]) * scale)
    unit = if_below(total, 2 * TINY, 0.0, 1.0 / total)
    for index in range(len(sample)):
        store(history.scales, index, load(history.scales, index) * unit)
