"""The options that the commands on sensitivity and uncertainty share, and their meanings."""

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fastlca.cli.inputs import parse_demand
from fastlca.cli.messages import note
from fastlca.errors import FastLCAError

if TYPE_CHECKING:
    from fastlca.model.database import Database

_RESULTS = {
    "scaling": "the scaling of {}",
    "inventory": "{}",
    "impact": "{}",
    "normalized": "normalized {}",
    "weighted": "the weighted result",
}


class AboutName(StrEnum):
    AMOUNTS = "amounts"
    MEANS = "means"


class LognormalName(StrEnum):
    MEDIAN = "median"
    MEAN = "mean"


About = Annotated[
    AboutName,
    Option("--about", case_sensitive=False, help="Expand about the stated amounts or the means."),
]
Lognormal = Annotated[
    LognormalName,
    Option("--lognormal", case_sensitive=False, help="What a lognormal's stated value is."),
]
CorrelationsFile = Annotated[
    Path | None,
    Option(
        "--correlations",
        metavar="FILE",
        help="A CSV or xlsx table with the columns input, row, column, other_input, other_row, "
        "other_column and correlation.",
    ),
]
Minus = Annotated[
    list[str] | None,
    Option(
        "--minus",
        metavar="ID=AMOUNT",
        help="A second demand, whose result is subtracted. Repeat to add more products to it.",
    ),
]


def parse_correlations(database: "Database", path: Path | None) -> list[Any] | None:
    """The `correlations` argument for a --correlations file."""
    if path is None:
        return None
    from fastlca.formats.correlations import read_correlations

    return read_correlations(path, database)


def parse_demands(
    database: "Database", demand: list[str], minus: list[str] | None
) -> tuple[dict[str, Any], str]:
    """The `demand` and `minus` arguments, and both in words."""
    from fastlca.model.demand import demand_label

    given = {"demand": demand} | ({"minus": minus} if minus else {})
    amounts = {key: parse_demand(database, texts) for key, texts in given.items()}
    return amounts, " minus ".join(demand_label(database, one) for one in amounts.values())


def parse_of(database: "Database", of: str | None) -> tuple[str, str]:
    """The `of` argument, by default the first category, and the result in words."""
    from fastlca.core.outputs import level_labels, parse_output
    from fastlca.report.captions import row_name

    if of is None:
        if database.categories.empty:
            raise FastLCAError("The database has no impact categories: give --of inventory:ID.")
        of = f"impact:{database.categories.index[0]}"
        if len(database.categories) > 1:
            first = row_name(database.categories, 0)
            note(f"This is for the first category, {first}; --of names another result.")
    level, position = parse_output(database, of)
    return of, _RESULTS[level].format(row_name(level_labels(database, level), position))
