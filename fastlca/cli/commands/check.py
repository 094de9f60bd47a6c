"""Find what is wrong with a database, and set aside what stops it from solving."""

import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import BadParameter, Option

import fastlca as fl
from fastlca.cli.options.database import DatabasePath, open_database
from fastlca.cli.options.destination import check_new_database
from fastlca.cli.options.listing import Format
from fastlca.cli.render.messages import note
from fastlca.cli.render.output import OutputFormat, show
from fastlca.cli.render.table import terminal_width
from fastlca.errors import FastLCAError
from fastlca.model.display import printable

if TYPE_CHECKING:
    import pandas as pd


_PER_KIND = {"error": 10, "warning": 3, "info": 3}


def command(
    path: DatabasePath,
    set_aside: Annotated[
        bool, Option("--set-aside", help="Write a copy without the processes that are at fault.")
    ] = False,
    output: Annotated[
        Path | None, Option("--output", "-o", metavar="OUT.h5", help="Where to write that copy.")
    ] = None,
    process: Annotated[
        list[str] | None,
        Option("--process", metavar="ID", help="Set only this one aside. Repeat for more."),
    ] = None,
    top: Annotated[
        int | None,
        Option("--top", min=0, metavar="N", help="Show N findings of each kind; 0 shows all."),
    ] = None,
    format: Format = OutputFormat.TABLE,
) -> None:
    """List what is wrong with a database, with the processes concerned and what to do.

    The exit code is 1 if there are errors; with --set-aside, if the copy still has any.
    """
    if set_aside != (output is not None) or (process and not set_aside):
        raise BadParameter("--set-aside and -o go together, and --process needs both.")
    database = open_database(path)
    if output is not None:
        check_new_database(output, path)
    findings = fl.check(database)
    if format == OutputFormat.TABLE:
        _print(findings, top)
    else:
        shown = findings.groupby(["severity", "kind"]).head(top) if top else findings
        if format == OutputFormat.CSV:
            shown = shown.assign(**{c: shown[c].map("; ".join) for c in ("processes", "names")})
        show(shown, format)
    counts = findings["severity"].value_counts()
    errors = counts.get("error", 0)
    note(f"Errors: {errors:,}. Warnings: {counts.get('warning', 0):,}.")
    if output is not None:
        _write_rest(database, process or None, output)
    elif errors:
        raise FastLCAError(
            f"{path} gives no sound results as it is. Correct it, or keep the part that solves: "
            f"fastlca check {path} --set-aside -o OUT.h5"
        )


def _write_rest(database: "fl.Database", processes: list[str] | None, output: Path) -> None:
    rest = fl.set_aside(database, processes)
    fl.save(rest, output)
    note(
        f"Wrote {output} with {len(rest.processes):,} of {len(database.processes):,} processes; "
        f"{len(database.products) - len(rest.products):,} products are now cut off. "
        f"`fastlca info {output} --notes --kind 'set aside'` lists the others."
    )
    if processes and (fl.check(rest)["severity"] == "error").any():
        raise FastLCAError(f"{output} still has errors: `fastlca check {output}` lists them.")


def _print(findings: "pd.DataFrame", top: int | None) -> None:
    width = terminal_width()

    def line(text: str, first: str) -> None:
        # Ids stay whole, so that they can be copied.
        parts = textwrap.wrap(
            printable(text), width - len(first), break_long_words=False, break_on_hyphens=False
        )
        print(first + f"\n{' ' * len(first)}".join(parts))

    for (severity, kind), group in findings.groupby(["severity", "kind"], sort=False):
        print(f"{severity.upper()}: {kind}" + (f" ({len(group):,})" if len(group) > 1 else ""))
        shown = group.head(_PER_KIND[severity] if top is None else top or len(group))
        advice = shown["advice"].tolist()
        for at, message in enumerate(shown["message"]):
            line(message, "  - ")
            if advice[at] and advice[at + 1 : at + 2] != [advice[at]]:
                line(advice[at], "    To do: ")
        if len(shown) < len(group):
            print(f"  ... and {len(group) - len(shown):,} more; --top 0 shows all.")
        print()
