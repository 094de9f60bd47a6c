"""The options of the commands that run as batch jobs."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import BadParameter, Option

ResultsFile = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="OUT.h5",
        help="Save the result. A run that is stopped carries on when the command is repeated.",
    ),
]
ShardOption = Annotated[
    str | None,
    Option(
        "--shard", metavar="I/N", help="Only part I of N of the draws, from 0, for `fastlca merge`."
    ),
]


@dataclass(frozen=True, kw_only=True)
class Batch:
    """Where a long job runs, and how often its work is saved."""

    workers: Annotated[
        int | None,
        Option(
            "--workers",
            min=1,
            metavar="N",
            help="Run on N Dask processes on this machine. --threads is then for each.",
        ),
    ] = None
    scheduler: Annotated[
        str | None,
        Option(
            "--scheduler",
            metavar="ADDRESS",
            help="Run on a Dask cluster: its address, like tcp://HOST:8786, or its scheduler file.",
        ),
    ] = None
    checkpoint_every: Annotated[
        float | None,
        Option(
            "--checkpoint-every",
            min=0,
            metavar="SECONDS",
            help="By default 1 at first, growing to 120 in a long run.",
        ),
    ] = None

    def __post_init__(self) -> None:
        if self.workers is not None and self.scheduler is not None:
            raise BadParameter("give either --workers or --scheduler.")

    def arguments(self, threads: int | None) -> dict[str, Any]:
        """The keyword arguments that `run_monte_carlo` and its relatives share."""
        return {"threads": threads, **vars(self)}
