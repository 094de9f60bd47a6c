"""Sort by small whole numbers, in linear time."""

import numpy as np

from fastlca.kernels.arguments import indices
from fastlca.kernels.graphs import counting_sort
from fastlca.model.arrays import Integers


def grouped(keys: Integers, count: int) -> tuple[Integers, Integers]:
    """The stable order of keys from 0 to count − 1, and where each key's run in it starts."""
    pointers, order = np.zeros(count + 1, np.uint32), np.empty(len(keys), np.intp)
    counting_sort(indices(keys), pointers, order)
    return order, pointers.view(np.int32)


def cell_order(rows: Integers, columns: Integers, size: int) -> Integers:
    """The stable order by row, then column."""
    by_column = grouped(columns, size)[0]
    return by_column[grouped(rows[by_column], size)[0]]
