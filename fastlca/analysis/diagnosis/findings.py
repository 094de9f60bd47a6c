"""One thing that `check` has to say."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fastlca.model.arrays import Integers
from fastlca.model.notes import Subject

SEVERITIES = ("error", "warning", "info")
ERROR, WARNING, INFO = SEVERITIES


class Finding(NamedTuple):
    """`processes` are positions, and `value` is the figure that the message gives.

    `about` is the one exchange or flow that it concerns, if any. The fields after it need a demand.
    """

    severity: str
    kind: str
    message: str
    advice: str = ""
    processes: Sequence[int] | Integers = ()
    value: float = math.nan
    about: Subject = Subject()
    share: float = math.nan
    result: str = ""
    amount: float = math.nan
    unit: str = ""


def percent(share: float) -> str:
    return f"{100 * share:,.0f}%" if share >= 1 else f"{100 * share:.3g}%"
