"""What the stated amounts tell each draw about a large loop.

The incomplete factors leave out many weak connections, whose sum differs little between draws.
So a draw starts from what they carry at the stated amounts. They also close one slow mode, through
the hubs, and each residual is given the sum of that mode's series. Both only choose the steps: the
residuals are the draw's own, so a poor guide costs iterations and no accuracy.
"""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.jit import uncounted
from fastlca.kernels.lanes import LANES, absolute, filled, fma, load, prefetch, store
from fastlca.kernels.sweeps import (
    GROUPS_PER_LOOP,
    INFLOWS,
    OWN_DRAWS,
    ROWS_AHEAD,
    Drawn,
    Space,
    Terms,
)

# In place of a loop's first row.
UNGUIDED = -1


class Guide(NamedTuple):
    """The cut nodes of the guided loops are its rows. All is float64, unless it says otherwise."""

    first_rows: Any  # int64 (loops,)
    adjoint: Any  # (nodes,): how much of the slow mode a unit of residual starts; 0 if unknown
    modes: Any  # (rows,): the residuals that follow from a unit of it, over all later iterations
    boosts: Any  # (loops,): the factor by which that raises the mode's own residual
    guesses: Any  # (blocks, rows, LANES): for each side, in turn, and a unit of `total_inflow`


@uncounted
def total_inflow(guide: Guide, terms: Terms, space: Space, index: int) -> Any:
    """The size of all that flows into a loop, once its inflows are summed."""
    group, total = GROUPS_PER_LOOP * index + INFLOWS, filled(0.0)
    for run in range(terms.group_pointers[group], terms.group_pointers[group + 1]):
        row = terms.runs[np.uint64(run), 0]
        total = fma(absolute(load(space.inflows, row)), guide.adjoint[row], total)
    return total


@uncounted
def add_guess(
    guide: Guide, terms: Terms, drawn: Drawn, space: Space, index: int, cut: int, stop: int
) -> None:
    """Add to a loop's first residual what its factors leave out, in proportion to its inflows."""
    guesses, lane = guide.guesses[drawn.side // LANES], np.uint64(drawn.side % LANES)
    first, scale = guide.first_rows[index], total_inflow(guide, terms, space, index)
    for own in range(stop - cut):
        row, place = np.uint64(cut + own), np.uint64(first + own)
        prefetch(guesses, place + ROWS_AHEAD)
        guess = filled(guesses[place, lane]) if drawn.shared == OWN_DRAWS else load(guesses, place)
        store(space.steps, row, fma(guess, scale, load(space.steps, row)))


@uncounted
def deflate(guide: Guide, space: Space, index: int, cut: int, stop: int) -> None:
    """Add to a loop's residual the later ones of the slow mode that it starts."""
    first, started = guide.first_rows[index], filled(0.0)
    for row in range(np.uint64(cut), np.uint64(stop)):
        prefetch(space.steps, row + ROWS_AHEAD)
        started = fma(load(space.steps, row), guide.adjoint[row], started)
    # Backwards, so that the rows which are still in the cache come first, here and afterwards.
    for own in range(stop - cut - 1, -1, -1):
        node, mode = np.uint64(cut + own), guide.modes[np.uint64(first + own)]
        prefetch(space.steps, node - ROWS_AHEAD)
        store(space.steps, node, fma(started, mode, load(space.steps, node)))
