"""Plan the incomplete factors of loops, within the room that they may take."""

from typing import NamedTuple

import numpy as np

from fastlca.kernels.arguments import floats, indices
from fastlca.kernels.factors import WORK_AHEAD, Factors
from fastlca.kernels.fill import Pattern, Row, Thresholds, Typical, find_pattern
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.solvers.grouping import grouped
from fastlca.solvers.iterative.layout import Layout, is_in_a_loop
from fastlca.solvers.iterative.terms import TermList
from fastlca.solvers.ordering import inverse

# Lower thresholds save sweeps, and cost more in each draw's factors. These are the best on
# databases of ecoinvent's shape, where a factor of two matters little.
_THRESHOLDS = Thresholds(flow=1.2e-3, both_shares=1e-2, row_share=0.1, column_share=0.1)
# Where a draw has to be accurate in every row, shares matter more, and flows less.
_FLOW_IN_ROWS, _SHARES_IN_ROWS = 1.7, 0.5
# Beyond this many cut nodes the factors leave the cache, and a flow must be up to twice as large.
_CACHED_CUT = 8000
# Factors may cost more by the number of right-hand sides that they serve, up to this many.
_MOST_SERVED = 16
# A node that runs this little for its hub lies far down a chain, along which all that the factors
# leave out adds up. Such rows have few terms, so a hundredth of the thresholds costs little.
_REMOTE_SIZE, _REMOTE = 1e-20, 0.01
# A loop with fewer terms than this gets lower thresholds, so a small one is exact.
_FULL_SIZE = 10_000
# The factors may have this many entries, paths and products for each term of the loops. Where they
# would not fit, the thresholds are raised.
_ROOM_PER_TERM, _LEAST_ROOM, _RAISE = 3, 2000, 4.0
# Large credits that cancel make the typical gains overflow, and then no threshold is high enough.
_MOST_RAISES = 20


class Use(NamedTuple):
    """How many right-hand sides a draw's factors serve, and whether its every row counts."""

    sides: int = 1
    in_every_row: bool = False


def plan_factors(terms: TermList, layout: Layout, use: Use) -> Factors:
    inside = np.flatnonzero(is_in_a_loop(terms.rows, terms.columns, layout.numbers))
    order, pointers = grouped(terms.rows[inside], len(layout.places))
    inside = inside[order]
    # Group 0 holds the nodes that are in no loop.
    groups = layout.numbers + 1
    flows = np.nan_to_num(layout.flows, posinf=0.0)
    mean_flows = (np.bincount(groups, flows) / np.maximum(np.bincount(groups), 1))[groups]
    by_size = (np.bincount(groups, np.diff(pointers)).clip(1, _FULL_SIZE) / _FULL_SIZE) ** 2
    strictness = by_size[groups] * np.where(layout.sizes > _REMOTE_SIZE, 1.0, _REMOTE)
    dearness = (np.bincount(groups, layout.is_cut) / _CACHED_CUT).clip(1, 2)
    typical = Typical(
        indices(pointers),
        indices(terms.columns[inside]),
        floats(terms.gains[inside]),
        layout.is_cut,
        floats(layout.sizes),
        floats(layout.adjoint),
        np.maximum(mean_flows, 1e-100) * dearness[groups],
        strictness / min(use.sides, _MOST_SERVED),
        _thresholds(use),
    )
    pattern = _fitting_pattern(typical, _LEAST_ROOM + _ROOM_PER_TERM * len(inside))
    read = inside[pattern.paths[:, 1]]
    return _in_reading_order(pattern, layout.is_cut, terms.slots[read], terms.weights[read])


def _thresholds(use: Use) -> Thresholds:
    if not use.in_every_row:
        return _THRESHOLDS
    flow, both_shares = _THRESHOLDS.flow * _FLOW_IN_ROWS, _THRESHOLDS.both_shares * _SHARES_IN_ROWS
    return _THRESHOLDS._replace(flow=flow, both_shares=both_shares)


def _fitting_pattern(typical: Typical, room: int) -> Pattern:
    for _ in range(_MOST_RAISES):
        if (pattern := _pattern(typical, room)) is not None:
            return pattern
        typical = typical._replace(strictness=typical.strictness * _RAISE)
    pivots_alone = _pattern(typical._replace(pointers=np.zeros_like(typical.pointers)), room)
    assert pivots_alone is not None
    return pivots_alone


def _pattern(typical: Typical, room: int) -> Pattern | None:
    size = len(typical.sizes)
    out = Pattern(
        pointers=np.zeros(size + 1, np.uint32),
        diagonals=np.zeros(size, np.uint32),
        columns=np.zeros(room + size, np.uint32),
        path_pointers=np.zeros(size + 1, np.uint32),
        paths=np.empty((room, 3), np.uint32),
        product_pointers=np.zeros(size + 1, np.uint32),
        products=np.empty((room, 3), np.uint32),
    )
    row = Row(np.zeros(size), *np.full((4, size), -1, np.int64))
    if not find_pattern(typical, out, row, np.empty(len(out.columns))):
        return None
    return out._replace(
        columns=out.columns[: out.pointers[-1]],
        paths=out.paths[: out.path_pointers[-1]],
        products=out.products[: out.product_pointers[-1]],
    )


def _in_reading_order(pattern: Pattern, is_cut: Flags, slots: Integers, weights: Floats) -> Factors:
    """`slots` and `weights` are those of the paths' terms."""
    size, pointers = len(is_cut), pattern.pointers.astype(np.int64)
    rows = np.repeat(np.arange(size), np.diff(pointers))
    is_upper = is_cut[rows] & (np.arange(pointers[0], pointers[-1]) > pattern.diagonals[rows])
    # The unit entry is in no row, and stays in front.
    parts = np.append(0, 1 + np.where(is_upper, 2 * size - 1 - rows, rows))
    order, starts = grouped(parts, 1 + 2 * size)
    homes = inverse(order)

    padding = (0, int(WORK_AHEAD)), (0, 0)
    paths, products = np.pad(pattern.paths, padding), np.pad(pattern.products, padding)
    paths[: len(slots), 1] = slots
    paths[:, 2], products[:, 2] = homes[paths[:, 2]], homes[products[:, 2]]
    return Factors(
        lower=indices(starts[1 : size + 2]),
        upper=indices(starts[:size:-1]),
        columns=pattern.columns[order],
        path_pointers=pattern.path_pointers,
        paths=paths,
        path_weights=floats(weights),
        product_pointers=pattern.product_pointers,
        products=products,
    )
