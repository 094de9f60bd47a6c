import csv
import io
import json

import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from rich.cells import cell_len

from fastlca.cli.render.output import first_rows, show, show_all
from fastlca.cli.render.table import table_lines

FRAME = pd.DataFrame(
    {"name": ["=1+1", '[red]a, "b"\x1b[0m', "é"], "value": [0.1 + 0.2, np.nan, -np.inf]},
    pd.Index(["-1", "b", "c"], name="id"),
)


def test_csv_has_full_precision_and_no_formulas(capsys):
    show(FRAME, "csv")
    assert list(csv.reader(io.StringIO(capsys.readouterr().out))) == [
        ["id", "name", "value"],
        ["-1", "'=1+1", "0.30000000000000004"],
        ["b", '[red]a, "b"\\x1b[0m', ""],
        ["c", "é", "-inf"],
    ]


def test_json_is_strict_and_exact(capsys):
    show_all({"rows": FRAME, "none": FRAME[:0]}, "json")
    parsed = json.loads(capsys.readouterr().out)
    assert [row["value"] for row in parsed["rows"]] == [0.1 + 0.2, None, None]
    assert [row["name"] for row in parsed["rows"]] == FRAME["name"].tolist()
    assert parsed["none"] == []


def test_a_table_shows_markup_and_escapes_as_text(capsys):
    show(FRAME, "table", title="\x1b]0;title")
    out = capsys.readouterr().out
    assert '[red]a, "b"\\x1b[0m' in out and "\x1b" not in out


def test_only_tables_are_shortened_by_default_and_say_so(capsys):
    long = pd.DataFrame({"value": range(100)})
    assert len(first_rows(long, None, "csv")) == len(first_rows(long, 0, "table")) == 100
    assert capsys.readouterr().err == ""
    assert len(first_rows(long, None, "table")) == 30
    assert "30 of 100" in capsys.readouterr().err


@given(
    st.text("ab 電", min_size=1, max_size=300),
    st.text("0123456789-", min_size=1, max_size=73),
    st.lists(st.floats(allow_nan=False), max_size=20),
)
def test_a_table_fits_80_columns_and_loses_nothing(name, key, values):
    headers = ["id", "name", "unit", *(f"long title of column {n}" for n in range(len(values)))]
    lines = list(table_lines(headers, [[key], [name], ["kg"], *([value] for value in values)]))
    assert max(map(cell_len, lines)) <= 80
    words = " ".join(lines).split()
    assert {key, "kg", *(f"{value + 0.0:.6g}" for value in values)} <= set(words)
    assert "".join(words).count("電") == name.count("電") * (lines.count("") + 1)
