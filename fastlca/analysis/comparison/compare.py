"""Compare alternatives on shared draws."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastlca.analysis.comparison.comparison import Comparison
from fastlca.analysis.comparison.paired import ACCURACY
from fastlca.analysis.montecarlo.monte_carlo import monte_carlo
from fastlca.core.levels import LEVELS, selection
from fastlca.core.outputs import Outputs
from fastlca.core.system import System
from fastlca.errors import FastLCAError, listing
from fastlca.model.demand import Demand, demand_amounts
from fastlca.model.labels import find_all
from fastlca.model.results import MonteCarloResult


def compare(
    system: System | MonteCarloResult,
    demands: Sequence[Demand] | Mapping[str, Demand] | MonteCarloResult | None = None,
    draws: int | None = None,
    seed: int | None = None,
    categories: Iterable[str] | None = None,
    *,
    labels: Sequence[str] | None = None,
    **options: Any,
) -> Comparison:
    """Solve every alternative on each draw, so that what they share cancels.

        compare(system, [demand, demand], draws=10_000, seed=1)
        compare(system, {"name": demand, "other name": demand})
        compare(results)            # samples that exist already
        compare(system, results)    # the same, with Taylor's variances and key issues

    Args:
        labels: the alternatives' names; by default each demand in words.
        draws, seed, categories, options: as for `monte_carlo`. Of these, existing results take
            only `categories`.
    """
    options |= {name: v for name, v in (("draws", draws), ("seed", seed)) if v is not None}
    if isinstance(system, MonteCarloResult) and demands is None:
        return _of_results(system, None, categories, labels, options)
    if not isinstance(system, System):
        raise FastLCAError(
            "compare takes a System with demands, or the samples of `monte_carlo` alone; "
            f"got a {type(system).__name__}."
        )
    if isinstance(demands, MonteCarloResult):
        return _of_results(demands, system, categories, labels, options)
    if isinstance(demands, Mapping) and all(hasattr(one, "items") for one in demands.values()):
        labels = list(demands) if labels is None else labels
        demands = list(demands.values())
    if not isinstance(demands, Sequence) or isinstance(demands, str):
        raise FastLCAError(
            "Give a demand for each alternative, like [{'steel': 1}, {'wood': 2}]; "
            f"got {demands!r:.80}."
        )
    _check_counts(len(demands), labels)
    result = monte_carlo(system, demands, categories=categories, **options)
    return Comparison(result, _distinct(result.labels if labels is None else labels), system)


def _of_results(
    result: MonteCarloResult,
    system: System | None,
    categories: Iterable[str] | None,
    labels: Sequence[str] | None,
    options: Mapping[str, Any],
) -> Comparison:
    if options:
        raise FastLCAError(f"The samples are already drawn, so leave out: {listing(options)}.")
    _check_counts(len(result.demands), labels)
    if categories is not None:
        if LEVELS[result.level] != "categories":
            raise FastLCAError(f"These are {result.level} results, which have no categories.")
        chosen = find_all(result.outputs, categories, "category")
        result = replace(
            result,
            samples=result.samples[:, :, chosen],
            static=result.static[:, chosen],
            outputs=result.outputs.iloc[chosen],
        )
    if system is not None:
        _check_origin(system, result)
    return Comparison(result, _distinct(result.labels if labels is None else labels), system)


def _check_counts(count: int, labels: Sequence[str] | None) -> None:
    if count < 2:
        raise FastLCAError(f"A comparison needs at least two alternatives, not {count}.")
    if labels is not None and (isinstance(labels, str) or len(labels) != count):
        raise FastLCAError(f"Give a list of {count} labels, one for each alternative.")


def _check_origin(system: System, result: MonteCarloResult) -> None:
    """Taylor's figures for one database must not stand beside another's samples."""
    database = system.database
    chosen = Outputs.select(database, result.level, **selection(result.level, result.outputs.index))
    static = chosen.static_values(system, [demand_amounts(database, d) for d in result.demands])
    size = np.abs(result.samples).max(axis=(0, 1))
    if (np.abs(static - result.static) > ACCURACY * (size + np.abs(static))).any():
        raise FastLCAError(
            "These samples are not from this database: it gives other results for their demands."
        )


def _distinct(labels: Sequence[str]) -> tuple[str, ...]:
    """Labels that repeat get their positions added."""
    names = tuple(map(str, labels))
    while len(set(names)) < len(names):
        counts = Counter(names)
        names = tuple(f"{n} ({p})" if counts[n] > 1 else n for p, n in enumerate(names))
    return names
