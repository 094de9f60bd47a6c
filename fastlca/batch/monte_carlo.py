"""Monte Carlo as a batch job: checkpoints, shards and Dask."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any, cast

import pandas as pd

from fastlca.analysis.montecarlo.precision import check_precision, until_precise
from fastlca.analysis.montecarlo.simulation import Simulation
from fastlca.batch.checkpoints import Checkpoints
from fastlca.batch.collectors import Part, Rows
from fastlca.batch.job import Job, Parts
from fastlca.batch.output import produce
from fastlca.batch.provenance import inputs_record, provenance
from fastlca.batch.runner import Execution, running
from fastlca.batch.shards import Shard
from fastlca.batch.source import Origin, source_of
from fastlca.core.system import System
from fastlca.core.targets import Targets, targets
from fastlca.errors import FastLCAError
from fastlca.kernels.lanes import LANES
from fastlca.model.arrays import Floats
from fastlca.model.database import Database
from fastlca.model.demand import Demand, demand_amounts
from fastlca.model.progress import Progress
from fastlca.model.results import MonteCarloResult
from fastlca.sampling.design import MOST_DRAWS, Design, design, whole_number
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
    precision: float | None = None,
    shard: tuple[int, int] | str | None = None,
    threads: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    client: Any = None,
    checkpoint_every: float | None = None,
    progress: Progress | None = None,
) -> MonteCarloResult:
    """`monte_carlo` for unattended runs. It gives the same bits, however and wherever it runs.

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
    execution = Execution(
        threads=threads, workers=workers, scheduler=scheduler, client=client, progress=progress
    )
    draws = whole_number(draws, "draws", 1, MOST_DRAWS)
    chosen = design(
        seed,
        draws,
        sampling=sampling,
        lognormal=lognormal,
        market_shares=market_shares,
        correlations=correlations,
    )
    check_precision(precision, chosen)
    share = None if shard is None else _checked_shard(shard, seed, precision)
    first, end = share.bounds(draws) if share else (0, draws)
    source = source_of(database)
    database = source.system.database
    amounts = _amounts_by_id(database, demands)
    names = None if labels is None else [str(label) for label in labels]
    if names is not None and len(names) != len(amounts):
        raise FastLCAError(f"There are {len(amounts):,} demands, but {len(names):,} labels.")
    outputs = targets(database, level, categories=categories, flows=flows, processes=processes)
    inputs = inputs_record(
        job="monte_carlo",
        database=source.checksum,
        # As pairs, because the order of a demand's products decides the rounding.
        demands=[list(demand.items()) for demand in amounts],
        labels=names,
        level=level,
        outputs=outputs.labels.index.tolist(),
        draws=draws,
        seed=None if seed is None else chosen.seed,
        **chosen.settings(),
        precision=precision,
        shard=share and str(share),
    )

    def make(checkpoints: Checkpoints) -> MonteCarloResult:
        seeded = replace(chosen, seed=checkpoints.settle("seed", chosen.seed))
        recipe = partial(Samples, demands=amounts, outputs=outputs, design=seeded)
        job = recipe(source.system)
        job.simulation.warn_if_certain()
        rows = Rows(checkpoints, first, first if precision else end, job.part(0, 0, 1))
        metadata, stop = provenance(checkpoints.inputs), end
        with running(source, recipe, job, rows, checkpoints, execution, end) as advance:

            def samples_up_to(stop: int) -> Floats:
                advance(stop)
                return rows.between(first, stop)["samples"]

            if precision:
                stop, metadata["precision"] = until_precise(samples_up_to, end, precision)
            advance(stop)
        found = rows.between(first, stop)
        result = job.simulation.result(found["samples"], found["solved_by"], first)
        return replace(
            result, labels=names or result.labels, metadata={**result.metadata, **metadata}
        )

    return cast(MonteCarloResult, produce(output, inputs, make, checkpoint_every=checkpoint_every))


class Samples(Job):
    """A row of samples for each draw."""

    unit, step, is_fixed = "draws", LANES, False

    def __init__(
        self, system: System, *, demands: Sequence[Demand], outputs: Targets, design: Design
    ) -> None:
        self.simulation = Simulation(system, demands, outputs, design)

    def part(self, start: int, stop: int, threads: int) -> Part:
        samples, solved_by = self.simulation.run(start, stop, threads)
        return {"samples": samples, "solved_by": solved_by}

    def parts(self, start: int, stop: int, threads: int) -> Parts:
        # One stream keeps every thread busy while a checkpoint is written.
        with closing(cast(Any, self.simulation.blocks(start, stop, threads))) as blocks:
            for samples, solved_by in blocks:
                start += len(samples)
                yield start, {"samples": samples, "solved_by": solved_by}


def _checked_shard(shard: object, seed: int | None, precision: float | None) -> Shard:
    if seed is None:
        raise FastLCAError("A shard needs a seed, the same for all shards.")
    if precision:
        raise FastLCAError("A shard cannot stop at a precision, which depends on all the draws.")
    return Shard.of(shard)


def _amounts_by_id(database: Database, demands: Sequence[Demand]) -> list[dict[str, float]]:
    ids = database.products.index
    several = [demands] if isinstance(demands, Mapping | pd.Series) else demands
    if several is None or not (several := list(several)):
        raise FastLCAError("There are no demands: give at least one.")
    return [
        {ids[position]: amount for position, amount in demand_amounts(database, demand).items()}
        for demand in several
    ]
