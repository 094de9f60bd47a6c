"""What each recipe of the synthetic database takes and emits, and its copies in each region."""

from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from fastlca.examples.economy import Economy, ranks
from fastlca.model.arrays import Floats, Integers


@dataclass(frozen=True)
class Links:
    """Exchanges in units that give every product a burden near 1, before signs are applied."""

    row: Integers
    column: Integers
    amount: Floats

    @staticmethod
    def join(*parts: "Links") -> "Links":
        return Links(
            np.concatenate([part.row for part in parts]),
            np.concatenate([part.column for part in parts]),
            np.concatenate([part.amount for part in parts]),
        )

    def times(self, factor: float | Floats) -> "Links":
        return Links(self.row, self.column, self.amount * factor)


def lengths(economy: Economy, quantiles: dict[float, float], random: Generator) -> Floats:
    """A length for each recipe, such that the producers' lengths follow these quantiles."""
    variants = economy.variants
    order = random.permutation(len(variants))
    # The few recipes with very many variants stay out of the far tail, which they would swamp.
    last = order[-len(order) // 12 :]
    last[:] = last[np.argsort(-variants[last] * random.random(len(last)), kind="stable")]
    level = np.empty(len(order))
    level[order] = (np.cumsum(variants[order]) - variants[order] / 2) / economy.producers
    return np.interp(level, list(quantiles), list(quantiles.values()))


def choose_items(
    economy: Economy, recipe: Integers, item: Integers, length: Floats, total: int
) -> tuple[Integers, Integers]:
    """Each recipe's first distinct candidates, in proportion to `length`.

    The candidates are sorted by recipe. The copies of those chosen come to about `total`.
    """
    _, first = np.unique(recipe * (int(item.max(initial=0)) + 1) + item, return_index=True)
    first.sort()
    recipe, item = recipe[first], item[first]
    depth = (ranks(np.bincount(recipe)) + 0.5) / length[recipe]
    order = np.argsort(depth, kind="stable")
    copies = np.cumsum(economy.variants[recipe[order]])
    chosen = np.sort(order[: np.searchsorted(copies, total, side="right")])
    return recipe[chosen], item[chosen]


def candidates(length: Floats) -> Integers:
    """The recipe of each candidate: enough of them that `length` distinct ones remain."""
    return np.repeat(np.arange(len(length)), np.ceil(3 * length).astype(np.int64))


def copy_to_regions(
    economy: Economy, recipe: Integers, item: Integers, amount: Floats, random: Generator
) -> Links:
    """Give every producer the lines of its recipe, with amounts that differ a little."""
    variants = economy.variants
    copies = variants[recipe]
    producer = np.repeat((np.cumsum(variants) - variants)[recipe], copies) + ranks(copies)
    local = np.repeat(amount, copies) * random.lognormal(0, 0.15, len(producer))
    return Links(np.repeat(item, copies), producer, local)


def popular(count: int | Integers, size: int, random: Generator, *, head: float) -> Integers:
    """Positions below `count`, with a chance in proportion to 1 / (position + head)."""
    position = head * ((count / head + 1) ** random.random(size) - 1)
    return np.minimum(position.astype(np.int64), count - 1)
