"""One thing that `check` has to say."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fastlca.model.arrays import Integers

SEVERITIES = ("error", "warning", "info")
ERROR, WARNING, INFO = SEVERITIES


class Finding(NamedTuple):
    """`processes` are positions, and `value` is the figure that the message gives."""

    severity: str
    kind: str
    message: str
    advice: str = ""
    processes: Sequence[int] | Integers = ()
    value: float = math.nan
