"""The database that a command opens, and how its system is solved."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import fastlca as fl
from fastlca.cli.render.messages import note


class SolverName(StrEnum):
    AUTO = "auto"
    PARDISO = "pardiso"
    SUPERLU = "superlu"
    SERIES = "series"


DatabasePath = Annotated[
    Path, Argument(metavar="DB", help="A database file, as `fastlca import` writes.")
]
Threads = Annotated[
    int | None,
    Option("--threads", min=1, metavar="N", help="By default, the CPUs that this job was given."),
]


@dataclass(frozen=True, kw_only=True)
class Solving:
    """The solver of the static system, and its threads."""

    solver: Annotated[
        SolverName, Option("--solver", case_sensitive=False, help="How to solve the system.")
    ] = SolverName.AUTO
    threads: Threads = None

    def system(self, database: "fl.Database") -> "fl.System":
        return fl.System(database, solver=str(self.solver), threads=self.threads)

    @contextmanager
    def open(self, database: "fl.Database") -> Iterator["fl.System"]:
        """Yield the system; afterwards, say which solver it used, and release it."""
        with self.system(database) as system:
            yield system
            note(f"Solver: {system.solver_name}.")


def open_database(path: Path) -> "fl.Database":
    """Load the file, and say so if its numbers are synthetic."""
    database = fl.load(path)
    if database.metadata.get("synthetic"):
        note("This database is synthetic: its numbers describe no real product.")
    return database
