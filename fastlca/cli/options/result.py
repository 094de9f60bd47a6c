"""The options that name one result of one demand, for the commands that explain it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

from fastlca.cli.options.demand import Demands, Minus, parse_demands
from fastlca.cli.render.messages import note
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


Of = Annotated[
    str | None,
    Option(
        "--of",
        metavar="LEVEL:ID",
        help="The result: scaling:ID, inventory:ID, impact:ID, normalized:ID or weighted.",
    ),
]


class Subject(NamedTuple):
    """The `demand`, `minus` and `of` of the library's functions, and the same in words."""

    arguments: dict[str, Any]
    words: str


@dataclass(frozen=True, kw_only=True)
class OneResult:
    """A result of a demand, or of the difference between two demands."""

    demand: Demands
    of: Of = None
    minus: Minus = None

    def subject(self, database: "Database") -> Subject:
        demands, label = parse_demands(database, self.demand, self.minus)
        of, result = parse_of(database, self.of)
        return Subject({**demands, "of": of}, f"{result} for {label}")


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
