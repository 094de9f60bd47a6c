import gc
import pickle
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fastlca as fl
from fastlca.model.entries import Entries
from fastlca.solvers import pardiso, superlu
from fastlca.solvers.iterative import series
from tests.random_systems import large_technosphere, random_technosphere

pytestmark = pytest.mark.filterwarnings("error::fastlca.FastLCAWarning")
needs_mkl = pytest.mark.skipif(pardiso.library() is None, reason="MKL is not installed")


@pytest.fixture(
    scope="module", params=["auto", pytest.param("pardiso", marks=needs_mkl), "superlu", "series"]
)
def solver(request):
    return request.param


def system_of(matrix, solver="auto", **labels):
    return fl.System(fl.Database.from_matrices(matrix, **labels), solver)


@given(
    seed=st.integers(0, 10_000),
    size=st.integers(1, 40),
    gain=st.sampled_from([0.3, 0.9, 0.999, 1.3]),
    density=st.sampled_from([0.03, 0.15, 1]),
    signed=st.booleans(),
)
def test_agrees_with_a_dense_solve(solver, seed, size, gain, density, signed):
    matrix = random_technosphere(seed, size, gain, density, signed)
    right = np.random.default_rng(seed).normal(size=(size, 19))
    system = system_of(matrix, solver)
    for transposed, dense in ((False, matrix), (True, matrix.T)):
        expected = np.linalg.solve(dense, right)
        found = system.solve(right, transposed=transposed)
        assert_allclose(found, expected, rtol=0, atol=1e-9 * np.abs(expected).max())


@given(seed=st.integers(0, 10_000))
def test_units_far_apart_leave_every_component_accurate(solver, seed):
    plain = random_technosphere(seed)
    units, sizes = 10 ** np.random.default_rng(seed).uniform(-7.5, 7.5, (2, len(plain)))
    demand = np.eye(len(plain))[0]
    expected = np.linalg.solve(plain, demand)
    found = system_of(units[:, None] * plain * sizes, solver).solve(units * demand) * sizes
    assert_allclose(found, expected, rtol=1e-9, atol=1e-14)


@pytest.mark.parametrize("gain", [0.5, 0.999, 0.999999, 1.001, 2, 1e3])
def test_one_loop_of_any_gain(solver, gain):
    system = system_of([[1, -gain], [-1, 1]], solver)
    assert_allclose(system.solve([1, 0]), np.ones(2) / (1 - gain), rtol=1e-9)
    assert solver in ("auto", system.solver_name)


@pytest.mark.parametrize("gain", [0.7, 0.999, 1.05])
def test_a_large_loop(solver, gain):
    matrix = large_technosphere(1, gain=gain)
    right = np.random.default_rng(0).random(matrix.shape[0])
    system = system_of(matrix, solver)
    assert_allclose(system.solve(right), np.linalg.solve(matrix.toarray(), right), rtol=1e-9)
    assert solver in ("auto", system.solver_name)


def test_one_process(solver):
    assert system_of([[-4]], solver).solve([2]).tolist() == [-0.5]


@pytest.mark.parametrize("pair", [(1, 1), (0.1, 10), (1 / 3, 3), (7e-9, 1e9 / 7)])
def test_a_singular_loop_is_named_even_if_the_demand_avoids_it(solver, pair):
    matrix = np.eye(5)
    matrix[1, 2], matrix[2, 1] = -pair[0], -pair[1]
    matrix[3, 4] = matrix[4, 3] = matrix[3, 2] = -0.5
    names = ["alone", "hen", "egg", "feed", "water"]
    with pytest.raises(fl.FastLCAError, match="singular") as caught:
        system_of(matrix, solver, processes=names).solve([1, 0, 0, 0, 0])
    assert [name for name in names if f"'{name}'" in str(caught.value)] == ["hen", "egg"]


@given(seed=st.integers(0, 10_000))
def test_dependent_columns_are_singular(solver, seed):
    matrix = random_technosphere(seed, 12, density=0.5, signed=True)
    matrix[:, 0] = 0.3 * matrix[:, 1] - 1.7 * matrix[:, 2]
    with pytest.raises(fl.FastLCAError, match="singular"):
        system_of(matrix, solver).solve(np.ones(12))


def test_a_large_singular_loop(solver):
    with pytest.raises(fl.FastLCAError, match="singular"):
        system_of(large_technosphere(0, gain=1), solver).solve(np.ones(1500))


def test_own_use_that_cancels_production_to_rounding():
    database = fl.Database.from_matrices([[1]], processes=["mill"])
    database = database.with_entries(technosphere=Entries([0, 0, 0], 0, [0.3, -0.1, -0.2]))
    with pytest.raises(fl.FastLCAError, match=r"singular.*'mill'"):
        fl.System(database).solve([1])


