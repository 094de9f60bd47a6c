"""Which results a Monte Carlo run reports, and their values without drawing."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from fastlca.core.outputs import LEVELS
from fastlca.core.system import OVERFLOW, System
from fastlca.errors import FastLCAError
from fastlca.model.arrays import Floats, Integers
from fastlca.model.database import Database
from fastlca.model.labels import SINGULAR, choose, describe_all, find_all
from fastlca.model.normalization import reference_totals, weighting_factors


@dataclass(frozen=True)
class Targets:
    """`positions` are the processes, flows or categories to solve for; `labels` the outputs."""

    level: str
    positions: Integers
    labels: pd.DataFrame
    has_totals: bool

    def finished(self, values: Floats, totals: Floats, weights: Floats) -> Floats:
        """Normalise and weight impacts along their last axis, as the level asks."""
        with np.errstate(all="ignore"):
            if self.has_totals:
                values = values / totals
            if self.level != "weighted":
                return values
            # A running sum, because the rounding of `sum` depends on the memory layout.
            return np.cumsum(values * weights, axis=-1)[..., -1:]


def targets(
    database: Database,
    level: str = "impact",
    *,
    categories: Iterable[str] | None = None,
    flows: Iterable[str] | None = None,
    processes: Iterable[str] | None = None,
) -> Targets:
    """Check the user's choice. By default a level reports all its outputs."""
    kind = LEVELS[choose(level, LEVELS, "level")] or "categories"
    chosen = {"categories": categories, "flows": flows, "processes": processes}
    for name, keys in chosen.items():
        if keys is not None and (name != kind or level == "weighted"):
            raise FastLCAError(f"The level '{level}' does not report a choice of {name}.")
    table = getattr(database, kind)
    positions = find_all(table, chosen[kind], SINGULAR[kind])
    totals = reference_totals(database) if level in ("normalized", "weighted") else None
    if level == "normalized":
        if totals is None:
            raise FastLCAError("The database has no totals to normalise by.")
        lacking = np.isnan(totals[positions])
        if categories is not None and lacking.any():
            raise FastLCAError(f"There is no total for {describe_all(table, positions[lacking])}.")
        positions = positions[~lacking]
    labels = table.iloc[positions].reindex(columns=["name", "unit"], fill_value="")
    if level == "normalized":
        labels = labels.assign(unit="")
    if level == "weighted":
        if weighting_factors(database) is None:
            raise FastLCAError("The database has no weights.")
        positions = np.unique(database.entries["weights"].row).astype(np.int64)
        if totals is not None:
            positions = positions[~np.isnan(totals[positions])]
        labels = pd.DataFrame({"name": "weighted", "unit": ""}, pd.Index(["weighted"], name="id"))
    if not len(positions):
        hint = "" if len(table) else f": the database has no {kind}. Choose another level"
        raise FastLCAError(f"There is nothing to report at the level '{level}'{hint}.")
    return Targets(level, positions, labels, totals is not None)


def static_values(
    system: System, demands: Sequence[Mapping[int, float]] | None, chosen: Targets
) -> Floats:
    """Demands x outputs, solving for whichever are fewer. None means a unit of each product."""
    database, size = system.database, len(system.database.products)
    if chosen.level == "scaling":
        readout = sparse.eye_array(len(database.processes), format="csr")[chosen.positions]
    elif chosen.level == "inventory":
        readout = database.biosphere[chosen.positions]
    else:
        readout = database.characterization[chosen.positions] @ database.biosphere
    if demands is None:
        values = system.solve(readout.T.toarray(), transposed=True)
    else:
        wanted = sparse.dok_array((len(demands), size))
        for row, demand in enumerate(demands):
            wanted[row, list(demand)] = list(demand.values())
        deviations = database.entries["demand"]
        shift = np.bincount(deviations.row, deviations.amount, size)
        if len(demands) <= max(readout.shape[0], 16):
            values = (readout @ system.solve((wanted.toarray() + shift).T)).T
        else:
            scores = system.solve(readout.T.toarray(), transposed=True)
            values = wanted.tocsr() @ scores + shift @ scores
    if chosen.level in ("normalized", "weighted"):
        totals, weights = (
            np.ones(1) if vector is None else vector[chosen.positions]
            for vector in (reference_totals(database), database.weights)
        )
        values = chosen.finished(values, totals, weights)
    if not np.isfinite(values).all():
        raise FastLCAError(OVERFLOW)
    return np.asarray(values)
