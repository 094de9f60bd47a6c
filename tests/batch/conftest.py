import pytest

import fastlca as fl
from tests.batch.clusters import new_cluster


@pytest.fixture(scope="session")
def database():
    return fl.synthetic_database(200, categories=3)


@pytest.fixture(scope="session")
def database_file(database, tmp_path_factory):
    path = tmp_path_factory.mktemp("batch") / "db.h5"
    fl.save(database, path)
    return path


@pytest.fixture(scope="session")
def demands(database):
    return [{database.metadata["demand"]: 1.0}, {database.products.index[3]: 2.0}]


# Closed after each module, since its threads draw from `random`, which Hypothesis watches.
@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    with new_cluster(2) as cluster, distributed.Client(cluster, set_as_default=False) as client:
        yield client


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.h5"
