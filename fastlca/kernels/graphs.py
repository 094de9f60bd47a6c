"""Passes over a graph whose row i lists the nodes that x[i] is computed from.

`pointers`, `sources` and `keys` are uint32, values are float64, and other integers are int64.
"""

from typing import Any

from fastlca.kernels.jit import kernel


@kernel
def counting_sort(keys: Any, pointers: Any, order: Any) -> None:
    """Fill `order` with the stable order of the keys; key k is at `pointers[k]:pointers[k + 1]`."""
    for key in keys:
        pointers[key] += 1
    for key in range(1, len(pointers)):
        pointers[key] += pointers[key - 1]
    for index in range(len(keys) - 1, -1, -1):
        pointers[keys[index]] -= 1
        order[pointers[keys[index]]] = index


@kernel
def longest_paths(
    pointers: Any, sources: Any, components: Any, nodes: Any, lengths: Any, totals: Any
) -> None:
    """Raise each component's total to that of each source plus the source's length.

    `nodes` come in topological order.
    """
    for node in nodes:
        own = components[node]
        for term in range(pointers[node], pointers[node + 1]):
            other = components[sources[term]]
            if other != own:
                totals[own] = max(totals[own], totals[other] + lengths[other])


@kernel
def pass_on(pointers: Any, sources: Any, gains: Any, x: Any, start: int, stop: int) -> None:
    """One Gauss-Seidel sweep of x = T x over a range of rows."""
    for row in range(start, stop):
        total = 0.0
        for term in range(pointers[row], pointers[row + 1]):
            total += gains[term] * x[sources[term]]
        x[row] = total


@kernel
def pass_back(
    pointers: Any, sources: Any, gains: Any, waiting: Any, y: Any, start: int, stop: int
) -> None:
    """The transpose of `pass_on`: what waits at each row is noted in y and goes to its sources."""
    for row in range(stop - 1, start - 1, -1):
        y[row] = amount = waiting[row]
        waiting[row] = 0.0
        for term in range(pointers[row], pointers[row + 1]):
            waiting[sources[term]] += gains[term] * amount
