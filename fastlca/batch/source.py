"""The database of a job, and how other processes get the same one."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from fastlca.core.system import System
from fastlca.errors import FastLCAError, TryAgain, is_passing
from fastlca.model.database import Database
from fastlca.store.atomic import FilePath, as_path
from fastlca.store.database import checksum, load


@dataclass(frozen=True)
class Reference:
    """What travels to a worker: the file's path, or else the database itself."""

    origin: Path | Database
    checksum: str
    solver: str

    def open(self) -> System:
        return System(self._database(), self.solver, threads=1)

    def _database(self) -> Database:
        if isinstance(self.origin, Database):
            return self.origin
        try:
            database = load(self.origin)
        except FastLCAError as error:
            kind = TryAgain if is_passing(error) else FastLCAError
            raise kind(
                f"A worker cannot open the database, which must be on a shared file system. {error}"
            ) from None
        if checksum(database) != self.checksum:
            raise FastLCAError(
                f"A worker finds another database at {self.origin} than the job started with."
            )
        return database


@dataclass(frozen=True)
class Source:
    """A system, and the file that its database came from, if any."""

    system: System
    path: Path | None = None

    @cached_property
    def checksum(self) -> str:
        return checksum(self.system.database)

    def reference(self) -> Reference:
        # A copy leaves the cached matrices behind.
        origin = self.path.resolve() if self.path else replace(self.system.database)
        return Reference(origin, self.checksum, self.system.requested_solver)


Origin = FilePath | Database | System | Source


def source_of(origin: Origin) -> Source:
    if isinstance(origin, Source):
        return origin
    if isinstance(origin, System):
        return Source(origin)
    if isinstance(origin, Database):
        return Source(System(origin))
    return Source(System(load(origin)), as_path(origin))
