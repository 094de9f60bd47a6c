"""How results show themselves: text within 80 columns, and HTML for notebooks."""

import html
import re
import textwrap
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 80
_GAP = "  "
_HTML_ROWS = 60
# Control characters other than tab and newline, and those that reverse the direction of text.
_CONTROLS = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """The text, with whatever a terminal would obey spelt out, as in \\x1b."""
    return _CONTROLS.sub(lambda match: match[0].encode("unicode_escape").decode(), text)


def one_line(text: str) -> str:
    return printable(" ".join(text.split()))


def cut(text: str, width: int) -> str:
    """One line that fits. The middle gives way, since similar names tend to differ at the end."""
    text = one_line(text)
    if _width(text) <= width:
        return text
    kept = width - 1
    while True:
        end = kept // 2
        short = f"{text[: kept - end]}…{text[len(text) - end :]}"
        if _width(short) <= width:
            return short
        kept -= 1


def wrapped(text: str) -> list[str]:
    """The whole text, on as many lines as it takes."""
    text = one_line(text)
    room = WIDTH if _width(text) == len(text) else WIDTH // 2
    return textwrap.wrap(text, room, subsequent_indent=" " * 4, break_on_hyphens=False)


def text_table(table: "pd.DataFrame", *, rows: int = 30, digits: int = 4) -> list[str]:
    """The lines of the first rows, without the index. The widest text is cut to fit."""
    if table.empty:
        return []
    columns, texts = [], []
    for position, (header, values) in enumerate(table.head(rows).items()):
        style = f".{digits}g" if values.dtype.kind == "f" else ""
        columns.append([str(header), *(one_line(format(value, style)) for value in values)])
        if values.dtype.kind not in "fiu":
            texts.append(position)
    sizes = [min(max(map(_width, column)), WIDTH) for column in columns]
    for _ in range(sum(sizes) + len(_GAP) * (len(sizes) - 1) - WIDTH if texts else 0):
        widest = max(texts, key=sizes.__getitem__)
        sizes[widest] = max(sizes[widest] - 1, 1)
    lines = []
    for row in zip(*columns, strict=True):
        cells = []
        for position, (whole, size) in enumerate(zip(row, sizes, strict=True)):
            cell = cut(whole, size)
            padding = " " * (size - _width(cell))
            cells.append(cell + padding if position in texts else padding + cell)
        lines.append(_GAP.join(cells).rstrip())
    if len(table) > rows:
        lines.append(f"… and {len(table) - rows:,} more")
    return lines


def numbered_table(
    table: "pd.DataFrame", column: str, labels: Sequence[str], *, rows: int = 30
) -> list[str]:
    """A table whose `column` holds positions in `labels`, under a legend that has them whole."""
    shown = sorted(set(table[column].head(rows)))
    legend = [line for position in shown for line in wrapped(f"[{position}] {labels[position]}")]
    if len(labels) == 1:
        return [*wrapped(labels[0]), *text_table(table.drop(columns=column), rows=rows)]
    table = table.rename(columns={column: "#"})
    return [*legend, *text_table(table, rows=rows)]


def html_table(title: str, table: "pd.DataFrame", notes: Iterable[str] = ()) -> str:
    """The title, the table without its index, and the notes. All text is escaped."""
    body = table.to_html(
        index=False, max_rows=_HTML_ROWS, max_cols=20, float_format="{:.5g}".format
    )
    if len(table) > _HTML_ROWS:
        notes = [f"{_HTML_ROWS} of {len(table):,} rows are shown.", *notes]
    after = "".join(f"<p>{html.escape(note)}</p>" for note in notes)
    return f"<p><b>{html.escape(title)}</b></p>{body}{after}"


def _width(text: str) -> int:
    return len(text) + sum(unicodedata.east_asian_width(letter) in "WF" for letter in text)
