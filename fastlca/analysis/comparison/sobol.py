"""Sobol indices of the few inputs that matter, with all other inputs still varying."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fastlca.analysis.comparison.jackknife import ratio_interval
from fastlca.analysis.comparison.paired import ACCURACY
from fastlca.analysis.comparison.screening import (
    group_numbers,
    leading_groups,
    named_groups,
    screening_terms,
)
from fastlca.analysis.montecarlo.simulation import Simulation
from fastlca.analysis.taylor.expansion import Expansion
from fastlca.core.arguments import require_system
from fastlca.core.outputs import LEVELS, Output, level_labels, parse_output
from fastlca.core.rankings import entry_table
from fastlca.core.system import System
from fastlca.core.targets import Targets, targets
from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.cells import InputName
from fastlca.model.database import Database
from fastlca.model.demand import Demand
from fastlca.model.progress import Progress
from fastlca.model.results import interval_ends
from fastlca.resources import thread_count
from fastlca.sampling.design import MOST_DRAWS, design, whole_number

_FEWEST_DRAWS = 100
# With this much of the variance in one draw, another seed gives other indices.
_DOMINANT_DRAW = 0.25
# The rest has so much more of the variance than its key issues foretold.
_OVERLOOKED = 0.1


def sobol(
    system: System,
    demand: Demand,
    of: str,
    draws: int = 2_000,
    seed: int | None = None,
    *,
    top: int = 10,
    inputs: Iterable[InputName] | None = None,
    minus: Demand | None = None,
    interval: float = 0.95,
    about: str = "means",
    lognormal: str = "median",
    market_shares: bool | Iterable[str] = False,
    correlations: Iterable[Any] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Screen all inputs by key issues, and estimate the Sobol indices of the leading ones.

    `first_order` is the share of the variance that knowing an input would remove, on average;
    `total` is the share that would remain if all others were known. Each has a `_lower` and an
    `_upper` end. `share` is the key issue. The last row, whose `input` is "rest", is all other
    inputs as one group. Correlated inputs are one group too, under the name of the largest;
    `inputs` counts a row's members. `attrs` holds the seed and the number of draws.

    Args:
        of: "scaling:ID", "inventory:ID", "impact:ID", "normalized:ID" or "weighted".
        draws: the size of each sample. There are two samples, and two more for each row.
        top: how many inputs the screening keeps.
        inputs: these in place of a screening, each named like ("technosphere", product, process).
        minus: a second demand; the result is then the first one's minus this one's.
        about: screen by the key issues about the "means" or about the "amounts".
        lognormal, market_shares, correlations, threads, progress: as for `monte_carlo`.
    """
    require_system(system)
    database = system.database
    draws = whole_number(draws, "draws", _FEWEST_DRAWS, MOST_DRAWS)
    top = whole_number(top, "top", 1, MOST_DRAWS)
    threads = system.threads if threads is None else thread_count(threads)
    interval_ends(interval)
    output = parse_output(database, of)
    chosen = design(
        seed, lognormal=lognormal, market_shares=market_shares, correlations=correlations
    )
    shared: dict[str, Any] = {"minus": minus, "lognormal": lognormal}
    expansion = Expansion(system, demand, about=about, correlations=chosen.correlations, **shared)
    terms = screening_terms(expansion, expansion.decompose(output), chosen)
    numbers = group_numbers(database, chosen)
    if inputs is None:
        groups = leading_groups(numbers, terms, top)
    else:
        groups = named_groups(database, numbers, inputs)
    leaders = np.array([group[np.argmax(terms[group])] for group in groups], np.int64)
    in_use = np.flatnonzero(expansion.spreads.feeds)
    rest = np.setdiff1d(in_use, np.concatenate([leaders, *groups]), assume_unique=True)
    groups += [rest] if len(rest) else []

    demands = [demand] if minus is None else [demand, minus]
    simulation = Simulation(system, demands, _target(database, output), chosen)
    samples = _samples(simulation, output, groups, draws, threads, progress)
    figures = {
        "share": np.array([terms[group].sum() for group in groups]) / (terms.sum() or np.nan),
        **indices(samples, interval),
        "inputs": np.array([len(group) for group in groups]),
    }
    table = _labelled(Expansion(system, demand, **shared), output, leaders, figures)
    _warn(table, samples[:, :2].ravel(), screened=inputs is None)
    table.attrs = {"seed": chosen.seed, "draws": draws}
    return table


