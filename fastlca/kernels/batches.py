"""Solve batches of draws in one call, so that small systems do not wait on Python.

A side is a right-hand side: one given node at 1, and the others at 0. The lanes hold either one
side of all draws of a batch, or up to sixteen sides of one draw, which they then share.
"""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.acceleration import History
from fastlca.kernels.doubts import SOUND, own_use, with_loops
from fastlca.kernels.jit import inlined, uncounted, uncounted_kernel
from fastlca.kernels.lanes import (
    LANES,
    absolute,
    all_below,
    copy_transposed,
    filled,
    if_below,
    larger,
    load,
    prefetch,
    store,
)
from fastlca.kernels.series import Aim, Plan, prepare, solve_lanes
from fastlca.kernels.sweeps import OWN_DRAWS, STREAM_AHEAD, Drawn, Space, gain, of_draws

# The weights are for results of their typical size. A draw's may be so much smaller that its
# estimated error passes the goal by this factor, which brings it to the promised 1e-6.
_OVERRUN = 2.5
_OUTCOMES, _CULPRITS = range(2)
_OUTPUTS_AHEAD = 16  # The outputs' nodes are scattered over x.


class Results(NamedTuple):
    """What is wanted of each side, and how well."""

    sides: int
    nodes: Any  # uint32 (outputs,)
    multiples: Any  # float64 (outputs,): an output is this times its node
    side_stride: int  # between a draw's values
    output_stride: int
    goal: float
    accepted: float
    is_physical: bool  # Otherwise a doubt about a loop is not looked into, but reported.
    weights: Any  # float64 (outputs or none, nodes): as in `Aim`
    sizes: Any  # float64 (sides, outputs or none): the typical sum of absolute contributions


class Room(NamedTuple):
    """What a thread needs besides its `Space`."""

    # By draw, if draws are to be shared; else without columns.
    multipliers: Any  # float32 (LANES, terms)
    factors: Any  # short doubles (LANES, entries)
    every_entry: Any  # uint32 (entries,): 0, 1, 2, …
    probe: Space  # Its doubts have a lane for each draw.
    sizes: Any  # float64 (outputs or none, LANES): each lane's `Results.sizes`
    lanes: Any  # float64 (2, LANES): the outcomes and culprits of a solve


@uncounted_kernel
def solve_batches(
    plan: Plan,
    multipliers: Any,
    space: Space,
    history: History,
    room: Room,
    results: Results,
    values: Any,
    outcomes: Any,
    culprits: Any,
) -> None:
    """Fill the values of the outputs, for each side of each draw.

    `culprits` receives a node of a loop that the values rest on and that uses more than it makes,
    or else SOUND.

    `multipliers` is float32 (batches, slots, LANES), and `values` float64 (draws, sides * outputs).
    `outcomes` is uint8 and starts as zeros, and `culprits` is float64; both are (batches, LANES).
    """
    shares = room.multipliers.size > 0
    by_rows = Aim(results.goal, results.accepted, results.weights[:0], room.sizes)
    for batch in range(len(multipliers)):
        own = Drawn(multipliers[batch], np.int64(OWN_DRAWS), room.multipliers[0], room.factors[0])
        prepare(plan, own.multipliers, space)
        store(culprits, batch, filled(SOUND))
        for index in range(len(plan.loops)):
            store(room.probe.doubts, index, filled(0.0))
        if shares:
            _transpose(own.multipliers, plan.terms.slots, room.multipliers)
            _transpose(space.factors, room.every_entry, room.factors)
        for draw in range(LANES if shares else 1):
            drawn = own
            if shares:
                drawn = Drawn(own.multipliers, draw, room.multipliers[draw], room.factors[draw])
            for side in range(0, results.sides, LANES if shares else 1):
                _solve(plan, drawn, space, history, room, results, side)
                _copy_values(drawn, space, results, side, values[batch * LANES :])
                _note(drawn, space, room, outcomes[batch], culprits[batch])
        culprit = load(culprits, batch)
        culprit = with_loops(plan, own, room.probe, history, by_rows, results.is_physical, culprit)
        store(culprits, batch, culprit)


