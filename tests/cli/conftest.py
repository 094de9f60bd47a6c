"""The fixtures of the packages whose commands are tested here."""

from tests.batch.conftest import database, database_file, out
from tests.study.conftest import write

__all__ = ["database", "database_file", "out", "write"]
