"""First-order variances of the results of one demand (Heijungs 2010, Table 5)."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fastlca.analysis.taylor.expansion import Expansion
from fastlca.analysis.taylor.spreads import taylor_options
from fastlca.core.levels import LEVELS
from fastlca.core.outputs import Outputs
from fastlca.core.system import System, require_system
from fastlca.model.arrays import Floats
from fastlca.model.demand import Demand
from fastlca.model.labels import LABEL_COLUMNS
from fastlca.model.progress import Progress


def variance(
    system: System,
    demand: Demand,
    level: str = "impact",
    *,
    categories: Iterable[str] | None = None,
    flows: Iterable[str] | None = None,
    processes: Iterable[str] | None = None,
    minus: Demand | None = None,
    correlations: Iterable[Any] | None = None,
    about: str = "amounts",
    lognormal: str = "median",
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The value, variance, sd and cv of each result at a level, by id: var(z) ≈ dᵀCd.

    `cv` is sd / |value|, and NaN where the value is zero. Each result costs one transposed solve.

    Args:
        level: "scaling", "inventory", "impact", "normalized" or "weighted".
        categories, flows, processes: the outputs of that level; by default all.
        minus: a second demand; results are then the first one's minus this one's.
        correlations: a list of (input, input, r), an input being named like
            ("technosphere", product, process), ("weights", category) or ("parameter", name).
        about: expand about the stated "amounts", or about the distributions' "means".
        lognormal: whether a lognormal's stated value is its "median" or its "mean".
        progress: called with (done, total) after each block of results.
    """
    require_system(system)
    outputs = Outputs.named(
        system.database, level, categories=categories, flows=flows, processes=processes
    )
    options = taylor_options(lognormal, correlations)
    expansion = Expansion(system, demand, options, minus=minus, about=about)
    figures = spread_columns(
        expansion.point.values(outputs), expansion.variances(outputs, progress)
    )
    expansion.warn_of_jumps(outputs)
    kind, rows = LEVELS[level], outputs.rows
    names = [name for name in LABEL_COLUMNS[kind] if name != "category"] if kind else ["name"]
    if level == "normalized":
        names.remove("unit")
    return pd.DataFrame(figures | {name: rows[name].array for name in names}, rows.index)


def spread_columns(values: Floats, variances: Floats) -> dict[str, Floats]:
    deviations = np.sqrt(variances)
    relative = deviations / np.where(values == 0, np.nan, np.abs(values))
    return {"value": values, "variance": variances, "sd": deviations, "cv": relative}
