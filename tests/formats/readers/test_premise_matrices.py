import numpy as np
import pytest
from pytest import approx

import fastlca as fl
from tests.formats.building import impacts

SPREAD = "uncertainty type;loc;scale;shape;minimum;maximum;negative;flip"
FILES = {
    "A_matrix.csv": f"index of activity;index of product;value;{SPREAD}\n"
    "0;0;1;0;1;;;;;0;0\n0;0;0.2;0;0.2;;;;;0;1\n1;1;1;0;1;;;;;0;0\n1;0;4;5;4;;;3;5;0;1\n"
    "2;2;-1;0;-1;;;;;0;0\n1;2;-0.5;3;-0.5;0.1;;;;1;1\n",
    "A_matrix_index.csv": "name;reference product;unit;location;index\n"
    "car making;car;unit;DE;1\nsmelter;steel;kilogram;DE;0\nlandfill;scrap;kilogram;CH;2\n",
    "B_matrix.csv": f"index of activity;index of biosphere flow;value;{SPREAD}\n"
    "0;5;2;0;2;;;;;0;1\n2;5;6;0;6;;;;;0;1\n",
    "B_matrix_index.csv": "name;compartment;subcompartment;unit;index\n"
    "gas;air;unspecified;kilogram;5\n",
}


def export(folder, **changed):
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in FILES.items():
        if (text := changed.get(name.removesuffix(".csv"), text)) is not None:
            (folder / name).write_text(text)
    return folder


@pytest.mark.parametrize("is_old", [False, True])
def test_an_export_with_a_method(tmp_path, is_old):
    old = {
        "A_matrix": "index of activity;index of product;value\n"
        "0;0;1\n0;0;-0.2\n1;1;1\n1;0;-4\n2;2;-1\n1;2;0.5\n",
        "A_matrix_index": FILES["A_matrix_index.csv"].partition("\n")[2],
    }
    (tmp_path / "m.csv").write_text("category,flow,compartment,unit,factor\nwarming,gas,air,kg,1\n")
    db = fl.read(export(tmp_path / "2030", **(old if is_old else {})), tmp_path / "m.csv")
    assert impacts(db, {"car making | car | DE": 1}) == approx([4 * 2 / 0.8 + 0.5 * 6])
    assert db.variables.negative.tolist() == ([] if is_old else [False, False])


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"B_matrix_index": None}, "B_matrix_index.csv is missing"),
        ({"B_matrix_index": "gas;air;;kilogram;4\n"}, "B_matrix.csv, row 2.* has no 5"),
        ({"B_matrix_index": "a;air;;kg;5\nb;air;;kg;5\n"}, "row 2, column 'index'"),
        ({"A_matrix": FILES["A_matrix.csv"].replace("flip", "_")}, "no column 'flip'"),
        ({"A_matrix": "a;b;c\n0;0;1\n"}, "no column 'index of activity'"),
    ],
)
def test_refusals(tmp_path, changed, message):
    with pytest.raises(fl.FastLCAError, match=message):
        fl.read(export(tmp_path, **changed))


def test_a_published_package_and_one_of_its_years(data):
    package = data / "samples/premise-matrices"
    with pytest.raises(fl.FastLCAError, match=r"8 exports.*Scenario A/2020"):
        fl.read(package)
    folder = package / "inventories/some model/Scenario A/2020"
    db = fl.read(folder)
    for name, matrix in (("A", db.technosphere), ("B", db.biosphere)):
        rows = np.genfromtxt(folder / f"{name}_matrix.csv", delimiter=";", skip_header=1)
        sign = 1 - 2 * rows[:, -1] if name == "A" else 1
        expected = np.zeros(matrix.shape)
        np.add.at(expected, (rows[:, 1].astype(int), rows[:, 0].astype(int)), rows[:, 2] * sign)
        assert matrix.toarray() == approx(expected)
