"""The options of the commands that run as batch jobs."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

from fastlca.cli.options.groups import given_flags
from fastlca.cli.render.progress import progress

if TYPE_CHECKING:
    from fastlca.batch.provenance import Result
    from fastlca.core.job import Job

ResultsFile = Annotated[
    Path | None,
    Option(
        "--output",
        "-o",
        metavar="OUT.h5",
        help="Save the result. A run that is stopped carries on when the command is repeated.",
    ),
]


def shard_option(divided: str) -> Any:
    """--shard, for a command that divides its draws or its products."""
    text = f"Only part I of N of the {divided}, from 0, for `fastlca merge`."
    return Option("--shard", metavar="I/N", help=text)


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

    def is_wanted(self, output: Path | None) -> bool:
        return output is not None or bool(given_flags(self))

    def run(
        self,
        job: "Job[Result]",
        label: str,
        *,
        path: Path,
        threads: int | None,
        output: Path | None,
        shard: str | None = None,
    ) -> "Result":
        """Run the job with a progress report. Workers read the database at `path` themselves."""
        from fastlca.core.job import Driver

        with progress(label) as report:
            # A plain run spares the database's checksum and the record of the inputs.
            if not self.is_wanted(output):
                return job.run(Driver(job, progress=report))
            from fastlca.batch.runner import run_job
            from fastlca.batch.source import Source

            source, options = Source(job.system, path), self.arguments(threads)
            return run_job(job, source, output=output, shard=shard, **options, progress=report)
