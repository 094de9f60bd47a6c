"""Every derivative of a result, from one transposed solve (Heijungs 2010, Table 3).

With t = ∂z/∂h̃, u = ∂z/∂h, c = ∂z/∂g, r = ∂z/∂ḣ and y = A⁻ᵀ ∂z/∂s, the derivatives by each
input are outer products, such as ∂z/∂a_ij = −y_i s_j.
"""

from dataclasses import dataclass
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from fastlca.core.outputs import Output, unit_vectors
from fastlca.core.system import System, refuse_overflow
from fastlca.kernels.gradients import add_coefficients
from fastlca.model.arrays import Floats, Integers
from fastlca.model.database import Database
from fastlca.model.demand import Demand, demand_amounts, demand_vector
from fastlca.model.entries import Entries
from fastlca.model.normalization import reciprocal_totals

NORMALIZED_LEVELS = ("normalized", "weighted")
_KEPT_RESULTS = 64


@dataclass(frozen=True, eq=False)
class Point:
    """The solution about which results are expanded: f, s, g and h.

    `demanded` holds the products that have a demand row. In a `difference` of two demands, the
    deviations of the demand cancel.
    """

    database: Database
    demanded: Integers
    difference: bool
    demand: Floats
    scaling: Floats
    inventory: Floats
    impacts: Floats

    def values(self, level: str) -> Floats:
        """The results at a level, by position."""
        if level not in NORMALIZED_LEVELS:
            return {"scaling": self.scaling, "inventory": self.inventory}.get(level, self.impacts)
        normalized = self.impacts * reciprocal_totals(self.database)
        return normalized if level == "normalized" else np.array([normalized @ self._weights()])

    def by_normalized(self, level: str, positions: Integers) -> Floats:
        """t, as categories x results. For impacts it is u."""
        if level == "weighted":
            return self._weights()[:, None]
        return unit_vectors(len(self.impacts), positions)

    def entries(self, name: str) -> Entries:
        """An input's exchanges. Those of the demand are its amounts, not its deviations."""
        if name != "demand":
            return self.database.entries[name]
        return Entries.build(row=self.demanded, column=0, amount=self.demand[self.demanded])

    def _weights(self) -> Floats:
        return np.asarray(self.database.weights)


class Outer(NamedTuple):
    """A part of the derivatives by one input: ∂z_k/∂x_ij = left[i, k] × right[j]."""

    input: str
    left: Floats
    right: Floats


# Ranking the inputs of one category after another is the usual job, so a System's last
# solution and last few transposed solutions are kept for as long as it lives.
_solutions: WeakKeyDictionary[System, tuple[Floats, Floats, Floats, Floats]] = WeakKeyDictionary()
_adjoints: WeakKeyDictionary[System, dict[Output, Floats]] = WeakKeyDictionary()


def solve_point(system: System, demand: Demand, minus: Demand | None = None) -> Point:
    """Results are linear in the demand, so a difference needs only the difference of demands."""
    database = system.database
    vector, demanded = demand_vector(database, demand), list(demand_amounts(database, demand))
    if minus is None:
        demanded += database.entries["demand"].row.tolist()
    else:
        vector -= demand_vector(database, minus)
        demanded += demand_amounts(database, minus)
    known = _solutions.get(system)
    if known is None or not np.array_equal(known[0], vector):
        scaling = system.solve(vector)
        inventory = database.biosphere @ scaling
        impacts = database.characterization @ inventory
        refuse_overflow(inventory, impacts)
        known = _solutions[system] = vector, scaling, inventory, impacts
    return Point(database, np.unique(demanded), minus is not None, *known)


def gradient(system: System, point: Point, level: str, positions: Integers) -> list[Outer]:
    """The derivatives of some results of one level. Parts that are zero are left out."""
    database, one = point.database, np.ones(1)
    parts = []
    if level == "scaling":
        by_inventory = None
    elif level == "inventory":
        by_inventory = unit_vectors(len(point.inventory), positions)
    else:
        by_impacts = point.by_normalized(level, positions)
        if level in NORMALIZED_LEVELS:
            reciprocals = reciprocal_totals(database)
            normalized = (point.impacts * reciprocals)[:, None]
            by_impacts = by_impacts * reciprocals[:, None]
            parts += _by_totals(database, -by_impacts * normalized)
            if level == "weighted":
                parts.append(Outer("weights", normalized, one))
        by_inventory = database.characterization.T @ by_impacts
        parts.append(Outer("characterization", by_impacts, point.inventory))
    if by_inventory is not None:
        parts.append(Outer("biosphere", by_inventory, point.scaling))
    by_demand = _adjoint(system, level, positions, by_inventory)
    return [
        Outer("technosphere", by_demand, -point.scaling),
        Outer("demand", by_demand, one),
        *parts,
    ]


def coefficients(parts: list[Outer], name: str, entries: Entries) -> Floats:
    """The derivative of the first result by each of these entries of an input."""
    found = np.zeros(len(entries))
    for part in parts:
        if part.input == name and entries:
            add_coefficients(
                entries.row, entries.column, vector(part.left[:, 0]), vector(part.right), found
            )
    return found


def vector(values: Floats) -> Floats:
    """As the kernels are compiled for."""
    return np.require(values, np.float64, ["C", "W"])


def _by_totals(database: Database, by_totals: Floats) -> list[Outer]:
    if (interventions := database.intervention_totals) is None:
        return [Outer("category_totals", by_totals, np.ones(1))]
    return [
        Outer("characterization", by_totals, interventions),
        Outer("intervention_totals", database.characterization.T @ by_totals, np.ones(1)),
    ]


def _adjoint(
    system: System, level: str, positions: Integers, by_inventory: Floats | None
) -> Floats:
    outputs = [Output(level, position) for position in positions.tolist()]
    known = _adjoints.get(system, {})
    if all(output in known for output in outputs):
        return np.column_stack([known[output] for output in outputs])
    biosphere = system.database.biosphere
    if by_inventory is None:
        by_scaling = unit_vectors(biosphere.shape[1], positions)
    elif level == "inventory":
        by_scaling = biosphere[positions].T.toarray(order="C")
    else:
        by_scaling = biosphere.T @ by_inventory
    refuse_overflow(by_scaling)
    solved = system.solve(by_scaling, transposed=True)
    if len(outputs) <= _KEPT_RESULTS:
        _adjoints[system] = dict(zip(outputs, solved.T, strict=True))
    return solved
