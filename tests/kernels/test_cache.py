"""A kernel cache that is damaged or full."""

import errno
import warnings

import pytest
from numba.core.caching import IndexDataCacheFile

import fastlca as fl
from fastlca.kernels import cache, jit


def double(x):
    return 2 * x


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda source: tmp_path)
    monkeypatch.setattr(cache, "_reported", set())


def zeroed(content):
    """The machine code follows its header, and to pickle it is only a string."""
    start = content.find(b"\x7fELF") + 64
    return content[:start] + bytes(200) + content[start + 200 :]


@pytest.mark.parametrize(
    ("files", "spoil"),
    [("*.nbc", lambda _: b""), ("*.nbc", zeroed), ("*.nbi", lambda content: content[:40])],
)
def test_a_damaged_cache_is_reported_and_mended(files, spoil, tmp_path):
    jit.kernel(double)(1)
    (file,) = tmp_path.rglob(files)
    file.write_bytes(spoil(file.read_bytes()))
    with pytest.warns(fl.FastLCAWarning, match="kernel cache in .* is damaged"):
        assert jit.kernel(double)(4) == 8
    again = jit.kernel(double)
    assert again(5) == 10 and again.stats.cache_hits


def test_code_of_another_signature_is_not_loaded(tmp_path):
    kernel = jit.kernel(double)
    kernel(1), kernel(1.0)
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_floats.write_bytes(for_integers.read_bytes())
    assert jit.kernel(double)(1.25) == 2.5


def test_a_full_cache_is_reported_once(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        assert [jit.kernel(double)(n) for n in (1, 2)] == [2, 4]
    (warning,) = caught
    assert "cannot be written (No space left on device)" in str(warning.message)


def test_without_any_folder_a_kernel_still_runs(monkeypatch):
    monkeypatch.setattr(jit, "cache_folder", lambda source: None)
    with pytest.warns(fl.FastLCAWarning, match="No folder"):
        assert jit.kernel(double)(3) == 6
