"""Find the market shares that are drawn together, so that they keep their sum."""

import warnings
from collections.abc import Iterable

import numpy as np

from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.model.arrays import Integers
from fastlca.model.database import Database
from fastlca.model.entries import CERTAIN, Entries
from fastlca.model.labels import describe_all, find_all
from fastlca.model.production import main_products


def market_shares(database: Database, markets: bool | Iterable[str]) -> Entries:
    """The uncertain shares of the markets, sorted by process.

    True means the processes whose names start with "market". A market's shares are its inputs of
    products with the name and unit of its own product; without such, those with its unit.
    """
    if not markets:
        return Entries.empty()
    chosen: Integers
    if markets is True:
        chosen = np.flatnonzero(database.processes["name"].str.lower().str.startswith("market"))
    else:
        chosen = find_all(database.processes, markets, "process")
    entries = database.entries["technosphere"]
    entries = entries.take(np.isin(entries.column, chosen) & (entries.amount != 0))
    made = main_products(entries, len(database.processes))[entries.column]
    names, units = (database.products[key].factorize()[0] for key in ("name", "unit"))
    alike = (made >= 0) & (entries.row != made) & (units[entries.row] == units[made])
    named = alike & (names[entries.row] == names[made])
    shares = entries.take(np.where(np.isin(entries.column, entries.column[named]), named, alike))
    if not shares:
        raise FastLCAError(
            "No market shares were found. Name the processes in `market_shares`; their shares "
            "are the inputs with the unit of their own product."
        )
    shares = shares.take(shares.variable != CERTAIN)
    repeated = np.bincount(shares.variable)[shares.variable] > 1
    if repeated.any():
        raise FastLCAError(
            "One uncertain quantity feeds several market shares, so they cannot keep their sums: "
            f"{describe_all(database.processes, np.unique(shares.column[repeated]))}."
        )
    lone = np.flatnonzero(np.bincount(shares.column) == 1)
    if len(lone):
        warnings.warn(
            "These markets have one uncertain share, which their fixed sum makes certain: "
            f"{describe_all(database.processes, lone, limit=3)}.",
            FastLCAWarning,
            stacklevel=2,
        )
    return shares.take(np.argsort(shares.column, kind="stable"))
