"""The methods, normalisations and weightings of a project."""

from collections.abc import Iterator
from typing import Any

from fastlca.formats.readers.brightway_project.amounts import (
    AmountError,
    Amounts,
    amount_of,
    distribution_of,
)
from fastlca.formats.readers.brightway_project.files import ProjectFiles
from fastlca.formats.readers.brightway_project.nodes import Node, Nodes, text_of
from fastlca.formats.readers.datapackage.groups import Group
from fastlca.formats.records import Category, Factor, Flow, Uncertainty
from fastlca.model.keys import joined
from fastlca.model.notes import Notes

_NOUNS = {"characterization": "method", "normalization": "normalization", "weighting": "weighting"}
_GLOBAL = "GLO"


def read_methods(
    files: ProjectFiles, nodes: Nodes, notes: Notes, located: list[Category]
) -> Iterator[tuple[Group, str]]:
    """A group for each, with the unit of its results. Factors by place are added to `located`."""
    for matrix, noun in _NOUNS.items():
        for name, metadata in files.register(f"{noun}s.json"):
            levels = name if isinstance(name, list) else [name]
            identifier = tuple(text_of(level).strip() for level in levels)
            place = f"{noun} {identifier}"
            member = f"intermediate/{text_of(metadata.get('abbreviation'))}.pickle"
            if member not in files.paths or not identifier:
                message = "It is registered, but its data were never written or are missing."
                notes.add("method not read", place, message, warn=True)
                continue
            rows = files.unpickled(member)
            try:
                amounts, factors = _amounts(rows, matrix, nodes, notes, place)
            except AmountError as error:
                raise notes.error(f"{member}, {place}", f"{error}.") from None
            if factors:
                key = joined(identifier)
                located.append(Category(key, identifier[-1], factors=factors, by_id_only=True))
            group = amounts.group(matrix, place, nodes, notes, identifier)
            yield group, text_of(metadata.get("unit"))


def _amounts(
    rows: Any, matrix: str, nodes: Nodes, notes: Notes, place: str
) -> tuple[Amounts, list[Factor]]:
    """A row is a flow, its factor and perhaps a location. That of a weighting is a bare value."""
    if not isinstance(rows, list | tuple):
        raise AmountError("it should hold a list")
    amounts, located, unknown = Amounts(), [], 0
    for row in rows:
        if matrix == "weighting":
            amounts.add(0, 0, row)
        elif not isinstance(row, list | tuple) or len(row) < 2:
            raise AmountError("each of its rows should hold a flow and a factor")
        elif (node := nodes.find(row[0])) is None:
            unknown += 1
        elif matrix == "characterization" and len(row) > 2 and row[2] not in (_GLOBAL, None):
            located.append(_located(node, row[1], row[2]))
        else:
            amounts.add(node.id, 0, row[1])
    if unknown:
        message = f"{unknown:,} of its {len(rows):,} factors are for flows that the project lacks."
        notes.add("unknown flow", place, message, warn=True)
    return amounts, located


def _located(node: Node, value: Any, location: Any) -> Factor:
    """bw2regional puts the name of a collection of places before that of the place."""
    levels = location if isinstance(location, list | tuple) else [location]
    name = " ".join(str(level) for level in levels if level not in ("world", "ecoinvent"))
    flow = Flow(str(node.id), node.name, node.unit, node.categories)
    amount = amount_of(value)
    given = distribution_of(value, amount)
    return Factor(flow, amount, Uncertainty(*given) if given else None, location=name or _GLOBAL)
