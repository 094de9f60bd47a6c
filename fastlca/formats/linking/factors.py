"""Match the factors of any part to the inventory's flows."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from fastlca.formats.linking.correspondence import names_in_other_releases
from fastlca.formats.linking.flows import describe_flow, flows_of, has_own_id
from fastlca.formats.linking.part import Part, column_of
from fastlca.formats.records import Flow
from fastlca.model.arrays import Integers
from fastlca.model.compartments import common_levels, medium_of
from fastlca.model.entries import Entries
from fastlca.model.labels import describe
from fastlca.model.names import compartment_levels, plain, substance_key
from fastlca.model.notes import Subject
from fastlca.model.units import conversion, equivalence, standard_unit

# How well a factor fits a flow. Each level of compartment above the flow's adds 1 to BY_PARENT.
BY_ID, BY_NAME, BY_SYNONYM, BY_PARENT = range(4)

_Key = tuple[str, ...]
_CELL = ["row", "column", "place"]


class _Pair(NamedTuple):
    own: int  # among the part's flows
    column: int
    rank: int
    scale: float
    is_assumed: bool  # the units do not convert, but have a customary factor


class InventoryFlows:
    """The flows of the whole database, and what the sources say of them."""

    def __init__(self, table: pd.DataFrame, parts: Sequence[Part]) -> None:
        self.table, self.flows, self._parts = table, flows_of(table), parts

    def of_source(self, method: Part) -> set[str]:
        """The ids of the flows that come from the same source as this part."""
        own = [p for p in self._parts if p.has_inventory and p.notes is method.notes]
        return {key for part in own for key in part.labels["flows"].index.tolist()}

    @cached_property
    def with_listed(self) -> list[Flow]:
        lists = [part.listed for part in self._parts if part.listed is not None]
        return self.flows + [flow for table in lists for flow in flows_of(table)]

    @cached_property
    def spellings(self) -> set[str]:
        return {substance_key(flow.name) for flow in self.with_listed}

    @cached_property
    def units(self) -> dict[tuple[str, str], str]:
        """By name and medium, the unit of a substance in the sources that give flows ids."""
        return {
            (plain(flow.name), medium_of(flow.compartment)): flow.unit
            for flow in reversed(self.with_listed)
            if has_own_id(flow)
        }


def matched_factors(
    part: Part,
    inventory: InventoryFlows,
    *,
    by_name: bool,
    translate: bool,
    places: Integers | None = None,
) -> Entries:
    """The part's factors with columns among the flows: by id, then by name and compartment.

    With `translate`, a flow whose name the method lacks is sought under its other names. For
    factors by place, `places` has a number for the place of each: only those of one place compete.
    """
    given, categories = part.entries["characterization"], part.labels["categories"]
    pairs = pd.DataFrame(
        list(_Matcher(part, inventory, by_name, translate).pairs()),
        columns=list(_Pair._fields),
        dtype=np.float64,
    ).astype(dict.fromkeys(("own", "column", "rank"), np.int64))
    cells = {"row": given.row, "own": given.column, "place": 0 if places is None else places}
    found = pd.DataFrame(cells).reset_index().merge(pairs, on="own")
    covers = np.array(column_of(categories, "subcompartments")) != ""
    by_id_only = np.array(column_of(categories, "matching")) != ""
    found = found[(found["rank"] < BY_PARENT) | covers[found["row"]]]
    found = found[(found["rank"] == BY_ID) | ~by_id_only[found["row"]]]
    misfit = 2 * found["rank"] + found["is_assumed"]
    found = found[misfit == misfit.groupby([found[key] for key in _CELL]).transform("min")]
    found = found.sort_values("index", kind="stable")
    if not part.has_inventory:
        found = _one_per_cell(found, part, inventory.table)
    index, column, rank = (found[name].to_numpy() for name in ("index", "column", "rank"))
    scale = found["scale"].to_numpy()
    if not part.has_inventory and by_name and part.host is None and places is None:
        _note_matches(part, index, rank)
    kept = given.take(index)
    return replace(kept, column=column, amount=kept.amount * scale, factor=kept.factor * scale)


class _Matcher:
    """Which of a part's flows can stand for which of the inventory's, how well, at what scale."""

    def __init__(
        self, part: Part, inventory: InventoryFlows, by_name: bool, translate: bool
    ) -> None:
        self._part, self._inventory = part, inventory
        self._by_name, self._translate = by_name, translate
        table = part.labels["flows"]
        self._own, self._per = flows_of(table), column_of(table, "per")
        self._same_source = inventory.of_source(part)
        self._ids: dict[str, list[int]] = defaultdict(list)
        self._written: dict[_Key, list[int]] = defaultdict(list)
        self._common: dict[_Key, list[int]] = defaultdict(list)
        self._names: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        self._spoken = {compartment_levels(flow.compartment) for flow in self._own}
        for position, flow in enumerate(self._own):
            self._ids[flow.id].append(position)
            if by_name:
                name = plain(flow.name)
                self._written[name, *compartment_levels(flow.compartment)].append(position)
                self._common[name, *common_levels(flow.compartment)].append(position)
                self._names[substance_key(flow.name), medium_of(flow.compartment)][name] = None

    def pairs(self) -> Iterator[_Pair]:
        part = self._part
        # A database that gave one of its own flows no factor meant it.
        owner = part if part.has_inventory else part.host
        settled = set(owner.labels["flows"].index.tolist()) if owner else set()
        for column, flow in enumerate(self._inventory.flows):
            if part.host and flow.id in settled:
                continue
            found = [(position, BY_ID, 1.0) for position in self._ids.get(flow.id, ())]
            if self._by_name and flow.id not in settled:
                found += self._named(flow, plain(flow.name), 1.0)
                if self._translate and not found:
                    found = self._renamed(flow)
            yield from self._in_units(flow, column, found)

    def _named(self, flow: Flow, name: str, size: float) -> list[tuple[int, int, float]]:
        levels = compartment_levels(flow.compartment)
        searches = [(self._written, levels, BY_NAME)]
        # Where the method knows the compartment by that name, it means no other.
        if levels not in self._spoken:
            searches.append((self._common, common_levels(flow.compartment), BY_SYNONYM))
        return [
            (position, rank, size)
            for index, path, best in searches
            for start, rank in _ranked(path, best)
            for position in index.get((name, *start), ())
            if not self._is_other_flow(flow, self._own[position])
        ]

    def _is_other_flow(self, flow: Flow, own: Flow) -> bool:
        """Within one source, flows with different ids are different whatever their names."""
        return flow.id in self._same_source and has_own_id(flow) and has_own_id(own)

    def _renamed(self, flow: Flow) -> list[tuple[int, int, float]]:
        key, medium = substance_key(flow.name), medium_of(flow.compartment)
        if plain(flow.name) in self._names.get((key, medium), ()):
            return []
        for keys in self._other_keys(key, medium):
            found = [
                item
                for other, size in keys.items()
                for name in self._names.get((other, medium), ())
                for item in self._named(flow, name, size)
            ]
            if found:
                message = f"It takes the factors of '{self._own[found[0][0]].name}'."
                self._note("renamed flow", flow, message)
                return found
        return []

    def _other_keys(self, key: str, medium: str) -> Iterator[dict[str, float]]:
        yield {key: 1.0}
        if medium and self._has_strangers:
            # A name that the inventory's sources use as well is another flow of the same release.
            for keys in names_in_other_releases(key, medium):
                yield {k: size for k, size in keys.items() if k not in self._inventory.spellings}

    @cached_property
    def _has_strangers(self) -> bool:
        return any(key not in self._inventory.spellings for key, _ in self._names)

    def _in_units(
        self, flow: Flow, column: int, found: list[tuple[int, int, float]]
    ) -> list[_Pair]:
        pairs, misfits, remarks = [], [], {}
        for position, rank, size in found:
            own = self._own[position]
            unit = own.unit or self._implied_unit(flow, position)
            scale, reason = conversion(flow.unit, unit), ""
            if scale is None:
                scale, reason = equivalence(flow.name, flow.unit, unit) or (None, "")
            if scale is None:
                misfits += [(rank, unit)] if rank < BY_PARENT else []
                continue
            sign = -1.0 if {flow.direction, own.direction} == {"input", "output"} else 1.0
            pairs.append(_Pair(position, column, rank, sign * size * scale, bool(reason)))
            if reason:
                remarks["assumed conversion"] = reason
            elif not unit and conversion(flow.unit, standard_unit(flow.name, flow.unit)) != 1:
                remarks["factor without unit"] = (
                    f"Its factors have no unit, and are taken as per {flow.unit}. Give them one."
                )
        for kind, message in remarks.items():
            self._note(kind, flow, message, warn=kind == "factor without unit")
        for rank, unit in sorted(set(misfits)):
            message = (
                f"Its factors are per {unit}, but its amounts are in {flow.unit}, so they are not "
                "applied."
            )
            is_lost = rank == BY_ID or not (pairs or has_own_id(flow))
            self._note("unit mismatch", flow, message, warn=is_lost)
        return pairs

    def _implied_unit(self, flow: Flow, position: int) -> str:
        """A factor without a unit keeps that of its flow in the background; else it is empty."""
        name, medium = self._own[position].name, medium_of(flow.compartment)
        known = self._inventory.units.get((plain(name), medium), "")
        if self._per[position]:
            return standard_unit(name, known or flow.unit)
        is_settled = has_own_id(flow) or self._part.has_inventory
        return flow.unit if is_settled else known

    def _note(self, kind: str, flow: Flow, message: str, *, warn: bool = False) -> None:
        place, about = f"flow {describe_flow(flow)}", Subject(flow=flow.id)
        self._part.notes.add(kind, place, message, warn=warn, about=about)


def _ranked(levels: _Key, rank: int) -> list[tuple[_Key, int]]:
    """A compartment, and those above it. A long-term one lies directly below its medium."""
    above = range(1, 2 if "long-term" in levels[1:] else len(levels))
    return [(levels, rank), *((levels[:n], BY_PARENT + len(levels) - n) for n in above)]


def _one_per_cell(found: pd.DataFrame, part: Part, flows: pd.DataFrame) -> pd.DataFrame:
    """A flow counts once in a category, however many factors fit it. Matrices do sum theirs."""
    if "subcompartments" not in part.labels["categories"]:
        return found[found["own"] == found.groupby(_CELL)["own"].transform("first")]
    value = found["scale"] * part.entries["characterization"].amount[found["index"].to_numpy()]
    used = value.groupby([found[key] for key in _CELL]).transform("last")
    clashes = found[~np.isclose(value, used, rtol=1e-9, atol=0)].drop_duplicates(["row", "column"])
    for row, column in zip(clashes["row"], clashes["column"], strict=True):
        place = f"category {describe(part.labels['categories'], row)}"
        message = f"Several factors fit {describe(flows, column)}; the last is used."
        part.notes.add("conflicting factors", place, message, warn=True)
    return found.drop_duplicates(_CELL, keep="last")


def _note_matches(part: Part, index: np.ndarray, rank: np.ndarray) -> None:
    rows, categories = part.entries["characterization"].row, part.labels["categories"]
    by_id = np.unique(index[rank == BY_ID])
    by_name = np.setdiff1d(index, by_id)
    counts = (np.bincount(r, minlength=len(categories)) for r in (rows, rows[by_id], rows[by_name]))
    is_regional = column_of(categories, "regional")
    for row, (total, ids, names) in enumerate(zip(*counts, strict=True)):
        if is_regional[row] and not ids + names:
            continue  # Its factors by place may match yet.
        place = f"category {describe(categories, row)}"
        message = (
            f"{ids + names:,} of {total:,} factors match a flow of the inventory: "
            f"{ids:,} by id and {names:,} by name and compartment."
        )
        kind = "matched factors" if ids + names else "category without factors"
        part.notes.add(kind, place, message, warn=not ids + names)
