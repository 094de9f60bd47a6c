"""The terms of a linear system, and the order in which the kernels read them."""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.arguments import floats, indices
from fastlca.kernels.sweeps import (
    BEFORE,
    CUT_TERMS,
    GROUPS_PER_LOOP,
    INFLOWS,
    ROWS_AHEAD,
    TERMS_AHEAD,
    Pivots,
    Terms,
)
from fastlca.model.arrays import Floats, Integers
from fastlca.solvers.grouping import grouped
from fastlca.solvers.iterative.layout import Layout

# A tile has 2¹⁵ nodes, whose x takes 4 MB of the last cache. Tiles that fit the second cache gain
# no more than their shorter runs lose.
_TILE_BITS = 15


class TermList(NamedTuple):
    """pivot[row] * x[row] = Σ weight * multiplier[slot] * x[column]. All are (terms,).

    Slot 0 holds ones. A term from a node to itself is part of its pivot, which is 1 without any,
    and positive unless the node uses more than it makes. `gains` are the terms' typical sizes
    after the division by the pivot. They decide the speed alone.
    """

    rows: Integers
    columns: Integers
    slots: Integers
    weights: Floats
    gains: Floats

    def take(self, chosen: Integers) -> "TermList":
        fields: list[Any] = [field[chosen] for field in self]
        return TermList(*fields)


def reading_order(rows: Integers, columns: Integers, layout: Layout) -> Integers:
    """First the terms that stay with their rows, by row; then each group's, by tile and row."""
    by_row = grouped(rows, len(layout.places))[0]
    keys, groups, tiles = _keys(rows, columns, layout)
    return by_row[grouped(keys[by_row], 1 + groups * tiles)[0]]


def tabulated(terms: TermList, layout: Layout, shifts: Floats) -> tuple[Terms, Pivots]:
    """From terms in reading order."""
    size, is_pivot = len(layout.places), terms.rows == terms.columns
    own = terms.take(np.flatnonzero(is_pivot))
    nodes, firsts = np.unique(own.rows, return_index=True)
    pivot_rows = np.zeros(size, np.uint32)
    pivot_rows[nodes] = 1 + np.arange(len(nodes))
    pointers = np.append(firsts, len(own.rows))
    pivots = Pivots(indices(nodes), indices(pointers), indices(own.slots), floats(own.weights))

    rows, columns, slots, weights, _ = terms.take(~is_pivot) if len(nodes) else terms
    keys, groups, tiles = _keys(rows, columns, layout)
    in_rows = np.count_nonzero(keys == 0)
    is_new = (np.diff(keys[in_rows:], prepend=0) != 0) | (np.diff(rows[in_rows:], prepend=0) != 0)
    firsts = in_rows + np.flatnonzero(is_new)
    run_groups = (keys[firsts] - 1) // tiles
    fed = rows[firsts[run_groups % GROUPS_PER_LOOP != CUT_TERMS]]
    feeds = np.zeros(size + int(ROWS_AHEAD), np.uint32)
    feeds[fed] = fed
    table = Terms(
        pointers=indices(np.searchsorted(rows[:in_rows], np.arange(size + 1, dtype=rows.dtype))),
        feeds=feeds,
        pivots=pivot_rows,
        group_pointers=indices(np.searchsorted(run_groups, np.arange(groups + 1))),
        runs=indices(np.column_stack([np.append(rows[firsts], 0), np.append(firsts, len(rows))])),
        columns=np.pad(indices(columns), (0, int(TERMS_AHEAD))),
        slots=indices(slots),
        weights=floats(weights),
        shifts=floats(shifts),
    )
    return table, pivots


def _keys(rows: Integers, columns: Integers, layout: Layout) -> tuple[Integers, int, int]:
    """1 + group * tiles + tile for a term in a run, or else 0; and how many groups and tiles."""
    size, loops, is_looped = len(layout.places), layout.loops, layout.numbers >= 0
    tiles, nodes = (size >> _TILE_BITS) + 1, np.arange(size)
    # Stretches of rows outside and inside loops take turns, and the former may be empty.
    bounds = np.concatenate([[0], loops.ravel(), [size]])
    stretches = np.searchsorted(bounds, nodes, side="right") - 1
    starts, stops = bounds[stretches].astype(np.int32), bounds[stretches + 1].astype(np.int32)
    first_group = GROUPS_PER_LOOP * (stretches // 2)
    inflow_keys = 1 + tiles * (first_group + np.where(is_looped, INFLOWS, BEFORE)).astype(np.int32)
    cut_keys = 1 + tiles * (first_group + CUT_TERMS).astype(np.int32)

    # Tiles count backwards, from the nodes that were written last.
    behind = np.where(is_looped | layout.is_long, starts - 1, -1)[rows] - columns
    keys = np.where(behind >= 0, inflow_keys[rows] + (behind >> _TILE_BITS), 0)
    cut = np.flatnonzero(layout.is_cut[rows] & (behind < 0) & (rows != columns))
    keys[cut] = cut_keys[rows[cut]] + ((stops[rows[cut]] - 1 - columns[cut]) >> _TILE_BITS)
    return keys, GROUPS_PER_LOOP * len(loops) + 1, tiles
