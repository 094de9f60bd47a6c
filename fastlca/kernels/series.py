"""Solve x = T x in each lane: by substitution, and on each loop by iteration.

An iteration is a Gauss-Seidel sweep, a correction by incomplete factors, and Anderson's
extrapolation. With G for the first two and u for their step, the error of x is e = (I − G)⁻¹ u, and
that of a result c·x is at most |c|·|e|. A lane stops once this is within the tolerance: by the
weights |c| where it has them, or else in every row, which holds for any c.

A lane that has stopped is left as it is, so its bits do not depend on the others.
"""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.acceleration import HUGE, History, advance, amplification, fit, whole_step
from fastlca.kernels.factors import Elimination, Substitution, correct, factorize
from fastlca.kernels.jit import kernel, uncounted
from fastlca.kernels.lanes import (
    LANES,
    absolute,
    all_below,
    filled,
    if_below,
    larger,
    load,
    load_short,
    store,
)
from fastlca.kernels.sweeps import (
    TINY,
    Pivots,
    Space,
    Terms,
    invert_pivots,
    measured_sweep,
    substitute,
    sum_inflows,
    sweep,
)

PLAIN, ACCELERATED, FAILED = 0, 1, 2
# The columns of the table of loops: the ranges of its nodes, its rows of factors, and its sample.
START, STOP, FIRST_FACTOR, LAST_FACTOR, FIRST_SAMPLE, LAST_SAMPLE = range(6)

# The directions that a cycle keeps. Most lanes finish in one cycle on the sample. Those that have
# not after three go on with all rows and a long memory, at about three times the cost.
_SHORT_DEPTH, LONG_DEPTH = 8, 24
_SHORT_ITERATIONS, _MOST_ITERATIONS = 3 * (_SHORT_DEPTH + 1), 200
# Amplification is seen as a mean over the sample, so the worst row gets a margin.
_MARGIN = 4.0
_ROUNDING = 2.3e-16
# Not a literal, for which numba would compile `iterate` once more.
_NOT_PROBING = np.bool_(False)
# A mode that amplifies this much has a gain too near 1 for the acceleration to tell on which side.
_NEAR_ONE = 10.0
# A large loop's rows are not measured in its first sweeps, in which they would seldom pass.
_UNMEASURED, _UNMEASURED_BY_WEIGHTS = 4, 8
# Small loops cost little, and many of them may add their errors along a supply chain.
SMALL_LOOP, _SMALL_LOOP_TOLERANCE = 500, 1e-10


class Plan(NamedTuple):
    """What is the same in every lane."""

    terms: Terms
    pivots: Pivots
    elimination: Elimination
    substitution: Substitution
    loops: Any  # int64 (loops, 6)
    sizes: Any  # float64 (nodes,): the typical shape of a loop's error, above zero
    samples: Any  # uint32 (sampled rows,): the nodes on which each loop's acceleration is judged
    sample_scales: Any  # float64 (sampled rows,)
    every_node: Any  # uint32 (nodes,): 0, 1, 2, …


class Aim(NamedTuple):
    """The error to aim for, and the one beyond which a lane fails.

    `weights` is float64 (nodes,): the relative error that a unit of error in each node makes in the
    results. It is infinite where it is not known.
    """

    goal: float
    accepted: float
    weights: Any


@kernel
def prepare(plan: Plan, multipliers: Any, space: Space) -> None:
    """What all right-hand sides of these draws share: their pivots and incomplete factors."""
    invert_pivots(plan.pivots, multipliers, space.reciprocals)
    for index in range(len(plan.loops)):
        first, last = plan.loops[index, FIRST_FACTOR], plan.loops[index, LAST_FACTOR]
        smallest, culprit = factorize(
            plan.terms, plan.elimination, multipliers, space, first, last, -np.inf
        )
        store(space.smallest_pivots, index, smallest)
        store(space.pivot_signs, index, if_below(culprit, 0.0, 1.0, -1.0))
        store(space.doubts, index, filled(0.0))


@kernel
def solve_series(
    plan: Plan,
    first: int,
    multipliers: Any,
    space: Space,
    history: History,
    aim: Aim,
    lanes: Any,
    outcome: Any,
) -> int:
    """Fill x from row `first` on, after `prepare`; the rows before it are given.

    `lanes` is float64 (3, LANES). Its first row is 1 in the lanes to solve, and the others keep
    their loops' values. It receives the sum of the errors that were estimated by weights.

    `outcome` is uint8 (LANES,), and is raised to ACCELERATED in the lanes that needed the long
    memory, or to FAILED. Returns the most iterations that a large loop took.
    """
    most, active, by_weights = 0, load(lanes, 0), filled(0.0)
    for index in range(len(plan.loops)):
        start, stop = plan.loops[index, START], plan.loops[index, STOP]
        substitute(plan.terms, multipliers, space, first, start)
        sum_inflows(plan.terms, multipliers, space, start, stop)
        first, is_small = stop, stop - start < SMALL_LOOP
        goal = min(aim.goal, _SMALL_LOOP_TOLERANCE) if is_small else aim.goal
        in_rows, weighted, counts, sign = iterate(
            plan, index, multipliers, space, history, goal, aim.weights, _NOT_PROBING, active
        )
        by_weights = by_weights + if_below(weighted, in_rows, weighted, 0.0)
        # A loop that nothing flows through stops at once, and is in no result.
        sign = if_below(load(space.pivot_signs, index), 0.0, -1.0, sign)
        is_doubted = if_below(larger(sign, 1.5 - counts), 0.0, 1.0, 0.0)
        store(space.doubts, index, larger(load(space.doubts, index), is_doubted))
        store(lanes, 1, if_below(weighted, in_rows, weighted, in_rows))
        store(lanes, 2, counts)
        for lane in range(LANES):
            if not lanes[1, lane] < aim.accepted:
                outcome[lane] = FAILED
            elif lanes[2, lane] > _SHORT_ITERATIONS:
                outcome[lane] = max(outcome[lane], ACCELERATED)
            if not is_small:
                most = max(most, int(lanes[2, lane]))
    substitute(plan.terms, multipliers, space, first, len(space.x))
    store(lanes, 0, by_weights)
    return most


