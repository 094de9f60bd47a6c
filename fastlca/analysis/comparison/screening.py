"""Pick the few inputs that deserve Sobol indices, in groups that are independent of each other."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse.csgraph import connected_components

from fastlca.core.rankings import ranked
from fastlca.errors import FastLCAError
from fastlca.model.arrays import Floats, Integers
from fastlca.model.cells import InputName, find_cell, variables_behind
from fastlca.model.database import Database
from fastlca.model.parameters import PARAMETER
from fastlca.sampling.correlations import resolve_correlations
from fastlca.sampling.options import SamplingOptions


def group_numbers(database: Database, options: SamplingOptions) -> Integers:
    """A number for each variable, which those that correlations connect have in common."""
    groups = np.arange(len(database.variables))
    related = resolve_correlations(database, options.correlations, lognormal=options.lognormal)
    if len(related.variables):
        blocks = connected_components(related.pearson != 0, directed=False)[1]
        groups[related.variables] = len(groups) + blocks
    return groups


def leading_groups(groups: Integers, terms: Floats, top: int) -> list[Integers]:
    """The variables of the groups with the largest terms, none of them zero."""
    sizes = np.bincount(groups, terms).astype(float)
    return [np.flatnonzero(groups == group) for group in ranked(sizes, top) if sizes[group] > 0]


def named_groups(
    database: Database, groups: Integers, inputs: Iterable[InputName]
) -> list[Integers]:
    """The variables behind each name, with those that they are correlated with."""
    found: list[Integers] = []
    taken = np.zeros(len(groups), bool)
    for name in inputs:
        cell = find_cell(database, name)
        members = np.flatnonzero(np.isin(groups, groups[variables_behind(database, cell)]))
        if not len(members):
            exists = cell.input == PARAMETER or len(cell.positions)
            cause = "it has no uncertainty" if exists else "there is no such entry"
            raise FastLCAError(f"There is no Sobol index for {cell.describe(database)}: {cause}.")
        if taken[members].any():
            raise FastLCAError(
                f"Leave out {cell.describe(database)}: it is the same quantity as an earlier "
                "input, or correlated with one, so they have one index."
            )
        taken[members] = True
        found.append(members)
    if not found:
        raise FastLCAError("`inputs` is empty: name at least one input, or leave it out.")
    return found
