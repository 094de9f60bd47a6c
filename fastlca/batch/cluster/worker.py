"""What runs on a Dask worker."""

import copy
import threading
import time
import warnings
from typing import Any, cast

from distributed import WorkerPlugin, get_worker

from fastlca.batch.source import Reference
from fastlca.core.job import Job, Part
from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.resources import blas_threads
from fastlca.version import __version__

_ABANDONED_SECONDS = 300


class PreparedJob(WorkerPlugin):
    """One job's state on one worker. Dask hands a plugin to every worker, even a late one."""

    def __init__(self, reference: Reference, job: Job[Any]) -> None:
        self._reference, self._bare, self._version = reference, job, __version__
        self._job: Job[Any] | None = None

    def setup(self, worker: Any) -> None:
        self._lock, self._used = threading.Lock(), time.monotonic()
        # A client that was killed never removes its plugin.
        for other in worker.plugins.values():
            if isinstance(other, PreparedJob) and self._used - other._used > _ABANDONED_SECONDS:
                other._job = None

    def job(self) -> Job[Any]:
        """Load and prepare on first need, in a task, where an error reaches the client."""
        if self._version != __version__:
            raise FastLCAError(f"A worker has fastlca {__version__}, not {self._version}.")
        with self._lock:
            self._used = time.monotonic()
            if self._job is None:
                with warnings.catch_warnings():
                    # The client has prepared the same job, and shown the same warnings.
                    warnings.simplefilter("ignore", FastLCAWarning)
                    job = copy.copy(self._bare)
                    job.system = self._reference.open()
                    job.prepare()
                self._job = job
            return self._job


def compute(plugin: str, start: int, stop: int) -> tuple[Part, float]:
    """One task, on one thread: a part, and the seconds that it took."""
    job = cast(PreparedJob, get_worker().plugins[plugin]).job()
    started = time.perf_counter()
    with blas_threads(1):
        return job.part(start, stop, 1), time.perf_counter() - started
