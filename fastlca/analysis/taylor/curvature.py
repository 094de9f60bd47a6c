"""Second derivatives of a result by chosen entries, from one forward solve for each."""

import numpy as np

from fastlca.core.adjoint import Outer, Point
from fastlca.core.outputs import Outputs
from fastlca.core.rankings import INPUTS, Places
from fastlca.core.system import System, refuse_overflow
from fastlca.model.arrays import Floats
from fastlca.model.normalization import reciprocal_totals


def hessian(
    system: System, point: Point, output: Outputs, parts: list[Outer], places: Places
) -> Floats:
    """∂²z/∂x_a∂x_b for every pair of these entries.

    Each step from f to W multiplies an input by an earlier result. Its share T_ab is the change
    of the input by a, times the change of the earlier result by b, weighted by the derivative of
    z by the step's outcome. The second derivatives are T + Tᵀ.
    """
    database, count = point.database, len(places.inputs)
    members = {name: np.flatnonzero(places.inputs == n) for n, name in enumerate(INPUTS)}

    def moved(name: str, operand: Floats | None = None) -> Floats:
        """The change of an input by each entry, times what the input multiplies."""
        own, change = members[name], np.zeros((database.shape(name)[0], count))
        change[places.rows[own], own] = 1 if operand is None else operand[places.columns[own]]
        return change

    half = np.zeros((count, count))

    def add_step(name: str, weight: Floats, earlier: Floats) -> None:
        own = members[name]
        half[own] += weight[places.rows[own], None] * earlier[places.columns[own]]

    scaling = system.solve(moved("demand") - moved("technosphere", point.scaling))
    inventory = database.biosphere @ scaling + moved("biosphere", point.scaling)
    interventions = moved("intervention_totals")
    for name, left, right in parts:
        if name == "technosphere":
            add_step(name, -left[:, 0], scaling)
        elif name == "biosphere":
            add_step(name, left[:, 0], scaling)
        elif name == "characterization":  # Q multiplies g, and in case 1 also ġ.
            add_step(name, left[:, 0], inventory if right is point.inventory else interventions)

    if output.uses_references:
        impacts = database.characterization @ inventory + moved("characterization", point.inventory)
        totals = moved("category_totals") + database.characterization @ interventions
        if database.intervention_totals is not None:
            totals += moved("characterization", database.intervention_totals)
        reciprocals = reciprocal_totals(database)[:, None]
        normalized = (impacts - point.impacts[:, None] * reciprocals * totals) * reciprocals
        half -= (output.by_impacts(database) * totals).T @ normalized
        if output.is_weighted:
            half += moved("weights").T @ normalized
    refuse_overflow(half)
    return half + half.T
