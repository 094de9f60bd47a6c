"""Join the shards of a Monte Carlo run."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fastlca as fl
from fastlca.cli.options.listing import Listing
from fastlca.cli.options.sampling import Interval
from fastlca.cli.render.summaries import show_samples


def command(
    *,
    parts: Annotated[
        list[Path], Argument(metavar="PART...", help="The files of `fastlca montecarlo --shard`.")
    ],
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="OUT.h5", help="Save the whole result.")
    ] = None,
    interval: Interval = 0.95,
    listing: Listing,
) -> None:
    """Join shards, in any order, into the result that one run would give, and summarise it.

    Shards that are missing, repeated or from another run are named, and nothing is written.
    """
    from fastlca.model.results import interval_ends

    interval_ends(interval)
    show_samples(fl.merge_results(parts, output=output), interval, listing.top, listing.format)
