"""The whole-database jobs as batch jobs: checkpoints and Dask."""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial
from typing import Any, cast

import numpy as np
import pandas as pd

from fastlca.analysis.montecarlo.monte_carlo_scores import score_table
from fastlca.analysis.montecarlo.running import PILOT_DRAWS, RunningStatistics
from fastlca.analysis.montecarlo.simulation import Simulation
from fastlca.analysis.taylor.score_variances import score_variances
from fastlca.batch.checkpoints import Checkpoints
from fastlca.batch.collectors import Part, Rows, Totals, totals_part
from fastlca.batch.job import Job
from fastlca.batch.output import produce
from fastlca.batch.provenance import inputs_record, provenance
from fastlca.batch.runner import Execution, running
from fastlca.batch.source import Origin, source_of
from fastlca.core.outputs import level_positions
from fastlca.core.system import System
from fastlca.core.targets import Targets, targets
from fastlca.model.arrays import Floats
from fastlca.model.labels import choose, find_all
from fastlca.model.progress import Progress
from fastlca.model.results import METHODS, interval_ends
from fastlca.sampling.design import MOST_DRAWS, Design, design, whole_number
from fastlca.store.atomic import FilePath

# A multiple of the batch. The counts of up to 255 draws travel as single bytes.
_DRAWS_PER_PART = 240
_MOST_PARTS = 1024
# Each range repeats a preparation that costs as much as some fifty products.
_PRODUCTS_PER_PART = 1024


def run_monte_carlo_scores(
    database: Origin,
    draws: int = 1000,
    seed: int | None = None,
    categories: Iterable[str] | None = None,
    *,
    output: FilePath | None = None,
    interval: float = 0.95,
    sampling: str = "random",
    lognormal: str = "median",
    market_shares: bool | Iterable[str] = False,
    correlations: Iterable[Any] | None = None,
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
    """
    execution = Execution(
        threads=threads, workers=workers, scheduler=scheduler, client=client, progress=progress
    )
    draws = whole_number(draws, "draws", 1, MOST_DRAWS)
    interval_ends(interval)
    options = {"sampling": sampling, "lognormal": lognormal, "market_shares": market_shares}
    chosen = design(seed, draws, correlations=correlations, **cast(Any, options))
    source = source_of(database)
    outputs = targets(source.system.database, categories=categories)
    inputs = inputs_record(
        job="monte_carlo_scores",
        database=source.checksum,
        outputs=outputs.labels.index.tolist(),
        draws=draws,
        seed=None if seed is None else chosen.seed,
        **chosen.settings(),
        interval=interval,
    )

    def make(checkpoints: Checkpoints) -> pd.DataFrame:
        seeded = replace(chosen, seed=checkpoints.settle("seed", chosen.seed))
        recipe = partial(ScoreStatistics, outputs=outputs, design=seeded, draws=draws)
        job = recipe(source.system)
        job.simulation.warn_if_certain()
        totals = Totals(checkpoints, job.empty(threads or source.system.threads))
        with running(source, recipe, job, totals, checkpoints, execution, draws) as advance:
            advance(draws)
        table = score_table(job.simulation, totals.statistics, totals.methods, interval)
        table.attrs = {**table.attrs, **provenance(checkpoints.inputs)}
        return table

    return cast(pd.DataFrame, produce(output, inputs, make, checkpoint_every=checkpoint_every))


def run_score_variances(
    database: Origin,
    *,
    output: FilePath | None = None,
    categories: Iterable[str] | None = None,
    correlations: Iterable[Any] | None = None,
    about: str = "amounts",
    lognormal: str = "median",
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
    execution = Execution(
        threads=threads, workers=workers, scheduler=scheduler, client=client, progress=progress
    )
    source = source_of(database)
    if threads is not None and source.system is not database:
        source = replace(source, system=System(source.system.database, threads=threads))
    database = source.system.database
    level_positions(database, "impact")
    ids = database.categories.index[find_all(database.categories, categories, "category")]
    stated = design(0, lognormal=lognormal, correlations=correlations)
    options = {
        "categories": ids.tolist(),
        "about": choose(about, ("amounts", "means"), "point of expansion"),
        "lognormal": stated.lognormal,
        "correlations": stated.settings()["correlations"],
    }
    inputs = inputs_record(job="score_variances", database=source.checksum, **options)
    products = len(database.products)

    def make(checkpoints: Checkpoints) -> pd.DataFrame:
        recipe = partial(Variances, options=options)
        job = recipe(source.system)
        rows = Rows(checkpoints, 0, products, {"variances": np.empty((0, len(ids)))})
        with running(source, recipe, job, rows, checkpoints, execution, products) as advance:
            advance(products)
        table = pd.DataFrame(rows.between(0, products)["variances"], database.products.index, ids)
        table.attrs = dict(provenance(checkpoints.inputs).items())
        return table

    return cast(pd.DataFrame, produce(output, inputs, make, checkpoint_every=checkpoint_every))


class ScoreStatistics(Job):
    """The sums, extremes and histograms of every score over a range of draws."""

    unit, is_fixed = "draws", True

    def __init__(self, system: System, *, outputs: Targets, design: Design, draws: int) -> None:
        self.simulation = Simulation(system, None, outputs, design)
        self.step = _DRAWS_PER_PART * -(-draws // (_DRAWS_PER_PART * _MOST_PARTS))
        self._start: tuple[Floats, Floats, tuple[int, ...]] | None = None

    def empty(self, threads: int) -> RunningStatistics:
        """Statistics without draws, in the bins that the run's first draws set."""
        if self._start is None:
            pilot = self.simulation.run(0, PILOT_DRAWS, threads)[0]
            framed = RunningStatistics.framed_by(pilot.reshape(len(pilot), -1))
            self._start = framed.frames, framed.totals, framed.counts.shape
        frames, totals, shape = self._start
        return RunningStatistics(frames, totals.copy(), np.zeros(shape, np.uint32))

    def part(self, start: int, stop: int, threads: int) -> Part:
        statistics, methods = self.empty(threads), np.zeros(len(METHODS), np.int64)
        for samples, solved_by in self.simulation.blocks(start, stop, threads):
            statistics.add(samples.reshape(len(samples), -1))
            methods += np.bincount(solved_by, minlength=len(METHODS))
        return totals_part(statistics, methods)


class Variances(Job):
    """A row of variances for each product. It runs on the system's own threads."""

    unit, step, is_fixed = "products", _PRODUCTS_PER_PART, True

    def __init__(self, system: System, *, options: dict[str, Any]) -> None:
        self._system, self._options = system, options

    def part(self, start: int, stop: int, threads: int) -> Part:
        products = self._system.database.products.index[start:stop]
        table = score_variances(self._system, products=products, **self._options)
        return {"variances": table.to_numpy()}
