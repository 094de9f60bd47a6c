from dataclasses import replace

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import fastlca as fl
from fastlca.formats.dialects import TABLE
from fastlca.formats.export.formulas import Written
from fastlca.formats.parameters import Scope
from fastlca.model.expressions import call, define, formulas_of, is_number, value_of
from fastlca.model.formulas import Label
from fastlca.model.notes import Notes
from fastlca.model.operations import OPERATIONS
from tests.formats.building import impacts
from tests.formats.outcomes import quietly, saved
from tests.formats.readers.table_samples import BRIGHTWAY, PARAMETRIC, SIMAPRO

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")

AWKWARD = BRIGHTWAY.replace(
    "twice * 3",
    '"(-loss) ** 2 - (2 - -twice) / (3 * loss) + 2 ** -loss ** 2 + (1 if loss < 1 else 1 / 0)'
    " + round(twice, 1) + 7 % loss + 7 // twice + (loss < 1) * (twice or 2)"
    + " + (loss and twice)" * 30
    + '"',
)


def again(database, path):
    fl.export(database, path)
    return fl.read(path)


@pytest.mark.parametrize("text", [PARAMETRIC, SIMAPRO, AWKWARD], ids=["table", "simapro", "python"])
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx"])
def test_a_table_keeps_parameters_and_draws(tmp_path, text, name):
    database = fl.read(saved(tmp_path, text))
    copy = again(database, tmp_path / name)
    columns = ["name", "scope", "value", "distribution", "scope_name"]
    assert copy.parameters[columns].equals(database.parameters[columns])
    for matrix in ("technosphere", "biosphere", "characterization"):
        first, second = (getattr(fl.draw(one, 3, 5), matrix) for one in (database, copy))
        assert second.toarray() == approx(first.toarray(), rel=1e-12)


def test_an_export_can_be_edited(tmp_path):
    fl.export(fl.read(saved(tmp_path, PARAMETRIC)), tmp_path / "out.csv")
    text = (tmp_path / "out.csv").read_text("utf-8-sig")
    with pytest.warns(fl.FastLCAWarning, match="The formula gives"):
        edited = fl.read(saved(tmp_path, text.replace(",0.75,", ",0.5,")))
    assert impacts(edited, {"ride": 1}) == approx([(0.5 * 3 * 20 / 10 + 2) * 2.5])


def test_a_distribution_that_a_scenario_has_scaled(tmp_path):
    system = fl.System(fl.read(saved(tmp_path, PARAMETRIC)))
    database = fl.apply_scenario(system, fl.Scenario("s", parameters={"life": 20})).database
    copy = again(database, tmp_path / "out.csv")
    first, second = (fl.draw(one, 3, 5).technosphere for one in (database, copy))
    assert second.toarray() == approx(first.toarray(), rel=1e-12)


def test_a_datapackage_keeps_the_distribution_of_a_multiple(tmp_path):
    database = fl.read(saved(tmp_path, PARAMETRIC))
    with pytest.warns(fl.FastLCAWarning) as caught:
        copy = again(database, tmp_path / "out.zip")
    said = " ".join(str(item.message) for item in caught)
    assert "no parameters: 5 are left out" in said and "3 amounts are written as certain" in said
    assert np.sort(copy.biosphere.data) == approx(np.sort(database.biosphere.data))
    assert copy.variables.scale == approx([0.1])

    copy = quietly(again, fl.read(saved(tmp_path, BRIGHTWAY)), tmp_path / "other.zip")
    assert copy.variables.maximum[0] == approx(0.4 * 6 * 3.6)


def test_matrix_market_warns(tmp_path):
    with pytest.warns(fl.FastLCAWarning) as caught:
        fl.export(fl.read(saved(tmp_path, PARAMETRIC)), tmp_path / "out", format="matrix-market")
    assert [str(item.message).split(": ")[-1] for item in caught] == [
        "3 are left out.",
        "5 are left out.",
    ]


def calls(operands):
    names = st.sampled_from([*OPERATIONS, *["subtract", "divide", "power", "negate"] * 5])
    return st.builds(
        lambda name, three: call(name, *three[: OPERATIONS[name].operands]),
        names,
        st.tuples(operands, operands, operands),
    )


A, B = define(0.7, Label("a")), define(-2.0, Label("b$}"))
EMPTY = fl.Database.from_matrices([[1]], [[1]])


@settings(max_examples=100)
@given(st.recursive(st.sampled_from([A, B, A, B, -3.0, 2.0, 1e-7]), calls, max_leaves=20))
def test_any_formula_reads_back_with_its_value(expression):
    assume(not is_number(expression) and np.isfinite(value_of(expression)))
    formulas, _ = formulas_of([A, B, define(expression, Label("z"))])
    scope = Scope(TABLE, Notes("t"))
    for node, (name, formula) in Written(replace(EMPTY, formulas=formulas)).rows.items():
        scope.define(name, "", formula or float(formulas.nodes.value[node]))
    assert value_of(scope.evaluate("z")) == value_of(expression)
