import math
import zipfile

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fastlca import FastLCAError, FastLCAWarning
from fastlca.formats.tables import read_table, sheets
from fastlca.formats.tables.text import protect, unprotect

CLEAN = "name,amount\nCafé,0.5\nsteel,1200\n"


def pairs(path):
    table = read_table(path, required=["name", "amount"])
    return [(row["name"], row.number("amount")) for row in table]


def saved(folder, content):
    path = folder / "t.csv"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def workbook(folder, rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    book.save(folder / "t.xlsx")
    return folder / "t.xlsx"


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32")),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(",", "\t").rstrip(),
        CLEAN.replace("é", "e\u0301"),
        "sep=|\r\n" + CLEAN.replace(",", "|"),
        "My data, 2024\n\n NAME ; Amount;\n;;\nCafé\xa0; 0,5\n# remark, 3\nsteel;1.200,0\n",
        'name, amount\n "Café", 5E-01\nname, amount\nsteel,1 200\n',
    ],
)
def test_saved_forms_read_alike(tmp_path, content):
    assert pairs(saved(tmp_path, content)) == [("Café", 0.5), ("steel", 1200)]


def test_a_code_page_is_assumed_aloud(tmp_path):
    with pytest.warns(FastLCAWarning, match="Windows-1252: 'Café'"):
        assert pairs(saved(tmp_path, CLEAN.encode("cp1252")))[0][0] == "Café"


@pytest.mark.parametrize(
    ("content", "value"),
    [
        ("name;amount\na;1,234\nb;0,5", 1.234),
        ("name;amount;sd\na;1,234;0,1", 1.234),
        ("name;amount\na;1.234\nb;0.5", 1.234),
        ("name,amount\na,1.234", 1.234),
        ("name;amount\na;0,234", 0.234),
        ("name;amount\na;−1.234.567", -1234567),
    ],
)
def test_the_column_or_the_file_settles_a_number(tmp_path, content, value):
    assert pairs(saved(tmp_path, content))[0][1] == value


def test_grouping_is_taken_aloud(tmp_path):
    with pytest.warns(FastLCAWarning, match="read as 1234"):
        assert pairs(saved(tmp_path, 'name,amount\na,"1,234"\nb,0.5'))[0][1] == 1234


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("name;amount\n\na;1,234", r"t.csv, row 3, column 'amount': '1,234' may mean 1.234 or"),
        ("name;amount\na;1.234", "may mean"),
        ("name;amount\na;1,234\nb;0.5\nc;0,5", "may mean"),
        ("name,amount\na,0,5", "row 2: it has more cells"),
        ("name,amount,x,y\nb,1,,\na,0,5,,", "row 3: it has more cells"),
        ('name,amount\n"a,1\nb,2\n', "row 2: a quote"),
        ("name,amount\na,nan", "not a number"),
        ("name,amount\na,1_0", "not a number"),
        ("name,amount\na,01.02.2024", "not a number"),
        ("name,amount\na,1e999", "not a finite"),
        ("name,amount\na,", "empty"),
        ("name,amount,Amount\na,1,2", "2 columns mean 'amount'"),
        ("title\nname,amont\na,1", "row 2: the header has no column 'amount'"),
        ("", "empty"),
        (b"\xd0\xcf\x11\xe0abc", "save it as xlsx"),
    ],
)
def test_refusals(tmp_path, content, message):
    with pytest.raises(FastLCAError, match=message):
        pairs(saved(tmp_path, content))


def test_workbook(tmp_path):
    rows = [["Title"], [], [None, "Name", "Amount"], [None, 7, 1.234], [None, "b", "0,5"]]
    assert pairs(workbook(tmp_path, rows)) == [("7", 1.234), ("b", 0.5)]


@pytest.mark.parametrize("cell", ["#DIV/0!", "=1+1"])
def test_a_failed_cell_is_not_a_blank(tmp_path, cell):
    (row,) = read_table(workbook(tmp_path, [["name", "sd"], ["a", cell]]), required=["sd"])
    with pytest.raises(FastLCAError, match=r"sheet 'Sheet', row 2, column 'sd'.*not a number"):
        row.number("sd", math.nan)


def test_limits(tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1000000"] = "name", 1
    book.save(tmp_path / "far.xlsx")
    monkeypatch.setattr("fastlca.formats.tables.workbook.MAX_CELLS", 10_000)
    with pytest.raises(FastLCAError, match=r"limit of .* cells.*XFD1000000"):
        pairs(tmp_path / "far.xlsx")
    monkeypatch.setattr(sheets, "MAX_TEXT_BYTES", 10)
    with pytest.raises(FastLCAError, match="limit of 10 bytes"):
        pairs(saved(tmp_path, CLEAN))


def test_a_damaged_workbook(tmp_path):
    with zipfile.ZipFile(tmp_path / "t.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "<a")
        archive.writestr("[Content_Types].xml", "")
    with pytest.raises(FastLCAError, match="damaged"):
        pairs(tmp_path / "t.xlsx")


@settings(derandomize=True, max_examples=300, deadline=None)
@given(st.text("'=+-@# \ta", max_size=5))
def test_protected_text_is_inert_and_comes_back(text):
    assert not protect(text).startswith(tuple("=+-@#\t "))
    assert unprotect(protect(text).strip()) == text
