"""Check what every analysis takes."""

from fastlca.core.system import System
from fastlca.errors import FastLCAError


def require_system(system: object) -> None:
    if not isinstance(system, System):
        given = type(system).__name__
        raise FastLCAError(
            f"Calculations apply to a System, as in fl.System(database), not to a {given}."
        )
