"""Other names for `Outputs`."""

from collections.abc import Mapping, Sequence

from fastlca.core.outputs import Outputs
from fastlca.core.system import System
from fastlca.model.arrays import Floats

Targets = Outputs
targets = Outputs.select


def static_values(
    system: System, demands: Sequence[Mapping[int, float]] | None, chosen: Outputs
) -> Floats:
    return chosen.static_values(system, demands)
