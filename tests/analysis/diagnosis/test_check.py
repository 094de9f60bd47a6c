import itertools
import json
import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays
from pytest import approx
from scipy import sparse

import fastlca as fl
from fastlca.cli import main
from fastlca.model.entries import Entries, Role
from fastlca.model.variables import Distribution, Variables
from tests.random_systems import large_technosphere, random_technosphere


def declared(inputs, production=1.0):
    """Process j makes product j, and takes column j of `inputs`."""
    cells = sparse.coo_array(inputs if sparse.issparse(inputs) else np.array(inputs, float))
    each = np.arange(cells.shape[0])
    made = Entries.build(row=each, column=each, amount=production, role=Role.PRODUCTION)
    used = Entries.build(row=cells.row, column=cells.col, amount=-cells.data, role=Role.INPUT)
    database = fl.Database.from_matrices(sparse.eye_array(len(each)), np.ones(len(each)), [[1]])
    return database.with_entries(technosphere=Entries.concatenate([made, used]))


def errors(database):
    return fl.check(database).query("severity == 'error'")


def named(database):
    return sorted((row.kind, sorted(row.processes)) for row in errors(database).itertuples())


def one(database, kind):
    (row,) = fl.check(database).query("kind == @kind").itertuples()
    return row


def radius(matrix):
    return np.abs(np.linalg.eigvals(matrix)).max(initial=0)


@settings(max_examples=16)
@given(st.integers(0, 999), st.sampled_from([12, 80]), st.booleans())
def test_a_sound_system_is_sound_in_any_units_signs_and_order(seed, size, signed):
    matrix = random_technosphere(seed, size, 0.8, 0.3, signed, decades=12)
    database = fl.Database.from_matrices(matrix)
    assert named(database) == []
    assert fl.set_aside(database) is database
    if not signed:
        assert one(database, "series").value == approx(0.8, rel=1e-7)


@given(st.integers(0, 999), st.floats(0.5, 30))
def test_loops_are_faulty_and_minimal_and_so_is_what_is_set_aside(seed, gain):
    generator = np.random.default_rng(seed)
    runs = generator.lognormal(0, 2, (14, 14)) * (generator.random((14, 14)) < 0.25)
    np.fill_diagonal(runs, 0)
    runs *= gain / max(radius(runs), 1e-3)
    production = 10 ** generator.uniform(-6, 6, 14) * generator.choice([1, -1], 14)
    sizes = 10 ** generator.uniform(-6, 6, 14)
    database = declared(production[:, None] * runs * sizes, production * sizes)

    def among(members):
        return radius(runs[np.ix_(members, members)])

    found = errors(database)
    if abs(radius(runs) - 1) > 1e-9:
        assert found.empty == (radius(runs) < 1)
    for row in found.itertuples():
        members = list(map(int, row.processes))
        assert row.value == approx(among(members)) and row.value > 1 - 1e-9
        assert all(among(rest) < 1 for rest in itertools.combinations(members, len(members) - 1))
    kept = list(map(int, fl.set_aside(database).processes.index))
    assert among(kept) < 1
    assert all(among([*kept, gone]) > 1 - 1e-9 for gone in set(range(14)) - set(kept))


def test_faults_are_named_inside_a_large_loop():
    inputs = (sparse.eye_array(1500) - large_technosphere(1)).tolil()
    inputs[900, 0], inputs[0, 900] = 0.5, 1e6
    inputs[1000, 1100], inputs[1100, 1200], inputs[1200, 1000] = 2, 3, 0.2
    database = declared(inputs)
    assert [members for _, members in named(database)] == [["0", "900"], ["1000", "1100", "1200"]]
    gone = fl.set_aside(database).metadata["set_aside"]
    assert len(gone) == 2 and "900" in gone  # Not the hub, which most processes need.


def test_a_table_in_the_wrong_unit_is_faulty_throughout():
    inputs = 1e6 * np.random.default_rng(0).uniform(1, 2, (30, 30)) * (1 - np.eye(30))
    assert len(fl.set_aside(declared(inputs)).processes) == 1


@pytest.mark.parametrize(("gain", "sign"), [(0.9, 1), (1.01, 1), (0.9, -1)])
def test_a_long_ring(gain, sign):
    steps = np.random.default_rng(0).normal(0, 0.3, 1100)
    steps = gain * np.exp(steps - steps.mean())
    steps[0] *= sign
    database = declared(sparse.coo_array((steps, (np.roll(np.arange(1100), 1), np.arange(1100)))))
    row = one(database, "series" if gain < 1 else "unproductive loop")
    assert row.value == approx(gain, rel=1e-9 if sign > 0 else 3e-3)
    assert len(fl.set_aside(database).processes) == 1100 - (gain > 1)


