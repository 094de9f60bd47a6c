"""PARDISO where it fails, or where a cluster has set MKL up in its own way."""

import ctypes
import os
import subprocess
import sys

import numpy as np
import pytest

import fastlca as fl
from fastlca.solvers import choice, mkl, pardiso

pytestmark = pytest.mark.skipif(mkl.library() is None, reason="MKL is not installed")

SOLVE = """
from fastlca.solvers import pardiso
assert pardiso.library() is not None
pardiso.trial()
"""


@pytest.mark.parametrize(
    "variables", [{"MKL_INTERFACE_LAYER": "ILP64"}, {"MKL_THREADING_LAYER": "TBB"}]
)
def test_other_layers_of_mkl(variables):
    done = subprocess.run(
        [sys.executable, "-c", SOLVE], env=os.environ | variables, capture_output=True, text=True
    )
    assert (done.returncode, done.stdout) == (0, ""), done.stderr


def test_an_mkl_that_dies_in_its_trial_is_not_used(monkeypatch):
    monkeypatch.setenv("MKLROOT", "elsewhere")
    monkeypatch.setattr(mkl, "_TRIAL", "raise SystemExit(2)")
    with pytest.warns(fl.FastLCAWarning, match="MKLROOT=elsewhere.*other solvers"):
        assert mkl.library.__wrapped__() is None


@pytest.mark.parametrize("phase", [pardiso._FACTORIZE, pardiso._SOLVE])
@pytest.mark.parametrize(("asked", "used"), [("auto", "series"), ("pardiso", "superlu")])
def test_a_failure_costs_a_warning_and_not_the_job(phase, asked, used, monkeypatch):
    real = mkl.load().pardiso_64

    def failing(*pointers):
        real(*pointers)
        if pointers[4]._obj.value == phase:
            ctypes.c_int64.from_address(pointers[-1].value).value = -2

    monkeypatch.setattr(mkl.load(), "pardiso_64", failing)
    monkeypatch.setattr(choice, "_SMALL", 0)
    # As if the series had already lost the price of factors.
    monkeypatch.setattr(choice, "_FACTORIZATION_SWEEPS", -1)
    matrix = np.eye(30) - np.random.default_rng(1).uniform(0, 0.04, (30, 30))
    system = fl.System(fl.Database.from_matrices(matrix), asked)
    with pytest.warns(fl.FastLCAWarning) as caught:
        for demand in np.eye(30)[:4]:
            assert system.solve(demand) == pytest.approx(np.linalg.solve(matrix, demand), rel=1e-9)
    assert sum("ran out of memory" in str(one.message) for one in caught) == 1
    assert system.is_prepared and system.solver_name == used
