"""A simulation, prepared once, from which any range of draws can be had."""

import logging
import threading
import warnings
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cached_property, partial

import numpy as np

from fastlca.analysis.montecarlo.engine import Block, Engine
from fastlca.analysis.montecarlo.network import reference_network, result_network
from fastlca.core.outputs import Outputs
from fastlca.core.overdrawn import loops_under, meant_producers, warn_if_overdrawn
from fastlca.core.stream import in_order
from fastlca.core.system import System
from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import FAILED
from fastlca.model.arrays import Flags, Integers
from fastlca.model.database import Database
from fastlca.model.demand import Demand, demand_amounts
from fastlca.model.entries import Entries
from fastlca.model.labels import describe
from fastlca.model.overdrawn_draws import SOUND
from fastlca.sampling.design import Design
from fastlca.sampling.draw import fixed_at
from fastlca.sampling.sampler import Sampler
from fastlca.solvers.choice import direct_solver
from fastlca.solvers.ordering import inverse

_WORTH_A_THREAD = 50_000  # Exchanges.
# On a large network a draw that is factorised takes the time of about this many batches. The other
# threads go on meanwhile, as far as this many bytes hold their finished blocks.
_BATCHES_PER_FACTORISATION, _WAITING_BYTES = 64, 2**27
# A densely linked database takes minutes to factorise, and the run would seem to hang.
_SILENT_SECONDS = 30.0

_logger = logging.getLogger("fastlca")


