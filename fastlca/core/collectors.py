"""How the parts of a job combine."""

from collections.abc import Mapping
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from fastlca.errors import FastLCAError

# The work on one range, as arrays that can be stored and sent.
Part = Mapping[str, NDArray[Any]]


class Collector(Protocol):
    """Holds the work from `first` to `done`. If `is_cumulative`, it has only the sum of it."""

    first: int
    done: int
    is_cumulative: bool

    def add(self, stop: int, part: Part) -> None:
        """Take the part that reaches from `done` to `stop`."""

    def since(self, start: int) -> Part:
        """The work from `start` on as one part; all the work, if it is cumulative."""

    def bytes_since(self, start: int) -> int:
        """About the size of that part, without making it."""


class Rows:
    """Arrays with a row for each unit of work."""

    is_cumulative = False

    def __init__(self, first: int, stop: int, empty: Part) -> None:
        """Make room up to `stop` in arrays like `empty`. They grow if more is added."""
        self._arrays = dict(empty)
        self.first = self.done = first
        self._row_bytes = sum(a.itemsize * int(np.prod(a.shape[1:])) for a in empty.values())
        self._reserve(stop - first)

    def add(self, stop: int, part: Part) -> None:
        if stop - self.first > self._room:
            self._reserve(max(stop - self.first, self._room * 3 // 2))
        for name, rows in self.between(self.done, stop).items():
            rows[...] = part[name]
        self.done = stop

    def between(self, start: int, stop: int) -> Part:
        rows = slice(start - self.first, stop - self.first)
        return {name: array[rows] for name, array in self._arrays.items()}

    def since(self, start: int) -> Part:
        return self.between(start, self.done)

    def bytes_since(self, start: int) -> int:
        return (self.done - start) * self._row_bytes

    def _reserve(self, rows: int) -> None:
        for name, filled in self.since(self.first).items():
            try:
                self._arrays[name] = np.empty((rows, *filled.shape[1:]), filled.dtype)
            except MemoryError:
                raise FastLCAError(
                    f"The result needs {rows * self._row_bytes / 1e9:,.1f} GB, which is more "
                    "memory than there is. Ask for fewer draws, demands or outputs."
                ) from None
            self._arrays[name][: len(filled)] = filled
        self._room = rows
