"""Monte Carlo for a whole database: one transposed solve for each category and draw."""

import math
import warnings
from collections import Counter
from collections.abc import Iterable
from typing import Any

import pandas as pd

from fastlca.analysis.montecarlo.engine import Block
from fastlca.analysis.montecarlo.running import PILOT_DRAWS, RunningStatistics
from fastlca.analysis.montecarlo.simulation import Simulation
from fastlca.analysis.montecarlo.totals import Totals
from fastlca.core.job import DivisibleJob, Driver, Part
from fastlca.core.outputs import Outputs
from fastlca.core.system import System
from fastlca.errors import FastLCAWarning
from fastlca.model.labels import describe
from fastlca.model.progress import Progress
from fastlca.model.results import SOUND, interval_ends, no_sound_draw, warn_of_overdrawn_draws
from fastlca.sampling.design import MOST_DRAWS, design, whole_number
from fastlca.sampling.options import DEFAULTS, SamplingOptions

# A multiple of the batch. The counts of up to 255 draws travel as single bytes.
_DRAWS_PER_PART = 240
# Longer runs have longer parts, since one process adds up the histograms of them all.
_MOST_PARTS = 1024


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
    threads: int | None = None,
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The distribution of every product's score, by product and category id.

    Samples are not kept, so memory does not grow with the draws. Moments and extremes are exact;
    `median`, `lower` and `upper` come from histograms. The draws and options are those of
    `monte_carlo`. `attrs` holds the seed, the settings and the counts of stronger solves, and
    under "overdrawn" those of the draws in which a loop uses more than it makes, by its name.
    `drop_overdrawn` leaves these draws out, for all products.
    """
    options = SamplingOptions.of(
        sampling=sampling,
        lognormal=lognormal,
        market_shares=market_shares,
        correlations=correlations,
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

    def part(self, start: int, stop: int, threads: int) -> Part:
        totals = Totals(RunningStatistics.empty(self.frames), start, drops=self.drops)
        for block in self._simulation.blocks(start, stop, threads):
            totals.add_draws(*block)
        return totals.since(start)

    def run(self, driver: Driver) -> pd.DataFrame:
        """The table of a shard also has the columns that `joined` needs."""
        self.prepare()
        self._simulation.warn_if_certain()
        self._simulation.warn_of_static_loops()
        self._frame(driver.threads)
        empty = RunningStatistics.empty(self.frames)
        totals = Totals(empty, driver.first, keeps_sums=driver.is_shard, drops=self.drops)
        driver.gather(totals, driver.end)
        table = _table(self._labels(), totals, self.interval, self._attrs(totals))
        return totals.stored_in(table) if driver.is_shard else table

    def run_in_one_sum(self, driver: Driver) -> pd.DataFrame:
        """`run` without parts, and so with other rounding, for a run that stays in this process."""
        self.prepare()
        self._simulation.warn_if_certain()
        self._simulation.warn_of_static_loops()
        pilot = self._frame(driver.threads)
        totals = Totals(RunningStatistics.empty(self.frames), 0, drops=self.drops)
        totals.add_draws(*(field[: self.size] for field in pilot))
        del pilot
        driver.report(totals.done)
        for block in self._simulation.blocks(totals.done, self.size, driver.threads):
            totals.add_draws(*block)
            driver.report(totals.done)
        return _table(self._labels(), totals, self.interval, self._attrs(totals))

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

    def _frame(self, threads: int) -> Block:
        """Place the bins by the run's first draws, which are returned."""
        pilot = self._simulation.run(0, PILOT_DRAWS, threads)
        samples, is_sound = pilot.values.reshape(PILOT_DRAWS, -1), pilot.overdrawn == SOUND
        if self.drops and is_sound.any():
            samples = samples[is_sound]
        self.frames = RunningStatistics.frames_for(samples)
        return pilot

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
            f"{unknown:,} scores have a quantile far beyond their first draws, which is left NaN. "
            "Use `monte_carlo` for those products.",
            FastLCAWarning,
            stacklevel=4,
        )
    table.attrs = {**attrs, "draws": totals.done - totals.first, "fallbacks": totals.fallbacks}
    warn_of_overdrawn_scores(table)
    return table
