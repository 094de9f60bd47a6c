"""Factors by place, as a database holds them.

A flow with such factors has a further row of B and column of Q for each place whose factors
differ, so h = QBs holds as it is. The flow's own row keeps the exchanges that take its general
factors. Three labels of the flows describe this:

    whole     the id of the flow that a place's row is part of; empty for a flow's own row
    location  the place whose factors the row has
    serves    a JSON list of the locations of processes whose exchanges belong in the row
"""

import json
import warnings
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from fastlca.errors import FastLCAError, FastLCAWarning
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.entries import Entries
from fastlca.model.labels import describe, describe_all
from fastlca.model.reserve import Reserve

ROW_LABELS = ("whole", "location", "serves")
# The label `regional` of a category that has factors by place.
APPLIED, NOT_APPLIED = "by place", "general only"


class Site(NamedTuple):
    """A place as a source writes it. A factor's has its weight in a region's mean, or 0."""

    name: str
    weight: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Places:
    """What a later import needs to give its exchanges their factors. No calculation reads it.

    Attributes:
        sites: what the `place` of an entry points to.
        factors: every factor by place, as the methods write them.
        relations: the user's own places, as the type, name and target of a mapping's rows.
    """

    sites: tuple[Site, ...]
    factors: Reserve | None
    relations: tuple[tuple[str, ...], ...]


def is_whole(flows: pd.DataFrame) -> Flags:
    """Flag the flows themselves, as against the rows for their places."""
    if "whole" not in flows:
        return np.ones(len(flows), bool)
    return np.asarray(flows["whole"] == "")


def whole_of(flows: pd.DataFrame) -> Integers:
    """For each row, the position of the flow that it is, or is a part of."""
    own = np.arange(len(flows))
    if "whole" not in flows:
        return own
    found = flows.index.get_indexer(flows["whole"])
    return np.where(found < 0, own, found)


def flow_sums(flows: pd.DataFrame, positions: Integers) -> sparse.csr_array:
    """Positions x rows: the matrix that adds up each of these flows over its places."""
    size = len(flows)
    sums = sparse.eye_array(size, format="csr")
    parts = np.flatnonzero(~is_whole(flows))
    if len(parts):
        cells = np.ones(len(parts)), (whole_of(flows)[parts], parts)
        sums = sums + sparse.csr_array(cells, shape=(size, size))
    return sums[positions]


def by_whole_flow(flows: pd.DataFrame, values: Floats) -> Floats:
    """Values by row, with those of each flow's places moved into the flow's own row."""
    if "whole" not in flows:
        return values
    return np.bincount(whole_of(flows), values, len(flows)).astype(np.float64)


def _rows_of(whole: Integers, flow: int) -> Integers:
    """A flow's own row and those of its places; for a place's row, that row alone."""
    return np.flatnonzero(whole == flow) if whole[flow] == flow else np.array([flow])


def with_copies(flows: pd.DataFrame, factors: Entries) -> Entries:
    """General factors, which then serve the rows of their flows' places too."""
    parts = np.flatnonzero(~is_whole(flows))
    pairs = pd.DataFrame({"entry": np.arange(len(factors)), "flow": factors.column}).merge(
        pd.DataFrame({"flow": whole_of(flows)[parts], "part": parts})
    )
    copies = replace(factors.take(pairs["entry"].to_numpy()), column=pairs["part"].to_numpy())
    return Entries.concatenate([factors, copies])


def general_rows(flows: pd.DataFrame, factors: Entries, category: int, flow: int) -> Integers:
    """The rows that a flow's general factor serves in one category."""
    rows = _rows_of(whole_of(flows), flow)
    located = factors.column[(factors.row == category) & (factors.place >= 0)]
    return rows[(rows == flow) | ~np.isin(rows, located)]


class RowFinder:
    """Finds the row of an exchange that a user names by its flow and its process."""

    def __init__(self, flows: pd.DataFrame, processes: pd.DataFrame, exchanges: Entries) -> None:
        self._flows, self._processes = flows, processes
        self._whole = whole_of(flows)
        self.is_divided = is_whole(flows) & np.asarray(flows["serves"] != "")
        self._exchanges = exchanges.take(self.is_divided[self._whole[exchanges.row]])

    def existing(self, flow: int, process: int) -> int:
        """The row in which the process has the flow; if it has none, where it would be."""
        rows = np.unique(self._exchanges.row[self._exchanges.column == process])
        rows = rows[self._whole[rows] == flow]
        if len(rows) < 2:
            return int(rows[0]) if len(rows) else self.new(flow, process)
        start = f"{describe(self._processes, process)} has {describe(self._flows, flow)}"
        others = describe_all(self._flows, rows[rows != flow])
        if flow not in rows:
            raise FastLCAError(f"{start} in several places. Name one of: {others}.")
        message = f"{start} in several places. This name leaves out {others}."
        warnings.warn(message, FastLCAWarning, stacklevel=2)
        return flow

    def new(self, flow: int, process: int) -> int:
        """The row whose factors a new exchange of the process takes."""
        location = self._processes["location"].iloc[process]
        rows = _rows_of(self._whole, flow)
        for row, served in zip(rows.tolist(), self._flows["serves"].iloc[rows], strict=True):
            if location in json.loads(served or "[]"):
                return int(row)
        if not location:
            return flow
        raise FastLCAError(
            f"{describe(self._flows, flow)} has factors by place, and no process in {location} had "
            "it at import. Give the process that exchange in its source, if only with an amount of "
            "zero, and import it again."
        )


def general_shares(categories: pd.DataFrame, factors: Entries, inventory: Floats) -> pd.Series:
    """For the categories with factors by place: the share of the result that general ones give.

    Terms count by their size, since water that is taken and water that is returned cancel.
    """
    if "regional" not in categories:
        return pd.Series(name="general share", dtype=float)
    chosen = np.flatnonzero(categories["regional"] == APPLIED)
    factors = factors.take(np.isin(factors.row, chosen))
    sizes = np.abs(factors.amount * inventory[factors.column])
    total, general = (
        np.bincount(factors.row, terms, len(categories))[chosen]
        for terms in (sizes, sizes * (factors.place < 0))
    )
    shares = np.divide(general, total, out=np.zeros(len(chosen)), where=total > 0)
    return pd.Series(shares, categories.index[chosen], name="general share")
