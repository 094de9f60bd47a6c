"""Turn method records into a part, and match the factors of any part to the inventory's flows."""

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from fastlca.formats.linking.distributions import variables_of
from fastlca.formats.linking.flows import flow_table, identified
from fastlca.formats.linking.part import Part, column_of, labels_from
from fastlca.formats.records import Flow, NormalizationSet, Records
from fastlca.model.compartments import common_key
from fastlca.model.entries import Entries
from fastlca.model.labels import describe
from fastlca.model.names import compartment_levels, name_key
from fastlca.model.notes import Notes
from fastlca.model.units import conversion

BY_ID, BY_NAME, BY_SYNONYM, BY_PARENT = range(4)


def method_part(records: Records, normalization: str | None) -> Part:
    """The categories of a source. A flow has a column for each way in which it is written."""
    notes, categories = records.notes, records.categories
    factors = [factor for category in categories for factor in category.factors]
    rows = np.repeat(np.arange(len(categories)), [len(item.factors) for item in categories])
    flows: dict[Flow, int] = {}
    columns = [flows.setdefault(factor.flow, len(flows)) for factor in factors]
    amounts = np.array([factor.amount for factor in factors], np.float64)
    scales = np.array([factor.scale for factor in factors], np.float64)

    def place(position: int) -> str:
        return f"category '{categories[rows[position]].name}', flow '{factors[position].flow.name}'"

    invalid = np.flatnonzero(~np.isfinite(amounts) | ~np.isfinite(scales))
    if invalid.size:
        raise notes.error(place(invalid[0]), "the factor is NaN or infinite.")
    variables, variable = variables_of([f.uncertainty for f in factors], amounts, notes, place)
    entries = {
        "characterization": Entries.build(
            row=rows, column=columns, amount=amounts * scales, variable=variable, factor=scales
        )
    }
    sets = records.normalization_sets
    entries |= _totals_and_weights(sets, [item.id for item in categories], normalization, notes)
    table = labels_from(
        [
            (c.id, c.name, c.unit, c.method, "covered" if c.covers_subcompartments else "")
            for c in categories
        ],
        "name",
        "unit",
        "method",
        "subcompartments",
    )
    labels = {"categories": table, "flows": flow_table(map(identified, flows))}
    return Part(notes, labels, entries, variables, normalization_sets=[item.name for item in sets])


def _totals_and_weights(
    sets: Sequence[NormalizationSet], ids: list[str], wanted: str | None, notes: Notes
) -> dict[str, Entries]:
    """The set that is wanted; else the first of each method, and only one set's weights."""
    chosen: dict[str, dict[int, float]] = {"category_totals": {}, "weights": {}}
    rows = {key: row for row, key in enumerate(ids)}
    covered: set[str] = set()
    for item in sets:
        place, keys = f"set '{item.name}'", item.totals.keys() | item.weights.keys()
        if wanted not in (None, item.name) or keys & covered:
            notes.add("unused normalisation set", place, "Choose it with the normalization option.")
            continue
        if not all(map(math.isfinite, (*item.totals.values(), *item.weights.values()))):
            raise notes.error(place, "a total or a weight is NaN or infinite.")
        covered |= keys
        notes.add("normalisation set", place, "Its totals and weights are used.")
        # Files write zero for a category that has no total.
        totals = {key: value for key, value in item.totals.items() if value and key in rows}
        weights = {key: value for key, value in item.weights.items() if value and key in rows}
        for key in sorted(keys - rows.keys()):
            notes.add("unknown category", place, f"There is no category {key}.")
        for key in sorted(weights.keys() - totals.keys()) if totals else ():
            notes.add("unused weight", place, f"Category {key} has a weight but no total.")
            del weights[key]
        if weights and chosen["weights"]:
            notes.add("unused weight", place, "Another method's weights are in use.", warn=True)
            weights = {}
        chosen["category_totals"] |= {rows[key]: value for key, value in totals.items()}
        chosen["weights"] |= {rows[key]: value for key, value in weights.items()}
    return {
        name: Entries.build(row=list(values), column=0, amount=list(values.values()))
        for name, values in chosen.items()
    }


def matched_factors(part: Part, flows: pd.DataFrame, *, by_name: bool) -> Entries:
    """The part's factors with columns in `flows`: by id, then by name and compartment."""
    given, categories = part.entries["characterization"], part.labels["categories"]
    pairs = _pairs(part, flows, by_name)
    found = (
        pd.DataFrame({"row": given.row, "own": given.column}).reset_index().merge(pairs, on="own")
    )
    covers = np.array(column_of(categories, "subcompartments")) != ""
    found = found[(found["rank"] < BY_PARENT) | covers[found["row"]]]
    cell = ["row", "column"]
    found = found[found["rank"] == found.groupby(cell)["rank"].transform("min")]
    found = found.sort_values("index", kind="stable")
    if not part.has_inventory:
        found = _one_per_cell(found, part, flows)
    index, column, rank = (found[name].to_numpy() for name in ("index", "column", "rank"))
    scale = found["scale"].to_numpy()
    if not part.has_inventory and by_name:
        _note_matches(part, index, rank)
    kept = given.take(index)
    return replace(kept, column=column, amount=kept.amount * scale, factor=kept.factor * scale)


