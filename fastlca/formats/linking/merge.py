"""Join parts into the tables of one database."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fastlca.errors import FastLCAError, listing
from fastlca.formats.linking.methods import matched_factors
from fastlca.formats.linking.part import Part
from fastlca.formats.linking.providers import MAX_SUGGESTIONS
from fastlca.model.entries import AXES, CERTAIN, Entries, joined_entries
from fastlca.model.labels import LABEL_COLUMNS, describe, suggestion
from fastlca.model.units import conversion
from fastlca.model.variables import Variables


def merge(parts: Sequence[Part], fixed: Sequence[Part]) -> dict[str, Any]:
    """The keyword arguments of `Database`. Variables of `fixed` parts are not renumbered."""
    inventories = [part for part in parts if part.has_inventory]
    for kind in ("processes", "categories"):
        _refuse_repeats(parts, kind)
    _keep_one_weighting(parts)
    labels = {
        kind: _joined([part.labels[kind] for part in parts])
        for kind in LABEL_COLUMNS.keys() - {"flows"}
    }
    labels["flows"] = _joined(
        [part.labels["flows"] for part in inventories or parts]
        # Reference totals need their flows, whether or not a process has them.
        + [
            part.labels["flows"].iloc[part.entries["intervention_totals"].row]
            for part in parts
            if "intervention_totals" in part.entries
        ]
    )
    entries: dict[str, list[Entries]] = {name: [] for name in AXES}
    variables: list[Variables] = []
    for part in parts:
        placed = {name: _placed(part, name, labels, bool(inventories)) for name in part.entries}
        used = np.full(len(part.variables) + 1, part in fixed)
        for item in placed.values():
            used[item.variable] = True
        number = np.cumsum(used) - 1 + sum(map(len, variables))
        number[CERTAIN] = CERTAIN
        variables.append(part.variables if used[:-1].all() else part.variables.take(used[:-1]))
        for name, item in placed.items():
            entries[name].append(replace(item, variable=number[item.variable]))
    joined = {
        name: items[0] if len(items) == 1 else joined_entries(items)
        for name, items in entries.items()
    }
    _note_uncharacterized(inventories, labels["flows"], joined["characterization"])
    result = {**labels, "entries": joined, "variables": Variables.concatenate(variables)}
    if cutoffs := [p.cutoffs for p in parts if p.cutoffs is not None and len(p.cutoffs)]:
        result["cutoffs"] = pd.concat(cutoffs, ignore_index=True)
    return result


def _joined(tables: list[pd.DataFrame]) -> pd.DataFrame:
    table = pd.concat([table for table in tables if len(table)] or tables[:1]).fillna("")
    return table[~table.index.duplicated()]


def _placed(part: Part, name: str, labels: dict[str, pd.DataFrame], by_name: bool) -> Entries:
    """A part's entries, at their positions and in their units in the whole."""
    rows, columns = AXES[name]
    entries = part.entries[name]
    if name == "characterization":
        entries = matched_factors(part, labels["flows"], by_name=by_name)
    elif columns:
        position = labels[columns].index.get_indexer(part.labels[columns].index)
        entries = replace(entries, column=position[entries.column])
    own = part.labels[rows]
    position = labels[rows].index.get_indexer(own.index)
    scale = np.ones(len(own))
    units, wanted = own["unit"].to_numpy(), labels[rows]["unit"].to_numpy()[position]
    for row in np.flatnonzero((units != wanted) & (position >= 0)).tolist():
        if (factor := conversion(units[row], wanted[row])) is None:
            cause = f"its unit is '{units[row]}' here, but '{wanted[row]}' in another source."
            raise part.notes.error(describe(own, row), cause)
        scale[row] = factor
    if rows == "flows" and "direction" in own:
        here, there = own["direction"].to_numpy(), labels[rows]["direction"].to_numpy()[position]
        scale[(here != there) & (here != "") & (there != "")] *= -1
    scale = scale[entries.row]
    return replace(
        entries,
        row=position[entries.row],
        amount=entries.amount * scale,
        factor=entries.factor * scale,
    )


def _refuse_repeats(parts: Sequence[Part], kind: str) -> None:
    ids = pd.Index(np.concatenate([part.labels[kind].index.to_numpy(object) for part in parts]))
    if ids.has_duplicates:
        repeated = ids[ids.duplicated()].unique()
        names = [part.notes.source for part in parts if repeated[0] in part.labels[kind].index]
        raise FastLCAError(f"{' and '.join(names)}: ids of {kind} repeat: {listing(repeated, 4)}.")


def _keep_one_weighting(parts: Sequence[Part]) -> None:
    """Their sum would be a single score that neither method defines."""
    weighted = [part for part in parts if "weights" in part.entries]
    for part in weighted[1:]:
        del part.entries["weights"]
        message = f"The weights of {weighted[0].notes.source} are in use."
        part.notes.add("unused weight", "", message, warn=True)


def _note_uncharacterized(
    inventories: Sequence[Part], flows: pd.DataFrame, factors: Entries
) -> None:
    """A flow that a foreground brings to a background, and no category knows, may be a slip."""
    if len(inventories) < 2 or not factors:
        return
    background = max(inventories, key=lambda part: len(part.labels["processes"]))
    known = background.labels["flows"]
    fine = set(known.index) | set(flows.index[np.unique(factors.column)])
    for part in inventories:
        own = part.labels["flows"]
        new = [row for row, key in enumerate(own.index) if key not in fine]
        for count, row in enumerate(new):
            message = (
                f"It is not in {background.notes.source}, and no category has a factor for it."
            )
            if count < MAX_SUGGESTIONS:
                message += suggestion(known, own["name"].iloc[row])
            part.notes.add("flow without factors", f"flow {describe(own, row)}", message, warn=True)
