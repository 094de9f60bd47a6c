"""Which uncertain inputs make up the variance of a result (Heijungs 2010, Table 6)."""

import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from fastlca.analysis.taylor.expansion import Decomposition, Expansion
from fastlca.analysis.taylor.spreads import taylor_options
from fastlca.core.outputs import Outputs
from fastlca.core.rankings import INPUTS, check_top, entry_table, in_process, ranked
from fastlca.core.system import System, require_system
from fastlca.errors import FastLCAWarning
from fastlca.model.arrays import Floats, Integers
from fastlca.model.demand import Demand
from fastlca.model.labels import choose


def key_issues(
    system: System,
    demand: Demand,
    of: str,
    *,
    top: int | None = None,
    group_by: str | None = None,
    minus: Demand | None = None,
    correlations: Iterable[Any] | None = None,
    about: str = "amounts",
    lognormal: str = "median",
) -> pd.DataFrame:
    """Each uncertain input's term of the variance of one result, largest first.

    `variance` is the term and `share` its part of the whole. A variable that feeds several
    exchanges has one row, under the exchange through which it acts most. Two correlated inputs
    each get half of their covariance term, so a share can be negative.

    Args:
        of: "scaling:ID", "inventory:ID", "impact:ID", "normalized:ID" or "weighted".
        top: return only this many rows. Shares remain parts of the whole variance.
        group_by: add the rows up by "process" or by "input".
        minus, correlations, about, lognormal: as for `variance`.
    """
    require_system(system)
    output = Outputs.parse(system.database, of)
    options = taylor_options(lognormal, correlations)
    expansion = Expansion(system, demand, options, minus=minus, about=about)
    return ranked_issues(expansion, output, top, group_by)


def ranked_issues(
    expansion: Expansion, output: Outputs, top: int | None, group_by: str | None
) -> pd.DataFrame:
    """The table of `key_issues`, for any expansion."""
    check_top(top)
    if group_by is not None:
        choose(group_by, ("process", "input"), "grouping")
    found = expansion.decompose(output)
    expansion.warn_of_jumps(output)
    if not found.variance:
        warnings.warn(
            f"There are no shares, since {output.describe()} has no variance.",
            FastLCAWarning,
            stacklevel=3,
        )
    if group_by:
        return _grouped(expansion, found, group_by, top)
    return issue_table(expansion, found, leading_variables(expansion, found, top))


def leading_variables(expansion: Expansion, found: Decomposition, top: int | None) -> Integers:
    """The positions of the variables in use, by the size of their terms."""
    sizes = np.abs(found.terms)
    sizes[expansion.spreads.unused] = -1
    chosen = ranked(sizes, top)
    return chosen[sizes[chosen] >= 0]


def issue_table(expansion: Expansion, found: Decomposition, variables: Integers) -> pd.DataFrame:
    """The rows of `key_issues` for these variables."""
    places, factors = expansion.locate(variables, found.gradient)
    return entry_table(
        expansion.point.database,
        places,
        **_shares(found.terms[variables], found.variance),
        input_variance=factors**2 * expansion.spreads.stated[variables],
        exchanges=expansion.spreads.feeds[variables],
    )


def _grouped(
    expansion: Expansion, found: Decomposition, group_by: str, top: int | None
) -> pd.DataFrame:
    variables = np.flatnonzero(expansion.spreads.feeds)
    places = expansion.locate(variables, found.gradient)[0]
    groups, labels = places.inputs, pd.DataFrame({"input": INPUTS})
    if group_by == "process":
        # Factors, totals, weights and the demand belong to no process: each kind is a group.
        processes = expansion.point.database.processes[["name", "location"]]
        groups = np.where(in_process(places), len(INPUTS) + places.columns, groups)
        others = pd.DataFrame({"process": "", "name": INPUTS, "location": ""})
        labels = pd.concat([others, processes.reset_index(names="process")])
    counts = np.bincount(groups, minlength=len(labels))
    terms = np.bincount(groups, found.terms[variables], len(labels)).astype(float)
    chosen = np.flatnonzero(counts)
    chosen = chosen[ranked(np.abs(terms[chosen]), top)]
    table = labels.iloc[chosen].reset_index(drop=True)
    return table.assign(**_shares(terms[chosen], found.variance), inputs=counts[chosen])


def _shares(terms: Floats, variance: float) -> dict[str, Floats]:
    shares = terms / (variance if variance else np.nan)
    return {"variance": terms, "share": shares, "cumulative_share": np.cumsum(shares)}