@pytest.mark.parametrize(
    ("matrix", "expected"),
    [
        ([[1, -2], [-1, 1]], [("unproductive loop", ["0", "1"])]),
        ([[1, -1], [-1, 1]], [("singular loop", ["0", "1"])]),
        ([[-1, 2], [-1, 1]], [("unproductive loop", ["0", "1"])]),
        ([[-2, 100], [10, 0]], []),
        ([[-2, 100], [10, -1]], []),
        ([[-1, 0, 0.001], [0.1, -1, 0], [0, -0.01, 1]], []),
        ([[1, 0], [0, 1], [-3, 0]], [("no producer", ["0"])]),
        ([[2, 0], [0, 1], [1, 0]], [("co-product", ["0"])]),
        ([[1, 2, 0], [-1, -1, 1]], [("several producers", ["0", "1"])]),
        ([[1, 0], [0, 0]], [("no producer", []), ("no production", ["1"])]),
        ([[1, 2, 0], [1, 2, -1], [0, 0, 1]], [("singular loop", ["0", "1"])]),
    ],
)
def test_matrices_without_roles(matrix, expected):
    database = fl.Database.from_matrices(matrix, np.ones(len(matrix[0])), [[1]])
    assert named(database) == expected
    rest = fl.set_aside(database)
    assert named(rest) == []
    assert fl.scores(fl.System(rest))["0"].to_numpy() == approx(
        np.linalg.inv(rest.technosphere.toarray()).sum(axis=0)
    )


def test_own_use_and_zero_production():
    database = declared(np.diag([0.5, 3, 0.1 + 0.2, 0]), [1, 2, 0.3, 0])
    expected = [("no production", ["2"]), ("no production", ["3"]), ("unproductive loop", ["1"])]
    assert named(database) == expected
    assert one(database, "unproductive loop").value == 1.5


def test_credits():
    diverging = declared([[0, -4], [1, 0]])
    assert named(diverging) == []
    row = one(diverging, "series")
    assert (row.severity, row.value, set(row.processes)) == ("warning", approx(2), {"0", "1"})
    # Process 0 takes 1.2 of product 1, but its supplier 2 gives most of that back.
    assert named(declared([[0, 1, 0], [1.2, 0, -0.7], [1, 0, 0]])) == []


def test_a_nearly_singular_loop_is_a_warning():
    row = one(declared([[0, 1, 0], [1 - 1e-9, 0, 0], [1, 0, 0]]), "condition")
    assert (row.severity, set(row.processes)) == ("warning", {"0", "1"})
    assert 1e8 < row.value < 1e11


_AMOUNTS = st.sampled_from([0, 0, 0, 1, 1, -1, -1, 2, -0.5, 1e-9, -1e9, 1e300, -1e-300])


@settings(max_examples=50)
@given(arrays(float, array_shapes(min_dims=2, max_dims=2, min_side=0), elements=_AMOUNTS))
def test_any_matrix_is_checked_and_the_rest_solves(matrix):
    database = fl.Database.from_matrices(matrix)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = errors(database)
        try:
            rest = fl.set_aside(database)
        except fl.FastLCAError:
            assert len(found)
            return
        assert errors(rest).empty
        assert np.isfinite(fl.System(rest).solve(np.zeros(len(rest.products)))).all()


def test_set_aside_records_cutoffs_and_keeps_draws():
    matrix = np.array([[1, -0.1, -0.2], [-0.5, 1, -3], [0, 0, 1]])
    variances = {"technosphere": 1e-4 * (matrix < 0), "demand": [0, 0, 0.1]}
    database = fl.Database.from_matrices(matrix, [[1, 2, 3]], [[1]], variances=variances)
    rest = fl.set_aside(database, ["1"])
    assert rest.cutoffs[["process", "product", "amount"]].to_numpy().tolist() == [
        ["0", "1", -0.5],
        ["2", "1", -3.0],
    ]
    assert rest.notes["kind"].tolist() == ["set aside", "cut off"]
    assert rest.entries["demand"].row.tolist() == [1]
    before, after = (fl.draw(item, 1, 5).technosphere for item in (database, rest))
    assert after[0, 1] == before[0, 2] != -0.2
    table = fl.cutoff_amounts(fl.System(rest), {"2": 10})
    assert table.loc["1", ["amount", "process_amount"]].tolist() == approx([31, 30])
    assert table.loc["1", "process"] == "2"
    assert one(rest, "unlinked input").processes == ("0", "2")
    assert fl.cutoff_amounts(fl.System(database), {"2": 1}).empty
    assert fl.set_aside(rest, ["0"]).cutoffs["process"].tolist() == ["2", "2"]
    with pytest.raises(fl.FastLCAError, match="No process would be left"):
        fl.set_aside(rest, ["0", "2"])