@uncounted
def iterate(
    plan: Plan,
    index: int,
    multipliers: Any,
    space: Space,
    history: History,
    goal: float,
    weights: Any,
    probing: np.bool_,
    active: Any,
) -> tuple[Any, Any, Any, Any]:
    """Solve one loop, from zero, in the lanes where `active` is 1.

    Returns each lane's estimated error, in its worst row and by the weights; its iterations; and a
    sign that is negative if the acceleration has met a mode that grows, or nearly so.
    """
    loop, corrections = plan.loops[index], plan.substitution.corrections
    start, stop = loop[START], loop[STOP]
    sample, depth, known = plan.samples[loop[FIRST_SAMPLE] : loop[LAST_SAMPLE]], _SHORT_DEPTH, 0
    move, in_rows, by_weights = filled(HUGE), filled(0.0), filled(0.0)
    counts, amplified, sign = filled(0.0), filled(1.0), filled(1.0)
    rounding = _ROUNDING / load(space.smallest_pivots, index)
    unmeasured = _UNMEASURED_BY_WEIGHTS if weights[start] < np.inf else _UNMEASURED
    if stop - start < SMALL_LOOP:
        unmeasured = 0
    for done in range(_MOST_ITERATIONS):
        if done == _SHORT_ITERATIONS:
            sample, depth = plan.every_node[start:stop], LONG_DEPTH
            sign = if_below(0.0, active, -1.0, sign)
        if done in (0, _SHORT_ITERATIONS):
            # A series that diverges has left nothing worth building on.
            restart = if_below(move, 0.01, 0.0, active)
            for row in range(start, stop):
                store(space.x, row, if_below(0.0, restart, 0.0, load(space.x, row)))
        # At first x is zero, and so are the terms that run backwards.
        ends = plan.terms.pointers[1:] if done else plan.terms.turns
        is_measured = probing or done >= unmeasured
        if is_measured:
            measured_sweep(plan.terms, ends, multipliers, space, start, stop, active, probing)
        else:
            sweep(plan.terms, ends, multipliers, space, start, stop, active)
        correct(plan.substitution, space, 2 * loop[FIRST_FACTOR], 2 * loop[LAST_FACTOR])
        if known == 0:
            _scale_sample(plan, space, history, sample, loop[FIRST_SAMPLE], depth == LONG_DEPTH)
        inverse = fit(space, history, corrections, sample, known)
        move, weighted = advance(
            space, history, corrections, start, stop, known, inverse, active, weights, is_measured
        )
        if not is_measured:
            move = filled(1.0)
        if known:
            amplified = larger(amplified, amplification(history, sample, start, stop, known))
            # The mix gives the newest g this weight. Their product is the leading coefficient of
            # GMRES's polynomial, which changes sign as a root passes 1.
            weight = 1.0 - load(history.shares, known - 1) * inverse
            sign = if_below(weight * active, 0.0, -1.0, sign)
        known = (known + 1) % (depth + 1)

        counts = counts + active
        in_rows = if_below(0.0, active, amplified * (move * _MARGIN + rounding), in_rows)
        # The first step says nothing of how much the loop amplifies it.
        weighted = amplified * (weighted + rounding) if done else filled(HUGE)
        by_weights = if_below(0.0, active, if_below(weighted, HUGE, weighted, HUGE), by_weights)
        is_open = if_below(move, rounding * 8.0, 0.0, if_below(move, HUGE, active, 0.0))
        active = if_below(in_rows, goal, 0.0, if_below(by_weights, goal, 0.0, is_open))
        if all_below(active, 1.0):
            break
    return in_rows, by_weights, counts, if_below(amplified, _NEAR_ONE, sign, -1.0)


@uncounted
def _scale_sample(
    plan: Plan, space: Space, history: History, sample: Any, first: int, by_own_sizes: bool
) -> None:
    """Take the units out of the sampled rows, such that the first u of a cycle sums to 1."""
    total = filled(TINY)
    for index in range(len(sample)):
        if by_own_sizes:
            size = load_short(space.sizes, sample[index])
            scale = if_below(size, 2 * TINY, 0.0, 1.0 / size)
        else:
            scale = filled(plan.sample_scales[first + index])
        store(history.scales, index, scale)
        total = total + absolute(
            whole_step(space, plan.substitution.corrections, sample[index]) * scale
        )
    unit = if_below(total, 2 * TINY, 0.0, 1.0 / total)
    for index in range(len(sample)):
        store(history.scales, index, load(history.scales, index) * unit)
