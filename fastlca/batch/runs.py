"""The public functions that run a job unattended."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from fastlca.analysis.montecarlo.monte_carlo import MonteCarloJob
from fastlca.analysis.montecarlo.monte_carlo_scores import ScoreStatisticsJob
from fastlca.analysis.taylor.score_variances import VariancesJob
from fastlca.batch.runner import run_job
from fastlca.batch.source import Origin, source_of
from fastlca.core.system import System
from fastlca.model.demand import Demand
from fastlca.model.progress import Progress
from fastlca.model.results import MonteCarloResult
from fastlca.sampling.options import SamplingOptions
from fastlca.store.atomic import FilePath


def run_monte_carlo(
    database: Origin,
    demands: Sequence[Demand],
    draws: int = 10_000,
    seed: int | None = None,
    categories: Iterable[str] | None = None,
    *,
    output: FilePath | None = None,
    labels: Sequence[str] | None = None,
    level: str = "impact",
    flows: Iterable[str] | None = None,
    processes: Iterable[str] | None = None,
    sampling: str = "random",
    lognormal: str = "median",
    market_shares: bool | Iterable[str] = False,
    correlations: Iterable[Any] | None = None,
    vary: str | Iterable[str] | None = None,
    precision: float | None = None,
    shard: tuple[int, int] | str | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    checkpoint_every: float | None = None,
    progress: Progress | None = None,
) -> MonteCarloResult:
    """`monte_carlo` for unattended runs, with the same bits on any threads, shards or workers.

    Args:
        database: a database file, which workers read themselves; or a Database or System, which
            is sent to them.
        seed: without one, that of the interrupted or finished run at `output`, or else a new one.
        output: the result's file. Work is saved beside it, and the same call carries on from
            there. A file with this result is returned as it is, and any other is refused.
        labels: a name for each demand, in place of its description.
        shard: (I, N) or "I/N", with I from 0: only that share of the draws, for `merge_results`.
        threads: of this process, or of each of the `workers`.
        workers: start a Dask cluster of this many processes on this machine.
        scheduler: the address, or the scheduler file, of a running Dask cluster.
        client: your own Dask Client, which is left open.
        checkpoint_every: seconds between checkpoints. By default 1 at first, growing to 120.
    """
    options = SamplingOptions.of(
        sampling=sampling,
        lognormal=lognormal,
        market_shares=market_shares,
        correlations=correlations,
        vary=vary,
    )
    source = source_of(database)
    job = MonteCarloJob(
        source.system,
        demands,
        draws,
        seed,
        categories,
        options=options,
        labels=labels,
        level=level,
        flows=flows,
        processes=processes,
        precision=precision,
    )
    return run_job(
        job,
        source,
        output=output,
        shard=shard,
        threads=threads,
        workers=workers,
        scheduler=scheduler,
        client=client,
        checkpoint_every=checkpoint_every,
        progress=progress,
    )


def run_monte_carlo_scores(
    database: Origin,
    draws: int = 1000,
    seed: int | None = None,
    categories: Iterable[str] | None = None,
    *,
    output: FilePath | None = None,
    interval: float = 0.95,
    drop_overdrawn: bool = False,
    sampling: str = "random",
    lognormal: str = "median",
    market_shares: bool | Iterable[str] = False,
    correlations: Iterable[Any] | None = None,
    vary: str | Iterable[str] | None = None,
    shard: tuple[int, int] | str | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    checkpoint_every: float | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """`monte_carlo_scores`, with the batch options of `run_monte_carlo`.

    Fixed ranges of draws are summed apart and added in order, so the statistics have the same
    bits however the job runs. Means and SDs differ from `monte_carlo_scores` by rounding.
    The table of a shard has further columns, for `merge_results`.
    """
    options = SamplingOptions.of(
        sampling=sampling,
        lognormal=lognormal,
        market_shares=market_shares,
        correlations=correlations,
        vary=vary,
    )
    source = source_of(database)
    job = ScoreStatisticsJob(
        source.system,
        draws,
        seed,
        categories,
        options=options,
        interval=interval,
        drop_overdrawn=drop_overdrawn,
    )
    return run_job(
        job,
        source,
        output=output,
        shard=shard,
        threads=threads,
        workers=workers,
        scheduler=scheduler,
        client=client,
        checkpoint_every=checkpoint_every,
        progress=progress,
    )


def run_score_variances(
    database: Origin,
    *,
    output: FilePath | None = None,
    categories: Iterable[str] | None = None,
    correlations: Iterable[Any] | None = None,
    about: str = "amounts",
    lognormal: str = "median",
    shard: tuple[int, int] | str | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    checkpoint_every: float | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """`score_variances`, by ranges of products, with the batch options of `run_monte_carlo`.

    The last digits depend on the solver and its threads.
    """
    options = SamplingOptions.of(lognormal=lognormal, correlations=correlations)
    source = source_of(database)
    if threads is not None and source.system is not database:
        source = replace(source, system=System(source.system.database, threads=threads))
    job = VariancesJob(source.system, options=options, categories=categories, about=about)
    return run_job(
        job,
        source,
        output=output,
        shard=shard,
        threads=threads,
        workers=workers,
        scheduler=scheduler,
        client=client,
        checkpoint_every=checkpoint_every,
        progress=progress,
    )
