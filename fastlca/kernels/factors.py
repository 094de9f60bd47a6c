"""Incomplete LU factors of I − S, where S holds a loop's strong connections, in each lane.

A sweep that changes x by δ leaves the residual U δ, where U holds the terms that run backwards.
The factors give the correction (I − S)⁻¹ U δ, which settles a recycling loop at once, whatever its
gain in the draw. They are only a guess, which the next sweep measures.
"""

from typing import Any, NamedTuple

import numpy as np

from fastlca.kernels.jit import uncounted
from fastlca.kernels.lanes import (
    absolute,
    filled,
    fma,
    if_below,
    larger,
    load,
    load_short,
    prefetch,
    store,
    store_short,
)
from fastlca.kernels.sweeps import Space, Terms, gain

# A pivot below the rounding of short doubles says nothing, and is replaced by this.
SMALLEST_PIVOT = 1e-6
_NEXT = np.uint64(1)
_AHEAD = np.uint64(32)  # Entries to prefetch. An address past the end does no harm.


class Elimination(NamedTuple):
    """The work that fills the factors. Rows are in order of elimination. All arrays are uint32.

    A row's entries are its strong terms that run backwards, its part of L, its pivot, and its part
    of U. A place counts from the row's first entry.
    """

    nodes: Any  # (rows,)
    pointers: Any  # (rows + 1,): into the entries
    diagonals: Any  # (rows,): the pivot's place
    homes: Any  # (entries,): a row of `Space.factors`; all pivots share a spare one
    term_pointers: Any  # (rows + 1,)
    terms: Any  # (copies,): a strong term, which is added to a place
    term_places: Any  # (copies,)
    product_pointers: Any  # (rows + 1,)
    product_places: Any  # (products,): the place that gains left * right
    lefts: Any  # (products,): a place in L
    rights: Any  # (products,): the home of an entry of U in an earlier row


class Substitution(NamedTuple):
    """Through L and back through U, as one list of sums, so that the factors are read in order.

    Sum i sets `steps[targets[i]]` to `steps[starts[i]]` plus the entries `pointers[i]:pointers[i +
    1]`, each times `steps[column]`. All arrays are uint32.
    """

    targets: Any  # (sums,)
    starts: Any  # (sums,)
    pointers: Any  # (sums + 1,)
    columns: Any  # (entries,)
    corrections: Any  # (nodes,): the row of `Space.steps` that holds each node's correction


@uncounted
def factorize(
    terms: Terms,
    plan: Elimination,
    multipliers: Any,
    space: Space,
    first: int,
    last: int,
    lowest: float,
) -> tuple[Any, Any]:
    """Fill the factors of some rows, from gains that are raised to `lowest`.

    Returns the smallest size of a pivot, and the first node with a negative pivot, or else −1.
    """
    entries, smallest, culprit = space.entries, filled(1.0), filled(-1.0)
    for row in range(np.uint64(first), np.uint64(last)):
        start, count = plan.pointers[row], plan.pointers[row + _NEXT] - plan.pointers[row]
        for place in range(count):
            store(entries, place, filled(0.0))
        reciprocal = load(space.reciprocals, terms.pivots[plan.nodes[row]])
        for copy in range(plan.term_pointers[row], plan.term_pointers[row + _NEXT]):
            value = larger(gain(terms, multipliers, plan.terms[copy]), lowest)
            place = plan.term_places[copy]
            store(entries, place, fma(value, reciprocal, load(entries, place)))
        for product in range(plan.product_pointers[row], plan.product_pointers[row + _NEXT]):
            left, place = load(entries, plan.lefts[product]), plan.product_places[product]
            right = load_short(space.factors, plan.rights[product])
            store(entries, place, fma(left, right, load(entries, place)))

        diagonal = plan.diagonals[row]
        pivot = 1.0 - load(entries, diagonal)
        pivot = if_below(absolute(pivot), SMALLEST_PIVOT, SMALLEST_PIVOT, pivot)
        smallest = if_below(absolute(pivot), smallest, absolute(pivot), smallest)
        culprit = if_below(larger(pivot, culprit), 0.0, plan.nodes[row], culprit)
        inverse = 1.0 / pivot
        for place in range(count):
            store_short(space.factors, plan.homes[start + place], load(entries, place) * inverse)
    return smallest, culprit


@uncounted
def correct(plan: Substitution, space: Space, first: int, last: int) -> None:
    """From the steps of the last sweep to their corrections, which follow them in `steps`."""
    factors, steps = space.factors, space.steps
    for index in range(np.uint64(first), np.uint64(last)):
        total = load_short(steps, plan.starts[index])
        for entry in range(
            np.uint64(plan.pointers[index]), np.uint64(plan.pointers[index + _NEXT])
        ):
            prefetch(factors, entry + _AHEAD)
            total = fma(load_short(factors, entry), load_short(steps, plan.columns[entry]), total)
        store_short(steps, plan.targets[index], total)
