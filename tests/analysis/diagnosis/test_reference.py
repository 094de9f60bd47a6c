"""`check(against=...)`, with scores from a dense solve in the publishers' layouts."""

import json
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from pytest import approx

import fastlca as fl
from fastlca.cli import main
from fastlca.formats.tables import large_workbook
from fastlca.model.entries import Entries, Role

# The third is a treatment, in ecoinvent's signs.
A = np.array([[1, -0.31, -0.2], [-0.07, 1, 0], [0, 0.43, -1]])
B = np.array([[0.91, 1.7, 0.23], [0.003, 0.0011, 0.04]])
SCORES = (B @ np.linalg.inv(A)).T
IDS = ["a1_p1", "a2_p2", "a3_p3"]
NAMES, UNITS, PLACES = ["power", "stähl", "slag"], ["kWh", "kg", "kg"], ["CH", "RER", "CH"]
ACTIVITIES = ["power production", "steel production", "treatment of slag"]
LEVELS = [("climate change", "GWP100"), ("acidification", "AE")]


@pytest.fixture(scope="module")
def database():
    database = fl.Database.from_matrices(
        A,
        B,
        np.eye(2),
        processes=pd.DataFrame({"name": ACTIVITIES, "location": PLACES}, IDS),
        products=pd.DataFrame({"name": NAMES, "unit": UNITS, "location": PLACES}, IDS),
        categories=pd.DataFrame(
            {"name": [" | ".join(levels) for levels in LEVELS], "method": "EF v3.1"}, ["cc", "ac"]
        ),
    )
    rows, columns = np.nonzero(A)
    role = np.where(rows == columns, Role.PRODUCTION, Role.INPUT)
    entries = Entries.build(row=rows, column=columns, amount=A[rows, columns], role=role)
    return database.with_entries(technosphere=entries)


def plain(scores=SCORES):
    return pd.DataFrame({"product": IDS, "cc": scores[:, 0], "ac": scores[:, 1]})


def counts(database, against):
    found = fl.check(database, against=against).attrs["reference"]["counts"]
    return {what: count for what, count in found.items() if count}


def workbook(path, rows):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    book.active.append(["Reference Product Name", "says what the activity makes"])
    sheet = book.create_sheet("LCIA")
    for row in rows:
        sheet.append(row)
    book.save(path)
    return path


AGREED = {"products compared": 3, "categories compared": 2, "scores compared": 6}


def test_one_finding_for_each_product_that_differs(database):
    assert counts(database, plain()) == counts(database, fl.scores(fl.System(database))) == AGREED
    wrong = SCORES * [[1, 1], [1.25, 1.01], [1, 1.00001]]
    found = fl.check(database, against=plain(wrong)).query("kind == 'differs from reference'")
    assert found["processes"].tolist() == [("a2_p2",), ("a3_p3",)]
    assert found["value"].tolist() == approx([0.2, 1e-5], rel=1e-4)


@pytest.mark.parametrize("style", ["%.3g", "%.6g", "%.5f"])
def test_rounding_is_no_difference(database, tmp_path, style):
    plain().to_csv(tmp_path / "scores.csv", index=False, float_format=style)
    assert counts(database, tmp_path / "scores.csv") == AGREED
    plain(SCORES * 1.02).to_csv(tmp_path / "scores.csv", index=False, float_format=style)
    assert counts(database, tmp_path / "scores.csv")["scores that differ"] == 6


def test_a_score_that_cancels_or_is_zero_is_judged_by_its_parts():
    A = np.eye(4)
    A[0, 2], A[1, 2] = -1, 1
    database = fl.Database.from_matrices(A, [[5, 5 - 1e-9, 0, 0]], [[1]])
    table = pd.DataFrame({"product": ["2", "3"], "0": [3e-9, 1e-17]})
    assert "scores that differ" not in counts(database, table)
    assert counts(database, table.assign(**{"0": 1e-3}))["scores that differ"] == 2


@pytest.mark.parametrize("is_large", [False, True])
@pytest.mark.parametrize("ids", [IDS, ["x", "y", "z"]])
def test_ecoinvents_layout(database, tmp_path, monkeypatch, is_large, ids):
    if is_large:
        monkeypatch.setattr(large_workbook, "LARGE_BYTES", 0)
    columns = [
        (method, *levels)
        for method in ("EF v3.0", "EF v3.1 no LT", "CML", "EF v3.1")
        for levels in LEVELS
    ]
    titles = zip(("Method", "Category", "Indicator"), zip(*columns, strict=True), strict=True)
    rows = [[*[None] * 5, title, *cells] for title, cells in titles]
    product = [f"Reference Product {word}" for word in ("Name", "Unit", "Amount")]
    rows.append(["Activity UUID_Product UUID", "Activity Name", "Geography", *product, *["kg"] * 8])
    for at, amount in enumerate([1, 1, -1]):
        labels = [labels[at] for labels in (ids, ACTIVITIES, PLACES, NAMES, UNITS)]
        rows.append([*labels, amount, *[9.5] * 6, *SCORES[at] * amount])
    found = counts(database, workbook(tmp_path / "cumulative.xlsx", rows))
    assert found == AGREED | {"published categories not in the database": 6}


