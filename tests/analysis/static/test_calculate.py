import json
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import fastlca as fl
from tests.random_systems import random_technosphere


def test_heijungs_and_suh_chapter_2():
    system = fl.System(
        fl.Database.from_matrices([[-2, 100], [10, 0]], [[1, 10], [0.1, 2], [0, -50]])
    )
    result = fl.calculate(system, {"1": 1000})
    assert_allclose(result.scaling, [100, 2])
    assert_allclose(result.inventory, [120, 14, -100])
    assert_allclose(fl.intensities(system), [[0.1, 0.12], [0.02, 0.014], [-0.5, -0.1]])
    assert (result.normalized, result.weighted) == (None, None)


@pytest.mark.parametrize("totals", ["intervention_totals", "category_totals"])
def test_all_levels_against_dense_algebra(totals):
    generator = np.random.default_rng(0)
    A, B, Q = random_technosphere(0, 8), generator.random((3, 8)), generator.random((3, 3))
    reference, weights = generator.random((2, 3))
    system = fl.System(fl.Database.from_matrices(A, B, Q, weights=weights, **{totals: reference}))
    result = fl.calculate(system, {"2": 5, 3: -1})
    impacts = Q @ B @ np.linalg.solve(A, [0, 0, 5, -1, 0, 0, 0, 0])
    normalized = impacts / (Q @ reference if totals == "intervention_totals" else reference)
    assert_allclose(result.impacts, impacts)
    assert_allclose(result.normalized, normalized)
    assert result.weighted == pytest.approx(weights @ normalized)
    assert_allclose(fl.scores(system), (Q @ B @ np.linalg.inv(A)).T)
    assert_allclose(fl.scores(system, categories=["2"]), fl.scores(system)[["2"]])


@pytest.mark.parametrize("solver", ["auto", "series", "pardiso"])
def test_useeio_published_results(data, solver):
    with zipfile.ZipFile(data / "useeio" / "useeio-1.2.zip") as archive:
        A, B, C, U = (np.array(json.loads(archive.read(f"matrix/{name}.json"))) for name in "ABCU")
    system = fl.System(fl.Database.from_matrices(np.eye(len(A)) - A, B, C), solver)
    assert_allclose(fl.scores(system).T, U, rtol=1e-9)


def test_tables_are_lined_up_by_their_labels():
    A = pd.DataFrame([[1, -0.1], [-0.5, 1]], ["p", "q"], ["a", "b"])
    B = pd.DataFrame([[3, 2]], ["CO2"], ["b", "a"])
    spread = pd.Series({"q": 0.0, "p": 4.0})
    system = fl.System(fl.Database.from_matrices(A, B, variances={"demand": spread}))
    assert fl.calculate(system, {"p": 1}).inventory["CO2"] == pytest.approx(3.5 / 0.95)
    assert fl.variance(system, {"p": 1}, "inventory")["sd"]["CO2"] == pytest.approx(7 / 0.95)


@pytest.mark.parametrize("analysis", [fl.calculate, fl.monte_carlo, lambda db, _: fl.scores(db)])
def test_a_database_is_not_a_system(analysis):
    with pytest.raises(fl.FastLCAError, match=r"fl\.System"):
        analysis(fl.Database.from_matrices([[1]]), {"0": 1})


@pytest.fixture
def named():
    products = pd.DataFrame(
        {"name": ["Steel, billets", "cement", "cement"], "location": ["US", "DE", "FR"]},
        ["a", "b", "c"],
    )
    return fl.System(fl.Database.from_matrices(np.eye(3), products=products))


def test_a_demand_by_name_in_any_case(named):
    assert fl.calculate(named, {"steel,  BILLETS": 2, "a": 1}).scaling.tolist() == [3, 0, 0]


@pytest.mark.parametrize(
    ("demand", "message"),
    [
        ({"Steel bilets": 1}, "Did you mean: 'Steel, billets'"),
        ({"cement": 1}, r"ambiguous.*DE, id b.*FR, id c"),
        ({"a": np.nan}, "'Steel, billets'.* is NaN"),
        ({"a": "1"}, "not a finite number"),
        ({}, "empty"),
        ("a", "maps products to amounts"),
    ],
)
def test_bad_demands(named, demand, message):
    with pytest.raises(fl.FastLCAError, match=message):
        fl.calculate(named, demand)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"A": [[1, np.nan], [0, 1]]}, "technosphere entry for '0' in '1' is NaN"),
        ({"A": [[1]], "B": [[np.inf]]}, "biosphere entry.*infinite"),
        ({"A": [[1]], "B": [[1, 2]]}, "biosphere has 2 processes, but technosphere has 1"),
        ({"A": [[10**400]]}, "Cannot read technosphere"),
        ({"A": np.ma.masked_equal([[1, 7]], 7)}, "masked"),
        ({"A": [[1]], "variances": np.ones((1, 1))}, "maps inputs to arrays"),
        ({"A": [[1]], "products": [None]}, "needs one id"),
        ({"A": pd.DataFrame({"a": [1]}), "B": pd.DataFrame({"b": [1]})}, "not those of.*a; b"),
        ({"A": [["x"]]}, "Cannot read technosphere"),
        ({"A": [[1]], "variances": {"technosphere": [[-1]]}}, "not negative"),
        ({"A": [[1]], "variances": {"technosfere": [[1]]}}, "Did you mean 'technosphere'"),
        ({"A": [[1]], "variances": {"weights": [1]}}, "no weights"),
        ({"A": [[1]], "B": [[1]], "Q": [[1]], "category_totals": [0]}, "total is zero for '0'"),
        (
            {
                "A": [[1]],
                "B": [[1]],
                "Q": [[1]],
                "category_totals": [1],
                "intervention_totals": [1],
            },
            "both",
        ),
        ({"A": np.eye(2), "products": ["x", "x"]}, "repeat"),
    ],
)
def test_bad_matrices(arguments, message):
    with pytest.raises(fl.FastLCAError, match=message):
        fl.calculate(fl.System(fl.Database.from_matrices(**arguments)), {"0": 1})
