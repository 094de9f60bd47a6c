"""The mix of modules with the least impact: minimise h·s′ subject to A′s′ ≥ f′ and s′ ≥ 0."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from fastlca.analysis.modular.linked import chosen_categories, link
from fastlca.analysis.modular.problem import Problem, problem
from fastlca.analysis.modular.simplex import TOLERANCE
from fastlca.core.system import System
from fastlca.errors import FastLCAError
from fastlca.model.arrays import Floats
from fastlca.model.display import html_table, text_table, wrapped
from fastlca.model.labels import describe_all
from fastlca.model.module import Module

ByPeriod = float | Sequence[float]
_PERIODS_SHOWN = 5


@dataclass(frozen=True, eq=False, repr=False)
class Optimum:
    """The best mix of modules. Periods count from 1.

    Attributes:
        objective: the score in `category`, the id that was minimised.
        scaling: how often each module runs, in all periods together.
        schedule: the same, as modules x periods.
        impacts: the scores by category id.
        flows: period, module, product, amount; outputs are positive and inputs negative.
        stocks: period, stock, product, amount, at the end of the period. A stock is one of
            `stocks`, or a module that holds a product for its lifetime.
        constraints: constraint, item, period, bound, value, slack, shadow_price. The price is the
            change in the objective per unit by which the bound rises.
    """

    objective: float
    category: str
    scaling: pd.Series
    schedule: pd.DataFrame
    impacts: pd.Series
    flows: pd.DataFrame
    stocks: pd.DataFrame
    constraints: pd.DataFrame
    _name: str = ""
    _unit: str = ""

    def __repr__(self) -> str:
        table = self._running()
        lines = text_table(table.iloc[:, : 1 + _PERIODS_SHOWN], digits=5)
        if (periods := len(self.schedule.columns)) > _PERIODS_SHOWN:
            lines.append(f"… of {periods:,} periods; `schedule` has them all")
        return "\n".join([*wrapped(f"<{self._title()}>"), *lines])

    def _repr_html_(self) -> str:
        return html_table(self._title(), self._running())

    def _title(self) -> str:
        score = f"{self.objective:.6g} {self._unit}".strip()
        return f"Optimum: {score} in {self._name or self.category}"

    def _running(self) -> pd.DataFrame:
        runs = self.schedule[self.scaling > 0].add_prefix("period ")
        return runs.rename_axis(index="module", columns=None).reset_index()


def optimize(
    system: System,
    modules: Iterable[Module],
    demand: Mapping[str, ByPeriod],
    category: str | None = None,
    *,
    capacities: Mapping[str, ByPeriod] | None = None,
    minimums: Mapping[str, ByPeriod] | None = None,
    limits: Mapping[str, float] | None = None,
    exact: Iterable[str] = (),
    periods: int = 1,
    lifetimes: Mapping[str, Mapping[str, int]] | None = None,
    stocks: Mapping[str, Mapping[str, Any]] | None = None,
) -> Optimum:
    """Meet a demand for module products at the least score in one category.

    A demand, capacity, minimum or inflow is one number for every period, or a list of them.

    Args:
        category: may be left out if the database has only one.
        capacities, minimums: by module, the most and the fewest runs in a period.
        limits: by category, the highest score of all periods together.
        exact: products of which there may be no surplus. Wastes never have one.
        lifetimes: {module: {output: n}} holds that output back for n periods.
        stocks: {name: {"initial": amount, "inflow": amount, "drawn_by": {module: amount}}}.
            What is not drawn in one period is left for the next.
    """
    linked = link(system, modules)
    table = system.database.categories
    chosen = chosen_categories(system.database, None if category is None else [category])
    if len(chosen) > 1:
        raise FastLCAError(f"Name the category to minimise: {describe_all(table, chosen)}.")
    posed = problem(
        linked,
        demand,
        capacities=capacities,
        minimums=minimums,
        limits=limits,
        exact=exact,
        periods=periods,
        lifetimes=lifetimes,
        stocks=stocks,
    )
    runs, prices = posed.solve(linked.scores[:, chosen[0]])
    impacts = runs.sum(axis=1) @ linked.scores
    constraints = _constraints(posed, runs, prices)
    return Optimum(
        float(impacts[chosen[0]]),
        table.index[chosen[0]],
        pd.Series(runs.sum(axis=1), linked.modules, name="scaling"),
        pd.DataFrame(runs, linked.modules, pd.RangeIndex(1, posed.periods + 1, name="period")),
        pd.Series(impacts, table.index, name="impact"),
        _flows(posed, runs),
        _stocks(posed, runs, constraints),
        constraints,
        table["name"].iloc[chosen[0]],
        table["unit"].iloc[chosen[0]],
    )


def _constraints(posed: Problem, runs: Floats, prices: Floats) -> pd.DataFrame:
    bounds, values = posed.labels["bound"].to_numpy(), posed.matrix @ runs.ravel()
    sizes = abs(posed.matrix) @ runs.ravel() + np.abs(bounds)
    values = np.where(np.abs(values - bounds) <= TOLERANCE * sizes, bounds, values)
    return posed.labels.assign(value=values, slack=np.abs(values - bounds), shadow_price=prices)


def _released(posed: Problem, runs: Floats, module: int, product: int) -> Floats:
    """A module's output in each period, which stems from its runs a lifetime earlier."""
    delay = min(posed.delays[module, product], posed.periods)
    earlier = np.concatenate([np.zeros(delay), runs[module, : posed.periods - delay]])
    return np.asarray(posed.linked.outputs[module, product] * earlier)


def _flows(posed: Problem, runs: Floats) -> pd.DataFrame:
    linked, records = posed.linked, []
    for module, product in np.argwhere((linked.outputs != 0) | linked.uses):
        used = linked.inputs[module, product] * runs[module]
        amounts = _released(posed, runs, module, product) - used
        names = linked.modules[module], linked.products[product]
        records += [(period + 1, *names, amounts[period]) for period in np.flatnonzero(amounts)]
    return _by_period(records, "module")


def _stocks(posed: Problem, runs: Floats, constraints: pd.DataFrame) -> pd.DataFrame:
    linked, given = posed.linked, constraints[constraints["constraint"] == "stock"]
    records = [(row.period, row.item, "", row.slack) for row in given.itertuples()]
    for module, product in np.argwhere(posed.delays):
        lifetime = min(posed.delays[module, product], posed.periods)
        recent = np.convolve(runs[module], np.ones(lifetime))[: posed.periods]
        names = linked.modules[module], linked.products[product]
        held = linked.outputs[module, product] * recent
        records += [(period, *names, amount) for period, amount in enumerate(held, 1)]
    return _by_period(records, "stock")


def _by_period(records: list[Any], owner: str) -> pd.DataFrame:
    table = pd.DataFrame(records, columns=["period", owner, "product", "amount"])
    table = table.astype({"period": int, "amount": float})
    return table.sort_values("period", kind="stable", ignore_index=True)
