"""What every fastlca file shares: a kind, a version, provenance and checksummed items.

An item is a NumPy array of numbers, or any JSON value. Its name may hold slashes.
"""

import io
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import IO, Any

import h5py
import numpy as np

from fastlca.errors import FastLCAError, TryAgain
from fastlca.stops import uninterrupted
from fastlca.store import datasets
from fastlca.store.atomic import FilePath, as_path, read_failure, replacing
from fastlca.version import __version__

SIGNATURE = b"\x89HDF\r\n\x1a\n"
_OPENED_BY = {"database": "fastlca.load", "results": "fastlca.load_results"}
# What h5py, json and NumPy raise on bytes that make no sense.
_FAULTS = (OSError, RuntimeError, LookupError, ValueError, TypeError, OverflowError)


class Damaged(FastLCAError):
    """The file was read without a failure, and its bytes are wrong."""


def write_file(path: FilePath, items: Mapping[str, Any], *, kind: str, version: int) -> None:
    """Write the items, and one named "provenance", in place of whatever `path` holds."""
    provenance = {
        "fastlca": __version__,
        "hdf5": h5py.version.hdf5_version,
        "written": datetime.now(UTC).isoformat(timespec="seconds"),
    }
    arrays = {}
    for name, value in {"provenance": provenance, **items}.items():
        try:
            arrays[name] = datasets.encode(value)
        except (TypeError, ValueError) as error:
            raise FastLCAError(f"Cannot write {path}: in {name}, {error}.") from None
    with replacing(path) as temporary, _DeferredErrors(temporary) as stream:
        # HDF5 1.8 is the oldest layout whose own structures carry checksums.
        with uninterrupted(), h5py.File(stream, "w", libver=("v108", "v108")) as file:
            digests = {name: datasets.write_dataset(file, name, arrays[name]) for name in arrays}
            file.attrs["format"] = np.bytes_("fastlca")
            file.attrs["kind"] = np.bytes_(kind)
            file.attrs["version"] = np.int32(version)
            file.attrs["sha256"] = np.bytes_(datasets.combined_digest(f"{kind} {version}", digests))
        if stream.error:
            raise stream.error


def read_file(path: FilePath, *, kind: str, version: int) -> dict[str, Any]:
    """Every item of a file of this kind and at most this version, verified."""
    with _opened(path) as file:
        found = _check_header(file, path, kind, version)
        arrays, digests = {}, {}
        for name, dataset in _datasets(file):
            arrays[name], digests[name] = datasets.read_dataset(dataset, name)
        expected = datasets.text_attribute(file, "sha256")
        if datasets.combined_digest(f"{kind} {found}", digests) != expected:
            raise ValueError("its list of datasets does not match its checksum")
        return {name: datasets.decode(array) for name, array in arrays.items()}


def file_kind(path: FilePath) -> str | None:
    """The kind that a fastlca file states, such as "database"; None for anything else."""
    try:
        with _opened(path) as file:
            ours = datasets.text_attribute(file, "format") == "fastlca"
            return datasets.text_attribute(file, "kind") if ours else None
    except TryAgain:
        raise
    except FastLCAError:
        return None


@contextmanager
def assembling(path: FilePath) -> Iterator[None]:
    """Items that pass their checksums but make no whole mean a damaged file too."""
    with _reporting_damage(path):
        try:
            yield
        except KeyError as error:
            raise ValueError(f"it lacks {error}") from None
        except (FastLCAError, AttributeError) as error:
            raise ValueError(str(error).rstrip(".")) from None


@contextmanager
def _reporting_damage(path: FilePath) -> Iterator[None]:
    """Turn the errors of reading or assembling a file's items into one refusal."""
    try:
        yield
    except MemoryError:
        raise FastLCAError(f"Cannot read {path}: it needs more memory than there is.") from None
    except _FAULTS as error:
        cause = "it is truncated" if "truncated file" in str(error) else str(error)
        raise Damaged(
            f"{path} is damaged: {cause}. Restore it from a copy, or make it again."
        ) from error


