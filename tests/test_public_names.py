"""The public names are the same for type checkers and at run time, and cost nothing until used."""

import ast
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

import fastlca as fl


def test_the_stub_exports_what_the_package_gives():
    exported = {}
    for line in ast.parse(Path(fl.__file__).with_suffix(".pyi").read_bytes()).body:
        home = import_module(f".{line.module}", "fastlca")
        for alias in line.names:
            assert alias.asname == alias.name, f"type checkers take {alias.name} for private"
            exported[alias.name] = getattr(home, alias.name)
    assert exported == {name: getattr(fl, name) for name in fl.__all__}
    assert dir(fl) == sorted(exported)


def test_a_misspelt_name_is_refused():
    with pytest.raises(AttributeError, match="monte_karlo"):
        _ = fl.monte_karlo


def test_importing_the_package_loads_no_part_of_it():
    code = "import sys, fastlca; print(*sys.modules)"
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    loaded = done.stdout.split()
    assert [name for name in loaded if name.startswith(("fastlca", "numpy"))] == ["fastlca"]
