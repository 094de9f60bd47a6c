"""The options on how a result is printed."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated

from typer import Option

from fastlca.cli.render.output import OutputFormat, first_rows, show

if TYPE_CHECKING:
    import pandas as pd

Format = Annotated[
    OutputFormat,
    Option("--format", case_sensitive=False, help="CSV and JSON have full precision."),
]
Top = Annotated[
    int | None, Option("--top", min=0, metavar="N", help="Show only N rows; 0 shows all.")
]


@dataclass(frozen=True, kw_only=True)
class Listing:
    """How many rows of a table are printed, and in which format."""

    top: Top = None
    format: Format = OutputFormat.TABLE

    @property
    def is_table(self) -> bool:
        return self.format == OutputFormat.TABLE

    def first_rows(self, table: "pd.DataFrame", *, is_long: bool = True) -> "pd.DataFrame":
        """Apply --top. Without it, a table that is not of a long kind stays whole."""
        top = 0 if self.top is None and not is_long else self.top
        return first_rows(table, top, self.format)

    def show(
        self, table: "pd.DataFrame", title: str | None = None, *, is_long: bool = True
    ) -> None:
        show(self.first_rows(table, is_long=is_long), self.format, title=title)
