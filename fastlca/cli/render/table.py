"""Lay out a table for a narrow terminal without losing a character.

Text wraps. If that is not enough, ids and then other text move to lines under their row, and
columns of numbers that do not fit continue in a further table. Numbers and ids are never broken.
"""

import numbers
import shutil
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import zip_longest
from typing import Any

from fastlca.model.display import one_line

_GAP = 2
_INDENT = "  "
# Wrapped text is hard to read in less room than this.
_READABLE = 22
# Text as short as a unit stays beside the numbers in a table that is split anyway.
_SHORT = 8


@dataclass(frozen=True, eq=False)
class _Column:
    header: str
    cells: list[str]
    numeric: bool

    @cached_property
    def widest(self) -> int:
        return max([_width(word) for word in self.header.split()] + [*map(_width, self.cells), 1])

    @cached_property
    def longest_word(self) -> int:
        texts = {self.header, *self.cells}
        return max((_width(word) for text in texts for word in text.split()), default=1)

    @cached_property
    def is_id(self) -> bool:
        """Whether the cells must stay whole, so that they can be copied."""
        if self.numeric or any(" " in cell for cell in self.cells):
            return False
        return self.header != "name" or self.widest <= _READABLE

    @cached_property
    def narrowest(self) -> int:
        if self.numeric:
            header = min(max(_width(self.header) // 3, self.longest_word), _READABLE)
            return max([header, *map(_width, self.cells)])
        if self.is_id or self.widest <= _READABLE:
            return self.widest
        return min(max(_READABLE, self.longest_word + 1), self.widest, 2 * _READABLE)


def terminal_width() -> int:
    return max(40, shutil.get_terminal_size().columns)


def table_lines(
    headers: Sequence[str],
    columns: Sequence[Sequence[Any]],
    *,
    width: int = 80,
    title: str | None = None,
) -> Iterator[str]:
    """The lines of the table. Columns of text that are empty throughout are left out."""
    if title:
        yield from wrap(one_line(title), width)
    every = [_column(header, values) for header, values in zip(headers, columns, strict=True)]
    shown = [c for c in every if c.numeric or any(c.cells) or not c.cells]
    texts = [column for column in shown if not column.numeric]
    # The name tells the rows apart in each part of a table that is split.
    names = [column for column in texts if column.header == "name"]
    words = [column for column in texts if not column.is_id]
    lead = (names or words or texts)[:1]
    room = width - sum(min(column.narrowest, width // 2) + _GAP for column in lead)
    if _needed([column for column in shown if column.numeric]) > room:
        room -= sum(c.widest + _GAP for c in texts if c not in lead and c.widest <= _SHORT)
    parts: list[list[_Column]] = [[]]
    for column in shown:
        if column.numeric:
            if parts[-1] and _needed([*parts[-1], column]) > room:
                parts.append([])
            parts[-1].append(column)
    for position, part in enumerate(parts):
        if position:
            yield ""
        kept = [column for column in shown if column in part or not column.numeric]
        yield from _part_lines(kept, lead, width)


def format_number(value: Any) -> str:
    """A whole number in full, and any other to six significant digits."""
    if value is None:
        return "-"
    return str(value) if isinstance(value, numbers.Integral) else f"{value + 0.0:.6g}"


def _column(header: str, values: Sequence[Any]) -> _Column:
    if values and all(value is None or _is_number(value) for value in values):
        return _Column(one_line(header), [format_number(value) for value in values], True)
    return _Column(one_line(header), [_as_text(value) for value in values], False)


def _is_number(value: Any) -> bool:
    return isinstance(value, float | int | numbers.Real) and not isinstance(value, bool)


def _as_text(value: Any) -> str:
    if value is None:
        return ""
    return format_number(value) if _is_number(value) else one_line(str(value))


def _part_lines(columns: list[_Column], lead: list[_Column], width: int) -> Iterator[str]:
    movable = [column for column in reversed(columns) if not column.numeric and column not in lead]
    movable.sort(key=lambda column: -column.narrowest)
    inline = list(columns)
    for column in movable:
        if _needed(inline) > width:
            inline.remove(column)
    below = [column for column in columns if column not in inline]
    widths = _share(inline, width)
    headers = [wrap(column.header, size) for column, size in zip(inline, widths, strict=True)]
    height = max(map(len, headers), default=0)
    yield from _row([[""] * (height - len(lines)) + lines for lines in headers], inline, widths)
    yield (" " * _GAP).join("-" * size for size in widths)
    for row in range(len(columns[0].cells) if columns else 0):
        cells = [
            [c.cells[row]] if c.numeric or c.is_id else wrap(c.cells[row], size, hang=" ")
            for c, size in zip(inline, widths, strict=True)
        ]
        yield from _row(cells, inline, widths)
        for column in below:
            if text := column.cells[row]:
                line = f"{column.header}: {text}"
                lines = [line] if column.is_id else wrap(line, width - len(_INDENT), hang=" ")
                yield from (_INDENT + line for line in lines)


def _needed(columns: Sequence[_Column]) -> int:
    return sum(column.narrowest + _GAP for column in columns) - _GAP


def _share(columns: list[_Column], width: int) -> list[int]:
    """Give the spare room to the text first, and then to headers."""
    sizes = [column.narrowest for column in columns]
    spare = width - _needed(columns)
    for position, column in enumerate(columns):
        if spare < 0 and not (column.numeric or column.is_id):
            sizes[position] = max(sizes[position] + spare, min(sizes[position], _SHORT))
            spare += column.narrowest - sizes[position]
    for wanted in (
        [0 if column.numeric else column.widest for column in columns],
        [_width(column.header) for column in columns],
    ):
        while spare > 0:
            short = [position for position, size in enumerate(sizes) if size < wanted[position]]
            if not short:
                break
            sizes[min(short, key=sizes.__getitem__)] += 1
            spare -= 1
    return sizes


def _row(cells: list[list[str]], columns: list[_Column], widths: list[int]) -> Iterator[str]:
    for texts in zip_longest(*cells, fillvalue=""):
        padded = []
        for text, column, size in zip(texts, columns, widths, strict=True):
            padding = " " * (size - _width(text))
            padded.append(padding + text if column.numeric else text + padding)
        yield (" " * _GAP).join(padded).rstrip()


def wrap(text: str, width: int, *, hang: str = "") -> list[str]:
    """Break at spaces, and inside a word only if it is wider than a line."""
    if _width(text) <= width:
        return [text]
    lines = [""]
    for word in text.split():
        joined = f"{lines[-1]} {word}" if lines[-1] else word
        if _width(joined) <= width:
            lines[-1] = joined
            continue
        if lines[-1]:
            lines.append(hang if _width(hang + word) <= width else "")
        for character in word:
            if _width(lines[-1] + character) > width:
                lines.append("")
            lines[-1] += character
    return lines


def _width(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)
