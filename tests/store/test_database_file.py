import hashlib
import json
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastlca as fl
from fastlca.model.entries import Entries
from fastlca.store.container import file_kind, read_file, write_file
from fastlca.store.database import checksum
from tests.parametric import two_p_q
from tests.store.sample import assert_same, sample_database, sample_of_version_2

VERSION_1 = Path(__file__).with_name("version-1.h5")


@pytest.fixture
def path(tmp_path):
    fl.save(sample_database(), tmp_path / "db.h5")
    return tmp_path / "db.h5"


def test_round_trip(path):
    assert_same(fl.load(path), sample_database())
    assert checksum(fl.load(path)) == checksum(sample_database())


def test_version_1_opens_whole():
    assert_same(fl.load(VERSION_1), sample_database())
    # Stored results refer to this digest, so it must never change.
    assert (
        checksum(fl.load(VERSION_1))
        == "ddca2c5a399433a96174bfecfc7c5df859ec2639df8bc63c4f0c7e04bcb94a2c"
    )


def test_version_2_opens_whole(path):
    assert_same(fl.load(VERSION_1.with_name("version-2.h5")), sample_of_version_2())
    fl.save(sample_of_version_2(), path)
    assert_same(fl.load(path), sample_of_version_2())
    assert checksum(fl.load(path)) == checksum(fl.load(VERSION_1))


def test_the_formulas_of_version_2_open_whole():
    stored, built = fl.load(VERSION_1.with_name("version-2-formulas.h5")), two_p_q().database
    assert stored.parameters.equals(built.parameters)
    assert stored.formulas.labels == built.formulas.labels
    assert checksum(stored) == checksum(built)


@given(
    st.lists(
        st.tuples(st.text(), st.floats(allow_nan=False, allow_infinity=False)),
        unique_by=lambda pair: pair[0],
        max_size=5,
    )
)
def test_any_text_and_number_survives(tmp_path, pairs):
    texts, amounts = [text for text, _ in pairs], [amount for _, amount in pairs]
    database = fl.Database.from_matrices([[1]], flows=pd.DataFrame({"id": texts}, texts))
    database = database.with_entries(
        biosphere=Entries.build(row=range(len(pairs)), column=0, amount=amounts)
    )
    fl.save(database, tmp_path / "any.h5")
    assert_same(fl.load(tmp_path / "any.h5"), database)
    assert checksum(fl.load(tmp_path / "any.h5")) == checksum(database)


def test_checksum_follows_content_and_ignores_history():
    database = sample_database()
    weights = Entries.build(row=[0], column=0, amount=np.nextafter(0.5, 1))
    changed = [
        database,
        database.with_entries(weights=weights),
        database.with_entries(replace(database.variables, negative=[True, False, False])),
        replace(database, flows=database.flows.assign(unit="g")),
        replace(database, cutoffs=database.cutoffs.assign(amount=2.0)),
    ]
    assert len({checksum(item) for item in changed}) == len(changed)
    assert checksum(replace(database, metadata={}, notes=database.notes[:0])) == checksum(database)


def test_plain_h5py_reads_and_verifies_it_by_the_specification(path):
    with h5py.File(path) as file:
        assert json.loads(file["labels/products"][()])["columns"]["name"] == ["stål", "power"]
        assert np.isnan(file["variables/shape"][()]).tolist() == [True] * 3
        assert file["variables/shape"].id.get_storage_size() == 0
        names, lines = [], ["database 2\n"]
        file.visit(names.append)
        for name in sorted(n for n in names if isinstance(file[n], h5py.Dataset)):
            values = file[name][...]
            data = values.tobytes()
            if data == data[: values.itemsize] * values.size:
                data = data[: values.itemsize]
            head = f"{values.dtype.kind}{values.itemsize} {','.join(map(str, values.shape))}\n"
            digest = hashlib.sha256(head.encode() + data).hexdigest()
            assert file[name].attrs["sha256"].decode() == digest
            lines.append(f"{name} {digest}\n")
        assert file.attrs["sha256"].decode() == hashlib.sha256("".join(lines).encode()).hexdigest()
        # A file that is open elsewhere, with HDF5's lock, still loads.
        assert_same(fl.load(path), sample_database())


