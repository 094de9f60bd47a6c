"""Very many values of parameters: solve the background once, and then only the changed processes.

Let J be the processes with an entry that changes, and t their scaling factors. In the matrix A′,
each column of J is replaced by one unit of its own product. A′⁻¹(f − A_J t) is then the scaling of
all other processes, provided that it is zero in J. With W as the rows J of A′⁻¹, that is

    (W A_J) t = W f.

W A_J is as sparse as the links between the changed processes. It is solved for thousands of cases
at once, by an elimination in which every number is an array over the cases.
"""

from dataclasses import replace
from typing import Self

import numpy as np
from scipy import sparse

from fastlca.analysis.scenarios.low_rank import responses
from fastlca.core.outputs import Outputs
from fastlca.core.overdrawn import loops_under, meant_producers
from fastlca.core.system import System
from fastlca.errors import FastLCAError
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.entries import Entries, Role
from fastlca.model.normalization import reference_totals
from fastlca.solvers.ordering import inverse

# Beyond these, a case costs about as much as solving the whole database for it.
_MOST_PROCESSES = 2_000
_MOST_UPDATES = 200_000
_LARGEST_TABLE = 2**24
# A pivot that falls to this part of its diagonal cell has lost digits, as its loop nears a gain of
# 1. A larger value would send more sound cases to the slower solvers.
_SMALLEST_PIVOT = 1e-3

_MATRICES = ("technosphere", "biosphere", "characterization")


class Condensed:
    """The outputs of some demands, for any amounts of some entries. Threads may share it."""

    @classmethod
    def of(
        cls, system: System, changing: dict[str, Integers], outputs: Outputs, demands: Floats
    ) -> Self | None:
        """None where it would not pay, or where the other solvers must judge the system."""
        database, nothing = system.database, np.zeros(0, int)
        moved = {
            name: database.entries[name].take(changing.get(name, nothing)) for name in _MATRICES
        }
        columns = np.union1d(moved["technosphere"].column, moved["biosphere"].column)
        rows = np.union1d(np.flatnonzero(demands.any(axis=1)), moved["technosphere"].row)
        probes = len(columns) + len(outputs.positions) + len(moved["characterization"])
        cells = probes * (len(columns) + len(rows) + sum(map(len, moved.values())))
        if len(columns) > _MOST_PROCESSES or cells > _LARGEST_TABLE or loops_under(system, rows):
            return None
        try:
            return cls(system, changing, moved, columns, outputs, demands)
        except FastLCAError:
            return None

    def __init__(
        self,
        system: System,
        changing: dict[str, Integers],
        moved: dict[str, Entries],
        columns: Integers,
        outputs: Outputs,
        demands: Floats,
    ) -> None:
        self._outputs, self._factors, count = outputs, moved["characterization"], len(columns)
        fixed = system.database.with_entries(
            None,
            **{name: _without(system.database.entries[name], at) for name, at in changing.items()},
        )
        # What is read of the scaling: the outputs, and the flows whose factors change.
        flows = sparse.eye_array(len(fixed.flows), format="csr")[self._factors.column]
        by_flow = sparse.vstack([outputs.per_flow(fixed), flows], format="csr")
        readings = sparse.vstack([outputs.per_process(fixed), flows @ fixed.biosphere], "csr")
        processes = sparse.eye_array(len(fixed.processes), format="csr")
        in_background = sparse.diags_array(1.0 - np.isin(np.arange(len(fixed.processes)), columns))
        probes = sparse.vstack([processes[columns], readings @ in_background], format="csr")

        rows, row_of = np.unique(moved["technosphere"].row, return_inverse=True)
        sources = [sparse.csc_array(demands), fixed.technosphere[:, columns], processes[:, rows]]
        with _cut_system(system, fixed.entries["technosphere"], columns) as cut:
            table = responses(cut, probes, sparse.hstack(sources, format="csc"))
        by_demand, by_column, by_row = np.split(table, np.cumsum([demands.shape[1], count]), axis=1)
        by_entry = by_row[:, row_of]

        self._owners = {
            name: np.searchsorted(columns, moved[name].column) for name in _MATRICES[:2]
        }
        self._needed, self._direct = by_demand[:count], by_demand[count:]
        self._per_run = readings[:, columns].toarray() - by_column[count:]
        self._per_amount = {
            "technosphere": -by_entry[count:],
            "biosphere": by_flow[:, moved["biosphere"].row].toarray(),
        }
        self._elimination = _Elimination(
            by_column[:count], by_entry[:count], self._owners["technosphere"]
        )
        stated = self._elimination.factors(moved["technosphere"].amount[:, None])
        self._signs = np.sign(stated[:count])
        self.size = len(stated) + len(self._direct) * demands.shape[1]

        positions, weights = outputs.positions, system.database.weights
        self._to_outputs = sparse.csr_array(
            (positions[:, None] == self._factors.row) * float(outputs.uses_characterization)
        )
        self._interventions = fixed.intervention_totals
        self._totals = self._weights = np.ones(1)
        if outputs.uses_references and weights is not None:
            self._weights = weights[positions]
        if outputs.has_totals and self._interventions is not None:
            self._totals = (fixed.characterization @ self._interventions)[positions]
        elif outputs.has_totals:
            self._totals = np.asarray(reference_totals(system.database))[positions]

    def values(self, amounts: dict[str, Floats], cases: int) -> tuple[Floats, Flags]:
        """Cases x demands x outputs from entries x cases, and the cases that can be trusted."""
        amounts = {name: amounts.get(name, np.zeros((0, cases))) for name in _MATRICES}
        count, factors = len(self._outputs.positions), amounts["characterization"]
        found = np.empty((cases, self._needed.shape[1], count))
        with np.errstate(all="ignore"):
            cells = self._elimination.cells(amounts["technosphere"])
            diagonal = np.abs(cells[: len(self._signs)])
            self._elimination.factorize(cells)
            sound = (cells[: len(self._signs)] * self._signs > _SMALLEST_PIVOT * diagonal).all(
                axis=0
            )
            for demand, needed in enumerate(self._needed.T):
                runs = self._elimination.solve(cells, needed)
                read = self._direct[:, [demand]] + self._per_run @ runs
                for name, owners in self._owners.items():
                    read += self._per_amount[name] @ (amounts[name] * runs[owners])
                found[:, demand] = (read[:count] + self._to_outputs @ (factors * read[count:])).T
            if self._outputs.uses_references:
                found = self._outputs.finished(found, self._totals_with(factors), self._weights)
        return found, np.asarray(sound & np.isfinite(found).all(axis=(1, 2)))

    def _totals_with(self, factors: Floats) -> Floats:
        """Totals that come from an inventory change with the factors."""
        if self._interventions is None:
            return self._totals
        moved = self._to_outputs @ (factors * self._interventions[self._factors.column, None])
        return np.asarray((self._totals + moved.T)[:, None])


