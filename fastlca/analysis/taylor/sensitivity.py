"""Sensitivity coefficients and multipliers (Heijungs 2010, Tables 3 and 4)."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from fastlca.analysis.taylor.spreads import system_about
from fastlca.core.adjoint import Outer, Point, coefficients, gradient, solve_point
from fastlca.core.chain_rule import by_parameters, warn_of_lacking_derivatives
from fastlca.core.outputs import Outputs
from fastlca.core.rankings import INPUTS, Places, check_top, entry_table, ranked
from fastlca.core.system import System, refuse_overflow, require_system
from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.model.arrays import Floats
from fastlca.model.demand import Demand
from fastlca.model.entries import AXES
from fastlca.model.labels import choose
from fastlca.model.parameters import PARAMETER, formulas_in
from fastlca.sampling.options import CENTRES

# A result this much smaller than what one input gives to it is what rounding left of zero.
_CANCELLED = 1e-14


def sensitivity(
    system: System,
    demand: Demand,
    of: str,
    *,
    top: int | None = None,
    inputs: str | Iterable[str] | None = None,
    minus: Demand | None = None,
    about: str = "amounts",
    lognormal: str = "median",
) -> pd.DataFrame:
    """How one result z responds to each exchange or parameter x, largest multipliers first.

    `coefficient` is ∂z/∂x and `multiplier` is (∂z/∂x) x / z, with x signed as in its matrix.
    A parameter acts through all that follows it. Where it has no derivative, as a switch has none,
    both are NaN, with a warning. Parameters that have formulas are not listed.

    Args:
        of: "scaling:ID", "inventory:ID", "impact:ID", "normalized:ID" or "weighted".
        top: return only this many rows.
        inputs: return only rows of these inputs, such as "biosphere" or "parameter".
        minus: a second demand; z is then the first one's result minus this one's.
        about: take derivatives at the stated "amounts", or at the distributions' "means".
        lognormal: whether a lognormal's stated value is its "median" or its "mean".
    """
    require_system(system)
    check_top(top)
    choose(lognormal, CENTRES, "lognormal")
    names = INPUTS if inputs is None else inputs
    names = [names] if isinstance(names, str) else list(names)
    numbers = [INPUTS.index(choose(name, INPUTS, "input")) for name in names]
    if not numbers:
        raise FastLCAError("`inputs` is empty: name at least one input, or leave it out.")
    output = Outputs.parse(system.database, of)
    system = system_about(system, about, lognormal)
    point = solve_point(system, demand, minus)
    parts = gradient(system, point, output)
    places, slopes = all_coefficients(point, parts)
    if PARAMETER in names:
        warn_of_lacking_derivatives(point.database, places.rows[np.isnan(slopes)])
    effects = effects_of(places, slopes)
    result = result_or_nan(point, output, effects)
    if inputs is None:
        chosen = ranked(effects, top)
    else:
        kept = np.flatnonzero(np.isin(places.inputs, numbers))
        chosen = kept[ranked(effects[kept], top)]
    places, slopes = places.take(chosen), slopes[chosen]
    multipliers = slopes * places.amounts / result + 0.0  # Adding zero turns −0 into 0.
    return entry_table(point.database, places, coefficient=slopes, multiplier=multipliers)


def all_coefficients(point: Point, parts: list[Outer]) -> tuple[Places, Floats]:
    """Every entry and every parameter without a formula, and the result's derivative by it."""
    found = []
    for number, name in enumerate(AXES):
        own = point.entries(name)
        inputs = np.full(len(own), number, np.int8)
        found.append((inputs, own.row, own.column, own.amount, coefficients(parts, name, own)))
    refuse_overflow(*(slopes for *_, slopes in found))
    formulas = formulas_in(point.database)
    if len(nodes := formulas.parameters[formulas.is_input[formulas.parameters]]):
        inputs = np.full(len(nodes), INPUTS.index(PARAMETER), np.int8)
        slopes = by_parameters(point.database, parts, nodes)
        found.append((inputs, nodes, np.zeros_like(nodes), formulas.nodes.value[nodes], slopes))
    *columns, slopes = map(np.concatenate, zip(*found, strict=True))
    return Places(*columns), slopes


def effects_of(places: Places, slopes: Floats) -> Floats:
    """|x ∂z/∂x|, and zero where there is no derivative."""
    return np.fmax(np.abs(slopes * places.amounts), 0)


def result_or_nan(point: Point, output: Outputs, effects: Floats) -> float:
    """The result to divide by, given |x ∂z/∂x| of all entries; NaN with a warning for zero."""
    value = float(point.values(output)[0])
    if abs(value) > _CANCELLED * effects.max():
        return value
    warnings.warn(
        f"There are no multipliers, since {output.describe()} is zero"
        f"{' within rounding' if value else ''}. The coefficients stand.",
        FastLCAWarning,
        stacklevel=3,
    )
    return np.nan
