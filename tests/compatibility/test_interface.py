"""A program written against the released functions and flags keeps working."""

import json

import pytest
import typer

from tests.compatibility.interface import (
    RELEASED,
    breaks,
    command_parameters,
    current_interface,
    python_parameters,
)


def test_the_released_interface_still_holds():
    assert list(breaks(json.loads(RELEASED.read_bytes()), current_interface())) == []


def test_a_removed_name_is_noticed():
    assert list(breaks({"f": {}, "g": {}}, {"g": {}, "h": {}})) == ["f is gone"]


@pytest.mark.parametrize(
    ("later", "expected"),
    [
        (lambda a, b=1, *, d=3, c=2: 0, []),
        (lambda a=0, b=1, c=2: 0, []),
        (lambda a, b=1: 0, ["c is gone"]),
        (lambda a, b=1, *, c=2, d: 0, ["d is new and required"]),
        (lambda a, b=5, *, c=2: 0, ["the default of b was 1, and is 5"]),
        (lambda a, b, *, c=2: 0, ["the default of b was 1, and is None"]),
        (lambda a, d=3, b=1, *, c=2: 0, ["the position of b was 1, and is 2"]),
        (lambda a, *, b=1, c=2: 0, ["the position of b was 1, and is None"]),
        (lambda a, /, b=1, *, c=2: 0, ["the by_name of a was True, and is None"]),
    ],
)
def test_changes_to_a_function(later, expected):
    released = python_parameters(lambda a, b=1, *, c=2: 0)
    found = breaks({"f": released}, {"f": python_parameters(later)})
    assert list(found) == [f"f: {line}" for line in expected]


def command(first="DB", second="FILE", default=5, spellings=("--top", "-t")):
    def run(
        a: str = typer.Argument(metavar=first),
        b: str = typer.Argument(metavar=second),
        top: int = typer.Option(default, *spellings),
    ):
        pass

    app = typer.Typer(add_completion=False)
    app.command()(run)
    return {"c": command_parameters(typer.main.get_command(app))}


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"spellings": ("--top", "-t", "-n")}, []),
        ({"spellings": ("--top",)}, ["the spellings of --top was ['-t'], and is None"]),
        ({"spellings": ("--most", "-t")}, ["--top is gone"]),
        ({"default": 6}, ["the default of --top was 5, and is 6"]),
        (
            {"first": "FILE", "second": "DB"},
            ["the position of DB was 0, and is 1", "the position of FILE was 1, and is 0"],
        ),
    ],
)
def test_changes_to_a_command(change, expected):
    assert list(breaks(command(), command(**change))) == [f"c: {line}" for line in expected]
