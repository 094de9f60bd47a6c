"""A Dask client: the user's own, one for a scheduler's address, or one for a new local cluster."""

import logging
import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import dask.config
from distributed import Client, LocalCluster

from fastlca.errors import FastLCAError, TryAgain
from fastlca.resources import thread_count

_LOCAL = {
    # Forking after MKL has run can hang.
    "distributed.worker.multiprocessing-method": "spawn",
    # Dask always opens an HTTP port; these leave nothing to be served on it.
    "distributed.scheduler.http.routes": [],
    "distributed.worker.http.routes": [],
    # Watching the workers would take its time from the cores that they run on.
    "distributed.worker.profile.enabled": False,
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.system-monitor.interval": "10s",
    "distributed.admin.system-monitor.gil.enabled": False,
    # Dask's setting returns every freed buffer to the system, to be faulted in again.
    "distributed.nanny.pre-spawn-environ.MALLOC_TRIM_THRESHOLD_": None,
}


@contextmanager
def connected(
    *,
    workers: int | None = None,
    threads: int | None = None,
    scheduler: str | None = None,
    client: Client | None = None,
) -> Iterator[Client]:
    """Close on leaving what was opened here, and nothing else."""
    with ExitStack() as stack:
        if workers is not None:
            threads = threads or max(1, thread_count() // workers)
            client = stack.enter_context(_local(workers, threads))
        elif scheduler is not None:
            client = stack.enter_context(_joined(scheduler))
        elif not isinstance(client, Client) or client.asynchronous:
            raise FastLCAError(f"client must be a synchronous Dask Client, not {client!r:.80}.")
        elif client.status != "running":
            raise FastLCAError(f"The Dask client is {client.status}.")
        yield client


def _joined(scheduler: str) -> Client:
    if not isinstance(scheduler, str | os.PathLike) or not str(scheduler).strip():
        raise FastLCAError(f"scheduler must be an address like tcp://HOST:PORT, not {scheduler!r}.")
    try:
        if os.path.isfile(scheduler):
            return Client(scheduler_file=os.fspath(scheduler), set_as_default=False)
        if ":" not in str(scheduler):
            raise ValueError("it is neither an address like tcp://HOST:PORT nor a file")
        return Client(scheduler, set_as_default=False)
    except OSError as error:
        raise TryAgain(f"Cannot reach the Dask scheduler {scheduler}: {error}.") from None
    except (ValueError, RuntimeError, KeyError) as error:
        raise FastLCAError(f"Cannot join the Dask scheduler {scheduler}: {error}.") from None


@contextmanager
def _local(workers: int, threads: int) -> Iterator[Client]:
    with _environment_kept(), dask.config.set(_LOCAL):
        try:
            cluster = LocalCluster(
                n_workers=workers,
                threads_per_worker=threads,
                processes=True,
                host="127.0.0.1",
                dashboard_address=None,
                # Without a port of its own, the scheduler's HTTP server asks for 8787.
                scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
                # Dask would pause a worker for good at its share of the memory, with none to spill.
                memory_limit=0,
                silence_logs=logging.CRITICAL,
            )
        except (RuntimeError, OSError) as error:
            raise FastLCAError(
                f"The local Dask cluster did not start ({error}). A script that asks for workers "
                'must do so under `if __name__ == "__main__":`.'
            ) from error
        with cluster, Client(cluster, set_as_default=False) as client:
            yield client


@contextmanager
def _environment_kept() -> Iterator[None]:
    """Dask sets OMP_NUM_THREADS=1 in this process, which would leave later work on one thread."""
    configured = dask.config.get("distributed.nanny.pre-spawn-environ")
    names = [*configured, "PYTHONHASHSEED", "__DASK_PARENT_PID", "DASK_PARENT"]
    before = {name: os.environ.get(name) for name in names}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
