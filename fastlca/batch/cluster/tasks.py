"""Cut a range into Dask tasks, and give their parts back in order.

Dask places the tasks, and runs those of a dead worker again. Only a few tasks for each thread
exist at a time, so the scheduler's load and the memory do not grow with the job.
"""

import logging
import time
import uuid
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from itertools import takewhile
from typing import Any

from distributed import Client, Future, KilledWorker

from fastlca.batch.cluster.worker import PreparedJob, compute
from fastlca.batch.source import Reference
from fastlca.core.job import Job, Part, Parts
from fastlca.errors import FastLCAError, TryAgain

_TASKS_PER_THREAD = 4
_SHORTEST_TASK_SECONDS = 0.5
# Tasks grow with the cluster, so that the scheduler sees no more than this.
_TASKS_PER_SECOND = 50
_LARGEST_PART_BYTES = 32e6

_logger = logging.getLogger("fastlca")


@contextmanager
def distributed_parts(
    client: Client, reference: Reference, job: Job[Any]
) -> Iterator[Callable[[int, int], Parts]]:
    """Yield the equal of `job.parts` that runs on the client's workers."""
    name = f"fastlca-{uuid.uuid4().hex}"
    try:
        with _cluster_failures(client):
            client.register_plugin(PreparedJob(reference, job), name=name)
        yield _Tasks(client, name, job).parts
    finally:
        # A cluster that is gone has nothing left to free.
        if client.status == "running":
            with suppress(Exception):
                client.unregister_worker_plugin(name)


class _Tasks:
    def __init__(self, client: Client, name: str, job: Job[Any]) -> None:
        self._client, self._name, self._job = client, name, job
        self._workers: dict[str, int] | None = None
        self._counted = 0.0
        self._size = job.step

    def parts(self, start: int, stop: int) -> Parts:
        pending: deque[tuple[int, int, Future]] = deque()
        try:
            while pending or start < stop:
                with _cluster_failures(self._client):
                    threads = max(self._threads(), 1)
                    while start < stop and len(pending) < _TASKS_PER_THREAD * threads:
                        last = min(start + self._next_size(stop - start, threads), stop)
                        pending.append((start, last, self._submit(start, last)))
                        start = last
                    outcomes = self._first_done([future for *_, future in pending])
                for part, seconds in outcomes:
                    first, last, _ = pending.popleft()
                    self._learn(last - first, part, seconds, threads)
                    yield last, part
        finally:
            for *_, future in pending:
                future.release()

    def _submit(self, start: int, stop: int) -> Future:
        key = (self._name, start, stop)
        return self._client.submit(compute, *key, key=key, priority=-start)

    def _first_done(self, futures: list[Future]) -> list[tuple[Part, float]]:
        """The outcomes at the head of the line; none if a second passes without one."""
        try:
            # Waits for any outcome. `distributed.wait` would need a default client.
            futures[0].exception(timeout=1)
        except TimeoutError:
            return []
        # Parts of a fixed size can be large, and come one at a time.
        others = [] if self._job.is_fixed else takewhile(Future.done, futures[1:32])
        return list(self._client.gather([futures[0], *others]))

    def _next_size(self, left: int, threads: int) -> int:
        # Near the end tasks shrink, so that all workers finish together.
        size, step = min(self._size, left // (2 * threads)), self._job.step
        return max(size // step, 1) * step

    def _learn(self, size: int, part: Part, seconds: float, threads: int) -> None:
        if not self._job.is_fixed:
            wanted = max(_SHORTEST_TASK_SECONDS, threads / _TASKS_PER_SECOND)
            room = _LARGEST_PART_BYTES / sum(array.nbytes for array in part.values())
            self._size = int(size * min(wanted / max(seconds, 1e-6), room))

    def _threads(self) -> int:
        """The cluster's threads now: those of dask-jobqueue come and go."""
        if self._workers is None or time.monotonic() - self._counted > 1:
            before, self._workers = self._workers, dict(self._client.nthreads())
            self._counted = time.monotonic()
            if lost := len(set(before or ()) - set(self._workers)):
                _logger.info("Dask workers lost: %d. Their tasks run again.", lost)
            if not self._workers and before != {}:
                _logger.info("Waiting for Dask workers.")
            elif self._workers and not before:
                threads = sum(self._workers.values())
                _logger.info("Dask workers: %d; threads: %d.", len(self._workers), threads)
        return sum(self._workers.values())


@contextmanager
def _cluster_failures(client: Client) -> Iterator[None]:
    try:
        yield
    except FastLCAError:
        raise
    except KilledWorker as error:
        raise TryAgain(
            f"{error.allowed_failures + 1} Dask workers died on one task. They may have run out of "
            "memory or of time."
        ) from None
    except ImportError as error:
        raise FastLCAError(
            f"The Dask scheduler and workers need fastlca installed: {error}."
        ) from None
    except Exception as error:
        if isinstance(error, OSError | CancelledError) or client.status != "running":
            raise TryAgain("The connection to the Dask scheduler was lost.") from error
        raise