def test_bafus_layout(database, tmp_path):
    titles = ["Climate change [UBP]", "Climate change [kg CO2 eq]", "Acidification - [ mol H+ eq ]"]
    rows = [
        [*[None] * 4, "Ecological Scarcity 2021", "EF 3.1"],
        ["Product", "Category", "Sub-category", "Unit", *titles],
        ["power - CH", "energy", "grid", "MJ", 1, *SCORES[0] / 3.6],
        ["stÃƒÂ¤hl - RER", "metals", "iron", "kg", 1, *SCORES[1]],
        ["slag - CH", "waste", "landfill", "kg", 1, *-SCORES[2]],
    ]
    with zipfile.ZipFile(tmp_path / "results.zip", "w") as archive:
        archive.write(workbook(tmp_path / "results.xlsx", rows), "BAFU/results.xlsx")
    found = counts(database, tmp_path / "results.zip")
    assert found == AGREED | {"published categories not in the database": 1}


def test_what_does_not_match_is_counted(database):
    table = pd.DataFrame(
        {
            "product": ["power", "slag", "gold"],
            "unit": ["kWh", "m2", "kg"],
            "climate change": [SCORES[0, 0], 1, 1],
            "noise": "loud",
        }
    )
    found = fl.check(database, against=table)
    assert counts(database, table) == dict.fromkeys(
        [
            *AGREED,
            "published products not in the database",
            "published products in a unit that does not convert",
            "products without a published row",
            "published categories not in the database",
            "categories without a published column",
        ],
        1,
    )
    assert (found["kind"] == "not compared").sum() == 5
    twice = plain().rename(columns={"cc": "Acidification", "ac": "acidification"}).assign(cc=np.nan)
    twice.loc[0, "cc"] = SCORES[0, 0]
    assert counts(database, twice)["published categories that are ambiguous"] == 2
    assert counts(database, twice)["blank scores"] == 2


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("thing,cc\npower,1\n", "scores.csv, row 1: the header has no column 'product'"),
        ("product,cc\n", "no rows"),
        ("product,cc\npower,much\n", "row 2, column 'cc': 'much' is not a number"),
        ("product,cc\n,1\n", "row 2: it names no product"),
        ("product,cc\ngold,1\n", "names a product of the database. It has 'gold'"),
        ("product,noise\npower,1\n", "names a category"),
        ("product,cc\npower,\n", "no score can be compared"),
    ],
)
def test_bad_tables_are_refused(database, tmp_path, text, message):
    (tmp_path / "scores.csv").write_text(text)
    with pytest.raises(fl.FastLCAError, match=message):
        fl.check(database, against=tmp_path / "scores.csv")


def test_the_summary_has_no_product_and_no_score(database, tmp_path, capsys):
    fl.save(database, tmp_path / "db.h5")
    plain(SCORES * [[1], [1.25], [1]]).to_csv(tmp_path / "scores.csv", index=False)
    command = ["check", str(tmp_path / "db.h5"), "--against", str(tmp_path / "scores.csv")]
    assert main(command) == 0
    said = "".join(capsys.readouterr())
    assert "Products that differ: 1" in said
    hidden = [*NAMES, *IDS, f"{SCORES[1, 0]:f}"[:4], f"{1.25 * SCORES[1, 0]:f}"[:4]]
    assert not [text for text in hidden if text in said]
    assert main([*command, "--top", "1"]) == 0
    assert "'stähl' (RER, id a2_p2) differs by 20%" in capsys.readouterr().out


def test_useeio_meets_its_published_multipliers(data):
    with zipfile.ZipFile(data / "useeio" / "useeio-1.2.zip") as archive:
        A, B, C, U = (np.array(json.loads(archive.read(f"matrix/{name}.json"))) for name in "ABCU")
    database = fl.Database.from_matrices(np.eye(len(A)) - A, B, C)
    table = pd.DataFrame(U.T, database.products.index, database.categories.index)
    expected = {"products compared": 388, "categories compared": len(U), "scores compared": U.size}
    assert counts(database, table) == expected
    table.iloc[7, 3] *= 1.001
    assert counts(database, table)["scores that differ"] == 1
