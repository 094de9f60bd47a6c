"""Load Intel's MKL in a state in which it works. pypardiso finds the library.

MKL ends the whole process if it cannot load one of its layers. So where a cluster has set it up in
its own way, it is first tried in a process of its own.
"""

import ctypes
import os
import subprocess
import sys
import warnings
from functools import cache
from typing import Any

from fastlca.errors import FastLCAWarning

_THREADING = "MKL_THREADING_LAYER"
# These need no library that MKL does not bring along.
_OWN_LAYERS = ("", "INTEL", "SEQUENTIAL")
_SEQUENTIAL = 1  # MKL_THREADING_SEQUENTIAL
# Set where another MKL than pypardiso's own may be found.
_OTHER_INSTALLATION = ("MKLROOT", "PYPARDISO_MKL_RT")
_TRIAL = "from fastlca.solvers.pardiso import trial; trial()"
# A trial takes a second, and far longer on a busy shared file system.
_TRIAL_SECONDS = 120


@cache
def library() -> Any:
    """MKL, or None where it is missing or does not work."""
    names = [name for name in _OTHER_INSTALLATION if os.environ.get(name)]
    if os.environ.get(_THREADING, "").upper() not in _OWN_LAYERS:
        names.append(_THREADING)
    if not names or _works({}):
        return load()
    settings = " and ".join(f"{name}={os.environ[name]}" for name in names)
    mkl = load() if _works({_THREADING: "SEQUENTIAL"}) else None
    if mkl is not None:
        mkl.MKL_Set_Threading_Layer(_SEQUENTIAL)
    outcome = "other solvers take its place" if mkl is None else "it runs on one thread"
    message = f"PARDISO does not work with {settings}, so {outcome}."
    warnings.warn(message, FastLCAWarning, stacklevel=2)
    return mkl


@cache
def load() -> Any:
    """MKL, untried; None where pypardiso or the library is missing."""
    try:
        from pypardiso.scipy_aliases import pypardiso_solver
    except (ImportError, OSError, AttributeError):
        return None
    # A handle of our own, so that our argument types and pypardiso's do not meet.
    return ctypes.CDLL(pypardiso_solver.libmkl._name)


def _works(variables: dict[str, str]) -> bool:
    """Whether PARDISO solves a small system in a process with these further variables."""
    environment = os.environ | variables | {"PYTHONPATH": os.pathsep.join(map(str, sys.path))}
    try:
        subprocess.run(
            [sys.executable, "-P", "-c", _TRIAL],
            env=environment,
            stdin=subprocess.DEVNULL,
            capture_output=True,
            timeout=_TRIAL_SECONDS,
            check=True,
        )
    except (OSError, subprocess.SubprocessError):
        return False
    return True
