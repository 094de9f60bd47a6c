"""Read a file, a folder or an archive through one interface, within limits."""

import hashlib
import os
import re
import stat
import zipfile
import zlib
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from fastlca.errors import FastLCAError
from fastlca.formats.options import ReadOptions
from fastlca.model.expressions import Definition
from fastlca.model.notes import placed
from fastlca.model.progress import Progress

MAX_MEMBERS = 2_000_000
MAX_MEMBER_BYTES = 4 * 2**30
MAX_TOTAL_BYTES = 128 * 2**30
MAX_DEPTH = 32
MAX_EXPANSION = 500
# Small regular data, such as an array of zeros, packs far better than any large database.
EXPANSION_FREE_BYTES = 256 * 2**20

DAMAGE = (OSError, EOFError, ValueError, RuntimeError, zipfile.BadZipFile, zlib.error)

# Where openLCA's exports, its repositories and ILCD keep the files that are attached to data sets.
_ATTACHMENT = re.compile(
    r"(^|/)("
    r"bin/(actors|epds|flows|lcia_\w+|processes|product_systems|projects|results|sources)/"
    r"|(ACTOR|EPD|FLOW|IMPACT_[A-Z]+|PROCESS|PRODUCT_SYSTEM|PROJECT|RESULT|SOURCE)/.*_bin/"
    r"|external_docs/)"
)


class Source:
    """One plain file, whose only member is itself. Subclasses hold several members.

    Attributes:
        name: the file name, for messages.
        members: sizes by sorted path with "/", without a folder that wraps them all. Attachments
            are not among them, since one may well be in a format that a reader would take for data.
        folder: the name of that folder, if there is one.
        options: those of the import that reads it.
        earlier_parameters: the global ones of the sources that the import has read before it.
    """

    def __init__(self, path: Path, sizes: Mapping[str, int]) -> None:
        self.path = path
        self.options = ReadOptions()
        self.earlier_parameters: list[Definition] = []
        self.name = path.absolute().name
        self._check_limits(sizes)
        names = sorted(name for name in sizes if not _is_litter(name))
        start = os.path.commonprefix(names)  # noqa: RUF071 (cut at a slash below)
        wrapper, slash, _ = start.rpartition("/")
        self._prefix = wrapper + slash
        self.folder = wrapper.rpartition("/")[2]
        self._files = [name.removeprefix(self._prefix) for name in names]
        self.members = {
            name: sizes[self._prefix + name] for name in self._files if not _ATTACHMENT.search(name)
        }

    def label(self, member: str) -> str:
        """A member as a place in messages: empty for a plain file, which they name already."""
        return "" if member == self.name else member

    def error(self, place: str, cause: str) -> FastLCAError:
        return FastLCAError(placed(self.name, self.label(place), cause))

    def read(self, member: str, size: int | None = None) -> bytes:
        """A member's bytes, or only the first `size`."""
        if member not in self.members:
            raise self.error(member, "the file is missing.")
        if size is None and self.members[member] > MAX_MEMBER_BYTES:
            raise self.error(member, f"it is larger than the limit of {MAX_MEMBER_BYTES:,} bytes.")
        try:
            wanted = self.members[member] + 1 if size is None else size
            return self._bytes(self._prefix + member, wanted)
        except DAMAGE as error:
            raise self.error(member, f"it is damaged or cannot be read ({error}).") from None

    def each(
        self, members: Iterable[str], progress: Progress | None = None
    ) -> Iterator[tuple[str, bytes]]:
        """Members with their bytes, one at a time, in the order given."""
        wanted = list(members)
        for done, member in enumerate(wanted, 1):
            yield member, self.read(member)
            if progress:
                progress(done, len(wanted))

    def sha256(self) -> str:
        return _file_digest(self.path)

    def close(self) -> None:
        """Release whatever is held open."""

    def _bytes(self, name: str, size: int) -> bytes:
        with self._open(name) as stream:
            return stream.read(size)

    def _open(self, name: str) -> IO[bytes]:
        return self.path.open("rb")

    def _check_limits(self, sizes: Mapping[str, int]) -> None:
        total = sum(sizes.values())
        if len(sizes) > MAX_MEMBERS:
            raise self.error("", f"it holds more than the limit of {MAX_MEMBERS:,} files.")
        if total > MAX_TOTAL_BYTES:
            raise self.error("", f"it holds more than the limit of {MAX_TOTAL_BYTES:,} bytes.")
        if self.path.is_file() and total > max(
            EXPANSION_FREE_BYTES, MAX_EXPANSION * self.path.stat().st_size
        ):
            raise self.error("", f"it expands more than the limit of {MAX_EXPANSION} times.")
        for name in sizes:
            if name.count("/") > MAX_DEPTH:
                raise self.error(name[:200], f"it lies deeper than {MAX_DEPTH} folders, the limit.")


