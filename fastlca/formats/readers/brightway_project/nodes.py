"""The nodes of a project: its processes, products and elementary flows."""

import sqlite3
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import pandas as pd

from fastlca.formats.linking.part import labels_from
from fastlca.formats.plain_pickle import PickleError, plain_data
from fastlca.formats.readers.brightway import usual_unit
from fastlca.formats.readers.brightway_project.files import INVENTORY
from fastlca.model.notes import Notes

_PROCESS_TYPES = ("", "process", "processwithreferenceproduct", "readonly_process")
_PRODUCT_TYPES = ("product", "waste")
# Its allocated copies are the processes.
UNALLOCATED = "multifunctional"


class Node(NamedTuple):
    id: int
    database: str
    code: str
    type: str
    name: str
    product: str
    location: str
    unit: str
    categories: str
    flow: str  # ecoinvent's id of the product

    @property
    def is_process(self) -> bool:
        return self.type in _PROCESS_TYPES

    @property
    def is_flow(self) -> bool:
        return self.type not in (*_PROCESS_TYPES, *_PRODUCT_TYPES, UNALLOCATED)

    def __str__(self) -> str:
        return f"'{self.name}' {(self.database, self.code)}"


@dataclass(eq=False)
class Nodes:
    by_id: dict[int, Node]
    by_key: dict[tuple[str, str], Node]

    def find(self, name: object) -> Node | None:
        """The node that a method names: by its id, or in Brightway 2 by its key."""
        if isinstance(name, tuple | list) and len(name) == 2:
            return self.by_key.get((text_of(name[0]), text_of(name[1])))
        return self.by_id.get(name) if isinstance(name, int) else None

    def describe(self, number: int) -> str:
        return str(self.by_id.get(number, f"node {number}"))

    def labels(self, kind: str, ids: Iterable[int | str]) -> pd.DataFrame:
        """The table of "processes", "products" or "flows" for these nodes."""
        nodes = [self.by_id[int(number)] for number in ids]
        columns: tuple[str, ...]
        rows: list[tuple[str, ...]]
        if kind == "processes":
            columns = "name", "location", "category"
            rows = [(n.name, n.location, n.categories) for n in nodes]
        elif kind == "products":
            columns = "name", "unit", "location", "flow"
            rows = [(n.product or n.name, n.unit, n.location, n.flow) for n in nodes]
        else:
            columns = "name", "unit", "compartment"
            rows = [(n.name, n.unit, n.categories) for n in nodes]
        rows = [(str(n.id), *row, n.database, n.code) for n, row in zip(nodes, rows, strict=True)]
        return labels_from(rows, *columns, "database", "code")


def read_nodes(connection: sqlite3.Connection, unwanted: Collection[str], notes: Notes) -> Nodes:
    """Those of every database but the `unwanted`, of which only the elementary flows are read."""
    nodes = []
    query = "SELECT id, database, code, type, data FROM activitydataset ORDER BY id"
    for number, database, code, kind, content in connection.execute(query):
        if database in unwanted and (kind or "") in (*_PROCESS_TYPES, *_PRODUCT_TYPES):
            continue
        try:
            data = fields_of(content)
        except PickleError as error:
            raise notes.error(f"{INVENTORY}, node {(database, code)}", f"{error}.") from None
        name, product, location, unit, categories, flow = (
            text_of(data.get(key)).strip()
            for key in ("name", "reference product", "location", "unit", "categories", "flow")
        )
        key = text_of(database), text_of(code)
        labels = name or key[1], product, location, usual_unit(unit), categories, flow
        nodes.append(Node(number, *key, text_of(kind), *labels))
    return Nodes({n.id: n for n in nodes}, {(n.database, n.code): n for n in nodes})


def fields_of(content: object) -> dict[Any, Any]:
    """The dictionary that is pickled in a row. Raises PickleError."""
    data = plain_data(content) if isinstance(content, bytes) else None
    if not isinstance(data, dict):
        raise PickleError("its data are no pickled dictionary")
    return data


def text_of(value: object) -> str:
    """A label, with the levels of a tuple joined by "/". Anything else is blank."""
    levels = value if isinstance(value, tuple | list) else [value]
    # NaN is what pandas leaves in an empty cell, and no file that we write can hold NUL.
    words = (str(level) for level in levels if isinstance(level, str | int))
    return "/".join(words).replace("\0", "")