def _without(entries: Entries, positions: Integers) -> Entries:
    amount = entries.amount.copy()
    amount[positions] = 0
    return replace(entries, amount=amount)


def _cut_system(system: System, entries: Entries, columns: Integers) -> System:
    products = inverse(meant_producers(system))[columns]
    units = Entries.build(row=products, column=columns, amount=1.0, role=Role.PRODUCTION)
    cut = Entries.concatenate([entries.take(~np.isin(entries.column, columns)), units])
    database = system.database.with_entries(technosphere=cut)
    return System(database, system.requested_solver, threads=system.threads)


class _Elimination:
    """LU of the matrix `fixed` + Σ_e amount_e `by_entry`[:, e] in the column `owners`[e].

    Cells are rows of one array with a column for each case, and the diagonal comes first. Pivots
    are on the diagonal, in the order that makes the least fill: none where there is no loop.
    """

    def __init__(self, fixed: Floats, by_entry: Floats, owners: Integers) -> None:
        size = len(fixed)
        self._cell = {(at, at): at for at in range(size)}
        rows, entries = np.nonzero(by_entry)
        varying = [
            self._at(*pair) for pair in zip(rows.tolist(), owners[entries].tolist(), strict=True)
        ]
        given = [self._at(row, column) for row, column in np.argwhere(fixed).tolist()]
        self._order, self._updates = self._planned(size)
        self._fixed = np.zeros((len(self._cell), 1))
        self._fixed[given, 0] = fixed[np.nonzero(fixed)]
        shape = len(self._cell), by_entry.shape[1]
        self._by_amounts = sparse.csr_array((by_entry[rows, entries], (varying, entries)), shape)

    def cells(self, amounts: Floats) -> Floats:
        return np.asarray(self._fixed + self._by_amounts @ amounts)

    def factors(self, amounts: Floats) -> Floats:
        cells = self.cells(amounts)
        with np.errstate(all="ignore"):
            self.factorize(cells)
        return cells

    def factorize(self, cells: Floats) -> None:
        for target, left, pivot, right in self._updates:
            cells[target] -= cells[left] / cells[pivot] * cells[right]

    def solve(self, factors: Floats, needed: Floats) -> Floats:
        """Processes x cases."""
        found = np.repeat(needed[:, None], factors.shape[1], axis=1)
        for pivot, below, _ in self._order:
            found[pivot] /= factors[pivot]
            for row, cell in below:
                found[row] -= factors[cell] * found[pivot]
        for pivot, _, beside in reversed(self._order):
            for column, cell in beside:
                found[pivot] -= factors[cell] / factors[pivot] * found[column]
        return found

    def _at(self, row: int, column: int) -> int:
        return self._cell.setdefault((row, column), len(self._cell))

    def _planned(self, size: int) -> tuple[list[tuple], list[tuple[int, int, int, int]]]:
        """Each pivot with the cells below and beside it, and the updates of the factorisation."""
        in_row, in_column = ([set[int]() for _ in range(size)] for _ in range(2))
        for row, column in self._cell:
            if row != column:
                in_row[row].add(column)
                in_column[column].add(row)
        order, updates, left = [], [], set(range(size))
        while left:
            pivot = min(left, key=lambda at: (len(in_row[at]) * len(in_column[at]), at))
            left.remove(pivot)
            below = [(row, self._at(row, pivot)) for row in sorted(in_column[pivot])]
            beside = [(column, self._at(pivot, column)) for column in sorted(in_row[pivot])]
            order.append((pivot, below, beside))
            for row, lower in below:
                in_row[row].remove(pivot)
                for column, upper in beside:
                    updates.append((self._at(row, column), lower, pivot, upper))
                    if row != column:
                        in_row[row].add(column)
                        in_column[column].add(row)
            for column, _ in beside:
                in_column[column].remove(pivot)
            if len(updates) > _MOST_UPDATES:
                raise FastLCAError("The changed processes form too large a loop.")
        return order, updates