class Folder(Source):
    def __init__(self, path: Path) -> None:
        sizes: dict[str, int] = {}
        for parent, folders, files in os.walk(path, onerror=_raise):
            folders[:] = [name for name in folders if not name.startswith(".")]
            prefix = "".join(f"{part}/" for part in Path(parent).relative_to(path).parts)
            for name in files:
                status = os.stat(os.path.join(parent, name))
                if stat.S_ISREG(status.st_mode):
                    sizes[prefix + name] = status.st_size
            if len(sizes) > MAX_MEMBERS:
                break
        super().__init__(path, sizes)

    def sha256(self) -> str:
        """The digest of the lines that `sha256sum` prints for the files."""
        lines = (f"{_file_digest(self.path / (self._prefix + m))}  {m}\n" for m in self._files)
        return hashlib.sha256(os.fsencode("".join(lines))).hexdigest()

    def _open(self, name: str) -> IO[bytes]:
        return (self.path / name).open("rb")


class Zip(Source):
    def __init__(self, path: Path) -> None:
        self._archive = zipfile.ZipFile(path)
        try:
            files = [info for info in self._archive.infolist() if not info.filename.endswith("/")]
            self._infos = {info.filename.replace("\\", "/"): info for info in files}
            super().__init__(path, {name: info.file_size for name, info in self._infos.items()})
        except FastLCAError:
            self.close()
            raise

    def close(self) -> None:
        self._archive.close()

    def _open(self, name: str) -> IO[bytes]:
        info = self._infos[name]
        # Python unpacks the other methods without regard to the size that the archive declares.
        if info.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("only stored and deflated members are read: unpack the archive first")
        return self._archive.open(info)


class SevenZip(Source):
    def __init__(self, path: Path) -> None:
        from fastlca.formats import seven_zip

        super().__init__(path, seven_zip.sizes_in(path))
        self._spool = seven_zip.Spool(path)

    def close(self) -> None:
        self._spool.close()

    def _bytes(self, name: str, size: int) -> bytes:
        return self._spool.read(name, size)


# By the first bytes of the file.
ARCHIVES: dict[bytes, Callable[[Path], Source]] = {
    b"PK\x03\x04": Zip,
    b"PK\x05\x06": Zip,
    b"7z\xbc\xaf\x27\x1c": SevenZip,
}


@contextmanager
def open_source(path: str | os.PathLike[str]) -> Iterator[Source]:
    try:
        source = _source_at(Path(path).expanduser())
    except FileNotFoundError as error:
        raise FastLCAError(f"{error.filename}: there is no such file or folder.") from None
    except DAMAGE as error:
        raise FastLCAError(f"{path}: it is damaged or cannot be read ({error}).") from None
    try:
        yield source
    finally:
        source.close()


def _source_at(path: Path) -> Source:
    status = path.stat()
    if stat.S_ISDIR(status.st_mode):
        return Folder(path)
    if not stat.S_ISREG(status.st_mode):
        raise FastLCAError(f"{path}: it is neither a plain file nor a folder.")
    with path.open("rb") as stream:
        start = stream.read(16)
    for signature, archive in ARCHIVES.items():
        if start.startswith(signature):
            return archive(path)
    return Source(path, {path.name: status.st_size})


def _is_litter(name: str) -> bool:
    """What file managers leave behind."""
    last = name.rpartition("/")[2]
    return name.startswith("__MACOSX/") or last.startswith("._") or last == ".DS_Store"


def _file_digest(path: Path) -> str:
    try:
        with path.open("rb") as stream:
            return hashlib.file_digest(stream, "sha256").hexdigest()
    except OSError as error:
        raise FastLCAError(f"{path}: it cannot be read ({error}).") from None


def _raise(error: OSError) -> None:
    raise error
