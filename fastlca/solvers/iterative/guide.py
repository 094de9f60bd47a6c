"""Learn at the stated amounts what guides the draws of a graph's large loops.

Without extrapolation, the residuals r₁, r₂, … that follow the first add up to all that the factors
leave out of a solution. After a few of them, each is λ times the one before: that is the slow mode.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fastlca.kernels.arguments import aligned
from fastlca.kernels.guidance import UNGUIDED
from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import CUT, SMALL_LOOP, START, STOP
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.solvers.iterative.graph import Graph
from fastlca.solvers.iterative.workspace import LaneSolver

# The other modes are typically a fifth of the slow one, so this many residuals leave 1% of them.
_RESIDUALS = 4
# A draw's slow mode differs from the stated one, which a boost of over ten would magnify too much.
_MOST_GAIN = 0.9
# Where credits cancel more than half of a residual, it does not show the slow mode.
_LEAST_NET = 0.5
# Guesses may take this many values, or 64 MB.
_MOST_GUESSES = 2**23


class _SlowMode(NamedTuple):
    gain: float
    shape: Floats  # (cut nodes,): a residual of which the adjoint sees one unit


def guided(graph: Graph, stated: Floats, is_excluded: Flags) -> Graph:
    """With a guide from these multipliers, for the large loops that are not excluded."""
    loops = graph.plan.loops
    is_large = loops[:, STOP] - loops[:, START] >= SMALL_LOOP
    counts = np.where(is_large & ~is_excluded, loops[:, STOP] - loops[:, CUT], 0)
    if not 0 < counts.sum() * graph.given <= _MOST_GUESSES:
        return graph
    first_rows = np.where(counts > 0, np.cumsum(counts) - counts, UNGUIDED)
    modes, boosts = np.zeros(counts.sum()), np.ones(len(loops))
    guesses = aligned((-(-graph.given // LANES), len(modes), LANES), np.float64)
    guide = graph.plan.guide._replace(
        first_rows=first_rows, modes=modes, boosts=boosts, guesses=guesses
    )
    graph = replace(graph, plan=graph.plan._replace(guide=guide))
    # A loop that overflows at the stated amounts is left to its draws.
    with np.errstate(all="ignore"):
        _learn(graph, stated, np.flatnonzero(counts))
    return graph


def _learn(graph: Graph, stated: Floats, chosen: Integers) -> None:
    """Fill the graph's guide, and take out of it the loops that show no slow mode."""
    loops, guide = graph.plan.loops, graph.plan.guide
    solver, gains = LaneSolver(graph.fixed_at(stated)), np.zeros(len(loops))
    for block, guesses in enumerate(guide.guesses):
        # As in the draws, lanes beyond the last side repeat it.
        sides = np.minimum(block * LANES + np.arange(LANES), graph.given - 1)
        solver.x[: graph.given] = np.arange(graph.given)[:, None] == sides
        all_residuals, inflows = solver.survey(_RESIDUALS)
        for index in chosen:
            cut, stop = loops[index, [CUT, STOP]]
            rows = slice(guide.first_rows[index], guide.first_rows[index] + stop - cut)
            residuals = all_residuals[:, rows]
            if not gains[index] and (mode := _slow_mode(residuals, guide.adjoint[cut:stop])):
                gains[index], guide.boosts[index] = mode.gain, 1 / (1 - mode.gain)
                guide.modes[rows] = mode.shape * (guide.boosts[index] - 1)
            left_out = residuals[:-1].sum(axis=0) + residuals[-1] * guide.boosts[index]
            guess = left_out / inflows[index]
            guesses[rows] = np.where(np.isfinite(guess).all(axis=0), guess, 0.0)
    guide.first_rows[gains == 0] = UNGUIDED


def _slow_mode(residuals: Floats, adjoint: Floats) -> _SlowMode | None:
    """From the first side that shows one which fades. `residuals` is (iterations, nodes, LANES)."""
    for before, last in zip(residuals[-2].T, residuals[-1].T, strict=True):
        # Plain sums, since the last bits of a dot product depend on the CPU.
        seen = (adjoint * last).sum()
        gain, shape = seen / (adjoint * before).sum(), last / seen
        if 0 < gain < 1 and (adjoint * np.abs(shape)).sum() < 1 / _LEAST_NET:
            return _SlowMode(min(gain, _MOST_GAIN), shape)
    return None
