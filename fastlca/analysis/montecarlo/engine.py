"""Draw a network's variables and solve it, a few batches at a time."""

import threading
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from fastlca.kernels.arguments import indices
from fastlca.kernels.batches import solve_batches
from fastlca.kernels.lanes import LANES
from fastlca.model.arrays import Flags, Floats
from fastlca.model.database import Database
from fastlca.sampling.design import Design
from fastlca.sampling.sampler import Sampler
from fastlca.solvers.iterative.connections import with_blocks
from fastlca.solvers.iterative.network import Network
from fastlca.solvers.iterative.reduction import reduced, static_results
from fastlca.solvers.iterative.schedule import schedule

Block = tuple[Floats, NDArray[np.uint8]]

# The promise is 1e-6 for a result; this holds for every scaling factor in it.
_TOLERANCE = 4e-7
# Transposed, a demand with credits or cut-offs is a difference of scores that may nearly cancel.
_TRANSPOSED_TOLERANCE = 1e-11
# A reduced network adds deviations to the static result. This far below it, digits are lost.
_CANCELLED = 1e-4
# Enough terms in a call that the threads seldom meet at the interpreter lock.
_TERMS_PER_CALL = 100_000


class Engine:
    """A network prepared for draws. Threads may call `solve` at the same time.

    A draw's bits depend only on the network, the design and its index: it always shares its
    batch with the same fifteen others.
    """

    def __init__(
        self, database: Database, network: Network, design: Design, *, every_product: bool = False
    ) -> None:
        network = network.pruned()
        smaller = reduced(network)
        self._options = database, design, _TOLERANCE if every_product else _TRANSPOSED_TOLERANCE
        self._prepared = _Prepared(smaller, *self._options)
        self._unreduced = None if smaller is network else (network, static_results(smaller))
        self.sampler = self._prepared.sampler
        self.batches_per_call = int(np.clip(_TERMS_PER_CALL // self._prepared.work, 1, 64))

    def solve(self, first_batch: int, batches: int, redrawn: Flags | None = None) -> Block:
        """Values as (draws, sources, sinks), and each draw's outcome in the series."""
        values, outcomes = self._prepared.solve(first_batch, batches, redrawn)
        if self._unreduced:
            lost = (np.abs(values) < _CANCELLED * np.abs(self._unreduced[1])).any(axis=(1, 2))
            for batch in np.unique(np.flatnonzero(lost) // LANES).tolist():
                rows = slice(batch * LANES, (batch + 1) * LANES)
                values[rows], outcomes[rows] = self._whole.solve(first_batch + batch, 1, redrawn)
        return values, outcomes

    @cached_property
    def _whole(self) -> "_Prepared":
        assert self._unreduced
        return _Prepared(self._unreduced[0], *self._options)


class _Prepared:
    """One network, ordered in its cheaper direction, with a workspace for each thread."""

    def __init__(
        self, network: Network, database: Database, design: Design, transposed_tolerance: float
    ) -> None:
        self._shape = len(network.sources), len(network.sinks)
        self._backwards = len(network.sinks) < len(network.sources)
        self._tolerances = transposed_tolerance if self._backwards else _TOLERANCE, _TOLERANCE
        ordered = with_blocks(schedule(network.transposed() if self._backwards else network))
        self.sampler = Sampler(database, ordered.variables, design)
        self._graph = ordered.graph(self.sampler.slots, self.sampler.offsets, self.sampler.scales)
        self._wanted = indices(ordered.network.sinks)
        self.work = self._graph.term_count + len(self.sampler.scales) + np.prod(self._shape)
        self._local = threading.local()

    def solve(self, first_batch: int, batches: int, redrawn: Flags | None) -> Block:
        space, graph = self._local, self._graph
        if not hasattr(space, "rows") or len(space.multipliers) < batches:
            space.rows = graph.workspace()
            space.multipliers = self.sampler.buffer(batches)
        multipliers = space.multipliers[:batches]
        self.sampler.fill(first_batch, multipliers, redrawn)
        values = np.empty((batches, graph.given, len(self._wanted), LANES))
        outcomes = np.zeros((batches, LANES), np.uint8)
        system = graph.terms, graph.plan, self._wanted, multipliers
        solve_batches(*system, self._tolerances, space.rows, values, outcomes)
        values = values.transpose((0, 3, 2, 1) if self._backwards else (0, 3, 1, 2))
        return values.reshape(batches * LANES, *self._shape), outcomes.ravel()
