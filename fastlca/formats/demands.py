"""A table of demands."""

import os

from fastlca.errors import FastLCAError
from fastlca.formats.tables import read_table
from fastlca.model.database import Database
from fastlca.model.demand import find_product
from fastlca.model.names import loose


def read_demands(
    path: str | os.PathLike[str], database: Database
) -> tuple[list[dict[str, float]], list[str] | None]:
    """The amounts by product id of each demand in a CSV or xlsx table, and the demands' names.

    The columns are product and amount, and each row is a demand. With a column `demand`, rows
    that share a name there form one demand; without it there are no names.
    """
    table = read_table(path, required=["product", "amount"], aliases={"quantity": "amount"})
    table.warn_of_others(["demand", "product", "amount"])
    is_named = "demand" in table
    ids: dict[str, str] = {}
    spellings: dict[str, str] = {}
    demands: dict[str, dict[str, float]] = {}
    for row in table:
        if (key := row.text("product")) not in ids:
            try:
                ids[key] = database.products.index[find_product(database, key)]
            except FastLCAError as error:
                raise row.error(str(error), "product") from None
        name = row.text("demand") if is_named else str(row.line)
        other = name if name in demands else spellings.setdefault(loose(name), name)
        if other != name:
            message = f"'{name}' and '{other}' are taken as two demands. Spell them alike for one."
            table.sheet.warn("similar names", message, row.line)
        amounts = demands.setdefault(name, {})
        amounts[ids[key]] = amounts.get(ids[key], 0.0) + row.number("amount")
    if not demands:
        raise table.error("there are no demands below the header.")
    return list(demands.values()), list(demands) if is_named else None
