"""The rows of a table of key issues: uncertain variables, or groups of them."""

import warnings

import numpy as np
import pandas as pd

from fastlca.analysis.taylor.expansion import Decomposition, Expansion
from fastlca.core.outputs import Outputs
from fastlca.core.rankings import INPUTS, check_top, entry_table, in_process, ranked
from fastlca.errors import FastLCAWarning
from fastlca.model.arrays import Floats, Integers
from fastlca.model.labels import choose


def check_ranking(top: int | None, group_by: str | None) -> str | None:
    """Refuse bad arguments, and return the grouping as plain text."""
    check_top(top)
    return None if group_by is None else str(choose(group_by, ("process", "input"), "grouping"))


def ranked_issues(
    expansion: Expansion, output: Outputs, top: int | None, group_by: str | None
) -> pd.DataFrame:
    """The table of `key_issues`, for any expansion."""
    check_ranking(top, group_by)
    found = expansion.decompose(output)
    expansion.warn_of_jumps(output)
    if not found.variance:
        warnings.warn(
            f"There are no shares, since {output.describe()} has no variance.",
            FastLCAWarning,
            stacklevel=3,
        )
    if group_by:
        rows = IssueRows(expansion, found, group_by)
        return rows.table(ranked(np.abs(rows.terms), top))
    sizes = np.abs(found.terms)
    sizes[expansion.spreads.unused] = sizes[expansion.spreads.held] = -1
    chosen = ranked(sizes, top)
    return _variable_table(expansion, found, chosen[sizes[chosen] >= 0])


class IssueRows:
    """All the rows, unranked.

    Attributes:
        row_of: the row of each variable; −1 for one that is not in use, or is held.
        terms: each row's term of the variance.
    """

    def __init__(self, expansion: Expansion, found: Decomposition, group_by: str | None) -> None:
        self._expansion, self.found, spreads = expansion, found, expansion.spreads
        is_listed = ~spreads.held
        is_listed[spreads.unused] = False
        self._variables = variables = np.flatnonzero(is_listed)
        rows, self._labels = np.arange(len(variables)), None
        if group_by:
            groups, labels = _groups(expansion, found, variables, group_by)
            used, rows = np.unique(groups, return_inverse=True)
            self._labels = labels.iloc[used]
        self._counts = np.bincount(rows)
        self.terms = np.bincount(rows, found.terms[variables]).astype(float)
        self.row_of = np.full(len(is_listed), -1)
        self.row_of[variables] = rows

    def __len__(self) -> int:
        return len(self.terms)

    def table(self, rows: Integers) -> pd.DataFrame:
        if self._labels is None:
            return _variable_table(self._expansion, self.found, self._variables[rows])
        table = self._labels.iloc[rows].reset_index(drop=True)
        shares = _shares(self.terms[rows], self.found.variance)
        return table.assign(**shares, inputs=self._counts[rows])


def _variable_table(
    expansion: Expansion, found: Decomposition, variables: Integers
) -> pd.DataFrame:
    places, factors = expansion.locate(variables, found.gradient)
    return entry_table(
        expansion.point.database,
        places,
        **_shares(found.terms[variables], found.variance),
        input_variance=factors**2 * expansion.spreads.stated[variables],
        exchanges=expansion.spreads.feeds[variables],
    )


def _groups(
    expansion: Expansion, found: Decomposition, variables: Integers, group_by: str
) -> tuple[Integers, pd.DataFrame]:
    """The group of each variable, and the labels of all groups."""
    places = expansion.locate(variables, found.gradient)[0]
    if group_by == "input":
        return places.inputs, pd.DataFrame({"input": INPUTS})
    # Factors, totals, weights and the demand belong to no process: each kind is a group.
    processes = expansion.point.database.processes[["name", "location"]]
    others = pd.DataFrame({"process": "", "name": INPUTS, "location": ""})
    groups = np.where(in_process(places), len(INPUTS) + places.columns, places.inputs)
    return groups, pd.concat([others, processes.reset_index(names="process")])


def _shares(terms: Floats, variance: float) -> dict[str, Floats]:
    shares = terms / (variance if variance else np.nan)
    return {"variance": terms, "share": shares, "cumulative_share": np.cumsum(shares)}
