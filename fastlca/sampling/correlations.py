"""Correlations between chosen inputs, checked and turned into matrices between their variables."""

import numbers
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from fastlca.errors import FastLCAError, listing
from fastlca.model.arrays import Floats, Integers
from fastlca.model.cells import Cell, InputName, ambiguous, find_cell, variables_behind
from fastlca.model.database import Database
from fastlca.model.evaluation import Evaluation
from fastlca.model.parameters import PARAMETER, formulas_in, is_constant
from fastlca.model.variables import FORMULA
from fastlca.resources import blas_threads
from fastlca.sampling.options import centred_variables

# Distributions often come as float32, so two spreads that are meant to be equal may not quite be.
_SLACK = 1e-6
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Correlations:
    """The sorted positions of the correlated variables, and the Pearson matrix between them."""

    variables: Integers
    pearson: Floats
    _normal: Floats
    _names: tuple[str, ...]

    def mixing(self) -> Floats:
        """M such that Quantiles(ndtr(M @ independent normals)) has the Pearson correlations."""
        if names := self._conflict(self._normal, _SLACK):
            raise FastLCAError(
                f"The correlations between these inputs cannot be drawn: {names}. With their "
                "distributions, they would need normal scores with an impossible correlation "
                "matrix. Weaken the correlations."
            )
        mixing = np.zeros(self._normal.shape)
        for block in _blocks(self._normal):
            # On one thread, which suits any job's `threads` and gives all of them the same bits.
            with blas_threads(1):
                values, vectors = np.linalg.eigh(self._normal[block])
                # The symmetric root is unique, so draws do not depend on how LAPACK picks vectors.
                mixing[block] = vectors * np.sqrt(np.where(values > 1e-12, values, 0)) @ vectors.T
        return mixing / np.linalg.norm(mixing, axis=1, keepdims=True)

    def _conflict(self, matrix: Floats, tolerance: float) -> str:
        """The inputs that take part in a negative eigenvalue, if there is one."""
        for block in _blocks(matrix):
            with blas_threads(1):
                values, vectors = np.linalg.eigh(matrix[block])
            if values[0] < -tolerance:
                parts = np.abs(vectors[:, 0])
                involved = np.argsort(-parts, kind="stable")[: (parts > 1e-6).sum()]
                return listing(self._names[i] for i in block[0][involved, 0])
        return ""


def resolve_correlations(
    database: Database, correlations: Iterable[Any] | None, *, lognormal: str = "median"
) -> Correlations:
    """Check a list of (input, input, r). Pairs that are not listed are uncorrelated.

    r is the Pearson correlation of the two entries' values with the signs that they have in the
    matrices. An input is named as for `find_cell`.
    """
    pairs, names = _pairs(database, correlations)
    variables = np.array(sorted(names), np.int64)
    pearson, normal = np.eye(len(variables)), np.eye(len(variables))
    resolved = Correlations(variables, pearson, normal, tuple(names[v] for v in sorted(names)))
    if not pairs:
        return resolved
    from fastlca.sampling import moments, nataf

    table = centred_variables(database.variables.take(variables), lognormal)
    for variable, variance in zip(variables, moments.moments(table).variance, strict=True):
        if not np.isfinite(variance):
            raise moments.lacking_variance(database, variable, variance)
        if variance == 0:
            raise _certain(names[variable])
    expansions = nataf.expansions(table)
    for (first, second), (value, sign) in pairs.items():
        i, j = np.searchsorted(variables, (first, second))
        lowest, highest = nataf.attainable(expansions[i], expansions[j])
        if not lowest - _SLACK <= value <= highest + _SLACK:
            lowest, highest = sorted((sign * lowest, sign * highest))
            raise FastLCAError(
                f"A correlation of {sign * value:g} between {names[first]} and {names[second]} is "
                f"unattainable: their distributions allow {lowest:.6f} to {highest:.6f}."
            )
        pearson[i, j] = pearson[j, i] = value
        normal[i, j] = normal[j, i] = nataf.normal_correlation(expansions[i], expansions[j], value)
    if conflict := resolved._conflict(pearson, _ROUNDING):
        raise FastLCAError(
            "The correlation matrix is impossible (not positive semidefinite) for these inputs: "
            f"{conflict}. Pairs that are not listed count as uncorrelated."
        )
    return resolved


