"""Which work belongs to shard I of N."""

import math
import re
from typing import Any, NamedTuple, Self

from fastlca.core.job import DivisibleJob, Job
from fastlca.errors import FastLCAError


class Shard(NamedTuple):
    number: int
    shards: int

    @classmethod
    def of(cls, value: object) -> Self:
        """Read "I/N" or (I, N)."""
        text = "/".join(map(str, value)) if isinstance(value, tuple | list) else str(value)
        match = re.fullmatch(r"\s*([0-9]{1,10})\s*/\s*([0-9]{1,10})\s*", text)
        if not match or int(match[1]) >= int(match[2]):
            raise FastLCAError(
                f"A shard is I/N with I from 0 to N - 1, such as 0/4 or 3/4; got {value!r:.40}."
            )
        return cls(int(match[1]), int(match[2]))

    def __str__(self) -> str:
        return f"{self.number}/{self.shards}"

    def bounds(self, size: int) -> tuple[int, int]:
        return size * self.number // self.shards, size * (self.number + 1) // self.shards

    def bounds_in(self, job: Job[Any]) -> tuple[int, int]:
        """This shard's range of the job, or an error if the job cannot be split so."""
        if not isinstance(job, DivisibleJob):
            raise FastLCAError(f"A job of the kind {job.name} cannot be split into shards.")
        if job.inputs().get("seed", 0) is None:
            raise FastLCAError("A shard needs a seed, the same for all shards.")
        step = job.shard_step()
        steps = math.ceil(job.size / step)
        if self.shards > steps:
            cause = f": they are summed {step:,} at a time, so {steps:,} is the most"
            raise FastLCAError(
                f"{job.size:,} {job.unit} cannot be split into {self.shards:,} shards"
                f"{cause if step > 1 else ''}."
            )
        first, stop = self.bounds(steps)
        return first * step, min(stop * step, job.size)
