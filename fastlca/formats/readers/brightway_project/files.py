"""The files of a project, in its folder or in an archive. None of them is ever written to."""

import json
import re
import shutil
import sqlite3
import tarfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from fastlca.errors import listing
from fastlca.formats import sources
from fastlca.formats.plain_pickle import PickleError, plain_data
from fastlca.formats.sources import DAMAGE, Source

INVENTORY = "lci/databases.db"
PARAMETERS = "parameters.db"
# Search indexes, logs and revisions are most of a backup, and are not unpacked.
_NEEDED = re.compile(
    r"(?:^|/)(?:(?:lci/databases|parameters)\.db(?:-wal|-journal)?|(?:intermediate|processed)/[^/]+"
    r"|mapping\.pickle|(?:databases|methods|normalizations|weightings)\.json)$"
)


@dataclass(eq=False)
class ProjectFiles:
    """`paths` are by a file's name within the project. `scratch` is a temporary folder."""

    source: Source
    paths: dict[str, Path]
    scratch: Path

    def read(self, member: str) -> bytes:
        if member not in self.paths:
            raise self.source.error(member, "the file is missing.")
        try:
            return self.paths[member].read_bytes()
        except OSError as error:
            raise self.source.error(member, f"it cannot be read ({error}).") from None

    def unpickled(self, member: str) -> Any:
        try:
            return plain_data(self.read(member))
        except PickleError as error:
            raise self.source.error(member, f"{error}.") from None

    def register(self, member: str) -> list[tuple[Any, dict[str, Any]]]:
        """The names and metadata in one of the project's JSON files, which may be absent."""
        if member not in self.paths:
            return []
        try:
            content = json.loads(self.read(member))
            pairs = content.items() if isinstance(content, dict) else content
            return [(name, {**metadata}) for name, metadata in pairs]
        except (ValueError, TypeError, RecursionError) as error:
            raise self.source.error(member, f"it is damaged ({error}).") from None

    @contextmanager
    def connection(self, member: str, needed: Iterable[str]) -> Iterator[sqlite3.Connection]:
        """To one of the SQLite files, which must have the `needed` tables."""
        try:
            with closing(sqlite3.connect(self._address(member), uri=True)) as connection:
                connection.text_factory = lambda text: text.decode(errors="replace")
                # A view is a query of the file's own, and so a kind of program.
                query = "SELECT lower(name) FROM sqlite_master WHERE type = 'table'"
                tables = {name for (name,) in connection.execute(query)}
                if missing := set(needed) - tables:
                    raise self.source.error(member, f"it has no table '{min(missing)}'.")
                # One transaction, so that Brightway cannot write between two of our queries.
                connection.execute("BEGIN")
                yield connection
        except (sqlite3.Error, OSError) as error:
            cause = f"it is damaged, or Brightway is writing to it ({error})."
            raise self.source.error(member, cause) from None

    def _address(self, member: str) -> str:
        path = self.paths[member]
        if logs := [end for end in ("-wal", "-journal") if member + end in self.paths]:
            # SQLite has to write in order to take in a log, so it gets a copy.
            copy = f"copy-{Path(member).name}"
            for end in ("", *logs):
                shutil.copyfile(self.paths[member + end], self.scratch / f"{copy}{end}")
            return (self.scratch / copy).as_uri()
        with path.open("rb") as stream:
            writes_ahead = stream.read(19)[18:] == b"\x02"
        # Even a reader makes files beside such a database, unless it is told that none is needed.
        return path.absolute().as_uri() + ("?immutable=1" if writes_ahead else "?mode=ro")


def is_backup(source: Source) -> bool:
    """Whether it is a tar file, which Brightway compresses with gzip."""
    if list(source.members) != [source.name]:
        return False
    start = source.read(source.name, 2**16)
    if start.startswith(b"\x1f\x8b"):
        try:
            start = zlib.decompressobj(wbits=31).decompress(start, 512)
        except zlib.error:
            return False
    return start[257:263] in (b"ustar\0", b"ustar ")


def project_roots(members: Iterable[str]) -> list[str]:
    """The start of the names of each project's files."""
    found = (name for name in members if f"/{name}".endswith(f"/{INVENTORY}"))
    return [name.removesuffix(INVENTORY) for name in found]


@contextmanager
def project_files(source: Source) -> Iterator[ProjectFiles]:
    with TemporaryDirectory(prefix="fastlca-") as temporary:
        scratch = Path(temporary)
        try:
            paths = _unpacked_tar(source, scratch) if is_backup(source) else _paths(source, scratch)
        except (*DAMAGE, tarfile.TarError) as error:
            raise source.error("", f"it is damaged or cannot be unpacked ({error}).") from None
        root = _only_root(source, project_roots(paths))
        own = {name[len(root) :]: path for name, path in paths.items() if name.startswith(root)}
        yield ProjectFiles(source, own, scratch)


def _only_root(source: Source, roots: list[str]) -> str:
    if not roots:
        cause = f"it is no backup of a Brightway project, which has {INVENTORY}. Unpack it first."
        raise source.error("", cause)
    if len(roots) > 1:
        names = listing((root.rstrip("/") for root in sorted(roots)), 20)
        cause = f"it holds {len(roots)} Brightway projects. Name the folder of one: {names}."
        raise source.error("", cause)
    return roots[0]


def _paths(source: Source, scratch: Path) -> dict[str, Path]:
    root = _only_root(source, project_roots(source.members))
    members = [name for name in source.members if _NEEDED.search(name)]
    if source.path.is_dir():
        # A source leaves out the folders that wrap all of its members.
        inventory = min(source.path.rglob(INVENTORY), key=lambda path: len(path.parts))
        folder = inventory.parent.parent
        return {name: folder / name.removeprefix(root) for name in members}
    paths = {member: scratch / str(number) for number, member in enumerate(members)}
    for member, content in source.each(members):
        paths[member].write_bytes(content)
    return paths


def _unpacked_tar(source: Source, scratch: Path) -> dict[str, Path]:
    """Members get numbers for names, so that the archive cannot choose where they are written."""
    packed = source.members[source.name]
    limit = max(sources.EXPANSION_FREE_BYTES, sources.MAX_EXPANSION * packed)
    limit = min(limit, sources.MAX_TOTAL_BYTES)
    paths, total = {}, 0
    with tarfile.open(source.path, "r:*") as archive:
        for number, member in enumerate(archive):
            total += member.size
            if total > limit or number > sources.MAX_MEMBERS:
                cause = f"it passes the limit of {limit:,} bytes or {sources.MAX_MEMBERS:,} files."
                raise source.error("", cause)
            is_needed = member.isfile() and _NEEDED.search(member.name)
            if is_needed and (stream := archive.extractfile(member)):
                paths[member.name] = scratch / str(number)
                with stream, paths[member.name].open("wb") as target:
                    shutil.copyfileobj(stream, target, 2**20)
    return paths
