"""The life cycle modules of an environmental product declaration, as EN 15804 names them."""

import re
from collections.abc import Collection

_STAGES = ("A1", "A2", "A3")


def product_stage(modules: Collection[str]) -> list[str]:
    """The modules that together reach from the cradle to the gate, which is what a buyer gets.

    The total goes before its parts, since a declaration may have both.
    """
    covered = {module: _covered(module) for module in modules}
    chosen: list[str] = []
    counted: set[str] = set()
    for module in sorted(covered, key=lambda module: -len(covered[module])):
        if covered[module] and not covered[module] & counted:
            chosen.append(module)
            counted |= covered[module]
    return chosen


def _covered(module: str) -> set[str]:
    """The stages in a name such as "A2", "A1-A3" or "A1A2A3"; none if it reaches further."""
    name = re.sub(r"[\s,+_]", "", module.upper())
    if re.fullmatch("A1(-|–|TO)A?3", name):
        return set(_STAGES)
    return set(re.findall("A[123]", name)) if re.fullmatch("(-?A[123])+", name) else set()
