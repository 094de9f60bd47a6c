import json
from dataclasses import fields, replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays

import fastlca as fl
from fastlca.model.labels import label_table
from fastlca.model.results import MonteCarloResult
from fastlca.store import results
from fastlca.store.container import read_file, write_file

HERE = Path(__file__).parent


def sample_result(samples=None):
    """What results-version-1.h5 holds. That file is never written again."""
    samples = np.arange(12.0).reshape(3, 2, 2) / 7 if samples is None else samples
    draws, demands, outputs = samples.shape
    return MonteCarloResult(
        samples=samples,
        demands=[{"stål": 0.1, "007": float(i)} for i in range(demands)],
        labels=[f"=demand {i}" for i in range(demands)],
        level="impact",
        outputs=label_table("categories", [f"CO₂ {i}" for i in range(outputs)])[["name", "unit"]],
        static=np.ones((demands, outputs)),
        seed=2**63 - 1,
        settings={"sampling": "random", "correlations": [[["weights", "a"], ["weights", "b"], 1]]},
        solved_by=(np.arange(draws) % 3).astype(np.uint8),
        first_draw=48,
        metadata={"fastlca": "0.1.0"},
    )


def marked_result():
    """What results-version-2.h5 holds. That file is never written again."""
    module = {"demand": {"stål": 1.0}, "outputs": {"beam": 2.0}, "cutoffs": {"007": "heat"}}
    return replace(
        sample_result(),
        loop_of_draw=np.array([-1, 7, -1], np.int32),
        loop_names={7: "'masugn' (SE)"},
        loop_shares={7: 0.25},
        cancelled=np.arange(4.0).reshape(2, 2),
        chains={"demand": {"beam": 1.0}, "modules": {"mill": module}, "members": [["mill"]] * 2},
    )


def sample_table():
    """What table-version-1.h5 holds."""
    index = pd.MultiIndex.from_product([["007", "stål"], [1]], names=["product", "rank"])
    columns = {"name": ["=a", None], "mean": [0.1, np.nan], "count": [2, 2], "flag": [True, False]}
    table = pd.DataFrame(columns, index)
    table.attrs = {"seed": 5}
    return table


def assert_equal(found, expected):
    assert type(found) is type(expected)
    if isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(found, expected, check_exact=True)
        assert found.attrs == expected.attrs
        return
    for field in fields(expected):
        one, other = getattr(found, field.name), getattr(expected, field.name)
        if isinstance(other, np.ndarray):
            assert (one.shape, one.dtype, one.tobytes()) == (
                other.shape,
                other.dtype,
                other.tobytes(),
            )
            assert one.flags.writeable
        elif isinstance(other, pd.DataFrame):
            assert_equal(one, other)
        else:
            assert one == other


@pytest.fixture
def path(tmp_path):
    fl.save_results(sample_result(), tmp_path / "mc.h5")
    return tmp_path / "mc.h5"


def test_version_1_still_reads():
    assert_equal(fl.load_results(HERE / "results-version-1.h5"), sample_result())
    assert_equal(fl.load_results(HERE / "table-version-1.h5"), sample_table())


def test_draws_of_version_1_do_not_pass_for_checked(path):
    old = fl.load_results(HERE / "results-version-1.h5")
    fl.save_results(old, path)
    for result in (old, fl.load_results(path)):
        assert result.overdrawn is None
        with pytest.raises(fl.FastLCAError, match="were not checked"):
            result.summary(drop_overdrawn=True)


def test_version_2_still_reads(path):
    fl.save_results(marked_result(), path)
    for file in (path, HERE / "results-version-2.h5"):
        assert_equal(fl.load_results(file), marked_result())
    assert fl.load_results(path).overdrawn_loops == {"'masugn' (SE)": 1}


@given(arrays(np.float64, array_shapes(min_dims=3, max_dims=3)))
def test_samples_keep_their_bits(tmp_path_factory, samples):
    path = tmp_path_factory.mktemp("results") / "mc.h5"
    fl.save_results(sample_result(samples), path)
    assert_equal(fl.load_results(path), sample_result(samples))


@pytest.mark.parametrize(
    "table",
    [
        sample_table(),
        pd.DataFrame([[1.5, 2.0]], columns=pd.Index(["a/b", "a/b"], name="id")),
        pd.DataFrame({"value": [0.0, 0.0]}, pd.Index(["x", "y"], name="id")),
    ],
)
def test_tables(path, table):
    fl.save_results(table, path)
    assert_equal(fl.load_results(path), table)


def test_it_is_plain_hdf5(path):
    with h5py.File(path) as file:
        assert np.array_equal(file["samples"][()], sample_result().samples)
        assert json.loads(file["run"][()])["first_draw"] == 48


@given(st.floats(0, 1, exclude_max=True), st.integers(1, 255))
def test_a_changed_byte_is_refused_or_harmless(tmp_path_factory, place, change):
    content = bytearray((HERE / "results-version-1.h5").read_bytes())
    content[int(place * len(content))] ^= change
    (path := tmp_path_factory.mktemp("damage") / "mc.h5").write_bytes(content)
    try:
        found = fl.load_results(path)
    except fl.FastLCAError as error:
        assert str(path) in str(error)
    else:
        assert_equal(found, sample_result())


def test_changed_samples_are_refused(path):
    with h5py.File(path, "r+") as file:
        file["samples"][1, 1, 1] = 0
    with pytest.raises(fl.FastLCAError, match="samples does not match its checksum"):
        fl.load_results(path)


@pytest.mark.parametrize(
    ("change", "version", "cause"),
    [
        ({}, 3, "from a newer fastlca"),
        ({"loop_of_draw": np.array([-1, 4, -1], np.int32)}, 2, "do not fit their loops"),
        ({"loop_of_draw": np.full(2, -1, np.int32)}, 2, "do not fit their loops"),
        ({"cancelled": np.zeros(3)}, 2, "do not fit their labels"),
        ({"samples": np.zeros((3, 2))}, 1, "do not fit their labels"),
        ({"solved_by": np.full(3, 9, np.uint8)}, 1, "do not fit their labels"),
        ({"run": {}}, 1, "it lacks 'level'"),
        ({"demands": 5}, 1, "is damaged"),
    ],
)
def test_files_that_make_no_sense(path, change, version, cause):
    items = read_file(path, kind=results.KIND, version=results.VERSION)
    write_file(path, items | change, kind=results.KIND, version=version)
    with pytest.raises(fl.FastLCAError, match=cause):
        fl.load_results(path)


def test_a_database_is_not_a_result():
    with pytest.raises(fl.FastLCAError, match=r"Open it with fastlca\.load\."):
        fl.load_results(HERE / "version-1.h5")


@pytest.mark.parametrize(
    "unfit",
    [
        "text",
        replace(sample_result(), metadata={"code": print}),
        pd.DataFrame({("a", "b"): [1]}),
        pd.DataFrame({"a": [object()]}),
    ],
)
def test_what_cannot_be_saved_leaves_the_old_file(path, unfit):
    with pytest.raises(fl.FastLCAError):
        fl.save_results(unfit, path)
    assert_equal(fl.load_results(path), sample_result())
