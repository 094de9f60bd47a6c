"""The five levels of a result, for code that has a level's name and no database."""

from collections.abc import Iterable
from typing import Any

# The label table of each level. The weighted result is a single number.
LEVELS: dict[str, str | None] = {
    "scaling": "processes",
    "inventory": "flows",
    "impact": "categories",
    "normalized": "categories",
    "weighted": None,
}


def is_characterized(level: str) -> bool:
    """Whether the level is one of impacts. Those before it have thousands of outputs."""
    return level not in ("scaling", "inventory")


def level_key(level: str, output_id: str) -> str:
    """The `of` that names an output of a level."""
    return f"{level}:{output_id}" if LEVELS[level] else level


def selection(level: str, ids: Iterable[str]) -> dict[str, Any]:
    """The keyword argument that picks these outputs of a level, if it has a choice."""
    kind = LEVELS[level]
    return {kind: ids} if kind else {}


def level_label(level: str, name: str, unit: str, compartment: str = "") -> tuple[str, str]:
    """The name and unit of a result, from those of its process, flow or category."""
    if level == "scaling":
        return f"Scaling factor of {name}", ""
    if level == "normalized":
        return f"{name}, normalized", ""
    if level == "weighted":
        return "Weighted result", ""
    return f"{name} ({compartment})" if compartment else name, unit
