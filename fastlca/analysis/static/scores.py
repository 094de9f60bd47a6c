"""Results per unit of every product, from one transposed solve for each category or flow."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from scipy import sparse

from fastlca.core.overdrawn import warn_if_overdrawn
from fastlca.core.system import System, require_system
from fastlca.model.labels import find_all
from fastlca.model.places import flow_sums, is_whole

_BLOCK = 256


def scores(system: System, *, categories: Iterable[str] | None = None) -> pd.DataFrame:
    """(QBA⁻¹)ᵀ: products x categories, by id."""
    require_system(system)
    database = system.database
    chosen = find_all(database.categories, categories, "category")
    values = _per_product(system, database.characterization[chosen])
    return pd.DataFrame(
        values, database.products.index, database.categories.index[chosen], copy=False
    )


def intensities(system: System, *, flows: Iterable[str] | None = None) -> pd.DataFrame:
    """The intensity matrix Λ = BA⁻¹: flows x products, by id. It is dense."""
    require_system(system)
    database = system.database
    chosen = find_all(database.flows, flows, "flow")
    if flows is None:
        chosen = chosen[is_whole(database.flows)]
    values = _per_product(system, flow_sums(database.flows, chosen))
    return pd.DataFrame(values.T, database.flows.index[chosen], database.products.index, copy=False)


def _per_product(system: System, factors: sparse.csr_array) -> np.ndarray:
    """(factors B A⁻¹)ᵀ."""
    database, entries = system.database, system.database.entries["biosphere"]
    # Straight from the exchanges: assembling B would take longer than the solve.
    cells = (entries.amount, (entries.column, entries.row))
    emissions = sparse.coo_array(cells, shape=database.shape("biosphere")[::-1])
    # At least one solve, so that a faulty system is refused even without categories.
    values = np.empty((len(database.products), factors.shape[0]))
    for start in range(0, max(factors.shape[0], 1), _BLOCK):
        part = factors[start : start + _BLOCK].T
        block = (emissions @ part.toarray(order="C")).reshape(emissions.shape[0], part.shape[1])
        values[:, start : start + _BLOCK] = system.solve(block, transposed=True)
    warn_if_overdrawn(system, None)
    return values