def _pairs(
    database: Database, correlations: Iterable[Any] | None
) -> tuple[dict[tuple[int, int], tuple[float, float]], dict[int, str]]:
    """r between variables with the sign that takes it to the entries, and the variables' names."""
    pairs: dict[tuple[int, int], tuple[float, float]] = {}
    names: dict[int, str] = {}
    if correlations is None:
        return pairs, names
    for item in correlations if isinstance(correlations, Iterable) else [correlations]:
        if not isinstance(item, tuple | list) or len(item) != 3:
            raise FastLCAError(f"Correlations are a list of (input, input, r); got {item!r:.120}.")
        (a, a_sign, a_name), (b, b_sign, b_name) = (_variable(database, one) for one in item[:2])
        given, sign, between = item[2], a_sign * b_sign, f"between {a_name} and {b_name}"
        if not isinstance(given, numbers.Real) or not -1 <= float(given) <= 1:
            raise FastLCAError(f"The correlation {between} must be from -1 to 1, not {given!r}.")
        value = sign * float(given)
        if a == b:
            if value != 1:
                raise FastLCAError(
                    f"The correlation {between} is {sign:g}, not {given:g}: "
                    "they are one uncertain quantity."
                )
            continue
        if pairs.setdefault((min(a, b), max(a, b)), (value, sign))[0] != value:
            raise FastLCAError(f"The correlation {between} is given twice, with different values.")
        names |= {a: a_name, b: b_name}
    return pairs, names


def _variable(database: Database, name: InputName) -> tuple[int, float, str]:
    cell = find_cell(database, name)
    if cell.input == PARAMETER:
        return *_input_behind(database, cell, cell.row), cell.describe(database)
    entries = database.entries[cell.input].take(cell.positions)
    if not entries:
        raise FastLCAError(f"Cannot correlate {cell.describe(database)}: there is no such entry.")
    entries = entries.take(~is_constant(database)[entries.variable] & (entries.factor != 0))
    if len(np.unique(entries.variable)) > 1:
        raise ambiguous(database, cell)
    if entries.factor.sum() == 0:
        raise _certain(cell.describe(database))
    variable, sign = int(entries.variable[0]), float(np.sign(entries.factor.sum()))
    if database.variables.distribution[variable] == FORMULA:
        variable, direction = _input_behind(database, cell, database.variables.node[variable])
        sign *= direction
    return variable, sign, cell.describe(database)


def _input_behind(database: Database, cell: Cell, node: int) -> tuple[int, float]:
    """The variable that a parameter or an exchange is drawn from, and the sign of its slope.

    Pearson's r carries over only to a multiple of a variable, which a formula need not be.
    """
    formulas, variables = formulas_in(database), variables_behind(database, cell)
    inputs = database.variables.node[variables]
    others = inputs[np.isin(inputs, formulas.parameters) & (inputs != node)]
    if len(others):
        names = listing(map(database.describe_variable, variables[np.isin(inputs, others)]), 4)
        raise FastLCAError(
            f"Cannot correlate {cell.describe(database)}: it follows {names}. Correlate that "
            "instead, as ('parameter', name)."
        )
    if len(inputs) > 1:
        raise ambiguous(database, cell)
    ends = formulas.nodes.factor[inputs, None] * np.array([0.0, 1.0])
    low, high = Evaluation(formulas, inputs, np.array([node]))(ends)[0]
    if low == high:
        raise _certain(cell.describe(database))
    return int(variables[0]), float(np.sign(high - low))


def _certain(name: str) -> FastLCAError:
    return FastLCAError(f"Cannot correlate {name}: it has no uncertainty.")


def _blocks(matrix: Floats) -> list[tuple[Any, ...]]:
    """The index of each group of variables that correlations connect."""
    if not len(matrix):
        return []
    from scipy.sparse.csgraph import connected_components

    count, groups = connected_components(matrix != 0, directed=False)
    return [np.ix_(groups == group, groups == group) for group in range(count)]
