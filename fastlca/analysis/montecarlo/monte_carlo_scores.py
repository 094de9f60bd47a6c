"""Monte Carlo for a whole database: one transposed solve for each category and draw."""

import math
import warnings
from collections import Counter
from collections.abc import Iterable
from contextlib import closing
from typing import Any

import numpy as np
import pandas as pd

from fastlca.analysis.montecarlo.engine import Block
from fastlca.analysis.montecarlo.running import PILOT_DRAWS, RunningStatistics
from fastlca.analysis.montecarlo.simulation import Simulation
from fastlca.analysis.montecarlo.totals import Totals
from fastlca.core.job import DivisibleJob, Driver, Part, Parts
from fastlca.core.outputs import Outputs
from fastlca.core.system import System
from fastlca.docstrings import with_shared_text
from fastlca.errors import FastLCAWarning, count_of
from fastlca.model.arguments import whole_number
from fastlca.model.labels import describe
from fastlca.model.overdrawn_draws import SOUND, no_sound_draw, warn_of_overdrawn_draws
from fastlca.model.progress import Progress
from fastlca.model.statistics import interval_ends
from fastlca.resources import return_freed_memory
from fastlca.sampling.design import MOST_DRAWS, design
from fastlca.sampling.options import DEFAULTS, SamplingOptions

# A multiple of the batch. The counts of up to 255 draws travel as single bytes.
_DRAWS_PER_PART = 240
# Longer runs have longer parts, since one process adds up the histograms of them all.
_MOST_PARTS = 1024


