"""A System that borrows the factors of the one that its scenario changes."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property

import numpy as np
from scipy import sparse

from fastlca.analysis.scenarios.differences import Differences
from fastlca.core.system import System
from fastlca.errors import FastLCAError
from fastlca.model.database import Database
from fastlca.solvers.checked import CheckedSolver
from fastlca.solvers.ordering import Ordering
from fastlca.solvers.protocol import Inaccurate, Singular
from fastlca.solvers.update import UpdatedSolver

_UPDATE = "update"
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
        return self._base.solver_name if name == _UPDATE else name

    @cached_property
    def ordering(self) -> Ordering:
        with self._naming_the_scenario():
            return super().ordering if len(self._cells) else self._base.ordering

    def __reduce__(self) -> tuple[type, tuple[Database, str]]:
        return System, (self.database, self.requested_solver)

    def _prepare(self) -> tuple[str, CheckedSolver]:
        ordering, cells = self.ordering, self._cells
        if _UPDATE not in self._workload.failed:
            # Whatever goes wrong here, even in the base, the system's own solver has the last word.
            with suppress(Inaccurate, Singular, FastLCAError):
                if self._update_pays():
                    places = (cells.row, cells.column)
                    change = sparse.coo_array((cells.delta, places), shape=self._matrix.shape)
                    update = UpdatedSolver(self._base.solve, change, ordering)
                    solver = CheckedSolver(update, self._matrix, ordering.loops)
                    self._warn_about(self.requested_solver, solver)
                    return _UPDATE, solver
        with self._naming_the_scenario():
            return super()._prepare()

    def _update_pays(self) -> bool:
        """The series needs no factors, so an update on it would only add solves."""
        rank = min(len(np.unique(self._cells.row)), len(np.unique(self._cells.column)))
        if rank == 0 or rank > _HIGHEST_RANK:
            return rank == 0
        will_factorize = self.requested_solver in ("pardiso", "superlu")
        return (will_factorize or bool(self._base._active)) and self._base.solver_name != "series"

    @contextmanager
    def _naming_the_scenario(self) -> Iterator[None]:
        try:
            yield
        except FastLCAError as error:
            raise named_error(self._name, error) from None


def named_error(name: str, error: FastLCAError) -> FastLCAError:
    start = f"Scenario '{name}'"
    return error if str(error).startswith(start) else FastLCAError(f"{start}: {error}")
