"""One vocabulary for the compartments of ecoinvent, SimaPro, ILCD and the US federal list."""

import re
from functools import lru_cache
from typing import Literal

from fastlca.model.names import compartment_levels, plain

Direction = Literal["input", "output", ""]

# The common path, and what other vocabularies call it. Of a path that is not listed, the longest
# listed start is translated.
_SYNONYMS = {
    "air": "airborne emissions|air, unspecified",
    "air/long-term": "air, unspecified (long-term)",
    "air/indoor": "air, indoor",
    "air/troposphere/urban": "urban air close to ground|high population density|high. pop.|urban",
    "air/troposphere/rural": (
        "non-urban air or from high stacks|low population density|low. pop.|rural"
    ),
    "air/troposphere/rural/long-term": "low population density, long-term|low. pop., long-term",
    "air/stratosphere": (
        "lower stratosphere + upper troposphere|lower stratosphere and upper troposphere|"
        "stratosphere + troposphere"
    ),
    "water": "waterborne emissions|water, unspecified",
    "water/long-term": "water, unspecified (long-term)",
    "water/fresh water body/river": "river|surface water|fresh water",
    "water/fresh water body/river/long-term": "river, long-term",
    "water/fresh water body/lake": "lake",
    "water/saline water body/ocean": "ocean|sea water",
    "water/subterranean": "ground-|groundwater|ground water",
    "water/subterranean/long-term": (
        "ground-, long-term|groundwater, long-term|ground water, long-term"
    ),
    "water/fossil": "fossil-|fossilwater|fossil well",
    "ground": "soil|soil, unspecified",
    "ground/human-dominated/agricultural": "agricultural|agricultural soil",
    "ground/human-dominated/industrial": "industrial|non-agricultural soil",
    "ground/terrestrial/forest": "forestry",
    "resource/ground": "in ground|resources from ground|ground/subterranean",
    "resource/water": "in water|resources from water",
    "resource/air": "in air|resources from air",
    "resource/biotic": "resources from biosphere",
    "resource/land": "land use|land occupation|land transformation",
}
# These name their medium, so they can stand alone.
_COMPLETE = re.compile(r"\b(air|water|soil|stratosphere|airborne|waterborne|land|resources)\b")
# The federal list's levels that say which levels lie above them.
_ABOVE = {
    "troposphere": "air/",
    "urban": "air/troposphere/",
    "rural": "air/troposphere/",
    "fresh water body": "water/",
    "saline water body": "water/",
    "human-dominated": "ground/",
    "terrestrial": "ground/",
    "subterranean": "",
}


def _translations() -> dict[tuple[str, ...], tuple[str, ...]]:
    table: dict[tuple[str, ...], tuple[str, ...]] = {}
    for path, spellings in _SYNONYMS.items():
        common = tuple(path.split("/"))
        for spelling in spellings.split("|"):
            table[common[0], *spelling.split("/")] = common
            if _COMPLETE.search(spelling) and not spelling.startswith("in "):
                table[spelling,] = common
    return table


_TRANSLATIONS = _translations()


@lru_cache(maxsize=4096)
def common_levels(compartment: str) -> tuple[str, ...]:
    """Such that "air/high. pop." and "Emissions to urban air close to ground" are the same."""
    levels: tuple[str, ...] = ()
    for level in compartment_levels(compartment):
        # ILCD's lowest level sorts resources by kind, not by place.
        level = re.sub(r"^(non-)?renewable \w+ (?=resources from)", "", level)
        if not levels or _TRANSLATIONS.get((level,)) != levels:
            levels = (*levels, level)
            levels = _TRANSLATIONS.get(levels, levels)
    return levels


def common_key(name: str, compartment: str) -> tuple[str, ...]:
    return plain(name), *common_levels(compartment)


def medium_of(compartment: str) -> str:
    """Air, water, ground or resource, in the common vocabulary."""
    return next(iter(common_levels(compartment)), "")


def neighbours(levels: tuple[str, ...]) -> list[tuple[tuple[str, ...], bool]]:
    """Where to look for a flow that a list lacks here, and whether that is the same place.

    Many methods leave long-term emissions out on purpose, so these have no stand-in. Those to
    rivers are the exception, since ecoinvent 3 itself moved them to surface water.
    """
    river = ("water", "fresh water body", "river")
    if levels in (("water",), (*river, "long-term")):
        return [(river, False)]
    if len(levels) < 2 or "long-term" in levels:
        return []
    lake = [(river, True)] if levels[-1] == "lake" else []
    return [*lake, (levels[:1], levels[0] == "resource")]


def direction_of(compartment: str) -> Direction:
    """The way in which the flows of a compartment count as positive, if it says."""
    medium = medium_of(compartment)
    if medium == "resource":
        return "input"
    return "output" if medium in ("air", "water", "ground") else ""


def full_path(category: str, subcategory: str, *, is_input: bool) -> str:
    """Two levels as a path. Of the federal list's longer paths, exports keep only the last two."""
    path = "/".join(filter(None, (category, subcategory)))
    if category not in _ABOVE and subcategory not in _ABOVE:
        return path
    return f"{'resource' if is_input else 'emission'}/{_ABOVE.get(category, '')}{path}"
