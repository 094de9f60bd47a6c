import pytest

from fastlca.solvers.iterative import graph


@pytest.fixture(params=["by x", "by changes"])
def either_manner(request, monkeypatch):
    """Loops that are small enough for a direct solve would never be read by their changes."""
    if request.param == "by changes":
        monkeypatch.setattr(graph, "_BEYOND_CACHE", 0)
        monkeypatch.setattr(graph, "_READS_PER_NODE", 0)