def _pairs(part: Part, flows: pd.DataFrame, by_name: bool) -> pd.DataFrame:
    """Which of the part's flows can stand for which in `flows`, how well, and at what scale."""
    own = part.labels["flows"]
    targets: dict[object, list[tuple[int, int]]] = defaultdict(list)
    translated: dict[object, list[tuple[int, int]]] = defaultdict(list)
    spoken = {compartment_levels(compartment) for compartment in own["compartment"].unique()}
    # A database that gave one of its own flows no factor meant it.
    settled = set(own.index) if part.has_inventory else set()
    for column, (key, name, compartment) in enumerate(_labels(flows)):
        targets[key].append((column, BY_ID))
        if by_name and key not in settled:
            for start, rank in _ranked(name_key(name, compartment), BY_NAME):
                targets[start].append((column, rank))
            # Where the method knows the compartment by that name, it means no other.
            if compartment_levels(compartment) not in spoken:
                for start, rank in _ranked(common_key(name, compartment), BY_SYNONYM):
                    translated[start].append((column, rank))
    units, own_units = flows["unit"].tolist(), own["unit"].tolist()
    ways, own_ways = column_of(flows, "direction"), column_of(own, "direction")
    pairs = []
    for position, (key, name, compartment) in enumerate(_labels(own)):
        for column, rank in (
            *targets.get(key, ()),
            *targets.get(name_key(name, compartment), ()),
            *translated.get(common_key(name, compartment), ()),
        ):
            if scale := conversion(units[column], own_units[position]):
                opposed = {ways[column], own_ways[position]} == {"input", "output"}
                pairs.append((position, column, rank, -scale if opposed else scale))
            elif rank < BY_PARENT:
                message = (
                    f"Its factors are per {own_units[position]}, but its amounts are in "
                    f"{units[column]}, so they are not applied."
                )
                place = f"flow {describe(flows, column)}"
                part.notes.add("unit mismatch", place, message, warn=rank == BY_ID)
    table = pd.DataFrame(pairs, columns=["own", "column", "rank", "scale"], dtype=np.float64)
    return table.astype(dict.fromkeys(("own", "column", "rank"), np.int64))


def _ranked(full: tuple[str, ...], rank: int) -> list[tuple[tuple[str, ...], int]]:
    """A flow's key, and the keys of its name in the compartments above it."""
    above = range(2, len(full))
    return [(full, rank), *((full[:length], BY_PARENT + len(full) - length) for length in above)]


def _labels(flows: pd.DataFrame) -> list[tuple[str, str, str]]:
    columns = flows.index.tolist(), flows["name"].tolist(), flows["compartment"].tolist()
    return list(zip(*columns, strict=True))


def _one_per_cell(found: pd.DataFrame, part: Part, flows: pd.DataFrame) -> pd.DataFrame:
    """A flow counts once in a category, however many factors fit it. Matrices do sum theirs."""
    cell = ["row", "column"]
    if "subcompartments" not in part.labels["categories"]:
        return found[found["own"] == found.groupby(cell)["own"].transform("first")]
    value = found["scale"] * part.entries["characterization"].amount[found["index"].to_numpy()]
    used = value.groupby([found["row"], found["column"]]).transform("last")
    clashes = found[~np.isclose(value, used, rtol=1e-9, atol=0)].drop_duplicates(cell)
    for row, column in zip(clashes["row"], clashes["column"], strict=True):
        place = f"category {describe(part.labels['categories'], row)}"
        message = f"Several factors fit {describe(flows, column)}; the last is used."
        part.notes.add("conflicting factors", place, message, warn=True)
    return found.drop_duplicates(cell, keep="last")


def _note_matches(part: Part, index: np.ndarray, rank: np.ndarray) -> None:
    rows, categories = part.entries["characterization"].row, part.labels["categories"]
    by_id = np.unique(index[rank == BY_ID])
    by_name = np.setdiff1d(index, by_id)
    counts = (np.bincount(r, minlength=len(categories)) for r in (rows, rows[by_id], rows[by_name]))
    for row, (total, ids, names) in enumerate(zip(*counts, strict=True)):
        place = f"category {describe(categories, row)}"
        message = (
            f"{ids + names:,} of {total:,} factors match a flow of the inventory: "
            f"{ids:,} by id and {names:,} by name and compartment."
        )
        kind = "matched factors" if ids + names else "category without factors"
        part.notes.add(kind, place, message, warn=not ids + names)
