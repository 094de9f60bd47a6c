"""The options that name one result of one demand, and say how to split or trace it."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from typer import Option

from fastlca.cli.options.demand import Demands, Minus, parse_demands
from fastlca.cli.render.messages import note
from fastlca.errors import FastLCAError

if TYPE_CHECKING:
    from fastlca.core.outputs import Outputs
    from fastlca.model.database import Database

_RESULTS = {
    "scaling": "the scaling of {}",
    "inventory": "{}",
    "impact": "{}",
    "normalized": "normalized {}",
    "weighted": "the weighted result",
}


class SplitName(StrEnum):
    PROCESS = "process"
    FLOW = "flow"
    INPUT = "input"
    IMPACT = "impact"
    TIER = "tier"


By = Annotated[
    SplitName | None,
    Option("--by", case_sensitive=False, help="How to split the result; by default by process."),
]
GroupBy = Annotated[
    str | None,
    Option(
        "--group-by",
        metavar="LABEL",
        help="Add the rows up by a label, such as location, category or compartment.",
    ),
]
Cutoff = Annotated[
    float,
    Option("--cutoff", metavar="SHARE", help="Leave out what is below this share of the result."),
]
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
        from fastlca.report.captions import row_name

        demands, label = parse_demands(database, self.demand, self.minus)
        output = parse_of(database, self.of)
        name = _RESULTS[output.level].format(row_name(output.rows, 0))
        return Subject({**demands, "of": self.of or output.key}, f"{name} for {label}")


def parse_of(database: "Database", of: str | None) -> "Outputs":
    """The result that --of names, by default the first category."""
    from fastlca.core.outputs import Outputs
    from fastlca.report.captions import row_name

    if of is None:
        if database.categories.empty:
            raise FastLCAError("The database has no impact categories: give --of inventory:ID.")
        of = f"impact:{database.categories.index[0]}"
        if len(database.categories) > 1:
            first = row_name(database.categories, 0)
            note(f"This is for the first category, {first}; --of names another result.")
    return Outputs.parse(database, of)
