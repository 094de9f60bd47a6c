"""The technosphere and biosphere matrices of datapackages."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from fastlca.formats.linking.part import Part
from fastlca.formats.linking.roles import with_roles
from fastlca.formats.readers.datapackage.groups import Group
from fastlca.formats.readers.datapackage.layers import Layers
from fastlca.model.arrays import Integers
from fastlca.model.labels import label_table
from fastlca.model.notes import Notes
from fastlca.model.variables import Variables


def inventory_part(groups: Sequence[Group], notes: Notes, flows: Integers | None = None) -> Part:
    """`flows` are the ids of the part's flows; by default those that the groups name."""
    technosphere = [group for group in groups if group.matrix == "technosphere"]
    biosphere = [group for group in groups if group.matrix == "biosphere"]
    ids = {
        "products": _distinct([group.row for group in technosphere]),
        "processes": _distinct([group.column for group in technosphere]),
        "flows": _distinct([group.row for group in biosphere]) if flows is None else flows,
    }
    if not len(ids["processes"]):
        raise notes.error("", "there is no technosphere: add the datapackage that holds it.")
    layers = Layers()
    matrix = layers.flatten(technosphere, ids["products"], ids["processes"])
    flipped = np.concatenate([group.flip[group.keep] for group in technosphere])
    entries = {
        "technosphere": with_roles(
            matrix,
            pd.Index(ids["products"]),
            pd.Index(ids["processes"]),
            flipped if flipped.any() else None,
        ),
        "biosphere": layers.flatten(biosphere, ids["flows"], ids["processes"]),
    }
    labels = {kind: label_table(kind, values.tolist()) for kind, values in ids.items()}
    return Part(notes, labels, entries, Variables.concatenate(layers.variables))


def _distinct(arrays: list[Integers]) -> Integers:
    return np.sort(pd.unique(np.concatenate([np.zeros(0, np.int64), *arrays])))
