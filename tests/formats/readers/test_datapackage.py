import io
import json
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fastlca as fl
from fastlca.model.entries import Role
from fastlca.model.normalization import weighting_factors
from tests.formats.building import impacts, write_zip
from tests.formats.mutation import assert_database_or_refusal, damaged_bytes, damaged_json

INDICES = [("row", "i8"), ("col", "i8")]
DISTRIBUTIONS = [
    ("uncertainty_type", "u1"),
    *((name, "f4") for name in ("loc", "scale", "shape", "minimum", "maximum")),
    ("negative", "?"),
]
NAN = np.nan


def group(matrix, cells, **arrays):
    indices = np.array([cell[:2] for cell in cells], INDICES)
    return matrix, {"indices": indices, "data": np.array([c[2] for c in cells], float), **arrays}


def members(*groups, within=True, between=False):
    files, resources = {}, []
    for number, (matrix, arrays) in enumerate(groups):
        for kind, array in arrays.items():
            name, stream = f"g{number}.{kind}", io.BytesIO()
            np.save(stream, array)
            files[f"{name}.npy"] = stream.getvalue()
            resources.append(
                {"name": name, "path": f"{name}.npy", "group": f"g{number}", "kind": kind}
                | {"matrix": f"{matrix}_matrix", "category": "vector", "global_index": 0}
                | {"profile": "data-resource", "mediatype": "application/octet-stream"}
                | {"format": "npy"}
            )
    manifest = {"name": "test", "resources": resources, "seed": None}
    manifest |= {"sum_intra_duplicates": within, "sum_inter_duplicates": between}
    return files | {"datapackage.json": manifest | {"combinatorial": False, "sequential": False}}


def small(*more):
    spread = [(0, 1, NAN, NAN, NAN, NAN, False), (2, np.log(3), 0.1, NAN, NAN, NAN, True)]
    return members(
        group("technosphere", [(1, 11, 1), (2, 12, 2), (1, 12, 4)], flip=np.array([0, 0, 1], bool)),
        group(
            "biosphere",
            [(5, 11, 2), (6, 12, -3)],
            distributions=np.array(spread, DISTRIBUTIONS),
            rescale=np.array([1, 0.5]),
        ),
        group("characterization", [(5, 0, 1), (6, 0, 10), (6, 77, 1000)]),
        *more,
    )


def brightway(*paths, demand):
    calc, processing = pytest.importorskip("bw2calc"), pytest.importorskip("bw_processing")
    packages = [
        processing.load_datapackage(
            processing.generic_directory_filesystem(dirpath=path)
            if path.is_dir()
            else processing.generic_zipfile_filesystem(
                dirpath=path.parent, filename=path.name, write=False
            )
        )
        for path in paths
    ]
    lca = calc.LCA(demand, data_objs=packages)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        lca.lci()
    return lca


def test_flip_rescale_roles_and_regions(tmp_path):
    database = fl.read(write_zip(tmp_path / "x.zip", small()))
    assert impacts(database, {"12": 2}) == pytest.approx([8 - 15])
    assert database.entries["technosphere"].role.tolist() == [1, 1, Role.INPUT]
    assert database.entries["biosphere"].factor.tolist() == [1, 0.5]
    assert database.variables.negative.tolist() == [True]


CELLS = st.lists(
    st.tuples(st.integers(5, 6), st.integers(1, 2), st.sampled_from([1, 2, 7, NAN])),
    min_size=1,
    max_size=5,
)


@given(st.lists(CELLS, min_size=1, max_size=3), st.booleans(), st.booleans())
def test_duplicates_resolve_as_in_bw2calc(tmp_path, layers, within, between):
    if not within:
        layers = [[cell for cell in cells if cell[2] is not NAN] or [(5, 1, 1)] for cells in layers]
    base = members(
        group("technosphere", [(1, 1, 1), (2, 2, 1)]),
        group("biosphere", [(row, column, 100) for row in (5, 6) for column in (1, 2)]),
    )
    over = members(*(group("biosphere", cells) for cells in layers), within=within, between=between)
    paths = write_zip(tmp_path / "base.zip", base), write_zip(tmp_path / "over.zip", over)
    expected = brightway(*paths, demand={1: 1}).biosphere_matrix.toarray()
    np.testing.assert_array_equal(fl.read(*paths).biosphere.toarray(), expected)


@pytest.mark.parametrize(("multipliers", "categories"), [((2, 2), 1), ((2, 3), 2)])
def test_normalization_and_weighting(tmp_path, multipliers, categories):
    normalization = group("normalization", [(5, 5, multipliers[0]), (6, 6, multipliers[1])])
    path = write_zip(tmp_path / "x.zip", small(normalization, group("weighting", [(0, 0, 7)])))
    database, lca = fl.read(path), brightway(path, demand={2: 1})
    lca.lcia(), lca.normalize(), lca.weight()
    assert len(database.categories) == categories
    assert weighting_factors(database) @ impacts(database, {"2": 1}) == pytest.approx(lca.score)


