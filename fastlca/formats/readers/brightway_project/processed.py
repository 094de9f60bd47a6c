"""The databases whose exchanges are only in `processed/`, such as input-output tables."""

import hashlib
import re
from typing import Any

import numpy as np

from fastlca.formats.readers.brightway_project.amounts import NodeGroup
from fastlca.formats.readers.brightway_project.files import ProjectFiles
from fastlca.formats.readers.brightway_project.nodes import Nodes
from fastlca.formats.readers.datapackage.groups import (
    DISTRIBUTION_FIELDS,
    Group,
    npy_array,
    read_package,
)
from fastlca.formats.sources import open_source
from fastlca.model.notes import Notes

# Brightway 2's numbers for the types of exchange.
_PRODUCTION, _TECHNOSPHERE, _BIOSPHERE = range(3)


def processed_groups(
    files: ProjectFiles, name: str, metadata: dict[str, Any], nodes: Nodes, notes: Notes
) -> list[Group]:
    place = f"database '{name}'"
    digest = hashlib.md5(name.encode(errors="replace"), usedforsecurity=False).hexdigest()
    pattern = re.compile(rf"processed/.*\.{digest[:8]}[0-9a-f]*\.(zip|npy)")
    # A project that was migrated to Brightway 2.5 may keep its old arrays beside the new.
    member = max(filter(pattern.fullmatch, files.paths), key=lambda m: m[-3:], default=None)
    # The writer of an input-output table leaves the mark on, though its arrays are current.
    if member is None or (metadata.get("dirty") and metadata["backend"] != "iotable"):
        raise notes.error(
            place,
            f"its backend {metadata['backend']!r:.60} is read from processed arrays, which are "
            "missing or out of date. Calculate with it once in Brightway, or leave it out.",
        )
    if member.endswith(".npy"):
        groups = _old_groups(files, member, nodes, notes)
    else:
        with open_source(files.paths[member]) as source:
            source.name = f"{notes.source}, {member}"
            package = read_package(source, lambda *_: None)
        own: dict[str, Any] = {"notes": notes, "name": place, "sums_with_earlier": True}
        groups = [
            NodeGroup(**vars(group) | own, nodes=nodes)
            for group in package.groups
            if group.matrix in ("technosphere", "biosphere")
        ]
    for group in groups:
        used = np.union1d(group.row, group.column).tolist()
        if unknown := [number for number in used if number not in nodes.by_id]:
            raise notes.error(member, f"it names node {unknown[0]}, which the project lacks.")
    return list(groups)


def _old_groups(files: ProjectFiles, member: str, nodes: Nodes, notes: Notes) -> list[NodeGroup]:
    """Brightway 2 has one array, whose numbers for the nodes are those of mapping.pickle."""
    mapping = files.unpickled("mapping.pickle")
    try:
        array = npy_array(files.read(member))
        ids = {number: node.id for key, number in mapping.items() if (node := nodes.find(key))}
        numbers, positions = np.unique([array["input"], array["output"]], return_inverse=True)
        ends = np.array([ids[number] for number in numbers.tolist()], np.int64)
        row, column = ends[positions].reshape(2, -1)
        kind, amount = array["type"], array["amount"].astype(np.float64)
        distributions = array[list(DISTRIBUTION_FIELDS)]
    except (ValueError, LookupError, TypeError, AttributeError, SyntaxError) as error:
        cause = f"it is damaged, or does not fit the project's nodes ({error})."
        raise notes.error(member, cause) from None
    return [
        NodeGroup.summed(
            notes,
            member,
            matrix,
            row=row[own],
            column=column[own],
            data=amount[own],
            flip=kind[own] == _TECHNOSPHERE,
            reference=kind[own] == _PRODUCTION,
            distributions=distributions[own],
            nodes=nodes,
        )
        for matrix, own in (("technosphere", kind != _BIOSPHERE), ("biosphere", kind == _BIOSPHERE))
    ]