def indices(samples: Floats, interval: float) -> dict[str, Floats]:
    """The estimators of Azzini, Mara and Rosati, whose errors shrink with the index.

    The columns are two independent samples a and b, then for each group a′ (a with the group's
    values from b) and b′ (b with them from a). With D = Σ (a − b)² + (a′ − b′)²:

        first order = 2 Σ (a − a′)(b′ − b) / D        total = Σ (a − a′)² + (b′ − b)² / D
    """
    # Scaled, since squares of squares leave the range of floats soon.
    samples = samples / np.abs(samples).max()
    a, b, mixed_a, mixed_b = samples[:, :1], samples[:, 1:2], samples[:, 2::2], samples[:, 3::2]
    in_a, in_b, whole = a - mixed_a, mixed_b - b, (a - b) ** 2 + (mixed_a - mixed_b) ** 2
    found = {}
    for name, parts in (("first_order", 2 * in_a * in_b), ("total", in_a**2 + in_b**2)):
        value, reach = ratio_interval(parts, whole, interval)
        for suffix, values in (("", value), ("_lower", value - reach), ("_upper", value + reach)):
            found[name + suffix] = np.clip(values, 0, 1)
    return found


def _target(database: Database, output: Output) -> Targets:
    kind, key = LEVELS[output.level], level_labels(database, output.level).index[output.position]
    return targets(database, output.level, **({kind: [key]} if kind else {}))


def _samples(
    simulation: Simulation,
    output: Output,
    groups: list[Integers],
    draws: int,
    threads: int,
    progress: Progress | None,
) -> Floats:
    """The columns that `indices` takes."""
    database = simulation.system.database
    columns: list[Floats] = []

    def add(redrawn: Flags) -> None:
        def report(done: int, _: int) -> None:
            if progress:
                progress(len(columns) * draws + done, 2 * (len(groups) + 1) * draws)

        values = simulation.run(0, draws, threads, report, redrawn)[0][:, :, 0]
        columns.append(values[:, 0] - values[:, 1:].sum(axis=1))

    for group in (np.arange(0), *groups):
        flags = np.zeros(len(database.variables), bool)
        flags[group] = True
        add(flags)
        add(~flags)
        if not len(group) and np.ptp(columns) <= ACCURACY * np.abs(simulation.static).sum():
            raise FastLCAError(
                f"There are no Sobol indices, since {output.describe(database)} does not vary."
            )
    return np.column_stack(columns)


def _labelled(
    stated: Expansion, output: Output, leaders: Integers, figures: dict[str, Any]
) -> pd.DataFrame:
    """A row for each leader with its stated amount, then one for any figures that are left."""
    places = stated.locate(leaders, stated.decompose(output).gradient)[0]
    table = entry_table(stated.point.database, places).reindex(range(len(figures["share"])))
    table = table.fillna(dict.fromkeys(table.columns.drop("amount"), "") | {"input": "rest"})
    return pd.concat([table.iloc[:, :4], pd.DataFrame(figures), table.iloc[:, 4:]], axis=1)


def _warn(table: pd.DataFrame, samples: Floats, screened: bool) -> None:
    squares = ((samples - samples.mean()) / np.ptp(samples)) ** 2
    if (largest := squares.max() / squares.sum()) > _DOMINANT_DRAW:
        warnings.warn(
            f"One draw holds {largest:.0%} of the variance, so the indices are unsteady. Take "
            "more draws; if that does not help, the result may have no finite variance.",
            FastLCAWarning,
            stacklevel=3,
        )
    last = table.iloc[-1]
    foretold = np.nan_to_num(last["share"])
    if screened and last["input"] == "rest" and last["total_lower"] > foretold + _OVERLOOKED:
        warnings.warn(
            f"The rest has a total index of {last['total']:.2f}, but a share of {foretold:.2f} in "
            "the key issues: it may hide an input that acts through others. Raise `top`, or name "
            "the inputs.",
            FastLCAWarning,
            stacklevel=3,
        )
