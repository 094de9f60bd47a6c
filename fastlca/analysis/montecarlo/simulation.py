"""A Monte Carlo job, prepared once, from which any range of draws can be had."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from fastlca.analysis.montecarlo.engine import Block, Engine
from fastlca.analysis.montecarlo.network import reference_network, result_network
from fastlca.core.stream import in_order
from fastlca.core.system import System
from fastlca.core.targets import Targets, static_values
from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import FAILED
from fastlca.model.arrays import Flags, Floats
from fastlca.model.demand import Demand, demand_amounts, demand_label
from fastlca.model.entries import Entries
from fastlca.model.progress import Progress
from fastlca.model.results import MonteCarloResult
from fastlca.sampling.design import Design
from fastlca.sampling.draw import fixed_at
from fastlca.sampling.sampler import Sampler
from fastlca.solvers.choice import direct_solver
from fastlca.version import __version__

_WORTH_A_THREAD = 50_000  # Exchanges.


class Simulation:
    """Draws of the targets, for each demand; or, if `demands` is None, for a unit of each product.

    Draw i has the same bits whatever range, thread or process it is computed in.
    """

    def __init__(
        self, system: System, demands: Sequence[Demand] | None, targets: Targets, design: Design
    ) -> None:
        self.system, self.targets, self.design = system, targets, design
        database = system.database
        if isinstance(demands, Mapping | pd.Series):
            demands = [demands]
        if not isinstance(demands, Iterable | None):
            raise FastLCAError(f"Demands are a list like [{{'steel': 1.0}}], not {demands!r}.")
        self._amounts = None if demands is None else [demand_amounts(database, d) for d in demands]
        if self._amounts == []:
            raise FastLCAError("There are no demands: give at least one.")
        system.ordering  # noqa: B018  Both jobs need it.
        if system.threads > 1 and len(database.entries["technosphere"]) > _WORTH_A_THREAD:
            with ThreadPoolExecutor(1) as pool:
                engines = pool.submit(self._prepare_engines)
                self.static = static_values(system, self._amounts, targets)
                self._engine, self._references = engines.result()
        else:
            self.static = static_values(system, self._amounts, targets)
            self._engine, self._references = self._prepare_engines()

    def _prepare_engines(self) -> tuple[Engine, Engine | None]:
        """For the targets, and for their totals and weights where they have any."""
        database, targets, inlets = self.system.database, self.targets, None
        if self._amounts:
            own = (
                Entries.build(row=list(one), column=0, amount=list(one.values()))
                for one in self._amounts
            )
            inlets = [Entries.concatenate([part, database.entries["demand"]]) for part in own]
        network = result_network(self.system, inlets, targets.level, targets.positions)
        engine = Engine(database, network, self.design, every_product=inlets is None)
        if targets.level not in ("normalized", "weighted"):
            return engine, None
        return engine, Engine(database, reference_network(database, targets.positions), self.design)

    @property
    def is_certain(self) -> bool:
        """Whether no uncertain input reaches the targets."""
        return not any(len(e.sampler.variables) for e in (self._engine, self._references) if e)

    def blocks(
        self, start: int, stop: int, threads: int, redrawn: Flags | None = None
    ) -> Iterator[Block]:
        """Samples and `solved_by` of draws start to stop, in order, a few at a time.

        Variables flagged in `redrawn` take independent values, and the others keep theirs.
        """
        # Short runs are split finer, so that every thread has work.
        batches = max(1, min(self._engine.batches_per_call, (stop - start) // (LANES * threads)))
        return in_order(lambda a, b: self._block(a, b, redrawn), start, stop, batches, threads)

    def run(
        self,
        start: int,
        stop: int,
        threads: int,
        progress: Progress | None = None,
        redrawn: Flags | None = None,
    ) -> Block:
        """All the blocks of a range, joined."""
        try:
            samples = np.empty((stop - start, *self.static.shape))
        except MemoryError:
            size = (stop - start) * self.static.size * 8 / 1e9
            raise FastLCAError(
                f"The samples would take {size:,.0f} GB. Ask for fewer draws, demands or outputs."
            ) from None
        solved_by, done = np.empty(stop - start, np.uint8), 0
        for values, outcomes in self.blocks(start, stop, threads, redrawn):
            rows = slice(done, done := done + len(values))
            samples[rows], solved_by[rows] = values, outcomes
            if progress:
                progress(done, stop - start)
        return samples, solved_by

    def result(
        self, samples: Floats, solved_by: NDArray[np.uint8], first_draw: int = 0
    ) -> MonteCarloResult:
        ids = self.system.database.products.index
        demands = [{ids[p]: amount for p, amount in one.items()} for one in self._amounts or ()]
        hypercube = {"draws": self.design.strata} if self.design.strata else {}
        return MonteCarloResult(
            samples=samples,
            demands=demands,
            labels=[demand_label(self.system.database, demand) for demand in demands],
            level=self.targets.level,
            outputs=self.targets.labels,
            static=self.static,
            seed=self.design.seed,
            settings=self.design.settings() | hypercube,
            solved_by=solved_by,
            first_draw=first_draw,
            metadata={"fastlca": __version__},
        )

    def warn_if_certain(self) -> None:
        if self.is_certain:
            message = "No uncertain input reaches these results, so all draws are equal."
            warnings.warn(message, FastLCAWarning, stacklevel=3)

    def _block(self, start: int, stop: int, redrawn: Flags | None) -> Block:
        first, batches = start // LANES, (stop - 1) // LANES - start // LANES + 1
        rows = slice(start % LANES, start % LANES + stop - start)
        values, outcomes = self._engine.solve(first, batches, redrawn)
        values, outcomes = values[rows], outcomes[rows]
        if self._references:
            references = self._references.solve(first, batches, redrawn)[0][rows]
            values = self.targets.finished(values, references[:, :1], references[:, 1:])
        with np.errstate(all="ignore"):
            outcomes[~np.isfinite(values.sum(axis=(1, 2)))] = FAILED
        for row in np.flatnonzero(outcomes == FAILED):
            values[row] = self._directly(start + int(row), redrawn)
        return values, outcomes

    @cached_property
    def _whole_sampler(self) -> Sampler:
        database = self.system.database
        return Sampler(database, np.arange(len(database.variables)), self.design)

    def _directly(self, index: int, redrawn: Flags | None) -> Floats:
        """The last resort: factorise this draw, on one thread so that its bits repeat."""
        try:
            values = self._whole_sampler.values(index, redrawn)
            drawn = fixed_at(self.system.database, values)
            with System(drawn, direct_solver(self.system.ordering), threads=1) as system:
                return static_values(system, self._amounts, self.targets)
        except FastLCAError as error:
            raise FastLCAError(f"Draw {index} of seed {self.design.seed} failed. {error}") from None
