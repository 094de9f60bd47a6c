"""The options of a Taylor expansion."""

from dataclasses import dataclass
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

from fastlca.cli.options.sampling import (
    CorrelationsFile,
    Lognormal,
    LognormalName,
    parse_correlations,
)

if TYPE_CHECKING:
    from fastlca.model.database import Database


class AboutName(StrEnum):
    AMOUNTS = "amounts"
    MEANS = "means"


About = Annotated[
    AboutName,
    Option("--about", case_sensitive=False, help="Expand about the stated amounts or the means."),
]


@dataclass(frozen=True, kw_only=True)
class Expansion:
    """The point about which results are expanded."""

    about: About = AboutName.AMOUNTS
    lognormal: Lognormal = LognormalName.MEDIAN

    def arguments(self, database: "Database") -> dict[str, Any]:
        return {"about": str(self.about), "lognormal": str(self.lognormal)}


@dataclass(frozen=True, kw_only=True)
class Taylor(Expansion):
    """That point, and what else a variance depends on."""

    correlations: CorrelationsFile = None

    def arguments(self, database: "Database") -> dict[str, Any]:
        correlations = parse_correlations(database, self.correlations)
        return {**super().arguments(database), "correlations": correlations}
