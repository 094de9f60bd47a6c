"""The file that a command writes."""

from pathlib import Path
from typing import Annotated

from typer import Option

from fastlca.errors import FastLCAError

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")

NewDatabase = Annotated[Path, Option("--output", "-o", metavar="OUT.h5", help="The file to write.")]
AlsoOutput = Annotated[
    Path | None, Option("--output", "-o", metavar="OUT", help="Another way to give OUT.")
]


def one_destination(argument: Path | None, option: Path | None) -> Path:
    """For the commands that take OUT with or without -o."""
    output = argument or option
    if output is None or (argument and option):
        raise FastLCAError("Name one file to write, as in -o OUT.")
    return output


def refuse_input(output: Path, *inputs: Path | str | None, noun: str = "inputs") -> None:
    """Do not write over what is being read, under whichever name."""
    from fastlca.store.atomic import as_path

    target, paths = as_path(output), (as_path(path) for path in inputs if path)
    if target.exists() and any(path.exists() and path.samefile(target) for path in paths):
        raise FastLCAError(f"{output} is one of the {noun}: choose another file to write.")


def check_new_database(output: Path, *inputs: Path | str | None, noun: str = "inputs") -> None:
    """Refuse, before the work, a place where a database cannot or should not go."""
    from fastlca.store.atomic import check_writable
    from fastlca.store.kinds import DATABASE, refuse_other_kind

    check_writable(output)
    refuse_input(output, *inputs, noun=noun)
    if output.suffix.lower() in _TABLES:
        raise FastLCAError(f"{output} is named like a table, but a database is written: use .h5.")
    refuse_other_kind(output, DATABASE)
