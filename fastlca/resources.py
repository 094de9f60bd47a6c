"""How many CPUs this job may use, and the means to keep BLAS and memory in bounds."""

import ctypes
import math
import numbers
import os
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path
from typing import Any

from fastlca.errors import FastLCAError

# Set by users and by SLURM, PBS Pro, Torque, Grid Engine and LSF. The smallest one counts.
_CPU_VARIABLES = (
    "OMP_NUM_THREADS",
    "SLURM_CPUS_PER_TASK",
    "SLURM_CPUS_ON_NODE",
    "NCPUS",
    "PBS_NUM_PPN",
    "NSLOTS",
    "LSB_DJOB_NUMPROC",
)
_CGROUP = Path("/sys/fs/cgroup")
_MEMBERSHIP = Path("/proc/self/cgroup")


def thread_count(requested: int | None = None) -> int:
    """The threads asked for; else FASTLCA_THREADS; else the CPUs that the job was given."""
    if requested is not None:
        if not isinstance(requested, numbers.Integral) or requested < 1:
            raise FastLCAError(f"threads must be a whole number of at least 1, not {requested!r}.")
        return int(requested)
    if text := os.environ.get("FASTLCA_THREADS", "").strip():
        if not text.isdecimal() or int(text) < 1:
            raise FastLCAError(f"FASTLCA_THREADS must be a whole number above 0, not {text!r}.")
        return int(text)
    limits = [_visible_cpus(), *_container_quotas()]
    values = (os.environ.get(name, "").strip() for name in _CPU_VARIABLES)
    limits += [int(value) for value in values if value.isdecimal() and int(value) > 0]
    return min(limits)


@contextmanager
def blas_threads(threads: int) -> Iterator[None]:
    """Keep BLAS, under NumPy and SciPy, to at most this many threads within the block."""
    # Left alone BLAS takes the visible CPUs, so most jobs need not even look for its libraries.
    if threads >= _visible_cpus():
        yield
        return
    _BLAS.add(threads)
    try:
        yield
    finally:
        _BLAS.remove(threads)


def return_freed_memory() -> None:
    """Hand freed memory back to the system. glibc keeps it, and cannot use it for large arrays."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(ctypes.c_size_t(0))


class _BlasLimits:
    """BLAS has one setting for the process, and blocks on several threads end in any order.

    So the least of the open limits holds, and the user's own setting returns after the last.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._limits: list[int] = []
        self._own: list[int] = []

    def add(self, threads: int) -> None:
        with self._lock:
            if not self._limits:
                self._own = [library.num_threads for library in self._libraries]
            self._limits.append(threads)
            self._apply()

    def remove(self, threads: int) -> None:
        with self._lock:
            self._limits.remove(threads)
            self._apply()

    def _apply(self) -> None:
        for library, own in zip(self._libraries, self._own, strict=True):
            wanted = min([own, *self._limits])
            if library.num_threads != wanted:
                library.set_num_threads(wanted)

    @cached_property
    def _libraries(self) -> list[Any]:
        # SciPy has a BLAS of its own, which can be found only once it is loaded.
        import scipy.linalg  # noqa: F401
        from threadpoolctl import ThreadpoolController

        found = ThreadpoolController().select(user_api="blas").lib_controllers
        return [library for library in found if library.num_threads]


_BLAS = _BlasLimits()


def _visible_cpus() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1


def _container_quotas() -> list[int]:
    """CPU quotas of control groups, which the affinity mask does not show."""
    pairs = [_words(_CGROUP / "cpu/cpu.cfs_quota_us") + _words(_CGROUP / "cpu/cpu.cfs_period_us")]
    groups = [Path(word[3:].lstrip("/")) for word in _words(_MEMBERSHIP) if word.startswith("0::")]
    for group in groups or [Path()]:
        pairs += [_words(_CGROUP / folder / "cpu.max") for folder in (group, *group.parents)]
    return [
        max(1, math.ceil(int(pair[0]) / int(pair[1])))
        for pair in pairs
        if len(pair) == 2 and all(word.isdecimal() for word in pair)
    ]


def _words(path: Path) -> list[str]:
    try:
        return path.read_text().split()
    except OSError:
        return []
