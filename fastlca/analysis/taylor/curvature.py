"""Second derivatives of a result by chosen inputs, from one forward solve for each."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from fastlca.core.adjoint import Outer, Point
from fastlca.core.chain_rule import Slopes, by_formulas
from fastlca.core.outputs import Outputs
from fastlca.core.rankings import INPUTS, Places
from fastlca.core.system import System, refuse_overflow
from fastlca.model.arrays import Floats, Integers
from fastlca.model.entries import AXES
from fastlca.model.normalization import reciprocal_totals
from fastlca.model.parameters import PARAMETER, formula_entries, formulas_in


def hessian(
    system: System, point: Point, output: Outputs, parts: list[Outer], places: Places
) -> Floats:
    """∂²z/∂x_a∂x_b for every pair of these entries or parameters; NaN where there is none."""
    database, count = point.database, len(places.inputs)
    moves = {}
    for number, name in enumerate(AXES):
        own = np.flatnonzero(places.inputs == number)
        moves[name] = _Moves(places.rows[own], places.columns[own], _spread_over(own, count))
    own = np.flatnonzero(places.inputs == INPUTS.index(PARAMETER))
    if not len(own):
        return _through_entries(system, point, output, parts, moves)

    nodes, slopes = places.rows[own], Slopes(formulas_in(database))
    seeds = by_formulas(database, parts)
    tangents = slopes.forward(nodes) @ _spread_over(own, count)
    # An entry without a finite slope does not reach the result, or else `lacking` has its input.
    tangents.data[~np.isfinite(tangents.data)] = 0
    for name, (positions, feeding) in formula_entries(database).items():
        entries, direct = database.entries[name].take(positions), moves[name]
        moves[name] = _Moves(
            np.concatenate([direct.rows, entries.row]),
            np.concatenate([direct.columns, entries.column]),
            sparse.vstack([direct.by, tangents[feeding].multiply(entries.factor[:, None])], "csr"),
        )
    found = _through_entries(system, point, output, parts, moves)
    found[np.ix_(own, own)] += slopes.curvature(seeds, nodes)
    lacking = own[slopes.lacks_derivative(seeds)[nodes]]
    found[lacking] = found[:, lacking] = np.nan
    return np.where(np.isfinite(found), found, np.nan)


class _Moves(NamedTuple):
    """Some entries of one input, and `by` how much each changes with each of the chosen inputs."""

    rows: Integers
    columns: Integers
    by: sparse.csr_array


def _spread_over(positions: Integers, count: int) -> sparse.csr_array:
    return sparse.eye_array(count, format="csr")[positions]


def _through_entries(
    system: System, point: Point, output: Outputs, parts: list[Outer], moves: dict[str, _Moves]
) -> Floats:
    """The second derivatives, if entries changed in proportion to the chosen inputs.

    Each step from f to W multiplies an input by an earlier result. Its share T_ab is the change
    of the input by a, times the change of the earlier result by b, weighted by the derivative of
    z by the step's outcome. The second derivatives are T + Tᵀ.
    """
    database, count = point.database, moves["demand"].by.shape[1]

    def moved(name: str, operand: Floats | None = None) -> Floats:
        """The change of an input by each entry, times what the input multiplies."""
        rows, columns, by = moves[name]
        sizes = np.ones(len(rows)) if operand is None else operand[columns]
        shape = database.shape(name)[0], len(rows)
        return np.asarray(
            (sparse.csr_array((sizes, (rows, np.arange(len(rows)))), shape) @ by).toarray()
        )

    half = np.zeros((count, count))

    def add_step(name: str, weight: Floats, earlier: Floats) -> None:
        rows, columns, by = moves[name]
        half[:] += by.T @ (weight[rows, None] * earlier[columns])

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
