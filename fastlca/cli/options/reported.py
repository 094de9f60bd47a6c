"""The options that pick which results are reported."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fastlca.cli.render.messages import note
from fastlca.errors import FastLCAError

if TYPE_CHECKING:
    from fastlca.model.database import Database


class LevelName(StrEnum):
    SCALING = "scaling"
    INVENTORY = "inventory"
    IMPACT = "impact"
    NORMALIZED = "normalized"
    WEIGHTED = "weighted"


Categories = Annotated[
    list[str] | None,
    Option(
        "--category",
        "-c",
        metavar="ID",
        help="An impact category's id or unique name. Repeat for more; all if left out.",
    ),
]


@dataclass(frozen=True, kw_only=True)
class Reported:
    """The level of the results, and which of that level's results are wanted."""

    level: Annotated[
        LevelName | None, Option("--level", case_sensitive=False, help="The kind of result.")
    ] = None
    category: Categories = None
    flow: Annotated[
        list[str] | None, Option("--flow", metavar="ID", help="A flow to report. Repeat for more.")
    ] = None
    process: Annotated[
        list[str] | None,
        Option("--process", metavar="ID", help="A scaling factor to report. Repeat for more."),
    ] = None

    @property
    def is_impact(self) -> bool:
        return self.level in (None, LevelName.IMPACT) and not (self.flow or self.process)

    def category_ids(self, database: "Database") -> list[str] | None:
        return parse_categories(database, self.category) if self.category else None

    def arguments(self, database: "Database") -> dict[str, Any]:
        """The level and the choice of outputs, as `monte_carlo` and `variance` take them."""
        level = self._level(database)
        for flag, given, levels in (
            ("--category", self.category, ("impact", "normalized")),
            ("--flow", self.flow, ("inventory",)),
            ("--process", self.process, ("scaling",)),
        ):
            if given and level not in levels:
                raise FastLCAError(
                    f"{flag} applies to {' and '.join(levels)} results, which the level '{level}' "
                    "does not report."
                )
        return {
            "level": level,
            "categories": self.category_ids(database),
            "flows": self.flow or None,
            "processes": self.process or None,
        }

    def _level(self, database: "Database") -> str:
        if self.level is not None:
            return str(self.level)
        if self.flow:
            return "inventory"
        if self.process:
            return "scaling"
        if database.categories.empty:
            note("The database has no impact categories, so this is the inventory.")
            return "inventory"
        return "impact"


def parse_categories(database: "Database", texts: Sequence[str] | None) -> list[str]:
    """The ids of the categories named, in that order; of all categories if none is named."""
    from fastlca.model.labels import find_all

    table = database.categories
    return list(dict.fromkeys(table.index[find_all(table, texts or None, "category")]))
