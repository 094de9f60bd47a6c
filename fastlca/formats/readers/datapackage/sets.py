"""Which normalisation and which weighting serves each category.

Brightway stores no such link: the user gives it with each calculation. Here it follows from the
names, so that ("EF", "acidification", "2010") serves the category ("EF", "acidification").
"""

from collections.abc import Mapping, Sequence

import numpy as np

from fastlca.errors import listing
from fastlca.formats.readers.datapackage.groups import Group
from fastlca.model.keys import joined
from fastlca.model.names import plain

Sets = Mapping[str, Sequence[Group]]


def levels_of(key: str) -> set[str]:
    return set(map(plain, key.split(" | ")))


def chosen_sets(
    sets: Sets, categories: Sets, names: Mapping[str, set[str]], wanted: str | None
) -> tuple[dict[str, str], list[str]]:
    """The set of each category that has one, and the names by which sets can be chosen.

    `names` holds the levels of each category's name. A set serves the categories with which it
    shares most levels. What is left of its name is that of its family.
    """
    shared = {key: {c: len(levels_of(key) & own) for c, own in names.items()} for key in sets}
    served = {
        key: [category for category, count in counts.items() if count == max(counts.values())]
        for key, counts in shared.items()
    }
    if not any(count for counts in shared.values() for count in counts.values()):
        served = _paired_by_flows(sets, categories) or served
    family = {key: _family(key, names[served[key][0]]) for key in sets}
    asked = [key for key in sets if wanted in (key, family[key])]
    chosen: dict[str, str] = {}
    for key in asked or sets:
        for category in served[key]:
            if category not in chosen or shared[key][category] > shared[chosen[category]][category]:
                chosen[category] = key
    for key, (group, *_) in sets.items():
        place = f"set '{key}'"
        if own := [category for category in served[key] if chosen.get(category) == key]:
            message = f"Its {group.matrix} is used for {listing(own, 4)}."
            group.notes.add("normalisation set", place, message)
            continue
        message = "Choose it with the normalization option."
        # It may be meant for some of these categories, whose weighted sum is then not the user's.
        is_doubtful = not asked and len(served[key]) > 1
        if is_doubtful:
            message = (
                f"This {group.matrix} is not used. {message} If it is meant for one category, "
                "start its name with that category's."
            )
        group.notes.add("unused normalisation set", place, message, warn=is_doubtful)
    return chosen, list(dict.fromkeys([*family.values(), *sets]))


def _family(key: str, category: set[str]) -> str:
    return joined(level for level in key.split(" | ") if plain(level) not in category) or key


def _paired_by_flows(sets: Sets, categories: Sets) -> dict[str, list[str]]:
    """The pairs, if each of several sets has just the flows of a category of its own."""
    if len(sets) < 2:
        return {}
    by_flows: dict[bytes, list[str]] = {}
    for category, groups in categories.items():
        by_flows.setdefault(_flows(groups), []).append(category)
    served = {key: by_flows.get(_flows(groups), []) for key, groups in sets.items()}
    distinct = {own[0] for own in served.values() if len(own) == 1}
    return served if len(distinct) == len(sets) else {}


def _flows(groups: Sequence[Group]) -> bytes:
    return np.unique(np.concatenate([group.row for group in groups])).tobytes()
