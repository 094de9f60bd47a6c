"""Monte Carlo for a whole database: one transposed solve for each category and draw."""

import warnings
from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from fastlca.analysis.montecarlo.running import PILOT_DRAWS, RunningStatistics
from fastlca.analysis.montecarlo.simulation import Simulation
from fastlca.core.arguments import require_system
from fastlca.core.system import System
from fastlca.core.targets import targets
from fastlca.errors import FastLCAWarning
from fastlca.model.arrays import Floats, Integers
from fastlca.model.progress import Progress
from fastlca.model.results import METHODS, interval_ends
from fastlca.resources import thread_count
from fastlca.sampling.design import MOST_DRAWS, design, whole_number


def monte_carlo_scores(
    system: System,
    draws: int = 1000,
    seed: int | None = None,
    categories: Iterable[str] | None = None,
    *,
    interval: float = 0.95,
    sampling: str = "random",
    lognormal: str = "median",
    market_shares: bool | Iterable[str] = False,
    correlations: Iterable[Any] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The distribution of every product's score, by product and category id.

    Samples are not kept, so memory does not grow with the draws. Moments and extremes are exact;
    `median`, `lower` and `upper` come from histograms. The draws and options are those of
    `monte_carlo`. `attrs` holds the seed, the settings and the counts of stronger solves.
    """
    require_system(system)
    draws = whole_number(draws, "draws", 1, MOST_DRAWS)
    interval_ends(interval)
    chosen = design(
        seed,
        draws,
        sampling=sampling,
        lognormal=lognormal,
        market_shares=market_shares,
        correlations=correlations,
    )
    simulation = Simulation(system, None, targets(system.database, categories=categories), chosen)
    simulation.warn_if_certain()
    threads = system.threads if threads is None else thread_count(threads)
    statistics, methods = streamed(simulation, 0, draws, threads, progress)
    return score_table(simulation, statistics, methods, interval)


def streamed(
    simulation: Simulation,
    start: int,
    stop: int,
    threads: int,
    progress: Progress | None = None,
) -> tuple[RunningStatistics, Integers]:
    """The statistics of a range of draws, and how many each method solved."""
    pilot = simulation.run(0, PILOT_DRAWS, threads)
    statistics = RunningStatistics.framed_by(_flat(pilot[0]))
    known = slice(start, min(stop, PILOT_DRAWS))
    blocks = chain(
        [(pilot[0][known], pilot[1][known])],
        simulation.blocks(max(start, known.stop), stop, threads),
    )
    del pilot
    methods = np.zeros(len(METHODS), np.int64)
    for samples, solved_by in blocks:
        statistics.add(_flat(samples))
        methods += np.bincount(solved_by, minlength=len(METHODS))
        if progress:
            progress(statistics.draws, stop - start)
    return statistics, methods


def score_table(
    simulation: Simulation, statistics: RunningStatistics, methods: Integers, interval: float
) -> pd.DataFrame:
    products, categories = simulation.system.database.products, simulation.targets.labels
    index = pd.MultiIndex.from_product(
        [products.index, categories.index], names=["product", "category"]
    )
    names = {"name": products["name"].to_numpy().repeat(len(categories))}
    table = pd.DataFrame(
        names | {"static": simulation.static.ravel()} | statistics.summary(interval), index
    )
    if unknown := int(table[["median", "lower", "upper"]].isna().any(axis=1).sum()):
        warnings.warn(
            f"{unknown:,} scores have a quantile far beyond their first draws, which is left NaN. "
            "Use `monte_carlo` for those products.",
            FastLCAWarning,
            stacklevel=3,
        )
    table.attrs = {
        "draws": statistics.draws,
        "seed": simulation.design.seed,
        "settings": simulation.design.settings(),
        "fallbacks": dict(zip(METHODS[1:], methods[1:].tolist(), strict=True)),
    }
    return table


def _flat(samples: Floats) -> Floats:
    return samples.reshape(len(samples), samples.shape[1] * samples.shape[2])
