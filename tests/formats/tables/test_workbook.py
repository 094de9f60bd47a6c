"""Workbooks with cells far from their table."""

import io

import pytest
import xlsxwriter
from hypothesis import given
from hypothesis import strategies as st

from fastlca.formats.tables import workbook


def saved(cells):
    content = io.BytesIO()
    with xlsxwriter.Workbook(content, {"in_memory": True}) as book:
        sheet = book.add_worksheet("data")
        sheet.write_blank(40, 40, None, book.add_format({"bold": True}))
        for (row, column), value in cells.items():
            if value == "#N/A":
                sheet.write_formula(row, column, "=NA()", None, value)
            else:
                sheet.write(row, column, value)
    return content.getvalue()


def filled(rows):
    return {(r, c): text for r, row in enumerate(rows) if row for c, text in enumerate(row) if text}


@given(
    st.dictionaries(
        st.tuples(st.integers(0, 3) | st.integers(0, 20_000), st.integers(0, 2**14 - 1)),
        st.sampled_from(["steel", 2.5, 7, "#N/A"]),
        max_size=8,
    )
)
def test_scattered_cells_keep_their_places(cells):
    rows = workbook.workbook_cells(saved(cells))["data"]
    assert filled(rows) == {place: str(value) for place, value in cells.items()}


def test_a_stray_cell_in_the_last_corner_costs_no_range(monkeypatch):
    cells = {(0, 0): "product", (0, 1): "amount", (1, 0): "steel", (2**20 - 1, 2**14 - 1): "x"}
    monkeypatch.setattr(workbook, "MAX_CELLS", 20_000)
    assert filled(workbook.workbook_cells(saved(cells))["data"]) == cells
    monkeypatch.setattr(workbook, "MAX_CELLS", 10_000)
    with pytest.raises(workbook.WorkbookError, match="sheet 'data' reaches to XFD1048576"):
        workbook.workbook_cells(saved(cells))
