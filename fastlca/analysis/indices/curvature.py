"""Where E[(∂z/∂x)²] var(x) is not the total effect of x, because z is not linear in it.

A change δ moves z by d δ / (1 + κδ). With ε = κ sd(x), the formula is then off by about
2ε² + 2ε skewness(x) of itself.
"""

import numpy as np

from fastlca.analysis.montecarlo.adjoints import Adjoints
from fastlca.analysis.taylor.curvature import hessian
from fastlca.analysis.taylor.expansion import Decomposition, Expansion
from fastlca.core.outputs import Outputs
from fastlca.core.rankings import Places
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.database import Database
from fastlca.model.entries import CERTAIN
from fastlca.model.variables import Distribution, Variables
from fastlca.solvers.iterative.layout import loop_numbers

# Each entry costs a solve, and each pair of them a number.
_MOST_ENTRIES = 512
# Stands for the skewness of a distribution that is neither lognormal nor symmetric.
_OTHER_SKEWNESS = 2.0


def may_bend(database: Database, adjoints: Adjoints, output: Outputs) -> Flags:
    """Flag the variables that a path to the result can meet twice, or that it divides by.

    A formula may do anything, so its inputs are flagged too.
    """
    count, edges = len(database.variables), adjoints.edges
    feeds = {
        name: np.bincount(entries.variable + 1, minlength=count + 1)[1:]
        for name, entries in database.entries.items()
        if entries
    }
    # The extra flag at the end takes the edges that are CERTAIN.
    flags = np.append(np.sum([own > 0 for own in feeds.values()], axis=0) > 1, False)
    flags[:CERTAIN] |= feeds["technosphere"] > 1
    loops = loop_numbers(adjoints.loops, len(adjoints.origins))
    on_loop = (loops[edges.row] == loops[edges.column]) & (loops[edges.row] >= 0)
    flags[edges.variable[on_loop | (edges.row == edges.column)]] = True
    if output.has_totals:
        divisors = ["category_totals", "intervention_totals"]
        if "intervention_totals" in feeds:
            divisors.append("characterization")
        for name in divisors:
            flags[database.entries[name].variable] = True
    return np.asarray(flags[:CERTAIN] | database.variables.gives_input())


def relative_errors(
    expansion: Expansion, found: Decomposition, output: Outputs, variables: Integers, growth: Floats
) -> Floats:
    """Of the formula for these variables, the first of them first; NaN for those not reached.

    κ is solved at the point of expansion, but the draws that carry an index are those in which
    other inputs make its loop stronger. `growth` is how many times larger the squared derivative
    is in the draws, and ε² is taken to grow with it.
    """
    errors, spreads = np.full(len(variables), np.nan), expansion.spreads
    variables = variables[np.cumsum(spreads.feeds[variables]) <= _MOST_ENTRIES]
    if not len(variables):
        return errors
    database, columns = expansion.point.database, []
    for number, (name, positions) in enumerate(spreads.positions(variables).items()):
        own = database.entries[name].take(positions)
        kinds = np.full(len(own), number)
        columns.append((own.variable, own.factor, kinds, own.row, own.column, own.amount))
    owners, factors, *places = map(np.concatenate, zip(*columns, strict=True))
    second = hessian(expansion.system, expansion.point, output, found.gradient, Places(*places))
    by_entry = (owners == variables[:, None]) * factors
    bends = ((by_entry @ second) * by_entry).sum(axis=1)
    with np.errstate(all="ignore"):
        reach = (
            np.abs(bends / found.derivatives[variables]) * np.sqrt(spreads.stated[variables]) / 2
        )
        skewness = _skewness(database.variables.take(variables))
        error = 2 * reach * (reach * growth[: len(variables)] + skewness)
    # Where the derivative is zero at the point of expansion, that point says nothing.
    errors[: len(variables)] = np.where(np.isnan(error), np.inf, error)
    return errors


def excess_kurtosis(variables: Variables) -> Floats:
    """Of lognormals without an upper end. Other tails are short, or the draws soon show them."""
    far_end = np.where(variables.negative, variables.minimum, variables.maximum)
    is_open = (variables.distribution == Distribution.LOGNORMAL) & ~np.isfinite(far_end)
    with np.errstate(over="ignore"):
        growth = np.exp(np.where(is_open, variables.scale, 0) ** 2)
        return np.asarray(growth**4 + 2 * growth**3 + 3 * growth**2 - 6)


def _skewness(variables: Variables) -> Floats:
    kinds = variables.distribution
    relative_variance = np.expm1(np.where(kinds == Distribution.LOGNORMAL, variables.scale, 0) ** 2)
    of_lognormal = (relative_variance + 3) * np.sqrt(relative_variance)
    is_free = ~(np.isfinite(variables.minimum) | np.isfinite(variables.maximum))
    is_symmetric = (kinds == Distribution.UNIFORM) | ((kinds == Distribution.NORMAL) & is_free)
    return np.select(
        [kinds == Distribution.LOGNORMAL, is_symmetric], [of_lognormal, 0.0], _OTHER_SKEWNESS
    )