@contextmanager
def _opened(path: FilePath) -> Iterator[h5py.File]:
    place = as_path(path)
    if os.path.exists(place) and not os.path.isfile(place):
        raise FastLCAError(f"Cannot read {path}: it is a folder or a device, not a file.")
    try:
        opened = place.open("rb")
    except OSError as error:
        raise read_failure(path, error) from None
    stream = _WatchedReads(opened)
    try:
        # HDF5 calls back into Python to read, and would report a stop there as a fault of the file.
        with opened, uninterrupted(), _as_hdf5(stream, path) as file:
            yield file
    except Exception:
        if stream.error is None:
            raise
    if stream.error is not None:
        raise TryAgain(f"Cannot read {path}: {stream.error.strerror or stream.error}.")


@contextmanager
def _as_hdf5(stream: "_WatchedReads", path: FilePath) -> Iterator[h5py.File]:
    with _reporting_damage(path):
        start = stream.read(len(SIGNATURE))
        if SIGNATURE.startswith(start) and start != SIGNATURE:
            raise ValueError("it is truncated" if start else "it is empty")
        if start != SIGNATURE:
            raise Damaged(
                f"{path} is not a fastlca file, or its start is damaged: it is not HDF5. "
                "Other formats are read by `fastlca import` or `fastlca.read`."
            )
        # Through a Python file HDF5 takes no lock, which shared file systems often refuse.
        with h5py.File(stream, "r") as file:
            yield file


def _check_header(file: h5py.File, path: FilePath, kind: str, version: int) -> int:
    if datasets.text_attribute(file, "format") != "fastlca":
        raise FastLCAError(f"{path} is an HDF5 file, but not a fastlca file.")
    found_kind = datasets.text_attribute(file, "kind")
    if found_kind != kind:
        hint = f" Open it with {_OPENED_BY[found_kind]}." if found_kind in _OPENED_BY else ""
        raise FastLCAError(f"{path} is a fastlca {found_kind} file, not a {kind} file.{hint}")
    found = file.attrs.get("version")
    if not isinstance(found, np.integer) or found < 1:
        raise ValueError("it has no valid format version")
    if found > version:
        raise FastLCAError(
            f"{path} is from a newer fastlca: its format version is {found}, and fastlca "
            f"{__version__} reads up to version {version}. Upgrade fastlca."
        )
    return int(found)


def _datasets(file: h5py.File) -> Iterator[tuple[str, h5py.Dataset]]:
    # Visiting links, unlike visiting objects, shows soft and external ones without following them.
    links: list[tuple[bytes, int]] = []
    file.id.links.visit(lambda name, info: links.append((name, info.type)), info=True)
    for raw_name, link_type in links:
        name = raw_name.decode()
        if link_type != h5py.h5l.TYPE_HARD:
            raise ValueError(f"{name} is a link to another place")
        if isinstance(node := file[name], h5py.Dataset):
            yield name, node


class _WatchedReads:
    """Remembers a failed read: HDF5 may reword it, or take the object that it sought for absent."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._stream = stream
        self.tell = stream.tell
        self.error: OSError | None = None

    def read(self, size: int = -1, /) -> Any:
        return self._watched("read", size)

    def readinto(self, buffer: Any, /) -> Any:
        return self._watched("readinto", buffer)

    def seek(self, offset: int, whence: int = os.SEEK_SET, /) -> Any:
        if whence == os.SEEK_END:  # This asks the file's server for its size.
            return self._watched("seek", offset, whence)
        # Only an address from a damaged file makes this fail.
        return self._stream.seek(offset, whence)

    def _watched(self, method: str, *arguments: Any) -> Any:
        try:
            return getattr(self._stream, method)(*arguments)
        except OSError as error:
            self.error = error
            raise


class _DeferredErrors(io.FileIO):
    """Keeps a write error until HDF5 has closed the file: it cannot recover from a full disk."""

    def __init__(self, path: Path) -> None:
        super().__init__(path, "r+")
        self.error: OSError | None = None

    def write(self, data: Any, /) -> int:
        whole = rest = memoryview(data).cast("B")
        try:
            while rest and not self.error:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.error = error
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.error = self.error or error
            return 0
