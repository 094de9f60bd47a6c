"""The options of the commands on contributions, trees and paths."""

from enum import StrEnum
from typing import Annotated

from typer import Option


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
