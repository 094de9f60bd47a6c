import pytest
from threadpoolctl import threadpool_limits


@pytest.fixture(autouse=True)
def one_blas_thread():
    """The dense references are small, and their threads crawl beside other test workers."""
    with threadpool_limits(1, "blas"):
        yield
