"""What the runner and the workers need to know of any job."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Generator

from fastlca.batch.collectors import Part
from fastlca.core.system import System

# Consecutive parts, each with the end of its range.
Parts = Generator[tuple[int, Part], None, None]


class Job(ABC):
    """Work on ranges of draws or products, prepared once in each process.

    Attributes:
        unit: what a range counts, in the plural.
        step: ranges are multiples of this.
        is_fixed: whether every range is exactly one step, because its bits depend on its ends.
    """

    unit: str
    step: int
    is_fixed: bool

    @abstractmethod
    def part(self, start: int, stop: int, threads: int) -> Part:
        """Several threads may call this at once."""

    def parts(self, start: int, stop: int, threads: int) -> Parts:
        """A long range, in this process."""
        for first in range(start, stop, self.step):
            last = min(first + self.step, stop)
            yield last, self.part(first, last, threads)


# Prepares a job. It travels to the workers, so it must be small and picklable.
Recipe = Callable[[System], Job]