@with_shared_text
def monte_carlo_scores(
    system: System,
    draws: int = 1000,
    seed: int | None = None,
    categories: Iterable[str] | None = None,
    *,
    interval: float = 0.95,
    drop_overdrawn: bool = False,
    sampling: str = "random",
    lognormal: str = "median",
    market_shares: bool | Iterable[str] = False,
    correlations: Iterable[Any] | None = None,
    vary: str | Iterable[str] | None = None,
    threads: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """Give the distribution of every product's scores, by Monte Carlo.

    Samples are not kept, so memory does not grow with the draws.

    Parameters
    ----------
    {system}
    draws : int, default 1,000
        How many draws. Each costs one transposed solve for each category.
    {seed} {categories} {interval} {drop_overdrawn}
    {sampling} {lognormal} {market_shares} {correlations} {vary} {threads} {progress}

    Returns
    -------
    pandas.DataFrame
        A row for each product and category, by their ids.

        - ``name``: the product's.
        - ``static``: the score of the stated amounts.
        - ``mean``, ``mean_se``, ``sd``, ``cv``, ``minimum``, ``maximum``: of
          the draws, exactly.
        - ``median``, ``lower``, ``upper``, ``heavy_tail``: as in
          `MonteCarloResult.summary`, but from a histogram of 256 bins. A
          quantile beyond it is NaN, with a warning.

        ``attrs`` holds the ``draws``, the ``seed``, the ``settings``, the
        ``fallbacks`` to stronger solvers, and the number of ``overdrawn`` draws
        by the name of their loop.

    See Also
    --------
    run_monte_carlo_scores : The same with checkpoints, shards or Dask.

    Notes
    -----
    Each draw's score is within 1e-6 of the absolute scores of the product's own
    flows and inputs. An input whose burdens and credits nearly cancel counts by
    their sizes, not by what is left.

    The first 64 draws place the bins, and a quantile is within about a bin of
    the sample's. At 1,000 draws that is typically 0.03 standard deviations, and
    up to 0.1 for a normal score, 0.3 for a very skewed one, and 0.5 where a
    rare event sets it.

    Examples
    --------
    >>> import fastlca as fl
    >>> from fastlca.examples import HEATING
    >>> system = fl.System(fl.read(HEATING))
    >>> table = fl.monte_carlo_scores(system, 1000, seed=1, categories=["climate"])
    >>> table[["static", "mean", "cv"]].round(2)
                          static  mean    cv
    product     category
    gas boiler  climate     0.25  0.25  0.08
    heat pump   climate     0.19  0.20  0.25
    power plant climate     0.57  0.59  0.10
    gas field   climate     0.37  0.41  0.38
    wind farm   climate     0.01  0.01  0.28
    """
    options = SamplingOptions.of(
        sampling=sampling,
        lognormal=lognormal,
        market_shares=market_shares,
        correlations=correlations,
        vary=vary,
    )
    job = ScoreStatisticsJob(
        system,
        draws,
        seed,
        categories,
        options=options,
        interval=interval,
        drop_overdrawn=drop_overdrawn,
    )
    return job.run_in_one_sum(Driver(job, threads=threads, progress=progress))


class ScoreStatisticsJob(DivisibleJob[pd.DataFrame]):
    """The sums, extremes and histograms of every score.

    Fixed ranges of draws are summed apart and added in order, so that the bits are the same
    wherever each range runs.
    """

    name, unit, is_fixed = "monte_carlo_scores", "draws", True

    def __init__(
        self,
        system: System,
        draws: int = 1000,
        seed: int | None = None,
        categories: Iterable[str] | None = None,
        *,
        options: SamplingOptions = DEFAULTS,
        interval: float = 0.95,
        drop_overdrawn: bool = False,
    ) -> None:
        super().__init__(system)
        self.drops = bool(drop_overdrawn)
        self.size = whole_number(draws, "draws", 1, MOST_DRAWS)
        self.step = _DRAWS_PER_PART * math.ceil(self.size / (_DRAWS_PER_PART * _MOST_PARTS))
        interval_ends(interval)
        self.interval, self.design = interval, design(seed, self.size, options)
        self.outputs = Outputs.select(system.database, categories=categories)

    def inputs(self) -> dict[str, Any]:
        return {
            "outputs": self.outputs.labels.index.tolist(),
            "draws": self.size,
            **self.design.inputs(),
            "interval": self.interval,
            **self._dropping,
        }

    def shard_step(self) -> int:
        return self.step

    def prepare(self) -> None:
        self._simulation = Simulation(self.system, None, self.outputs, self.design)
        # The first part, as far as the pilot has drawn it.
        self._begun: Totals | None = None
        return_freed_memory()

    def part(self, start: int, stop: int, threads: int) -> Part:
        [(_, part)] = self.parts(start, stop, threads)
        return part

    def parts(self, start: int, stop: int, threads: int) -> Parts:
        totals, self._begun = self._begun, None
        if totals is None or totals.first != start:
            totals = self._totals(start, self.step)
        # One stream keeps every thread busy while a part is merged and saved.
        with closing(self._simulation.blocks(totals.done, stop, threads)) as blocks:
            rest: Block | None = None
            while totals.first < stop:
                end = min(totals.first + self.step, stop)
                while totals.done < end:
                    rest = _add_up_to(totals, rest or next(blocks), end)
                # Handed over, so that it is freed as soon as it is merged.
                finished = [totals.since(totals.first)]
                totals = self._totals(end, self.step)
                yield end, finished.pop()

    def run(self, driver: Driver) -> pd.DataFrame:
        """The table of a shard also has the columns that `joined` needs."""
        self._begun = self._pilot(driver.threads, self.step)
        totals = self._totals(driver.first, driver.end - driver.first, keeps_sums=driver.is_shard)
        driver.gather(totals, driver.end)
        table = self._finished(totals)
        return totals.stored_in(table) if driver.is_shard else table

    def run_in_one_sum(self, driver: Driver) -> pd.DataFrame:
        """`run` without parts, and so with other rounding, for a run that stays in this process."""
        totals = self._pilot(driver.threads, self.size)
        driver.report(totals.done)
        with closing(self._simulation.blocks(totals.done, self.size, driver.threads)) as blocks:
            while totals.done < self.size:
                totals.add_draws(*next(blocks))
                driver.report(totals.done)
        return self._finished(totals)

    @staticmethod
    def joined(shards: list[pd.DataFrame]) -> pd.DataFrame:
        first = shards[0]
        attrs = dict(first.attrs)
        del attrs["first_draw"], attrs["parts"]
        if "overdrawn" in attrs:
            loops = sum((Counter(shard.attrs["overdrawn"]) for shard in shards), Counter[str]())
            attrs["overdrawn"] = _most_first(loops)
        totals = Totals.of_shards(shards)
        return _table(first[["name", "static"]], totals, attrs["inputs"]["interval"], attrs)

    def _pilot(self, threads: int, most_draws: int) -> Totals:
        """Prepare, place the bins by the run's first draws, and return the totals of those."""
        self.prepare()
        self._simulation.warn_if_certain()
        self._simulation.warn_of_static_loops()
        blocks = list(self._simulation.blocks(0, PILOT_DRAWS, threads))
        is_sound = np.concatenate([block.overdrawn for block in blocks]) == SOUND
        kept = is_sound if self.drops and is_sound.any() else slice(None)
        return_freed_memory()
        self.frames = RunningStatistics.frames_for([block.values for block in blocks], kept)
        totals = self._totals(0, most_draws)
        while blocks and totals.done < self.size:
            _add_up_to(totals, blocks.pop(0), self.size)
        return totals

    def _totals(self, first: int, most_draws: int, *, keeps_sums: bool = False) -> Totals:
        empty = RunningStatistics.empty(self.frames, most_draws)
        return Totals(empty, first, keeps_sums=keeps_sums, drops=self.drops)

    def _finished(self, totals: Totals) -> pd.DataFrame:
        labels = self._labels()
        self._begun = None
        del self._simulation  # The table needs its room.
        return _table(labels, totals, self.interval, self._attrs(totals))

    def _labels(self) -> pd.DataFrame:
        products, categories = self.system.database.products, self.outputs.labels
        index = pd.MultiIndex.from_product(
            [products.index, categories.index], names=["product", "category"]
        )
        names = products["name"].to_numpy().repeat(len(categories))
        return pd.DataFrame({"name": names, "static": self._simulation.static.ravel()}, index)

    @property
    def _dropping(self) -> dict[str, bool]:
        """Absent by default, so that results without the option still match their inputs."""
        return {"drop_overdrawn": True} if self.drops else {}

    def _attrs(self, totals: Totals) -> dict[Any, Any]:
        settings, processes = self.design.options.keywords(), self.system.database.processes
        loops = {describe(processes, at): count for at, count in totals.overdrawn.items()}
        attrs = {"draws": self.size, "seed": self.design.seed, "settings": settings}
        return attrs | {"overdrawn": _most_first(loops), **self._dropping}


def _add_up_to(totals: Totals, block: Block, end: int) -> Block | None:
    """Add the block's draws before `end`, and return any others."""
    count = end - totals.done
    totals.add_draws(block.values[:count], block.solved_by[:count], block.overdrawn[:count])
    return Block._make(field[count:] for field in block) if count < len(block.values) else None


def warn_of_overdrawn_scores(table: pd.DataFrame) -> None:
    loops, draws = table.attrs.get("overdrawn", {}), table.attrs["draws"]
    warn_of_overdrawn_draws(loops, draws, are_dropped=table.attrs.get("drop_overdrawn", False))


def _most_first(loops: dict[str, int]) -> dict[str, int]:
    return dict(sorted(loops.items(), key=lambda item: (-item[1], item[0])))


def _table(
    labels: pd.DataFrame, totals: Totals, interval: float, attrs: dict[Any, Any]
) -> pd.DataFrame:
    if not totals.statistics.draws:
        raise no_sound_draw(attrs["overdrawn"])
    table = labels.assign(**totals.statistics.summary(interval))
    if unknown := int(table[["median", "lower", "upper"]].isna().any(axis=1).sum()):
        warnings.warn(
            f"{count_of(unknown, 'score', 'has')} a quantile far beyond the first draws, which is "
            "left NaN. Use `monte_carlo` for those products.",
            FastLCAWarning,
            stacklevel=5,
        )
    table.attrs = {**attrs, "draws": totals.done - totals.first, "fallbacks": totals.fallbacks}
    warn_of_overdrawn_scores(table)
    return table
