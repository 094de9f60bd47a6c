"""The exchanges behind a matrix or vector, kept apart even when they share a cell."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, ClassVar, cast

import numpy as np

from fastlca.model.arrays import Columns, Floats, Integers

CERTAIN = -1
# The `split` of an entry that allocation did not divide.
WHOLE = -1
# The `place` of an entry that has none of its own, and of a factor by place that stands in for a
# general one.
NO_PLACE, WORLD_FACTOR = -1, -2

# The label tables of each input's rows and columns. A vector has no column table.
AXES: dict[str, tuple[str, str | None]] = {
    "technosphere": ("products", "processes"),
    "biosphere": ("flows", "processes"),
    "characterization": ("categories", "flows"),
    "intervention_totals": ("flows", None),
    "category_totals": ("categories", None),
    "weights": ("categories", None),
    "demand": ("products", None),
}


class Role(IntEnum):
    """What a technosphere exchange is to its process."""

    OTHER = 0
    PRODUCTION = 1
    INPUT = 2
    SUBSTITUTION = 3


class Nature(IntEnum):
    """What the source calls a technosphere exchange other than production. Signs cannot tell."""

    UNKNOWN = 0
    PRODUCT = 1
    WASTE = 2
    CO_PRODUCT = 3  # made by the process, and credited by substitution


@dataclass(frozen=True, eq=False)
class Entries(Columns):
    """One row per exchange, factor, total or weight.

    `row` and `column` are positions; a vector's column is 0. `amount` has the sign that it has
    in the matrix. Where `variable` is not CERTAIN it is a position in the database's variables,
    and in a draw the entry is `factor` times the value of that variable, in place of `amount`.
    Sign changes, unit conversions and allocation go into `factor`, so one variable can feed
    several entries. The entries that allocation made of one exchange have the same `split`, even
    while they are certain. `place` is a position in the sites of the database's `places`: the
    own place of an exchange, or the place that a factor is for.
    """

    DTYPES: ClassVar[dict[str, type]] = {
        "row": np.int32,
        "column": np.int32,
        "variable": np.int32,
        "role": np.uint8,
        "split": np.int32,
        "nature": np.uint8,
        "place": np.int32,
    }
    OPTIONAL: ClassVar[tuple[str, ...]] = ("split", "nature", "place")

    row: Integers
    column: Integers
    amount: Floats
    variable: Integers = cast(Any, CERTAIN)  # noqa: RUF009
    factor: Floats = cast(Any, 1.0)  # noqa: RUF009
    role: Integers = cast(Any, Role.OTHER)  # noqa: RUF009
    split: Integers = cast(Any, WHOLE)  # noqa: RUF009
    nature: Integers = cast(Any, Nature.UNKNOWN)  # noqa: RUF009
    place: Integers = cast(Any, NO_PLACE)  # noqa: RUF009


def joined_entries(parts: Sequence[Entries]) -> Entries:
    """Concatenate the entries of separate sources, whose split exchanges are numbered apart."""
    renumbered, first = [], 0
    for part in parts:
        if first:
            part = replace(part, split=np.where(part.split == WHOLE, WHOLE, part.split + first))
        renumbered.append(part)
        first = max(first, int(part.split.max(initial=WHOLE)) + 1)
    return Entries.concatenate(renumbered)