def test_distributions_and_factors():
    log, normal, student = Distribution.LOGNORMAL, Distribution.NORMAL, Distribution.STUDENT_T
    variables = Variables.build(
        distribution=[normal, log, log, student, normal, log],
        loc=[1, 0, np.log(1000), 1, 1, 0],
        scale=[0.4, 3, 0.1, 1, 2, 0.5],
        shape=1.5,
    )
    base = declared(np.zeros((6, 6)))
    database = base.with_entries(
        variables,
        technosphere=replace(base.entries["technosphere"], variable=[0, -1, -1, -1, -1, -1]),
        biosphere=replace(base.entries["biosphere"], variable=[-1, 1, 2, 3, 4, 5]),
    )
    note = [
        "invalid distribution",
        "a.zip",
        "process 'x (y)' (5), exchange 'z'",
        "Taken as certain.",
    ]
    database = replace(database, notes=pd.DataFrame([note], columns=base.notes.columns[:4]))
    found = fl.check(database).query("severity == 'warning'")
    assert dict(zip(found["processes"], found["kind"], strict=True)) == {
        ("0",): "production near zero",
        ("1",): "extreme distribution",
        ("2",): "distribution off its amount",
        ("3",): "extreme distribution",
        ("4",): "sign can change",
        ("5",): "invalid distribution",
    }
    database = fl.Database.from_matrices(
        np.eye(2), [[1, 1], [0, 2], [0, 0]], [[1, 0, 0], [0, 0, 1]]
    )
    assert one(database, "flow without factors").processes == ("1",)
    assert one(database, "category without factors").message.startswith("'1'")


def test_commands(tmp_path, capsys):
    path, out = str(tmp_path / "db.h5"), str(tmp_path / "rest.h5")
    fl.save(declared([[0, 2, 1], [1, 0, 0], [0, 0, 0]]), path)
    assert main(["check", path]) == 1
    text = capsys.readouterr()
    assert "ERROR: unproductive loop" in text.out and "--set-aside" in text.err
    assert main(["check", path, "--set-aside"]) == 2
    assert main(["check", path, "--set-aside", "-o", path]) == 1
    assert main(["check", path, "--set-aside", "-o", out, "--process", "2"]) == 1
    capsys.readouterr()
    assert main(["check", path, "--set-aside", "-o", out, "--format", "json"]) == 0
    assert sorted(json.loads(capsys.readouterr().out)[0]["processes"]) == ["0", "1"]
    assert main(["check", out, "--format", "csv"]) == 0
    assert capsys.readouterr().out.startswith("severity,kind,value,message,advice,processes,names")
    assert main(["cutoff-amounts", out, "-d", "2=4", "--format", "json"]) == 0
    assert [(row["id"], row["amount"]) for row in json.loads(capsys.readouterr().out)] == [("1", 4)]


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
def test_tiangong_solves_once_its_faults_are_set_aside(data):
    database = fl.read(data / "tiangong" / "tiangong-ilcd.zip")
    loops = errors(database).query("kind == 'unproductive loop'")
    assert loops["value"].min() > 1 and loops["value"].max() > 1e6
    assert loops["processes"].map(len).max() < 10
    rest = fl.set_aside(database)
    assert len(rest.processes) > 0.9 * len(database.processes) and errors(rest).empty
    burdens = (rest.characterization @ rest.biosphere).toarray().T
    scores = fl.scores(fl.System(rest)).to_numpy()
    terms = abs(rest.technosphere.T) @ np.abs(scores)
    assert (np.abs(rest.technosphere.T @ scores - burdens) <= 1e-9 * terms).all()


def test_the_workload_has_its_published_spectral_radius(data):
    found = fl.check(fl.read(data / "workload" / "database.zip"))
    assert "error" not in set(found["severity"])
    assert found.set_index("kind").loc["series", "value"] == approx(0.784, abs=5e-4)
