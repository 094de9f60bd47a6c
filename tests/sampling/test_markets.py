"""Which exchanges of a market are its shares."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import fastlca as fl
from fastlca.formats.records import Exchange, Flow, Provider, Uncertainty, Use
from fastlca.model.entries import Nature
from tests.formats.building import process, product, records

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")


def market(*exchanges, made=1, treated=1):
    """Each exchange is a name, a use and an amount, and gets a supplier."""
    rows, suppliers = [], []
    for at, (name, use, amount) in enumerate(exchanges):
        flow, spread = Flow(f"f{at}", name, "kg"), Uncertainty.geometric(amount, 1.3)
        rows.append(Exchange(flow, use, amount, spread, provider=Provider(f"s{at}")))
        suppliers.append(process(f"s{at}", flow, amount=treated if use is Use.WASTE else 1))
    return fl.read(records(process("m", product("mix"), *rows, amount=made), *suppliers))


def assert_shares(database, rows, total=1):
    free, kept = (
        fl.draw(database, 3, 0, market_shares=markets).technosphere.toarray()[:, 0]
        for markets in (False, [database.processes.index[0]])
    )
    assert np.flatnonzero(free != kept).tolist() == rows
    assert abs(kept[rows].sum()) == approx(total, rel=1e-6)


@pytest.mark.parametrize("names", [("north", "south"), ("mix", "mix")])
@pytest.mark.parametrize(
    ("other", "treated"),
    [
        (("ash", Use.WASTE, 0.3), 1),
        (("ash", Use.WASTE, 0.3), -1),
        (("ash", Use.INPUT, -0.3), 1),
        (("ash", Use.AVOIDED, 0.3), 1),
        (("mix", Use.AVOIDED, 0.3), 1),
        (("mix", Use.WASTE, 0.3), -1),
    ],
)
def test_a_waste_or_a_credit_is_no_share(names, other, treated):
    shares = [(name, Use.INPUT, amount) for name, amount in zip(names, (0.6, 0.4), strict=True)]
    assert_shares(market(*shares, other, treated=treated), [1, 2])


@pytest.mark.parametrize("names", [("to landfill", "to burn"), ("mix", "mix")])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_shares_of_a_market_for_treatment_are_its_wastes(names, sign):
    shares = [(name, Use.WASTE, amount) for name, amount in zip(names, (0.6, 0.4), strict=True)]
    assert_shares(market(*shares, ("lime", Use.INPUT, 0.1), made=sign, treated=sign), [1, 2])


def from_column(column, diagonal, unit):
    matrix, names = np.diag(diagonal).astype(float), ["m", "a", "b", "c"]
    matrix[1:, 0] = column
    variances = {"technosphere": (0.1 * (matrix - np.diag(diagonal))) ** 2}
    products = pd.DataFrame({"unit": unit}, names)
    return fl.Database.from_matrices(
        matrix, variances=variances, processes=names, products=products
    )


def test_signs_tell_where_there_are_no_roles():
    assert_shares(from_column([0.7, 0.3, -0.2], [-1, -1, -1, 1], "kg"), [1, 2])
    assert_shares(from_column([-0.7, -0.3, 0.2], [1, 1, 1, -1], ""), [1, 2])


def test_unknown_units_and_roles_are_said():
    with pytest.warns(fl.FastLCAWarning, match="without units.*'m'"):
        assert_shares(from_column([-0.7, -0.3, -2], [1] * 4, ""), [1, 2, 3], 3)
    known = market(("a", Use.INPUT, 0.7), ("b", Use.INPUT, 0.5))
    assert_shares(known, [1, 2], 1.2)
    unknown = replace(known.entries["technosphere"], nature=Nature.UNKNOWN)
    with pytest.warns(fl.FastLCAWarning, match="which inputs of these markets are wastes"):
        assert_shares(known.with_entries(technosphere=unknown), [1, 2], 1.2)


def test_a_correlation_with_a_share_is_warned_of():
    database = from_column([-0.7, -0.3, -2], [1] * 4, ["kg", "kg", "kg", "km"])
    pair = [(("technosphere", "a", "m"), ("technosphere", "c", "m"), 0.5)]
    fl.draw(database, 1, 0, correlations=pair)
    with pytest.warns(fl.FastLCAWarning, match="correlations.*entry for 'a' in 'm'. Leave"):
        fl.draw(database, 1, 0, correlations=pair, market_shares=["m"])
