"""The tables that a command and a study both give, and that no analysis returns as they are."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fastlca.analysis.comparison.comparison import Comparison
from fastlca.analysis.modular.optimize import Optimum
from fastlca.model.arrays import Floats
from fastlca.model.database import Database
from fastlca.model.results import MonteCarloResult, without_overdrawn


def value_table(demands: Sequence[str], outputs: pd.DataFrame, values: Floats) -> pd.DataFrame:
    """A row for each demand and output. `outputs` holds their labels, by id."""
    labels = outputs.reset_index(names="id")
    table = labels.iloc[np.tile(np.arange(len(labels)), len(demands))].reset_index(drop=True)
    table.insert(0, "demand", pd.Index(demands).repeat(len(labels)))
    return table.assign(value=values.ravel())


def scenario_table(
    scores: pd.DataFrame, base: Floats, demands: Sequence[str], outputs: pd.DataFrame
) -> pd.DataFrame:
    """`scenario_scores` with a row for each scenario, demand and output, beside the base.

    `base` is demands x outputs. The relative change is over its size, and NaN where it is zero.
    """
    scenarios = scores.index.unique("scenario")
    table = value_table(list(demands) * len(scenarios), outputs, scores.to_numpy())
    table.insert(0, "scenario", scenarios.repeat(base.size))
    table["base"] = np.tile(base.ravel(), len(scenarios))
    table["absolute_change"] = table["value"] - table["base"]
    table["relative_change"] = table["absolute_change"] / table["base"].abs().replace(0, np.nan)
    return table


def summary_table(
    result: MonteCarloResult, interval: float = 0.95, *, drop_overdrawn: bool = False
) -> pd.DataFrame:
    """`summary` without an index: `demand` is a position, and `label` its name."""
    table = result.summary(interval=interval, drop_overdrawn=drop_overdrawn).reset_index()
    table.insert(1, "label", [result.labels[position] for position in table["demand"]])
    return table


def chain_table(result: MonteCarloResult, *, drop_overdrawn: bool = False) -> pd.DataFrame:
    """The summary of `monte_carlo_chains`, with the shares of draws in which each is the lowest."""
    if drop_overdrawn:
        result = without_overdrawn(result)
    table = summary_table(result).rename(columns={"demand": "chain", "label": "modules"})
    shares = Comparison(result, result.labels).best()
    return table.assign(lowest=shares["lowest"].to_numpy(), tied=shares["tied"].to_numpy())


def optimum_tables(
    database: Database, best: Optimum, categories: Sequence[str]
) -> dict[str, pd.DataFrame]:
    """By name. The impacts are the objective, and then the other `categories`."""
    impacts = database.categories[["name", "unit"]].assign(value=best.impacts)
    runs = pd.Series(best.schedule.T.stack())
    return {
        "impacts": impacts.loc[list(dict.fromkeys([best.category, *categories]))],
        "scaling": runs.to_frame("scaling"),
        "flows": best.flows,
        "stocks": best.stocks,
        "constraints": best.constraints,
    }
