"""One checksummed HDF5 dataset: an array of numbers, or a JSON document."""

import hashlib
import json
import os
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

# Any other filter would make HDF5 load a plug-in that the file names.
_BUILT_IN_FILTERS = {h5py.h5z.FILTER_DEFLATE, h5py.h5z.FILTER_SHUFFLE, h5py.h5z.FILTER_FLETCHER32}


def encode(value: Any) -> Array:
    """A NumPy array as little-endian numbers; anything else as one string of JSON."""
    if not isinstance(value, np.ndarray):
        text = json.dumps(value, separators=(",", ":"), default=_plain)
        return np.array(text.encode("ascii"))
    if value.dtype.kind == "b":
        return value.astype(np.uint8)
    if value.dtype.kind not in "iuf":
        raise TypeError(f"an array of {value.dtype} cannot be stored")
    return value.astype(value.dtype.newbyteorder("<"), copy=False)


def decode(array: Array) -> Any:
    """The inverse of `encode`, except that flags stay 0 and 1."""
    return json.loads(array.tobytes()) if array.dtype.kind == "S" else array


def digest(array: Array) -> str:
    """SHA-256 of the type, the shape and the values. A constant array's value counts once."""
    sha = hashlib.sha256(f"{array.dtype.str[1:]} {','.join(map(str, array.shape))}\n".encode())
    sha.update(np.ascontiguousarray(array.flat[:1] if _is_constant(array) else array).data)
    return sha.hexdigest()


def combined_digest(heading: str, digests: Mapping[str, str]) -> str:
    """One digest for several named ones."""
    lines = [heading, *(f"{name} {digests[name]}" for name in sorted(digests))]
    return hashlib.sha256("".join(f"{line}\n" for line in lines).encode()).hexdigest()


def write_dataset(file: h5py.File, name: str, array: Array) -> str:
    """Store an encoded array, and give its digest."""
    if _is_constant(array):
        # A dataset that is never written takes no space, and every tool reads its fill value.
        dataset = file.create_dataset(name, array.shape, array.dtype, fillvalue=array.flat[0])
    else:
        dataset = file.create_dataset(name, data=array)
    checksum = digest(array)
    dataset.attrs["sha256"] = np.bytes_(checksum)
    return checksum


def read_dataset(dataset: h5py.Dataset, name: str) -> tuple[Array, str]:
    """The verified array and its digest. A constant array comes as a read-only view."""
    layout = dataset.id.get_create_plist()
    if layout.get_layout() == h5py.h5d.VIRTUAL or layout.get_external_count():
        raise ValueError(f"{name} refers to another file")
    if any(layout.get_filter(i)[0] not in _BUILT_IN_FILTERS for i in range(layout.get_nfilters())):
        raise ValueError(f"{name} uses a compression other than gzip")
    if dataset.dtype.kind not in "iufS" or dataset.shape is None:
        raise ValueError(f"{name} holds neither numbers nor text")
    if dataset.id.get_storage_size() == 0 and dataset.dtype.kind != "S" and dataset.size > 1:
        array = np.broadcast_to(np.array(dataset.fillvalue, dataset.dtype), dataset.shape)
    else:
        array = np.empty(dataset.shape, dataset.dtype.newbyteorder("<"))
        if array.size:
            dataset.id.read(h5py.h5s.ALL, h5py.h5s.ALL, array)
    checksum = digest(array)
    if checksum != text_attribute(dataset, "sha256"):
        raise ValueError(f"{name} does not match its checksum")
    return array, checksum


def text_attribute(node: h5py.HLObject, name: str) -> str | None:
    """An attribute that holds one string, else None."""
    value = node.attrs.get(name)
    if isinstance(value, bytes):
        return value.decode("ascii", "replace")
    return value if isinstance(value, str) else None


def _is_constant(array: Array) -> bool:
    if array.size < 2:
        return False
    if not any(array.strides):
        return True
    # By bits, so that NaN equals NaN and -0.0 differs from 0.0.
    bits = array.view(f"u{array.itemsize}")
    first = bits.flat[0]
    return bool((bits.flat[:64] == first).all() and bits.min() == bits.max())


def _plain(value: Any) -> Any:
    if isinstance(value, np.generic | np.ndarray):
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    raise TypeError(f"the type {type(value).__name__} is not plain JSON")
