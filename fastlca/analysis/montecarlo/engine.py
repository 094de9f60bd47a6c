"""Draw a network's variables and solve it, a few batches at a time."""

import math
import threading
from dataclasses import replace
from functools import cached_property, partial
from typing import NamedTuple, cast

import numpy as np
from numpy.typing import NDArray

from fastlca.kernels.arguments import indices
from fastlca.kernels.batches import Results, solve_batches
from fastlca.kernels.doubts import SOUND
from fastlca.kernels.lanes import LANES
from fastlca.kernels.series import FAILED
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.database import Database
from fastlca.model.entries import CERTAIN
from fastlca.model.parameters import is_constant
from fastlca.sampling.derived import sizes_of
from fastlca.sampling.design import Design
from fastlca.sampling.held import held_entries, held_variables
from fastlca.sampling.sampler import Multipliers, Sampler
from fastlca.solvers.iterative.bypass import without_copies, without_sink_copies
from fastlca.solvers.iterative.factors import Use
from fastlca.solvers.iterative.network import Network
from fastlca.solvers.iterative.reduction import reduced, static_results
from fastlca.solvers.iterative.schedule import Schedule, schedule
from fastlca.solvers.iterative.weights import has_few_ends, result_weights
from fastlca.solvers.iterative.workspace import batch_workspace

# The promise is 1e-6 for a result, and several large loops may each add an error.
_TOLERANCE = 4e-7
# Transposed, a demand with credits or cut-offs is a difference of scores that may nearly cancel.
_TRANSPOSED_TOLERANCE = 1e-11
# A reduced network adds deviations to the static result. This far below it, digits are lost.
_CANCELLED = 1e-4
# Enough terms in a call that the threads seldom meet at the interpreter lock.
_TERMS_PER_CALL = 100_000
# From this many terms, sixteen draws outgrow the cache. From this many right-hand sides, it is then
# quicker to give those the lanes, a draw at a time, although some lanes idle.
_LARGE_GRAPH, _MANY_SIDES = 50_000, 9


class Block(NamedTuple):
    """Some draws: their values, how each was solved, and a process of a loop that uses more than it
    makes in each, or else SOUND."""

    values: Floats
    solved_by: NDArray[np.uint8]
    overdrawn: Integers


def as_drawn(database: Database, network: Network, design: Design) -> Network:
    """Pruned, and with only the variables that this design draws."""
    held = held_variables(database, design.options) | is_constant(database)[:CERTAIN]
    return replace(network, edges=held_entries(network.edges, held)).pruned()


