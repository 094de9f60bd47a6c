"""Write a table of exchanges to fill in and import."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from fastlca.cli.options.destination import AlsoOutput, one_destination
from fastlca.cli.render.messages import note


def command(
    target: Annotated[
        Path | None, Argument(metavar="[OUT]", help="A new .csv, .tsv or .xlsx file.")
    ] = None,
    output: AlsoOutput = None,
    method: Annotated[
        bool, Option("--method", help="A table for an impact method, in place of exchanges.")
    ] = False,
) -> None:
    """Write a small table that imports as it is. A file that exists is never replaced."""
    from fastlca.formats.template import write_template

    output = one_destination(target, output)
    write_template(output, method=method)
    note(f"Wrote {output}. Fill it in, then: fastlca import [BACKGROUND.h5] {output} -o OUT.h5")
