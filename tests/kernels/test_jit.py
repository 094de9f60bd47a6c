"""The kernel cache, as it behaves on a cluster."""

import os
import subprocess
import sys

from fastlca.kernels import jit

BITS = """
import numpy as np
from fastlca.kernels.random_bits import fill_bits
bits = np.empty((3, 16), np.int32)
fill_bits(1, np.arange(3, dtype=np.uint32), 2, 100, bits)
print(bits.sum())
"""


def start(cache, **variables):
    environment = os.environ | {"FASTLCA_CACHE_DIR": str(cache), **variables}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    return subprocess.Popen([sys.executable, "-c", BITS], env=environment, **pipes)


def test_jobs_on_different_cpus_share_a_cache_folder(tmp_path):
    other_cpu = {"NUMBA_CPU_NAME": "generic"}
    first = [
        job.communicate()
        for job in (start(tmp_path), start(tmp_path), start(tmp_path, **other_cpu))
    ]
    later = [job.communicate() for job in (start(tmp_path), start(tmp_path, **other_cpu))]
    assert len({output for output, _ in first + later}) == 1
    assert first[0][0].strip().lstrip("-").isdecimal()
    assert "Compiling" in first[2][1]
    assert [messages for _, messages in later] == ["", ""]
    assert len(list(tmp_path.glob("fastlca/*/*/*fill_bits*.nbi"))) == 2


def test_the_cache_avoids_the_installation_and_unwritable_folders(tmp_path, monkeypatch):
    (tmp_path / "file").touch()
    monkeypatch.setenv("FASTLCA_CACHE_DIR", str(tmp_path / "file" / "cache"))
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "home"))
    folder = jit.cache_folder.__wrapped__(jit.Path(jit.__file__))
    assert folder.parent == tmp_path / "home" / "fastlca"


def test_a_change_in_an_imported_kernel_file_changes_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("FASTLCA_CACHE_DIR", str(tmp_path))
    (tmp_path / "caller.py").write_text("from fastlca.kernels.callee import f\n")
    folders = set()
    for text in ("f = 1", "f = 2"):
        (tmp_path / "callee.py").write_text(text)
        folders.add(jit.cache_folder.__wrapped__(tmp_path / "caller.py"))
    assert len(folders) == 2
