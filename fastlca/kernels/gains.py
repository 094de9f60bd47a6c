"""Prove that loops make more than they use, at the price of a few passes over their entries."""

from typing import Any

from fastlca.kernels.jit import kernel

# The part of its old value that a row keeps. Any part makes a ring converge; a small one is fast.
_KEPT = 0.1


@kernel
def prove_sound(
    pointers: Any,
    columns: Any,
    values: Any,
    pivots: Any,
    loops: Any,
    limit: float,
    sweeps: int,
    x: Any,
    proven: Any,
) -> None:
    """Flag each loop for which an x > 0 with Tx < limit × x turns up: its gain is below the limit.

    T holds the demands −a_ij / a_ii > 0 within the loop, and no credits. Gauss-Seidel sweeps take
    x towards the dominant eigenvector. If every row falls in one sweep, then each has read values
    that are no smaller than the final ones, so the inequality holds for the final x.

    The matrix is block lower triangular CSR, with uint32 `pointers` and `columns`. `values`,
    `pivots` and `x`, which starts positive, are float64. `loops` is int64 (loops, 2), with the
    start and stop of each, and `proven` is bool (loops,).
    """
    for loop in range(len(loops)):
        start, stop = loops[loop, 0], loops[loop, 1]
        for _ in range(sweeps):
            all_fell = True
            for row in range(start, stop):
                total, scale = 0.0, -1.0 / pivots[row]
                for term in range(pointers[row], pointers[row + 1]):
                    if columns[term] >= start:
                        total += max(values[term] * scale, 0.0) * x[columns[term]]
                total /= limit
                if not total < x[row]:
                    all_fell = False
                x[row] = total + _KEPT * (x[row] - total)
            if all_fell:
                proven[loop] = True
                break
