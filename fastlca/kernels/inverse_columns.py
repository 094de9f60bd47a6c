"""Sixteen columns of an inverse at a time, from the sparse factors around a dense core.

`x` is float64 (tiles, size, LANES). A sparse matrix is its pointers, indices and values, whose
lines follow `order`: uint32 (eliminated,), the rows of `x` in the order of their elimination.
"""

from typing import Any

import numpy as np

from fastlca.kernels.jit import kernel
from fastlca.kernels.lanes import absolute, all_below, filled, fma, if_below, load, store

# The smallest float64 above zero.
_LEAST = 5e-324


@kernel
def spread_forwards(order: Any, lower: Any, pivots: Any, x: Any) -> None:
    """Solve with L, by columns, since most of them meet only zeros."""
    pointers, rows, values = lower
    for tile in range(len(x)):
        own = x[tile]
        for step in range(len(order)):
            known = load(own, order[step])
            if all_below(absolute(known), _LEAST):
                continue
            known = known / pivots[step]
            store(own, order[step], known)
            for term in range(pointers[step], pointers[step + 1]):
                store(own, rows[term], fma(known, -values[term], load(own, rows[term])))


@kernel
def combine(sides: Any, panels: Any, out: Any) -> None:
    """out[k] = panels[k] combined by each sparse row of `sides`.

    A panel, float64 (core, LANES), is sixteen columns of a dense matrix. It stays in the cache
    while all the sides use it. `out` is float64 (panels, sides, LANES).
    """
    pointers, rows, values = sides
    for number in range(len(panels)):
        panel, found = panels[number], out[number]
        for side in range(len(found)):
            total = filled(0.0)
            for term in range(pointers[side], pointers[side + 1]):
                total = fma(load(panel, rows[term]), values[term], total)
            store(found, side, total)


@kernel
def gather_backwards(order: Any, upper: Any, x: Any) -> None:
    """Solve with U, by rows, for one tile."""
    pointers, columns, values = upper
    for step in range(len(order) - 1, -1, -1):
        total = load(x, order[step])
        for term in range(pointers[step], pointers[step + 1]):
            total = fma(load(x, columns[term]), -values[term], total)
        store(x, order[step], total)


@kernel
def is_solution(matrix: Any, x: Any, rows: Any, amounts: Any, goal: float) -> bool:
    """Whether one tile is finite, and has |b − Ax| ≤ goal (|A||x| + |b|) in every row.

    A lane's b is zero but for its amount in its row. `rows` and `amounts` are float64 (LANES,).
    """
    pointers, columns, values = matrix
    for row in range(len(x)):
        residual = if_below(absolute(load(rows, 0) - row), 0.5, load(amounts, 0), filled(0.0))
        size = absolute(residual)
        for term in range(pointers[row], pointers[row + 1]):
            product = load(x, columns[term]) * values[term]
            residual, size = residual - product, size + absolute(product)
        allowed = (size + 1e-280) * goal
        if not (all_below(absolute(residual), allowed) and all_below(size, np.inf)):
            return False
    return True
