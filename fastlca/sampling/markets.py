"""Find the market shares that are drawn together, so that they keep their sum."""

import warnings
from collections.abc import Iterable

import numpy as np

from fastlca.errors import FastLCAError, FastLCAWarning, listing
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.cache import kept
from fastlca.model.database import Database
from fastlca.model.entries import Entries, Nature, Role
from fastlca.model.labels import describe_all, find_all
from fastlca.model.parameters import is_constant
from fastlca.model.production import UNPAIRED, production_of

# Inputs that add up to a market's production this closely are its shares, whatever their labels
# lack. Wider would pass a small stray input; narrower would doubt shares that were rounded.
_BALANCED = 1e-3


def market_shares(database: Database, markets: bool | Iterable[str]) -> Entries:
    """The uncertain shares of the markets, sorted by process.

    True means the processes whose names start with "market". A market's shares are its inputs of
    products with the name and unit of its own product; without such, those with its unit. A credit
    is never one, and a waste only in a market for treatment.
    """
    if not markets:
        return Entries.empty()
    chosen: Integers
    if markets is True:
        chosen = np.flatnonzero(database.processes["name"].str.lower().str.startswith("market"))
    else:
        chosen = find_all(database.processes, markets, "process")
    shares = _shares(database, chosen)
    if not shares:
        raise FastLCAError(
            "No market shares were found. Name the processes in `market_shares`; their shares "
            "are the inputs with the unit of their own product."
        )
    shares = shares.take(~is_constant(database)[shares.variable])
    repeated = np.bincount(shares.variable)[shares.variable] > 1
    if repeated.any():
        raise FastLCAError(
            "One uncertain quantity feeds several market shares, so they cannot keep their sums: "
            f"{describe_all(database.processes, np.unique(shares.column[repeated]))}."
        )
    _warn_of_markets(
        database,
        np.flatnonzero(np.bincount(shares.column) == 1),
        "These markets have one uncertain share, which their fixed sum makes certain",
    )
    return shares.take(np.argsort(shares.column, kind="stable"))


def warn_of_undone_correlations(database: Database, shares: Entries, correlated: Integers) -> None:
    """Shares are rescaled after they are drawn, which changes how they move with any input."""
    undone = shares.take(np.isin(shares.variable, correlated))
    if undone:
        names = listing((database.describe_variable(one) for one in undone.variable.tolist()), 3)
        warnings.warn(
            "Market shares are rescaled to keep their sum, so the draws of these inputs do not "
            f"have the correlations that were asked for: {names}. Leave out those correlations, "
            "or that market.",
            FastLCAWarning,
            stacklevel=2,
        )


def _shares(database: Database, markets: Integers) -> Entries:
    products, gross, signs = _production(database)
    entries = database.entries["technosphere"]
    is_waste = signs < 0
    is_waste[entries.row[entries.nature == Nature.WASTE]] = True

    made = products[entries.column]
    # A supplier runs forwards for a use, and backwards for a credit. Where roles were read from
    # signs alone, a waste that is sent to its treatment is marked as a substitution.
    is_use = entries.amount * signs[entries.row] < 0
    is_use &= (entries.role != Role.SUBSTITUTION) | (signs[entries.row] < 0)
    is_use &= (entries.role != Role.PRODUCTION) & (made != UNPAIRED) & (entries.row != made)
    uses = entries.take(is_use & np.isin(entries.column, markets))
    made = products[uses.column]

    def in_market_with(flags: Flags) -> Flags:
        return np.isin(uses.column, uses.column[flags])

    def excess_of(flags: Flags) -> Floats:
        """By what part these uses of each market exceed its production."""
        total = np.bincount(uses.column, np.abs(uses.amount) * flags, len(gross))
        return np.asarray(total[uses.column] / np.abs(gross[uses.column]) - 1)

    names, units = (database.products[key].factorize()[0] for key in ("name", "unit"))
    alike = units[uses.row] == units[made]
    # Wastes are what a market for treatment passes on, and in any other market they are losses.
    waste = (signs[uses.row] < 0) | (uses.nature == Nature.WASTE)
    # One that has positive production and no users is known only by wastes that add up to that.
    wastes_fit, goods_fit = (
        np.abs(excess_of(alike & kind)) <= _BALANCED for kind in (waste, ~waste)
    )
    is_treatment = is_waste[made] | (wastes_fit & ~goods_fit)
    named = alike & (names[uses.row] == names[made]) & (is_treatment | ~waste)
    by_unit = ~in_market_with(named)
    passes_waste_on = is_treatment & in_market_with(alike & waste)
    is_share = named | (by_unit & alike & (waste == passes_waste_on))

    excess = excess_of(is_share)
    open_ = by_unit & in_market_with(~is_constant(database)[uses.variable])
    unitless = (database.products["unit"] == "").to_numpy()
    _warn_of_markets(
        database,
        uses.column[open_ & (np.abs(excess) > _BALANCED) & (unitless[uses.row] | unitless[made])],
        "Products without units leave it open which inputs of these markets are shares. Those "
        "that were taken as shares do not add up to the market's production",
    )
    unknown = is_share & (uses.nature == Nature.UNKNOWN) & ~unitless[made]
    _warn_of_markets(
        database,
        uses.column[open_ & (excess > _BALANCED) & unknown],
        "The database does not say which inputs of these markets are wastes. All with the market's "
        "unit were taken as shares, but they add up to more than its production",
    )
    return uses.take(is_share)


@kept
def _production(database: Database) -> tuple[Integers, Floats, Floats]:
    """Each process's product and its amount, and the sign with which each product is made."""
    production = production_of(database)
    return production.product, production.gross, production.product_signs


def _warn_of_markets(database: Database, markets: Integers, cause: str) -> None:
    if len(markets):
        names = describe_all(database.processes, np.unique(markets), limit=3)
        warnings.warn(f"{cause}: {names}.", FastLCAWarning, stacklevel=3)
