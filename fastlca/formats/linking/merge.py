"""Join parts into the tables of one database."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from fastlca.formats.linking.coverage import note_uncharacterized
from fastlca.formats.linking.factors import InventoryFlows, matched_factors
from fastlca.formats.linking.flows import flows_of, has_own_id
from fastlca.formats.linking.open_links import OpenLinks
from fastlca.formats.linking.part import Part, joined_labels
from fastlca.formats.linking.repeats import (
    Labels,
    Placed,
    drop_repeated_categories,
    drop_repeated_processes,
)
from fastlca.formats.linking.reserve import reserve_of
from fastlca.formats.options import ReadOptions
from fastlca.formats.places.sources import PlaceSources
from fastlca.formats.places.stage import PlaceStage
from fastlca.formats.records import Flow
from fastlca.model.arrays import Integers
from fastlca.model.entries import AXES, CERTAIN, Entries, joined_entries
from fastlca.model.labels import LABEL_COLUMNS, describe
from fastlca.model.units import conversion
from fastlca.model.variables import Variables


def merge(
    parts: Sequence[Part],
    fixed: Sequence[Part],
    options: ReadOptions,
    open_links: OpenLinks,
    places: PlaceSources,
) -> dict[str, Any]:
    """The keyword arguments of `Database`. Variables of `fixed` parts are not renumbered."""
    labels = {
        kind: joined_labels([part.labels[kind] for part in parts if part.host is None])
        for kind in LABEL_COLUMNS.keys() - {"flows"}
    }
    labels["flows"] = _flows(parts)
    inventory = InventoryFlows(labels["flows"], parts)
    placed: Placed = {}
    for part in parts:
        given = dict(part.entries)
        if "characterization" in given:
            given["characterization"] = _factors(part, parts, inventory, options)
        placed[part] = {name: _placed(part, name, item, labels) for name, item in given.items()}
    drop_repeated_processes(placed, labels)
    drop_repeated_categories(placed, labels)
    _keep_one_weighting(placed)

    translate = options.conventions != "source"
    by_place = PlaceStage(places, labels, inventory, placed, translate=translate)
    variables, numbers = _numbered(placed | by_place.used(), fixed)
    joined = {}
    for name in AXES:
        items = [
            replace(own[name], variable=numbers[part][own[name].variable])
            for part, own in placed.items()
            if name in own
        ]
        joined[name] = items[0] if len(items) == 1 else joined_entries(items)
    note_uncharacterized(
        parts, inventory, by_place.with_matched(joined["characterization"]), open_links
    )
    open_links.write(_known_flows(parts, inventory) if open_links.path else [])
    tables, joined = by_place.divided(joined, numbers)
    result = {**tables, "entries": joined, "variables": variables, "places": by_place.kept(numbers)}
    result["reserve"] = reserve_of(parts, labels["flows"], numbers)
    if cutoffs := [p.cutoffs for p in parts if p.cutoffs is not None and len(p.cutoffs)]:
        result["cutoffs"] = pd.concat(cutoffs, ignore_index=True)
    return result


def _flows(parts: Sequence[Part]) -> pd.DataFrame:
    inventories = [part for part in parts if part.has_inventory]
    flows = joined_labels(
        [part.labels["flows"] for part in inventories or parts]
        # Reference totals need their flows, whether or not a process has them.
        + [
            part.labels["flows"].iloc[part.entries["intervention_totals"].row]
            for part in parts
            if "intervention_totals" in part.entries
        ]
    )
    # A listed flow that comes into use keeps its code, which may not be its id.
    for listed in (part.listed for part in parts):
        if listed is not None and "code" in listed and "code" in flows:
            flows.update(listed.loc[~listed.index.duplicated(), ["code"]])
    return flows


def _factors(
    part: Part, parts: Sequence[Part], inventory: InventoryFlows, options: ReadOptions
) -> Entries:
    """The part's factors, with their columns in the whole."""
    inventories = [other for other in parts if other.has_inventory]
    translate = options.conventions != "source"
    if not part.has_inventory:
        return matched_factors(part, inventory, by_name=bool(inventories), translate=translate)
    # A database extends its factors to new flows by name, unless the method itself is at hand.
    at_hand = [key for p in parts if p.is_method for key in p.labels["categories"].index]
    has_method = part.labels["categories"].index.isin(at_hand)
    by_name = len(inventories) > 1 and not has_method.all()
    factors = matched_factors(part, inventory, by_name=by_name, translate=translate)
    is_own = inventory.table.index.isin(part.labels["flows"].index)
    return factors.take(is_own[factors.column] | ~has_method[factors.row])


def _placed(part: Part, name: str, entries: Entries, labels: Labels) -> Entries:
    """A part's entries, at their positions and in their units in the whole."""
    rows, columns = AXES[name]
    if columns and name != "characterization":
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


def _numbered(placed: Placed, fixed: Sequence[Part]) -> tuple[Variables, dict[Part, Integers]]:
    """The variables in use, and each part's positions among them. Index CERTAIN gives CERTAIN."""
    variables: list[Variables] = []
    numbers: dict[Part, Integers] = {}
    for part in sorted(placed, key=lambda part: part not in fixed):
        number = np.full(len(part.variables) + 1, CERTAIN)
        if part.host is not None and part.in_use is not None:
            number[:-1] = numbers[part.host][part.in_use]
        is_new = np.full(len(number), part in fixed)
        is_new[:-1] |= part.variables.gives_input()
        for item in placed[part].values():
            is_new[item.variable] = True
        is_new &= number == CERTAIN
        is_new[CERTAIN] = False
        number[is_new] = sum(map(len, variables)) + np.arange(is_new.sum())
        variables.append(part.variables if is_new[:-1].all() else part.variables.take(is_new[:-1]))
        numbers[part] = number
    return Variables.concatenate(variables), numbers


def _keep_one_weighting(placed: Placed) -> None:
    """Their sum would be a single score that neither method defines."""
    weighted = [part for part, entries in placed.items() if entries.get("weights")]
    for part in weighted[1:]:
        del placed[part]["weights"]
        message = f"The weights of {weighted[0].notes.source} are in use."
        part.notes.add("unused weight", "", message, warn=True)


def _known_flows(parts: Sequence[Part], inventory: InventoryFlows) -> list[Flow]:
    """Those that a flow could be mapped to: of the backgrounds, and of the methods."""
    substances = [flow for p in parts if p.is_method for flow in flows_of(p.labels["flows"])]
    by_name = [flow if has_own_id(flow) else flow._replace(id="") for flow in substances]
    return [*filter(has_own_id, inventory.with_listed), *by_name]