class Engine:
    """A network prepared for draws. Threads may call `solve` at the same time.

    A draw's bits depend only on the network, the design and its index.
    """

    def __init__(
        self, database: Database, network: Network, design: Design, *, every_product: bool = False
    ) -> None:
        network = as_drawn(database, network, design).with_positive_production()
        smaller = reduced(network)
        self._options = database, design, _TOLERANCE if every_product else _TRANSPOSED_TOLERANCE
        self._unreduced = None
        if smaller is network:
            self._prepared = Prepared(without_copies(network), *self._options, is_physical=True)
        else:
            self._prepared = Prepared(smaller, *self._options, is_physical=False)
            self._unreduced = network, static_results(smaller)
        self.sampler = self._prepared.sampler
        self.batches_per_call = int(np.clip(_TERMS_PER_CALL // self._prepared.work, 1, 64))

    def solve(self, first_batch: int, batches: int, redrawn: Flags | None = None) -> Block:
        """The values are (draws, sources, sinks)."""
        block = self._prepared.solve(first_batch, batches, redrawn)
        if self._unreduced:
            lost = (np.abs(block.values) < _CANCELLED * np.abs(self._unreduced[1])).any(axis=(1, 2))
            # Only the whole network can tell whether a doubt about a loop is founded.
            again = np.flatnonzero(lost | (block.overdrawn != SOUND))
            for batch in np.unique(again // LANES).tolist():
                rows = again[again // LANES == batch]
                whole = self._whole.solve(first_batch + batch, 1, redrawn)
                lanes = rows % LANES
                block.values[rows] = whole.values[lanes]
                block.solved_by[rows] = whole.solved_by[lanes]
                block.overdrawn[rows] = whole.overdrawn[lanes]
        return block

    @cached_property
    def _whole(self) -> "Prepared":
        assert self._unreduced
        return Prepared(self._unreduced[0], *self._options, is_physical=True)


class Prepared:
    """One network, ordered in its cheaper direction, with a workspace for each thread."""

    def __init__(
        self,
        network: Network,
        database: Database,
        design: Design,
        transposed_tolerance: float = _TRANSPOSED_TOLERANCE,
        *,
        is_physical: bool,
        ordered: Schedule | None = None,
    ) -> None:
        """`ordered` is the network's schedule in that direction, if the caller has it."""
        self._shape = sources, sinks = len(network.sources), len(network.sinks)
        backwards = sinks < sources
        multiples = np.ones(max(sources, sinks))
        if ordered is None:
            directed = network.transposed() if backwards else network
            # The check of the weights reads a sink's own terms, so only without them can sinks go.
            if not has_few_ends(directed):
                directed, multiples = without_sink_copies(directed)
            ordered = schedule(directed)
        self.sampler = Sampler(database, ordered.variables, design)
        self._shares_draws = len(network.edges) >= _LARGE_GRAPH and min(self._shape) >= _MANY_SIDES
        placement = self.sampler.slots, self.sampler.offsets, self.sampler.scales
        reach = partial(sizes_of, database, power=2)
        use = Use(sides=min(self._shape), in_every_row=not has_few_ends(network))
        self._graph = ordered.graph(*placement, reach=reach, use=use)
        weights, sizes = result_weights(ordered, partial(sizes_of, database))
        self._results = Results(
            sides=self._graph.given,
            nodes=indices(ordered.network.sinks),
            multiples=multiples,
            side_stride=1 if backwards else sinks,
            output_stride=sinks if backwards else 1,
            goal=transposed_tolerance if backwards else _TOLERANCE,
            accepted=_TOLERANCE,
            is_physical=is_physical,
            weights=weights,
            sizes=sizes,
        )
        self._origins = np.append(cast(Integers, ordered.network.origins), SOUND).astype(np.int32)
        self.work = self._graph.term_count + len(self.sampler.scales) + sources * sinks
        self._local = threading.local()

    def solve(self, first_batch: int, batches: int, redrawn: Flags | None) -> Block:
        own = self._local
        if not hasattr(own, "space"):
            own.space, own.history, own.room = batch_workspace(
                self._graph, self._results, shares_draws=self._shares_draws
            )
        if not hasattr(own, "multipliers") or len(own.multipliers) < batches:
            own.multipliers = self.sampler.buffer(batches)
        multipliers = own.multipliers[:batches]
        undefined = self.sampler.fill(first_batch, multipliers, redrawn)
        values = np.empty((batches * LANES, math.prod(self._shape)))
        outcomes, culprits = np.zeros((batches, LANES), np.uint8), np.empty((batches, LANES))
        system = self._graph.plan, multipliers, own.space, own.history, own.room, self._results
        solve_batches(*system, values, outcomes, culprits)
        # A direct solve of such a draw then raises the error that names the formula.
        outcomes[undefined] = FAILED
        values[undefined.ravel()] = np.nan
        return Block(
            values.reshape(batches * LANES, *self._shape),
            outcomes.ravel(),
            self._origins[culprits.ravel().astype(np.intp)],
        )

    def solve_nodes(self, batch: int, redrawn: Flags | None) -> tuple[Block, Multipliers, Floats]:
        """One batch of one source, with this thread's multipliers and its x in solving order."""
        return self.solve(batch, 1, redrawn), self._local.multipliers[0], self._local.space.x