class Simulation:
    """Draws of the outputs, for each demand; or, if `demands` is None, for a unit of each product.

    Draw i has the same bits whatever range, thread or process it is computed in.
    """

    def __init__(
        self, system: System, demands: Sequence[Demand] | None, outputs: Outputs, design: Design
    ) -> None:
        self.system, self.outputs, self.design = system, outputs, design
        self._direct = DirectDraws(system, design)
        database = system.database
        self._amounts = None if demands is None else [demand_amounts(database, d) for d in demands]
        system.ordering  # noqa: B018  Both threads need it.
        if system.threads > 1 and len(database.entries["technosphere"]) > _WORTH_A_THREAD:
            with ThreadPoolExecutor(1) as pool:
                engines = pool.submit(self._prepare_engines)
                self.static = outputs.static_values(system, self._amounts)
                self._engine, self._references = engines.result()
        else:
            self.static = outputs.static_values(system, self._amounts)
            self._engine, self._references = self._prepare_engines()

    def _prepare_engines(self) -> tuple[Engine, Engine | None]:
        """For the outputs, and for their totals and weights where they have any."""
        database, outputs, sources = self.system.database, self.outputs, None
        if self._amounts:
            own = (
                Entries.build(row=list(one), column=0, amount=list(one.values()))
                for one in self._amounts
            )
            sources = [Entries.concatenate([part, database.entries["demand"]]) for part in own]
        network = result_network(self.system, sources, outputs, meant_producers(self.system))
        engine = Engine(database, network, self.design, every_product=sources is None)
        if not outputs.uses_references:
            return engine, None
        return engine, Engine(database, reference_network(database, outputs.positions), self.design)

    def blocks(
        self, start: int, stop: int, threads: int, redrawn: Flags | None = None
    ) -> Generator[Block, None, None]:
        """Draws start to stop, in order, a few at a time.

        Variables flagged in `redrawn` take independent values, and the others keep theirs.
        """
        # Short runs are split finer, so that every thread has work.
        batches = max(1, min(self._engine.batches_per_call, (stop - start) // (LANES * threads)))
        block_bytes = batches * LANES * self.static.nbytes
        most = _BATCHES_PER_FACTORISATION if self._engine.batches_per_call == 1 else 2
        ahead = min(most, _WAITING_BYTES // (threads * block_bytes))
        work = partial(self._block, redrawn=redrawn)
        return in_order(work, start, stop, batches, threads, ahead=ahead)

    def run(self, start: int, stop: int, threads: int) -> Block:
        """All the blocks of a range, joined."""
        count, done = stop - start, 0
        samples = np.empty((count, *self.static.shape))
        whole = Block(samples, np.empty(count, np.uint8), np.empty(count, np.int32))
        for block in self.blocks(start, stop, threads):
            rows = slice(done, done + len(block.values))
            whole.values[rows], whole.solved_by[rows], whole.overdrawn[rows] = block
            done = rows.stop
        return whole

    def warn_of_static_loops(self) -> None:
        warn_if_overdrawn(self.system, self._demanded())

    def warn_if_certain(self) -> None:
        if not any(len(e.sampler.variables) for e in (self._engine, self._references) if e):
            message = "No uncertain input reaches these results, so all draws are equal."
            warnings.warn(message, FastLCAWarning, stacklevel=4)

    def _demanded(self) -> list[int] | None:
        if self._amounts is None:
            return None
        return [product for one in self._amounts for product, amount in one.items() if amount]

    def _block(self, start: int, stop: int, redrawn: Flags | None) -> Block:
        values, outcomes, overdrawn = solve_range(self._engine, start, stop, redrawn)
        if self._references:
            references = solve_range(self._references, start, stop, redrawn).values
            values = self.outputs.finished(values, references[:, :1], references[:, 1:])
        with np.errstate(all="ignore"):
            outcomes[~np.isfinite(values.sum(axis=(1, 2)))] = FAILED
        for row in np.flatnonzero(outcomes == FAILED):
            with self._direct.system(start + int(row), redrawn) as drawn:
                values[row] = self.outputs.static_values(drawn, self._amounts)
                # An iteration that failed may not have got as far as to see the loop.
                if overdrawn[row] == SOUND and (loops := loops_under(drawn, self._demanded())):
                    overdrawn[row] = loops[0].members[0]
        return Block(values, outcomes, overdrawn)


class DirectDraws:
    """The last resort: factorise a draw, on one thread so that its bits repeat."""

    def __init__(self, system: System, design: Design) -> None:
        self._system, self._design = system, design

    @cached_property
    def _sampler(self) -> Sampler:
        database = self._system.database
        return Sampler(database, np.arange(len(database.variables)), self._design)

    @contextmanager
    def system(self, index: int, redrawn: Flags | None = None) -> Iterator[System]:
        """The System of one draw. An error within the block names the draw."""
        notice = threading.Timer(_SILENT_SECONDS, self._explain_the_wait, [index])
        notice.start()
        try:
            values = self._sampler.values(index, redrawn)
            drawn = fixed_at(self._system.database, values, self._design.options)
            with System(drawn, direct_solver(self._system.ordering), threads=1) as system:
                yield system
        except FastLCAError as error:
            message = f"Draw {index} of seed {self._design.seed} failed. {error}"
            raise FastLCAError(message) from None
        finally:
            notice.cancel()

    def _explain_the_wait(self, index: int) -> None:
        _logger.warning(
            "Draw %d of seed %d did not converge and is being factorised, which can take minutes "
            "on this database. The run then goes on.",
            index,
            self._design.seed,
        )


def solve_range(engine: Engine, start: int, stop: int, redrawn: Flags | None = None) -> Block:
    """Draws start to stop, cut out of the whole batches that hold them."""
    first, batches = start // LANES, (stop - 1) // LANES - start // LANES + 1
    rows = slice(start % LANES, start % LANES + stop - start)
    return Block._make(field[rows] for field in engine.solve(first, batches, redrawn))


def loop_names(database: Database, marks: Integers) -> dict[int, str]:
    """The names of the processes by which these draws are marked as overdrawn."""
    return {
        at: describe(database.processes, at) for at in np.unique(marks[marks != SOUND]).tolist()
    }


def loop_shares(
    system: System, demands: Sequence[Mapping[int, float]], outputs: Outputs, marks: Integers
) -> dict[int, float]:
    """For each of those processes, the largest part of a static result that passes through it."""
    processes, database = np.unique(marks[marks != SOUND]), system.database
    if not len(processes):
        return {}
    products = inverse(meant_producers(system))[processes]
    made = database.technosphere[products, processes]
    runs = Outputs.select(database, "scaling", processes=database.processes.index[processes])
    scaling, totals = (np.abs(one.static_values(system, demands)) for one in (runs, outputs))
    per_run = outputs.static_values(
        system, [dict([pair]) for pair in zip(products, made, strict=True)]
    )
    shares = {}
    for process, needed, scores in zip(processes.tolist(), scaling.T, np.abs(per_run), strict=True):
        passing = np.outer(needed, scores)
        # Rounded, so that every shard gives the same share whichever solver it had in use.
        shares[process] = round(
            float((passing / np.maximum(totals, passing).clip(1e-300)).max()), 6
        )
    return shares
