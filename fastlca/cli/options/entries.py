"""The options that name entries of the inputs."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import BadParameter, Option

if TYPE_CHECKING:
    from fastlca.model.database import Database


@dataclass(frozen=True, kw_only=True)
class Entries:
    """Inputs named by flags, in a file, or both."""

    input: Annotated[
        list[str] | None,
        Option(
            "--input",
            metavar="KIND",
            help="Name an input, such as biosphere, with --row and --column. Repeat for more.",
        ),
    ] = None
    row: Annotated[
        list[str] | None, Option("--row", metavar="ID", help="Its product, flow, category or name.")
    ] = None
    column: Annotated[
        list[str] | None, Option("--column", metavar="ID", help="In a matrix, its process or flow.")
    ] = None
    inputs: Annotated[
        Path | None,
        Option("--inputs", metavar="FILE", help="A table with the columns input, row and column."),
    ] = None

    def named(self, database: "Database") -> list[tuple[Any, ...]] | None:
        """The `inputs` argument: those of the file, and then those of the flags."""
        from fastlca.model.entries import AXES
        from fastlca.model.labels import choose
        from fastlca.model.parameters import PARAMETER

        kinds, rows, columns = self.input or [], self.row or [], self.column or []
        kinds = [choose(kind, [*AXES, PARAMETER], "input") for kind in kinds]
        in_matrix = [kind in AXES and AXES[kind][1] is not None for kind in kinds]
        if len(rows) != len(kinds) or len(columns) != sum(in_matrix):
            raise BadParameter("each --input needs a --row, and a --column if it is a matrix.")
        remaining = iter(columns)
        named = [
            (kind, row, next(remaining) if has_column else "")
            for kind, row, has_column in zip(kinds, rows, in_matrix, strict=True)
        ]
        if self.inputs is None:
            return named or None
        from fastlca.formats.correlations import read_inputs

        return [*read_inputs(self.inputs, database), *named]
