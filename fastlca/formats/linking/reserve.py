"""Keep the flows and factors that no process uses, and bring them out for a later import."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fastlca.formats.linking.part import Part, column_of, joined_labels
from fastlca.model.arrays import Integers
from fastlca.model.entries import CERTAIN, Entries
from fastlca.model.reserve import Reserve
from fastlca.model.variables import Variables

_OF_METHODS = ("characterization", "category_totals", "weights")


def parts_in_reserve(reserve: Reserve, host: Part) -> list[Part]:
    """The listed flows of a stored database, and its methods as they were read."""
    parts = [Part.listing(reserve.flows, host.notes)]
    # A database that is derived from another may have fewer categories.
    is_wanted = reserve.categories.index.isin(host.labels["categories"].index)
    in_use = _still_in_use(reserve, host.variables)
    for method in dict.fromkeys(column_of(reserve.categories, "part")):
        rows = np.flatnonzero((reserve.categories["part"] == method) & is_wanted)
        factors = reserve.factors.take(np.isin(reserve.factors.row, rows))
        columns, column = np.unique(factors.column, return_inverse=True)
        if not factors:
            continue
        categories = reserve.categories.iloc[rows]
        is_summed = (categories["duplicates"] == "sum").all()
        unwanted = ["part", "duplicates", *(["subcompartments"] if is_summed else [])]
        labels = {
            "categories": categories.drop(columns=unwanted, errors="ignore"),
            "flows": reserve.substances.iloc[columns],
        }
        factors = replace(factors, row=np.searchsorted(rows, factors.row), column=column)
        entries = {"characterization": factors}
        parts.append(Part(host.notes, labels, entries, reserve.variables, host=host, in_use=in_use))
    return parts


def _still_in_use(reserve: Reserve, variables: Variables) -> Integers:
    """One that is derived from another, as a draw is, may also have lost its variables."""
    return np.where(reserve.in_use < len(variables), reserve.in_use, CERTAIN)


def without_unused_flows(part: Part) -> list[Part]:
    """Matrices that list all their flows, as an inventory, its methods and a list of flows."""
    flows, biosphere = part.labels["flows"], part.entries.get("biosphere", Entries.empty())
    used, row = np.unique(biosphere.row, return_inverse=True)
    inventory = replace(
        part,
        labels={kind: part.labels[kind] for kind in ("processes", "products")}
        | {"flows": flows.iloc[used]},
        entries={k: v for k, v in part.entries.items() if k in ("technosphere", "demand")}
        | {"biosphere": replace(biosphere, row=row)},
        normalization_sets=[],
    )
    methods = replace(
        part,
        labels={"categories": part.labels["categories"], "flows": flows},
        entries={
            k: v for k, v in part.entries.items() if k in (*_OF_METHODS, "intervention_totals")
        },
        cutoffs=None,
    )
    return [inventory, methods, Part.listing(flows, part.notes)]


def reserve_of(
    parts: Sequence[Part], flows: pd.DataFrame, numbers: Mapping[Part, Integers]
) -> Reserve | None:
    """`numbers` has the database's position of each part's variables, CERTAIN for the unused."""
    lists = [part.listed for part in parts if part.listed is not None]
    listed = joined_labels(lists or [flows.iloc[:0]])
    listed = listed[~listed.index.isin(flows.index)]
    # Without an inventory, the database itself holds every factor.
    has_inventory = any(part.has_inventory for part in parts)
    methods = [part for part in parts if has_inventory and part.is_method]
    return methods_in_reserve(methods, listed, numbers)


def methods_in_reserve(
    methods: Sequence[Part],
    listed: pd.DataFrame,
    numbers: Mapping[Part, Integers],
    *,
    keeps_repeats: bool = False,
) -> Reserve | None:
    """A category is that of the first method that has it, unless it `keeps_repeats`."""
    categories: list[pd.DataFrame] = []
    substances: list[pd.DataFrame] = []
    factors: list[Entries] = []
    variables: list[Variables] = []
    in_use: list[Integers] = [np.zeros(0, np.int32)]
    for part in sorted(methods, key=lambda part: part.host is None):
        table, given = part.labels["categories"], part.entries["characterization"]
        earlier = [] if keeps_repeats else [key for t in categories for key in t.index]
        rows = np.flatnonzero(~table.index.isin(earlier))
        if not len(rows):
            continue
        given = given.take(np.isin(given.row, rows))
        drawn = np.unique(given.variable[given.variable != CERTAIN])
        variable = np.searchsorted(drawn, given.variable) + sum(map(len, variables))
        factors.append(
            replace(
                given,
                row=np.searchsorted(rows, given.row) + sum(map(len, categories)),
                column=given.column + sum(map(len, substances)),
                variable=np.where(given.variable == CERTAIN, CERTAIN, variable),
            )
        )
        duplicates = "" if "subcompartments" in table else "sum"
        categories.append(table.iloc[rows].assign(part=str(len(categories)), duplicates=duplicates))
        substances.append(part.labels["flows"])
        variables.append(part.variables.take(drawn))
        in_use.append(numbers[part][drawn])
    if not (len(listed) or categories):
        return None
    return Reserve(
        flows=listed,
        categories=pd.concat(categories or [pd.DataFrame()]).fillna(""),
        substances=pd.concat(substances or [listed.iloc[:0]]).fillna(""),
        factors=Entries.concatenate(factors),
        variables=Variables.concatenate(variables),
        in_use=np.concatenate(in_use),
    )