def test_parquet(tmp_path):
    processing = pytest.importorskip("bw_processing")
    pytest.importorskip("pyarrow")
    package = processing.create_datapackage(
        fs=processing.generic_directory_filesystem(dirpath=tmp_path),
        matrix_serialize_format_type=processing.MatrixSerializeFormat.PARQUET,
    )
    package.add_persistent_vector(
        matrix="technosphere_matrix",
        indices_array=np.array([(1, 1), (1, 1)], INDICES),
        data_array=np.array([2, 0.5]),
        flip_array=np.array([False, True]),
        distributions_array=np.array([(3, 0.5, 0.25, NAN, NAN, NAN, False)] * 2, DISTRIBUTIONS),
    )
    package.finalize_serialization()
    assert (
        "parquet" in json.loads((tmp_path / "datapackage.json").read_text())["resources"][0]["path"]
    )
    database = fl.read(tmp_path)
    assert database.technosphere.toarray() == [[1.5]]
    assert database.variables.scale.tolist() == [0.25, 0.25]


@pytest.mark.parametrize(
    ("values", "cause"),
    [
        (np.array([{}]), "g0.data.npy.*pickled objects"),
        (np.array([NAN]), "row 1, column 1: the amount is NaN"),
        (np.ones(2), "1 indices, but data of shape"),
        (np.array(["1"]), "cannot be of type"),
    ],
)
def test_refusals(tmp_path, values, cause):
    files = members(group("technosphere", [(1, 1, 1)], data=values))
    with pytest.raises(fl.FastLCAError, match=f"x.zip, .*{cause}"):
        fl.read(write_zip(tmp_path / "x.zip", files))


@settings(max_examples=300)
@given(st.data())
def test_fuzz(tmp_path, choices):
    files = small(group("normalization", [(5, 5, 2)]), group("weighting", [(0, 0, 7)]))
    name = choices.draw(st.just("datapackage.json") | st.sampled_from(list(files)))
    damage = damaged_json if name.endswith("json") else damaged_bytes
    files[name] = damage(choices.draw, files[name])
    assert_database_or_refusal(write_zip(tmp_path / "x.zip", files))


MULTI = " ".join(f"multi_lca_simple_{number}.zip" for number in (1, 2, 3))


@pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")
@pytest.mark.parametrize(
    "names",
    [
        "basic_fixture",
        "basic_fixture.zip",
        "mc_basic.zip",
        "mc_basic.zip mc_complete.zip",
        "empty_biosphere.zip",
        "empty_characterization.zip",
        "missing_characterization.zip",
        "bw2io_example_db.zip ipcc_simple.zip",
        f"{MULTI} multi_lca_simple_4.zip",
        f"multi_lca_simple_5.zip {MULTI}",
    ],
)
def test_samples_give_the_results_of_bw2calc(data, names):
    paths = [data / "samples/datapackages" / name for name in names.split()]
    database = fl.read(*paths)
    for key in database.products.index:
        lca = brightway(*paths, demand={int(key): 1})
        np.testing.assert_allclose(
            database.technosphere.toarray(), lca.technosphere_matrix.toarray()
        )
        if not len(database.flows):
            assert lca.biosphere_matrix.nnz == 0
            continue
        np.testing.assert_allclose(database.biosphere.toarray(), lca.biosphere_matrix.toarray())
        if database.characterization.nnz:
            lca.lcia()
            scores = impacts(database, {key: 1})
            assert scores[0] == pytest.approx(lca.score, rel=1e-6)
        if database.weights is not None:
            lca.normalize(), lca.weight()
            assert weighting_factors(database) @ scores == pytest.approx(lca.score, rel=1e-6)


def test_samples_that_are_not_a_static_system(data):
    folder = data / "samples/datapackages"
    with pytest.warns(fl.FastLCAWarning, match="column per scenario"):
        assert fl.read(folder / "array_sequential.zip").biosphere.sum() == 1
    for name in ("svdm", "svdm2", "mc_complete", "multi_lca_simple_weighting"):
        with pytest.raises(fl.FastLCAError, match=f"{name}.zip: .* but no characterisation"):
            fl.read(folder / f"{name}.zip")


def test_names_from_a_package_that_has_them(tmp_path):
    files = members(group("technosphere", [(1, 1, 1), (2, 2, 1)]), group("biosphere", [(9, 1, 2)]))
    files["nodes.csv"] = b"unit,name,location,reference product,id\nkg,kiln,CH,lime,1\nkg,gas,,,9\n"
    files["datapackage.json"]["resources"].append(
        {"path": "nodes.csv", "valid_for": [["g0", "cols"]]}
    )
    db = fl.read(write_zip(tmp_path / "a.zip", files))
    assert db.products[["name", "unit"]].to_numpy().tolist() == [["lime", "kg"], ["2", ""]]
    assert (db.processes["name"].iloc[0], db.flows["name"].iloc[0]) == ("kiln", "gas")
