import io
import re
import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastlca as fl
from fastlca.formats.template import write_template
from tests.formats.mutation import assert_database_or_refusal, damaged_bytes
from tests.formats.outcomes import every_distribution
from tests.formats.readers import table_samples as examples

RUNS = 40
ODD = [
    "",
    "0",
    "-1",
    "1e308",
    "1e-320",
    "1,234",
    "nan",
    "x",
    '"',
    "#",
    "\0",
    "\n",
    "²",
    "End",
    "9" * 500,
]
TEXTS = {name: getattr(examples, name) for name in ("PLAIN", "METHOD", "BRIGHTWAY", "SIMAPRO")} | {
    "ecoinvent": "Method,Category,Indicator,Name,Compartment,Subcompartment,CF\nm,c,i,n,air,s,1\n",
    "browser": "method,flow,amount,uncertainty type,loc,scale\nm::c,n::air,1,2,0,0.1\n",
}


def damaged(draw, text, pattern=r"([;,\n])"):
    """With a few cells replaced, by odd values or each other, or with bytes changed."""
    if not draw(st.integers(0, 4)):
        return damaged_bytes(draw, text.encode())
    pieces = re.split(pattern, text)
    values = st.sampled_from(ODD) | st.sampled_from(pieces)
    changes = st.tuples(st.integers(0, len(pieces) - 1), values)
    for position, value in draw(st.lists(changes, min_size=1, max_size=3)):
        pieces[position] = value
    return "".join(pieces).encode()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fuzz")
    fl.export(every_distribution(), folder / "export.csv")
    write_template(folder / "template.xlsx")
    return folder


@pytest.mark.parametrize("name", [*TEXTS, "export"])
@settings(max_examples=RUNS)
@given(st.data())
def test_text(folder, name, drawn):
    text = TEXTS.get(name) or (folder / "export.csv").read_text("utf-8")
    (folder / "t.csv").write_bytes(damaged(drawn.draw, text))
    assert_database_or_refusal(folder / "t.csv")


@settings(max_examples=RUNS)
@given(st.data(), st.sampled_from(list(examples.MATRICES)))
def test_matrix_export(folder, drawn, chosen):
    with zipfile.ZipFile(folder / "m.zip", "w") as archive:
        for name, text in examples.MATRICES.items():
            archive.writestr(name, damaged(drawn.draw, text) if name == chosen else text)
    assert_database_or_refusal(folder / "m.zip")


@settings(max_examples=RUNS)
@given(st.data(), st.sampled_from(["sheet1.xml", "workbook.xml", "workbook.xml.rels", "zip"]))
def test_workbook(folder, drawn, chosen):
    stream = io.BytesIO()
    with zipfile.ZipFile(folder / "template.xlsx") as old, zipfile.ZipFile(stream, "w") as new:
        for name in old.namelist():
            text = old.read(name).decode()
            new.writestr(
                name, damaged(drawn.draw, text, r'([<>"])') if name.endswith(chosen) else text
            )
    content = stream.getvalue()
    (folder / "t.xlsx").write_bytes(
        damaged_bytes(drawn.draw, content) if chosen == "zip" else content
    )
    assert_database_or_refusal(folder / "t.xlsx")
