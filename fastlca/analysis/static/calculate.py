"""The static result of one demand: s = A⁻¹f, g = Bs, h = Qg, h̃ = h / ḣ, W = w·h̃."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from fastlca.core.overdrawn import warn_if_overdrawn
from fastlca.core.system import System, refuse_overflow, require_system
from fastlca.model.arrays import Floats
from fastlca.model.database import Database
from fastlca.model.demand import Demand, demand_vector
from fastlca.model.display import html_table, text_table, wrapped
from fastlca.model.normalization import reference_totals, weighting_factors
from fastlca.model.places import by_whole_flow, general_shares, is_whole


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """Series indexed by id.

    `normalized` holds the categories that have a total. It is None without normalisation, and
    `weighted` is None without weights. `general_share` holds the categories with factors by place:
    the share of each that rests on general factors, with every term counted by its size.
    """

    scaling: pd.Series
    inventory: pd.Series
    impacts: pd.Series
    normalized: pd.Series | None
    weighted: float | None
    _categories: pd.DataFrame
    general_share: pd.Series = field(default_factory=lambda: pd.Series(dtype=float), kw_only=True)

    def __repr__(self) -> str:
        table = text_table(self._table(), digits=5)
        return "\n".join([*wrapped(f"<{self._title()}>"), *table, *self._notes()])

    def _repr_html_(self) -> str:
        return html_table(self._title(), self._table(), self._notes())

    def _title(self) -> str:
        sizes = f"{len(self.scaling):,} processes, {len(self.inventory):,} flows"
        return f"{type(self).__name__}: {sizes}, {len(self.impacts):,} categories"

    def _notes(self) -> list[str]:
        names = self._categories["name"]
        notes = [] if self.weighted is None else [f"weighted: {self.weighted:.5g}"]
        return notes + [
            f"{names[key]}: {share:.0%} from general factors"
            for key, share in self.general_share.items()
        ]

    def _table(self) -> pd.DataFrame:
        return self._categories.assign(impact=self.impacts)[["name", "impact", "unit"]]


def calculate(system: System, demand: Demand) -> Result:
    """Calculate a demand, which maps product ids or unique names to amounts.

    >>> calculate(system, {"Portland cement, at plant": 1000}).impacts  # doctest: +SKIP
    """
    require_system(system)
    return result_of(system.database, scaling_of(system, demand))


def scaling_of(system: System, demand: Demand) -> Floats:
    """s, with a warning if it rests on a loop that uses more than it makes."""
    vector = demand_vector(system.database, demand)
    scaling = system.solve(vector)
    warn_if_overdrawn(system, np.flatnonzero(vector))
    return scaling


def result_of(database: Database, scaling: Floats) -> Result:
    """Everything that follows from the scaling factors."""
    inventory = database.biosphere @ scaling
    impacts = database.characterization @ inventory
    totals, factors = reference_totals(database), weighting_factors(database)
    ids = database.categories.index
    normalized = None
    with np.errstate(all="ignore"):
        if totals is not None:
            known = ~np.isnan(totals)
            normalized = pd.Series((impacts / totals)[known], ids[known], name="normalized")
        weighted = None if factors is None else float(factors @ impacts)
    levels = (inventory, impacts, normalized, weighted)
    refuse_overflow(*(np.asarray(values) for values in levels if values is not None))
    flows, is_own = database.flows, is_whole(database.flows)
    shares = general_shares(database.categories, database.entries["characterization"], inventory)
    return Result(
        pd.Series(scaling, database.processes.index, name="scaling", copy=False),
        pd.Series(by_whole_flow(flows, inventory)[is_own], flows.index[is_own], name="inventory"),
        pd.Series(impacts, ids, name="impact", copy=False),
        normalized,
        weighted,
        database.categories,
        general_share=shares,
    )
