import pytest

import fastlca as fl
from tests.formats.building import write_zip


@pytest.fixture
def read(tmp_path):
    return lambda members, **options: fl.read(write_zip(tmp_path / "x.zip", members), **options)