def test_a_changed_byte_is_refused_or_changes_nothing(path):
    whole, expected, refused = path.read_bytes(), sample_database(), 0
    for position in range(0, len(whole), 89):
        path.write_bytes(whole[:position] + bytes([whole[position] ^ 4]) + whole[position + 1 :])
        try:
            assert_same(fl.load(path), expected)
        except fl.FastLCAError as error:
            assert path.name in str(error)
            refused += 1
    assert refused > len(whole) / 89 / 2


@pytest.mark.parametrize("keep", [0, 5, 20, 3000, -1])
def test_truncated(path, keep):
    path.write_bytes(path.read_bytes()[:keep])
    with pytest.raises(fl.FastLCAError, match=r"db\.h5 is damaged"):
        fl.load(path)


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [(b"smelter", b"shelter", "labels/processes"), (b'"spread":1.2', b'"spread":1.3', "metadata")],
)
def test_changed_text_names_its_dataset(path, old, new, name):
    path.write_bytes(path.read_bytes().replace(old, new))
    with pytest.raises(fl.FastLCAError, match=f"{name} does not match its checksum"):
        fl.load(path)


def test_a_removed_table_is_missed(path):
    with h5py.File(path, "r+") as file:
        del file["entries/weights"]
    with pytest.raises(fl.FastLCAError, match="list of datasets"):
        fl.load(path)


@pytest.mark.parametrize("way", ["link", "soft link", "virtual", "external"])
def test_other_files_are_not_followed(path, way):
    name, other = "entries/biosphere/amount", path.with_name("other.h5")
    other.write_bytes(path.read_bytes())
    with h5py.File(path, "r+") as file:
        values, attributes = file[name][()], dict(file[name].attrs)
        del file[name]
        if way == "link":
            file[name] = h5py.ExternalLink(str(other), name)
        elif way == "soft link":
            file[name] = h5py.SoftLink("/variables/loc")
        elif way == "virtual":
            layout = h5py.VirtualLayout((2,), "f8")
            layout[:] = h5py.VirtualSource(str(other), name, (2,))
            file.create_virtual_dataset(name, layout).attrs.update(attributes)
        else:
            other.write_bytes(values.tobytes())
            file.create_dataset(name, (2,), "f8", external=str(other)).attrs.update(attributes)
    with pytest.raises(fl.FastLCAError, match=f"{name} (is a link|refers to another file)"):
        fl.load(path)


def test_a_compressed_copy_loads(path):
    with h5py.File(path, "r+") as file:
        for name in ("variables/loc", "variables/shape"):
            values, attributes = file[name][()], dict(file[name].attrs)
            del file[name]
            file.create_dataset(name, data=values, compression="gzip").attrs.update(attributes)
    assert_same(fl.load(path), sample_database())


def test_files_of_other_kinds(tmp_path):
    (tmp_path / "text").write_text("name,amount\n")
    h5py.File(tmp_path / "foreign", "w").close()
    write_file(tmp_path / "results", {}, kind="results", version=1)
    write_file(tmp_path / "newer", {}, kind="database", version=3)
    write_file(tmp_path / "richer", {"parts/weather/rain": 1}, kind="database", version=2)
    write_file(tmp_path / "hollow", {}, kind="database", version=1)
    causes = {
        "text": "not HDF5",
        "foreign": "not a fastlca file",
        "results": "load_results",
        "newer": "newer fastlca",
        "richer": "newer fastlca: it has a part 'weather'",
        "hollow": "lacks",
        "absent": "No such file",
        ".": "folder",
    }
    for name, cause in causes.items():
        with pytest.raises(fl.FastLCAError, match=cause):
            fl.load(tmp_path / name)
    assert [file_kind(tmp_path / name) for name in ("results", "text")] == ["results", None]


def test_items_keep_shape_type_and_bits(tmp_path):
    arrays = {
        "cube": np.arange(24.0).reshape(2, 3, 4).transpose(),
        "zeros": np.array([0.0, -0.0]),
        "constant": np.full((3, 2), -0.0),
        "none": np.empty((0, 4), np.int64),
    }
    write_file(tmp_path / "r.h5", arrays | {"seed": 2**70}, kind="results", version=1)
    items = read_file(tmp_path / "r.h5", kind="results", version=3)
    for name, array in arrays.items():
        found = items[name]
        assert (found.shape, found.dtype) == (array.shape, array.dtype)
        assert found.tobytes() == array.tobytes()
    assert items["seed"] == 2**70
    assert items["provenance"]["fastlca"] == fl.__version__
