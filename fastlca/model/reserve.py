"""What a database keeps for the processes that a later import adds."""

from dataclasses import dataclass

import pandas as pd

from fastlca.errors import FastLCAError
from fastlca.model.arrays import Integers
from fastlca.model.entries import CERTAIN, Entries
from fastlca.model.variables import Variables


@dataclass(frozen=True, eq=False, kw_only=True)
class Reserve:
    """The flows and factors of a database's sources, used or not. No calculation reads them.

    Attributes:
        flows: the elementary flows that the sources list but no process has.
        categories: the categories of the factors, indexed by their ids in the database.
        substances: the flows of the factors, as the methods write them. Ids may repeat.
        factors: categories x substances.
        variables: the distributions that the factors point to.
        in_use: the position of each of these among the database's variables, or CERTAIN if it has
            none yet. So a factor stays one variable when it comes to serve another flow.
    """

    flows: pd.DataFrame
    categories: pd.DataFrame
    substances: pd.DataFrame
    factors: Entries
    variables: Variables
    in_use: Integers

    def __post_init__(self) -> None:
        ranges = (
            (self.factors.row, 0, len(self.categories)),
            (self.factors.column, 0, len(self.substances)),
            (self.factors.variable, CERTAIN, len(self.variables)),
        )
        fits = all(((low <= at) & (at < high)).all() for at, low, high in ranges)
        if not fits or len(self.in_use) != len(self.variables):
            raise FastLCAError("A factor in reserve points to something that does not exist.")