@uncounted
def _solve(
    plan: Plan,
    drawn: Drawn,
    space: Space,
    history: History,
    room: Room,
    results: Results,
    first_side: int,
) -> None:
    """By the weights, if there are any, and then again in the lanes that these misjudge."""
    for source in range(results.sides):
        store(space.x, source, filled(0.0))
    for lane in range(LANES):
        side = _side(drawn, first_side, lane, results)
        space.x[side, lane] = 1.0
        for output in range(len(room.sizes)):
            room.sizes[output, lane] = results.sizes[side, output]
    active, outcomes, weighted = filled(1.0), filled(0.0), len(results.weights)
    while not all_below(active, 1.0):
        aim = Aim(results.goal, results.accepted, results.weights[:weighted], room.sizes)
        outcome, error, _ = solve_lanes(plan, results.sides, drawn, space, history, aim, active)
        outcomes = larger(outcomes, outcome)
        active = _misjudged(plan, drawn, space, room, results, error) if weighted else filled(0.0)
        weighted = 0
    store(room.lanes, _OUTCOMES, outcomes)
    store(room.lanes, _CULPRITS, own_use(plan, drawn, space))


@uncounted
def _misjudged(
    plan: Plan, drawn: Drawn, space: Space, room: Room, results: Results, error: Any
) -> Any:
    """1 in the lanes where a result's absolute contributions are too small for this error."""
    terms, again = plan.terms, filled(0.0)
    for output in range(len(results.nodes)):
        node, size = results.nodes[output], filled(0.0)
        for link in range(terms.pointers[node], terms.pointers[node + 1]):
            # Contributions that cancel further upstream are missed, which errs on the safe side.
            source = terms.columns[link]
            gross = absolute(load(space.inflows, terms.feeds[source]))
            for term in range(terms.pointers[source], terms.pointers[source + 1]):
                value = gain(terms, drawn, term) * load(space.x, terms.columns[term])
                gross = gross + absolute(value)
            gross = gross * of_draws(space.reciprocals, terms.pivots[source], drawn)
            size = size + absolute(gain(terms, drawn, link) * gross)
        allowed = size * (_OVERRUN * results.goal)
        again = if_below(allowed, error * load(room.sizes, output), 1.0, again)
    return again


@uncounted
def _copy_values(
    drawn: Drawn, space: Space, results: Results, first_side: int, values: Any
) -> None:
    for output in range(len(results.nodes)):
        node, multiple = results.nodes[output], results.multiples[output]
        prefetch(space.x, results.nodes[min(output + _OUTPUTS_AHEAD, len(results.nodes) - 1)])
        for lane in range(LANES):
            side = _side(drawn, first_side, lane, results)
            place = np.uint64(side * results.side_stride + output * results.output_stride)
            values[_draw(drawn, lane), place] = space.x[node, lane] * multiple


@uncounted
def _note(drawn: Drawn, space: Space, room: Room, outcomes: Any, culprits: Any) -> None:
    """Hand on each lane's outcome, culprit and doubts to its draw."""
    for lane in range(LANES):
        draw = _draw(drawn, lane)
        outcomes[draw] = max(outcomes[draw], np.uint8(room.lanes[_OUTCOMES, lane]))
        if culprits[draw] == SOUND:
            culprits[draw] = room.lanes[_CULPRITS, lane]
    for index in range(len(space.doubts)):
        if not all_below(load(space.doubts, index), 1.0):
            for lane in range(LANES):
                if space.doubts[index, lane]:
                    room.probe.doubts[index, _draw(drawn, lane)] = 1.0
            store(space.doubts, index, filled(0.0))


@inlined
def _side(drawn: Drawn, first_side: int, lane: int, results: Results) -> int:
    """Lanes beyond the last side repeat it."""
    return first_side if drawn.shared == OWN_DRAWS else min(first_side + lane, results.sides - 1)


@inlined
def _draw(drawn: Drawn, lane: int) -> Any:
    return np.uint64(lane if drawn.shared == OWN_DRAWS else drawn.shared)


@uncounted
def _transpose(array: Any, rows: Any, by_draw: Any) -> None:
    """by_draw[:, : len(rows)] = array[rows].T"""
    whole = len(rows) - len(rows) % LANES
    for first in range(0, whole, LANES):
        for lane in range(LANES):
            prefetch(array, rows[first + lane] + STREAM_AHEAD)
            prefetch(by_draw[lane], np.uint64(first) + STREAM_AHEAD)
        copy_transposed(array, rows, first, by_draw)
    for place in range(whole, len(rows)):
        for lane in range(LANES):
            by_draw[lane, place] = array[rows[place], lane]
