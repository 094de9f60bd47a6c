"""The database that one draw solved."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from fastlca.errors import FastLCAError
from fastlca.model.arrays import Floats
from fastlca.model.database import Database
from fastlca.model.entries import CERTAIN
from fastlca.model.variables import Variables
from fastlca.sampling.design import MOST_DRAWS, design, whole_number
from fastlca.sampling.options import SamplingOptions
from fastlca.sampling.sampler import Sampler


def draw(
    database: Database,
    seed: int,
    index: int,
    *,
    draws: int | None = None,
    sampling: str = "random",
    lognormal: str = "median",
    market_shares: bool | Iterable[str] = False,
    correlations: Iterable[Any] | None = None,
) -> Database:
    """The database of draw `index`, counted from 0, with every amount fixed at its drawn value.

    Give the sampling options of the run: `draw(db, mc.seed, index, **mc.settings)`. Only a Latin
    hypercube needs `draws`.
    """
    if not isinstance(database, Database):
        raise FastLCAError(f"draw takes a Database, not a {type(database).__name__}.")
    options = SamplingOptions.of(
        sampling=sampling,
        lognormal=lognormal,
        market_shares=market_shares,
        correlations=correlations,
    )
    chosen = design(whole_number(seed, "seed", 0, 2**63 - 1), draws, options)
    index = whole_number(index, "index", 0, (chosen.strata or MOST_DRAWS) - 1)
    sampler = Sampler(database, np.arange(len(database.variables)), chosen)
    drawn = fixed_at(database, sampler.values(index))
    return replace(
        drawn, metadata={**drawn.metadata, "draw": {"seed": chosen.seed, "index": index}}
    )


def fixed_at(database: Database, values: Floats) -> Database:
    """A certain database, in which the variables have these values."""
    entries = {}
    for name, table in database.entries.items():
        amount, uncertain = table.amount.copy(), table.variable != CERTAIN
        amount[uncertain] = table.factor[uncertain] * values[table.variable[uncertain]]
        entries[name] = table.build(
            row=table.row, column=table.column, amount=amount, role=table.role
        )
    return database.with_entries(Variables.empty(), **entries)
