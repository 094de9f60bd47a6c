"""A System that borrows the factors of the one that its scenario changes."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property

import numpy as np
from scipy import sparse

from fastlca.analysis.scenarios.differences import Differences
from fastlca.core.system import BORROWED, System
from fastlca.errors import FastLCAError
from fastlca.model.database import Database
from fastlca.solvers.ordering import Ordering
from fastlca.solvers.update import UpdatedSolver

# At the size of ecoinvent, a factorisation costs as much as twice this many solves.
_HIGHEST_RANK = 250


class ScenarioSystem(System):
    """Solves by a low-rank update while that passes every System's check, then on its own."""

    def __init__(self, database: Database, base: System, cells: Differences, name: str) -> None:
        super().__init__(database, base.requested_solver, threads=base.threads)
        self._base, self._cells, self._name = base, cells, name

    @property
    def solver_name(self) -> str:
        name = super().solver_name
        return self._base.solver_name if name == BORROWED else name

    @cached_property
    def ordering(self) -> Ordering:
        with self.error_context():
            return super().ordering if len(self._cells) else self._base.ordering

    def __reduce__(self) -> tuple[type, tuple[Database, str]]:
        return System, (self.database, self.requested_solver)

    def borrowed_solver(self) -> UpdatedSolver | None:
        if not self._update_pays():
            return None
        cells, shape = self._cells, self.database.shape("technosphere")
        change = sparse.coo_array((cells.delta, (cells.row, cells.column)), shape=shape)
        return UpdatedSolver(self._base.solve, change, self.ordering)

    def _update_pays(self) -> bool:
        """The series needs no factors, so an update on it would only add solves."""
        rank = min(len(np.unique(self._cells.row)), len(np.unique(self._cells.column)))
        if rank == 0 or rank > _HIGHEST_RANK:
            return rank == 0
        will_factorize = self.requested_solver in ("pardiso", "superlu")
        return (will_factorize or self._base.is_prepared) and self._base.solver_name != "series"

    @contextmanager
    def error_context(self) -> Iterator[None]:
        try:
            yield
        except FastLCAError as error:
            raise named_error(self._name, error) from None


def named_error(name: str, error: FastLCAError) -> FastLCAError:
    start = f"Scenario '{name}'"
    return error if str(error).startswith(start) else FastLCAError(f"{start}: {error}")
