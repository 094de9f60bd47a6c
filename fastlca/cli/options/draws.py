"""The options of the commands that draw only when they are asked to."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from fastlca.cli.options.batch import Batch, ResultsFile, shard_option
from fastlca.cli.options.groups import given_flags
from fastlca.cli.render.messages import note

if TYPE_CHECKING:
    import pandas as pd

    from fastlca.analysis.montecarlo.one_result import OneResultJob


@dataclass(frozen=True, kw_only=True)
class OptionalDraws:
    """How many draws there are, if any, and where their result goes."""

    draws: Annotated[
        int | None, Option("--draws", "-n", min=1, metavar="N", help="Add figures from N draws.")
    ] = None
    output: ResultsFile = None
    shard: Annotated[str | None, shard_option("draws")] = None

    def check(self, seed: int | None, *groups: Any) -> None:
        """Refuse what would be passed over without draws: the seed, and these groups' flags."""
        flags = [flag for group in (self, *groups) for flag in given_flags(group)]
        if seed is not None:
            flags.append("--seed")
        if self.draws is None and flags:
            raise BadParameter(f"{flags[0]} goes with --draws.")
        if self.shard is not None and (self.output is None or seed is None):
            raise BadParameter("--shard needs -o, and --seed with the same seed for all shards.")

    def run(
        self, job: "OneResultJob", batch: Batch, path: Path, threads: int | None
    ) -> "pd.DataFrame | None":
        """The job's table; None for a shard, which has no figures of its own."""
        table = batch.run(
            job, "Draws", path=path, threads=threads, output=self.output, shard=self.shard
        )
        if self.shard is None:
            return table
        note(f"Shard {self.shard} is in {self.output}; `fastlca merge` makes the table of all.")
        return None