@pytest.mark.parametrize(
    ("matrix", "message"),
    [
        ([[1, 0], [0, 1], [-1, 0]], r"not square: 3 products, 2 processes.* own: '2'"),
        ([[1, 1, 0], [0, 0, 1]], r"not square.*processes lack.*: '[01]'; '[01]'\.$"),
        ([[1, -1], [0, 0]], r"singular.*products lack a process of their own: '1'"),
        ([[0]], "singular"),
    ],
)
def test_unpaired_products_and_processes_are_named(solver, matrix, message):
    with pytest.raises(fl.FastLCAError, match=message):
        system_of(matrix, solver).solve(np.ones(len(matrix)))


def test_a_nearly_singular_loop_warns():
    with pytest.warns(fl.FastLCAWarning, match="nearly singular"):
        system_of([[1, -1], [-(1 - 1e-10), 1]]).solve([1, 0])


def test_overflow_and_bad_right_sides_are_refused(solver):
    with warnings.catch_warnings(action="ignore"), pytest.raises(fl.FastLCAError, match="overflow"):
        system_of([[1e-200, 0], [-1e200, 1]], solver).solve([1, 0])
    with pytest.raises(fl.FastLCAError, match="NaN"):
        system_of([[1]], solver).solve([np.nan])
    with pytest.raises(fl.FastLCAError, match="shape"):
        system_of([[1]], solver).solve([1, 2])


def test_without_mkl_superlu_stands_in_and_says_so(monkeypatch):
    monkeypatch.setattr(pardiso, "library", lambda: None)
    system = system_of([[1, -0.1], [-0.5, 1]], "pardiso")
    with pytest.warns(fl.FastLCAWarning, match="not available.*superlu"):
        assert system.solver_name == "superlu"


def test_a_wrong_answer_never_gets_through(monkeypatch):
    system = system_of([[1, -0.1], [-0.5, 1]], "series")
    assert system.solver_name == "series"
    monkeypatch.setattr(series.SeriesSolver, "solve", lambda self, right, _: np.ones(right.shape))
    with pytest.warns(fl.FastLCAWarning, match="did not converge"):
        assert_allclose(system.solve([1, 0]), [1 / 0.95, 0.5 / 0.95])


@needs_mkl
def test_pardiso_factorises_once_and_is_released(monkeypatch):
    phases, call = [], pardiso._Handle.call
    monkeypatch.setattr(
        pardiso._Handle, "call", lambda self, *args: phases.append(args[0]) or call(self, *args)
    )
    gc.collect()
    with system_of([[1, -0.1], [-0.5, 1]], "pardiso") as system:
        system.solve([1, 0])
        system.solve(np.eye(2), transposed=True)
    assert (phases.count(12), phases.count(-1), phases[-1]) == (1, 1, -1)
    system.solve([1, 0])
    del system
    gc.collect()
    assert (phases.count(12), phases.count(-1)) == (2, 2)


def test_auto_moves_to_factors_once_they_would_have_paid():
    system = system_of(large_technosphere(0))
    first = system.solve(np.ones(1500))
    assert system.solver_name == "series"
    for _ in range(300):
        last = system.solve(np.ones(1500))
    assert system.solver_name in ("pardiso", "superlu")
    assert_allclose(last, first, rtol=1e-10)


def test_threads_can_share_a_system_and_processes_can_copy_it(solver):
    matrix = random_technosphere(3)
    system = system_of(matrix, solver)
    with ThreadPoolExecutor(4) as pool:
        columns = list(pool.map(system.solve, np.eye(30)))
    assert_allclose(matrix @ np.transpose(columns), np.eye(30), atol=1e-10)
    assert_allclose(pickle.loads(pickle.dumps(system)).solve(np.eye(30)[0]), columns[0])


@given(seed=st.integers(0, 10_000), size=st.sampled_from([6, 12, 40]))
def test_a_demand_that_cancels_inside_a_loop(solver, seed, size):
    """Each column of A, as a demand, runs that process alone."""
    matrix = random_technosphere(seed, size, density=0.3)
    system = system_of(matrix, solver)
    for column in range(6):
        assert_allclose(system.solve(matrix[:, column]), np.eye(size)[column], atol=1e-10)
        assert_allclose(
            system.solve(matrix[column], transposed=True), np.eye(size)[column], atol=1e-10
        )


def test_factors_that_need_refinement_pass_the_probe(monkeypatch):
    exact = superlu.SuperLUSolver.solve
    monkeypatch.setattr(superlu.SuperLUSolver, "solve", lambda *given: exact(*given) * (1 + 1e-4))
    system = system_of([[1, -0.1], [-0.5, 1]], "superlu")
    assert_allclose(system.solve([1, 0]), [1 / 0.95, 0.5 / 0.95], rtol=1e-10)
