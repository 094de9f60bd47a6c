"""Gather a job's parts in order, and keep them in checkpoints."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fastlca.analysis.montecarlo.running import RunningStatistics
from fastlca.batch.checkpoints import Checkpoints
from fastlca.errors import FastLCAError
from fastlca.model.results import METHODS

Part = Mapping[str, NDArray[Any]]


class Collector(Protocol):
    """Holds the work from `first` to `done`, of which that up to `saved` is in checkpoints."""

    first: int
    done: int
    saved: int

    @property
    def unsaved_bytes(self) -> int: ...

    def add(self, stop: int, part: Part) -> None:
        """Take the part that reaches from `done` to `stop`."""

    def save(self) -> None: ...


class Rows:
    """Arrays with a row for each draw or product. A checkpoint holds the rows since the last."""

    def __init__(self, checkpoints: Checkpoints, first: int, stop: int, empty: Part) -> None:
        """Make room up to `stop` in arrays like `empty`, and take up the saved rows."""
        self._checkpoints, self._arrays = checkpoints, dict(empty)
        self.first = self.done = first
        self._row_bytes = sum(a.itemsize * int(np.prod(a.shape[1:])) for a in empty.values())
        self._room = 0
        self._reserve(stop - first)
        names = checkpoints.names()
        unused = set(names)
        while (name := f"{self.done:010}") in unused and (block := checkpoints.read(name)):
            self.add(block["stop"], block)
            unused.remove(name)
        # Blocks after a damaged one would not line up with those made in its place.
        checkpoints.remove(unused)
        self.saved = self.done

    @property
    def unsaved_bytes(self) -> int:
        return (self.done - self.saved) * self._row_bytes

    def between(self, start: int, stop: int) -> Part:
        rows = slice(start - self.first, stop - self.first)
        return {name: array[rows] for name, array in self._arrays.items()}

    def add(self, stop: int, part: Part) -> None:
        if stop - self.first > self._room:
            self._reserve(max(stop - self.first, self._room * 3 // 2))
        for name, rows in self.between(self.done, stop).items():
            rows[...] = part[name]
        self.done = stop

    def save(self) -> None:
        block = {"stop": self.done, **self.between(self.saved, self.done)}
        self._checkpoints.write(f"{self.saved:010}", block)
        self.saved = self.done

    def _reserve(self, rows: int) -> None:
        for name, filled in self.between(self.first, self.done).items():
            try:
                self._arrays[name] = np.empty((rows, *filled.shape[1:]), filled.dtype)
            except MemoryError:
                raise FastLCAError(
                    f"The result needs {rows * self._row_bytes / 1e9:,.1f} GB, which is more "
                    "memory than there is. Ask for fewer draws, demands or outputs."
                ) from None
            self._arrays[name][: len(filled)] = filled
        self._room = rows


class Totals:
    """Running statistics of all draws so far. Each checkpoint replaces the last."""

    first = 0

    def __init__(self, checkpoints: Checkpoints, empty: RunningStatistics) -> None:
        self._checkpoints, self.statistics = checkpoints, empty
        self.methods = np.zeros(len(METHODS), np.int64)
        self.done = 0
        if block := checkpoints.read("totals"):
            self.add(block["stop"], block)
        self.saved = self.done

    @property
    def unsaved_bytes(self) -> int:
        return self.statistics.counts.nbytes

    def add(self, stop: int, part: Part) -> None:
        frames = self.statistics.frames
        # Sums about other centres, or counts in other bins, would merge into nonsense.
        if not np.allclose(part["frames"], frames, rtol=1e-9, atol=0):
            raise FastLCAError(
                "Two parts of this job disagree about its first draws. Every process must run the "
                "same versions of fastlca and its libraries."
            )
        other = RunningStatistics(frames, part["totals"], part["counts"], stop - self.done)
        self.statistics.merge(other)
        self.methods += part["methods"]
        self.done = stop

    def save(self) -> None:
        block = {"stop": self.done, **totals_part(self.statistics, self.methods)}
        self._checkpoints.write("totals", block)
        self.saved = self.done


def totals_part(statistics: RunningStatistics, methods: NDArray[Any]) -> Part:
    """The statistics as arrays, with the counts in as few bytes as hold them."""
    counts = statistics.counts.astype(np.min_scalar_type(statistics.draws), copy=False)
    return {
        "frames": statistics.frames,
        "totals": statistics.totals,
        "counts": counts,
        "methods": methods,
    }
