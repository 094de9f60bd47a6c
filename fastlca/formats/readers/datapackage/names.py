"""The names that a datapackage holds if Brightway processed its database with `csv=True`."""

import pandas as pd

from fastlca.formats.json_fields import children, document, text
from fastlca.formats.readers.datapackage.groups import MANIFEST
from fastlca.formats.sources import Source
from fastlca.formats.tables import find_tables
from fastlca.formats.tables.sheets import sheets_of

_COLUMNS = ("name", "reference product", "unit", "location")

# By id, the texts by column.
Names = dict[str, dict[str, str]]


def names_in(source: Source) -> Names:
    names: Names = {}
    for resource in children(document(source, MANIFEST), "resources"):
        member = text(resource, "path")
        if resource.get("valid_for") and member.endswith(".csv") and member in source.members:
            for table in find_tables(sheets_of(source, member, _COLUMNS), ["id", "name"]):
                names |= {row["id"]: {key: row[key] for key in _COLUMNS} for row in table}
    return names


def named(kind: str, labels: pd.DataFrame, names: Names) -> pd.DataFrame:
    """The labels of "processes", "products" or "flows", with what is known of them."""
    known = pd.DataFrame.from_dict(names, orient="index").reindex(labels.index).fillna("")
    if kind == "products":
        product = known["reference product"]
        known["name"] = product.where(product != "", known["name"])
    shared = [column for column in labels if column in known]
    return labels.assign(**{c: known[c].where(known[c] != "", labels[c]) for c in shared})
