"""Monte Carlo on the batched power series."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from fastlca.analysis.montecarlo.precision import check_precision, until_precise
from fastlca.analysis.montecarlo.simulation import Simulation
from fastlca.core.arguments import require_system
from fastlca.core.system import System
from fastlca.core.targets import targets
from fastlca.errors import FastLCAError
from fastlca.model.arrays import Floats
from fastlca.model.demand import Demand
from fastlca.model.progress import Progress
from fastlca.model.results import MonteCarloResult
from fastlca.resources import thread_count
from fastlca.sampling.design import MOST_DRAWS, design, whole_number


def monte_carlo(
    system: System,
    demands: Sequence[Demand],
    draws: int = 10_000,
    seed: int | None = None,
    categories: Iterable[str] | None = None,
    *,
    level: str = "impact",
    flows: Iterable[str] | None = None,
    processes: Iterable[str] | None = None,
    sampling: str = "random",
    lognormal: str = "median",
    market_shares: bool | Iterable[str] = False,
    correlations: Iterable[Any] | None = None,
    precision: float | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> MonteCarloResult:
    """Draw every uncertain input, and solve all demands on each draw.

    Each sample is within 1e-6 of a direct solve of `draw(db, seed, i)`, relative to the sum of
    its absolute contributions. A seed gives the same bits on any number of threads.

    Args:
        seed: without one, a seed is chosen and recorded in the result.
        level: "scaling", "inventory", "impact", "normalized" or "weighted". `processes`, `flows`
            or `categories` picks that level's outputs, by id or name.
        sampling: "random" or "latin_hypercube".
        lognormal: whether a lognormal's amount is its "median" or its "mean".
        market_shares: the processes whose shares keep their sum; True for those named "market…".
        correlations: (input, input, Pearson's r) triples; an input is (kind, row, column).
        precision: stop once every mean's standard error is at most this share of the mean.
            `draws` is then the limit.
        progress: called with the draws done and the total.
    """
    require_system(system)
    draws = whole_number(draws, "draws", 1, MOST_DRAWS)
    threads = system.threads if threads is None else thread_count(threads)
    chosen = design(
        seed,
        draws,
        sampling=sampling,
        lognormal=lognormal,
        market_shares=market_shares,
        correlations=correlations,
    )
    check_precision(precision, chosen)
    if demands is None:
        raise FastLCAError("There are no demands: give at least one.")
    outputs = targets(
        system.database, level, categories=categories, flows=flows, processes=processes
    )
    simulation = Simulation(system, demands, outputs, chosen)
    simulation.warn_if_certain()
    if precision:
        return _until_precise(simulation, draws, precision, threads, progress)
    return simulation.result(*simulation.run(0, draws, threads, progress))


def _until_precise(
    simulation: Simulation,
    limit: int,
    precision: float,
    threads: int,
    progress: Progress | None,
) -> MonteCarloResult:
    samples, solved_by = simulation.run(0, 0, threads)

    def samples_up_to(stop: int) -> Floats:
        nonlocal samples, solved_by
        more = simulation.run(len(samples), stop, threads)
        samples, solved_by = np.concatenate([samples, more[0]]), np.append(solved_by, more[1])
        if progress:
            progress(stop, limit)
        return samples

    draws, record = until_precise(samples_up_to, limit, precision)
    if progress:
        progress(draws, draws)
    result = simulation.result(samples, solved_by)
    return replace(result, metadata={**result.metadata, "precision": record})
