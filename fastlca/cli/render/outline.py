"""Print figures beside a tree or a list of steps, wrapped to the terminal."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from fastlca.cli.render.table import format_number, terminal_width, wrap
from fastlca.model.display import one_line

# However deep a line is, its text keeps this much room.
_LEAST_ROOM = 24


class Line(NamedTuple):
    """`branch` stands before the text's first line, and `stem`, as wide, before the others."""

    figures: Sequence[str]
    branch: str
    stem: str
    text: str


def show_outline(title: str, headers: Sequence[str], lines: Sequence[Line]) -> None:
    """The last header stands over the text, and the others over the figures."""
    width = terminal_width()
    print(*wrap(one_line(title), width), sep="\n")
    rows = [headers[:-1], *(line.figures for line in lines if line.figures)]
    sizes = [max(map(len, column)) for column in zip(*rows, strict=True)]
    margin = sum(sizes) + 2 * len(sizes)
    room = max(width - margin, _LEAST_ROOM + 4)
    rule = Line(["-" * size for size in sizes], "", "", "-" * room)
    for figures, branch, stem, text in (Line(headers[:-1], "", "", headers[-1]), rule, *lines):
        if len(branch) > room - _LEAST_ROOM:
            kept = room - _LEAST_ROOM - len("..")
            branch, stem = ".." + branch[-kept:], ".." + stem[-kept:]
        left = "".join(f"{cell:>{size}}  " for cell, size in zip(figures, sizes, strict=False))
        for part in wrap(one_line(text), room - len(branch), hang=" "):
            print(f"{left:<{margin}}{branch}{part}".rstrip())
            left, branch = "", stem


def heading(attrs: Mapping[str, Any]) -> str:
    """The result that a table splits, with its value."""
    value = f"{format_number(attrs['total'])} {attrs['unit']}".strip()
    return f"{attrs['name']} of {attrs['demand']}: {value}"


def percent(share: float) -> str:
    if math.isnan(share):
        return "-"
    decimals = 1 if abs(share) < 10 else 0
    return f"{100 * share:.{decimals}f}%"
