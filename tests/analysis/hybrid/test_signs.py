"""Wastes, credits and uncertainty where processes meet sectors."""

from dataclasses import replace

import pandas as pd
import pytest
from pytest import approx

import fastlca as fl
from fastlca.formats.records import Exchange, Use
from tests.formats.building import CO2, inventory, process, product, records

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")
ASH, SECTORS = product("ash"), ["disposal", "shops"]
VALUED = {"concordance": {"ash": "disposal"}, "prices": {"ash": 2}}


def table(unit="kg"):
    purchases = pd.DataFrame([[0, 0.4], [0, 0]], SECTORS, SECTORS)
    flows = pd.DataFrame({"name": CO2.name, "unit": unit}, [CO2.id])
    return fl.input_output(purchases, pd.DataFrame([[5.0, 0]], [CO2.id], SECTORS), flows=flows)


def stove(use, amount=3, treated=None):
    others = [process("dump", ASH, amount=treated)] if treated else []
    return fl.read(
        records(process("stove", product("heat"), Exchange(ASH, use, amount), co2=1), *others)
    )


@pytest.mark.parametrize("treated", [None, 1, -1])
@pytest.mark.parametrize(("use", "sign"), [(Use.WASTE, 1), (Use.AVOIDED_WASTE, -1)])
def test_a_filled_cut_off_keeps_its_meaning(tmp_path, treated, use, sign):
    database = stove(use, treated=treated)
    fl.save(fl.set_aside(database, ["dump"]) if treated else database, tmp_path / "db.h5")
    joined = fl.hybrid(fl.load(tmp_path / "db.h5"), table(), **VALUED)
    assert inventory(joined, {"heat": 1}) == approx([1 + sign * 3 * 2 * 5])


def test_a_cut_off_output_of_unknown_role_is_warned_of():
    credit = stove(Use.AVOIDED)
    unrecorded = replace(credit, cutoffs=credit.cutoffs.drop(columns="role"))
    for database in (stove(Use.INPUT, -3), unrecorded):
        with pytest.warns(fl.FastLCAWarning, match="stove, cut-off 'ash'.*a credit or a waste"):
            fl.hybrid(database, table(), **VALUED)


@pytest.mark.parametrize("treated", [1, -1])
@pytest.mark.parametrize("part", [0.25, 1])
def test_a_replaced_purchase_keeps_the_variance_of_what_is_left(treated, part):
    spread = fl.read(table(), default_spread=1.5)
    link = {"shops": {"ash": treated * part * 0.4 / 2}}
    joined = fl.hybrid(stove(Use.WASTE, treated=treated), spread, downstream=link, **VALUED)
    before, after = (
        fl.variance(fl.System(one), {"shops": 1}, "inventory").iloc[0] for one in (spread, joined)
    )
    assert after[["value", "sd"]].tolist() == approx([2 * (1 - part), before["sd"] * (1 - part)])


def test_a_downstream_waste_with_the_sign_of_a_credit_is_warned_of():
    with pytest.warns(fl.FastLCAWarning, match="give a negative amount: 'ash'"):
        fl.hybrid(
            stove(Use.WASTE, treated=-1), table(), downstream={"shops": {"ash": 0.1}}, **VALUED
        )


def test_a_unit_that_only_one_side_has_is_warned_of():
    with pytest.warns(fl.FastLCAWarning, match="Carbon dioxide.*taken to be in 'kg'"):
        fl.hybrid(stove(Use.WASTE), table(unit=""), **VALUED)
    fl.hybrid(stove(Use.WASTE), table(unit=""), flows={CO2.id: (CO2.id, 1)}, **VALUED)
