"""Value chains under uncertainty, all on the same draws."""

import warnings
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd

from fastlca.analysis.modular.amounts import chain_amounts, chain_scores, per_unit, unit_inputs
from fastlca.analysis.modular.chains import UNNEEDED, Choices, choices
from fastlca.analysis.modular.draws import ModuleDraws
from fastlca.analysis.modular.linked import Linked, chosen_categories, link
from fastlca.core.stream import in_order
from fastlca.core.system import System
from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.kernels.lanes import LANES
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.module import Module
from fastlca.model.progress import Progress
from fastlca.model.results import MonteCarloResult
from fastlca.resources import thread_count
from fastlca.sampling.design import MOST_DRAWS, design, whole_number
from fastlca.version import __version__

_MOST_SAMPLES = 2**30
_CELLS = 2**22


def monte_carlo_chains(
    system: System,
    modules: Iterable[Module],
    demand: Mapping[str, float],
    chains: pd.DataFrame,
    draws: int = 10_000,
    seed: int | None = None,
    categories: Iterable[str] | None = None,
    *,
    sampling: str = "random",
    lognormal: str = "median",
    market_shares: bool | Iterable[str] = False,
    correlations: Iterable[Any] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> MonteCarloResult:
    """Draw the database, and score on each draw these rows of the table from `alternatives`.

    Each draw has its own cut-off amounts. The result has one demand per chain, in the rows'
    order, and the draws and options are those of `monte_carlo`.
    """
    draws = whole_number(draws, "draws", 1, MOST_DRAWS)
    plan = design(
        seed,
        draws,
        sampling=sampling,
        lognormal=lognormal,
        market_shares=market_shares,
        correlations=correlations,
    )
    linked = link(system, modules)
    threads = system.threads if threads is None else thread_count(threads)
    chosen = chosen_categories(system.database, categories)
    options = choices(linked, demand)
    if isinstance(chains, pd.DataFrame) and draws * len(chains) * len(chosen) > _MOST_SAMPLES:
        raise FastLCAError(
            f"{draws:,} draws of {len(chains):,} chains in {len(chosen):,} categories need over "
            "8 GB. Give only the best chains, or fewer draws or categories."
        )
    rows = _read_chains(linked, options, chains)
    used = options.modules[np.unique(rows[rows >= 0])]
    source = ModuleDraws(system, linked, used, chosen, plan)
    if source.is_certain:
        message = "No uncertain input reaches these chains, so all draws are equal."
        warnings.warn(message, FastLCAWarning, stacklevel=2)

    def block(start: int, stop: int) -> tuple[Floats, Flags, Any]:
        scores, inputs, solved_by = source.block(start, stop)
        return *_scored(linked, options, rows, scores, inputs), solved_by

    samples = np.empty((draws, len(rows), len(chosen)))
    viable, solved_by, done = np.empty(draws, bool), np.empty(draws, np.uint8), 0
    room = _CELLS // (LANES * max(rows.size, linked.inputs.size))
    batches = max(1, min(source.batches_per_call, room))
    for parts in in_order(block, 0, draws, batches, threads):
        span = slice(done, done := done + len(parts[0]))
        samples[span], viable[span], solved_by[span] = parts
        if progress:
            progress(done, draws)
    _check_loops(samples, viable, plan.seed)
    static = _scored(linked, options, rows, linked.scores[None, :, chosen], linked.inputs[None])[0]
    return MonteCarloResult(
        samples=samples,
        demands=_database_demands(linked, options, rows),
        labels=[" < ".join(linked.modules[options.modules[row[row >= 0]]]) for row in rows],
        level="impact",
        outputs=system.database.categories.iloc[chosen][["name", "unit"]],
        static=static[0],
        seed=plan.seed,
        settings=plan.settings() | ({"draws": plan.strata} if plan.strata else {}),
        solved_by=solved_by,
        metadata={"fastlca": __version__},
    )


def _read_chains(linked: Linked, options: Choices, table: pd.DataFrame) -> Integers:
    if not isinstance(table, pd.DataFrame) or not len(table):
        raise FastLCAError("chains must be one or more rows of the table from `alternatives`.")
    chains = np.full((len(table), len(options.products)), UNNEEDED)
    products = linked.products[options.products]
    for product, name in enumerate(products):
        start, stop = options.starts[product : product + 2]
        makers = {linked.modules[options.modules[m]]: m for m in range(start, stop)}
        for row, module in enumerate(table.get(f"module:{name}", ())):
            if module in makers:
                chains[row, product] = makers[module]
            elif not pd.isna(module):
                raise FastLCAError(f"Chain {table.index[row]}: '{module}' does not make '{name}'.")
    for label, chain in zip(table.index, chains, strict=True):
        needed = options.demanded | options.uses[chain[chain >= 0]].any(axis=0)
        for name in products[needed & (chain < 0)]:
            raise FastLCAError(f"Chain {label} needs '{name}', but has no module for it.")
        for name in products[~needed & (chain >= 0)]:
            raise FastLCAError(f"Chain {label} has a module for '{name}', which it does not need.")
    return chains


def _scored(
    linked: Linked, options: Choices, chains: Integers, scores: Floats, inputs: Floats
) -> tuple[Floats, Flags]:
    """Draws x chains x categories. A module in each draw counts as a module of its own."""
    draws, (count, products) = len(scores), chains.shape
    offsets = len(options.modules) * np.arange(draws)[:, None, None]
    stacked = np.where(chains >= 0, chains + offsets, chains).reshape(-1, products)
    gains = unit_inputs(linked, options, inputs).reshape(-1, products)
    amounts, viable = chain_amounts(options, gains, stacked)
    unit_scores = per_unit(linked, options, scores).reshape(len(gains), -1)
    values = chain_scores(stacked, amounts, unit_scores).reshape(draws, count, -1)
    return values, np.asarray(viable.reshape(draws, count).all(axis=1))


def _check_loops(samples: Floats, viable: Flags, seed: int) -> None:
    for index in np.flatnonzero(~np.isfinite(samples).all(axis=(1, 2))):
        raise FastLCAError(f"Draw {index} of seed {seed} failed. A loop of modules is singular.")
    if len(wasteful := np.flatnonzero(~viable)):
        warnings.warn(
            f"In {len(wasteful):,} draws, first in draw {wasteful[0]}, a loop of modules uses more "
            "than it makes. These draws are kept, but their scores have no physical meaning.",
            FastLCAWarning,
            stacklevel=3,
        )


def _database_demands(linked: Linked, options: Choices, chains: Integers) -> list[dict[str, float]]:
    """F s′: the demand on the database that equals each chain at the stated amounts."""
    amounts, _ = chain_amounts(options, unit_inputs(linked, options, linked.inputs), chains)
    runs = per_unit(linked, options, np.ones((len(linked.modules), 1)))[:, 0]
    ids = linked.database.products.index
    demands = []
    for chain, made in zip(chains, amounts, strict=True):
        total: dict[str, float] = {}
        for module, amount in zip(chain[chain >= 0], made[chain >= 0], strict=True):
            position = options.modules[module]
            one = linked.boundaries[position]
            cut = zip(one.cutoffs, -linked.cut_amounts[position], strict=True)
            for product, value in (*one.demand.items(), *cut):
                key = ids[product]
                total[key] = total.get(key, 0.0) + float(value * amount * runs[module])
        demands.append(total)
    return demands
