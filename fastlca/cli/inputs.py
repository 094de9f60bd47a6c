"""Turn what the user typed into a database, a system, a demand and category ids."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import fastlca as fl
from fastlca.cli.messages import note
from fastlca.errors import FastLCAError

if TYPE_CHECKING:
    from fastlca.core.system import System
    from fastlca.model.database import Database


def open_database(path: Path) -> "Database":
    """Load the file, and say so if its numbers are synthetic."""
    database: Database = fl.load(path)
    if database.metadata.get("synthetic"):
        note("This database is synthetic: its numbers describe no real product.")
    return database


@contextmanager
def open_system(database: "Database", solver: str, threads: int | None) -> Iterator["System"]:
    """Yield a System; afterwards, say which solver it used, and release it."""
    with fl.System(database, solver=str(solver), threads=threads) as system:
        yield system
        note(f"Solver: {system.solver_name}.")


def parse_demand(database: "Database", texts: Sequence[str]) -> dict[str, float]:
    """Amounts by product id, from texts like "steel=2". Amounts of one product add."""
    from fastlca.model.demand import demand_amounts

    demand: dict[str, float] = {}
    for text in texts:
        for position, amount in demand_amounts(database, dict([_split(database, text)])).items():
            product = database.products.index[position]
            demand[product] = demand.get(product, 0.0) + amount
    return demand


def parse_categories(database: "Database", texts: Sequence[str] | None) -> list[str]:
    """The ids of the categories named, in that order; of all categories if none is named."""
    from fastlca.model.labels import find_all

    table = database.categories
    return list(dict.fromkeys(table.index[find_all(table, texts or None, "category")]))


def _split(database: "Database", text: str) -> tuple[str, float]:
    """The amount follows the last "=", unless that belongs to the name."""
    name, equals, tail = text.rpartition("=")
    if not equals:
        return text, 1.0
    name = name if _known(database, name, exactly=True) else name.strip()
    try:
        amount = float(tail)
    except ValueError:
        if not _known(database, text) and _known(database, name):
            raise FastLCAError(
                f"In the demand '{text}', the amount '{tail}' is not a number. "
                "Write it like 1500 or 1.5e3, with a decimal point and no unit."
            ) from None
        return text, 1.0
    if not _known(database, name):
        return (text, 1.0) if _known(database, text) else (name, amount)
    if _known(database, text, exactly=True):
        raise FastLCAError(
            f"The demand '{text}' is ambiguous. Write '{text}=1' for the product of that name, "
            f"or '{name}={amount:+}' for that amount of '{name}'."
        )
    return name, amount


def _known(database: "Database", key: str, *, exactly: bool = False) -> bool:
    from fastlca.model.labels import matches

    tables = (database.products, database.processes)
    if exactly:
        return any(key in table.index or (table["name"] == key).any() for table in tables)
    return any(matches(table, key) for table in tables)
