"""`vary` draws some kinds of input as a full run does, and leaves the others at their amounts."""

import numpy as np
import pytest

import fastlca as fl

A = np.array([[1.0, -0.1], [-0.5, 1.0]])
B = np.array([[2.0, 0.8], [0.01, 0.002]])
Q = np.array([[1.0, 28.0]])
KINDS = ("technosphere", "biosphere", "characterization")
PAIRS = [(("technosphere", "power", "mill"), ("biosphere", "CO2", "mill"), -0.8)]


@pytest.fixture(scope="module")
def system():
    spreads = (0.1 * (A - np.eye(2)), 0.2 * B, 0.1 * Q)
    database = fl.Database.from_matrices(
        A,
        B,
        Q,
        variances={kind: spread**2 for kind, spread in zip(KINDS, spreads, strict=True)},
        products=["steel", "power"],
        processes=["mill", "plant"],
        flows=["CO2", "CH4"],
    )
    return fl.System(database)


@pytest.mark.parametrize("correlations", [None, PAIRS])
@pytest.mark.parametrize("vary", ["biosphere", ["characterization", "technosphere"]])
def test_drawn_kinds_keep_their_values_and_the_others_their_amounts(system, vary, correlations):
    run = fl.monte_carlo(system, [{"steel": 1}], 20, 5, vary=vary, correlations=correlations)
    full = fl.draw(system.database, 5, 17, correlations=correlations)
    own = fl.draw(system.database, 5, 17, **run.settings)
    a, b, q = (getattr(full if k in vary else system.database, k).toarray() for k in KINDS)
    assert run.samples[17, 0] == pytest.approx(q @ b @ np.linalg.solve(a, [1, 0]), rel=1e-6)
    for kind, expected in zip(KINDS, (a, b, q), strict=True):
        assert np.array_equal(getattr(own, kind).toarray(), expected)


def test_taylor_follows_the_kinds_of_the_run(system):
    table = fl.linearity(system, {"steel": 1}, 4000, 1, vary="characterization")
    inventory = B @ np.linalg.solve(A, [1, 0])
    assert table["taylor_sd"].to_numpy() == pytest.approx(np.linalg.norm(0.1 * Q * inventory))
    assert set(table["verdict"]) == {"agrees"}


def test_a_kind_without_uncertainty_is_warned_of(system):
    with pytest.warns(fl.FastLCAWarning, match="No uncertain input"):
        fl.monte_carlo(system, [{"steel": 1}], 16, 1, vary="weights")


@pytest.mark.parametrize(("vary", "words"), [([], "empty"), ("factors", "kind"), (3, "kind")])
def test_bad_kinds_are_refused(system, vary, words):
    with pytest.raises(fl.FastLCAError, match=words):
        fl.monte_carlo(system, [{"steel": 1}], 16, 1, vary=vary)
