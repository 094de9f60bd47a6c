"""What SimaPro and each release of ecoinvent call the same flow or activity.

The tables are those of the package randonneur-data (CC BY 4.0), by Chris Mutel, PRé and the
ecoinvent association. Each is read on first need.
"""

import math
import warnings
from collections import defaultdict
from functools import cache
from typing import Any, NamedTuple

from fastlca.model.compartments import medium_of
from fastlca.model.names import plain, substance_key

CREDIT = "randonneur-data"

_FLOW_RELEASES = ("2.2", "3.4", "3.7", "3.8", "3.9.1", "3.10.1")
_ACTIVITY_RELEASES = (
    ("3.7.1", "3.8"), ("3.8", "3.9"), ("3.9.1", "3.10"), ("3.10.1", "3.11"), ("3.11", "3.12"),
)  # fmt: skip
_SIMAPRO_RELEASES = ("3.10", "3.9.1", "3.8", "3.5")
# The newest first. The table of 2025 is left out, since it sends thousands of substances to
# classes such as "hydrocarbons, unspecified".
_SIMAPRO_FLOWS = (
    "simapro-2024-biosphere-ecoinvent-3.10-biosphere",
    "SimaPro-9-ecoinvent-3.9-biosphere-manual-matches",
    "SimaPro-9-ecoinvent-3.8-biosphere-manual-matches",
    "SimaPro-9-ecoinvent-3.9-biosphere",
)
# Matches by these rules are often wrong: sodium becomes sodium chlorate, and carbon dioxide of no
# stated origin becomes non-fossil.
_UNSOUND_RULES = ("Identical synonyms", "Biogenic to non-fossil")
# The tables make biomass of the first. The others are fossil unless a modeller says otherwise.
_CORRECTED = {
    "energy from coal": [],
    **{gas: [f"{gas} fossil"] for gas in ("carbon dioxide", "carbon monoxide", "methane")},
}
# ecoinvent replaced these by other substances, which mends its own data and nobody else's.
_REPLACED = ("chromium iv", "metiram", "cyfluthrin")

# Substance keys, each with the amount of it that stands for one unit of the flow asked for.
Names = dict[str, float]


class Activity(NamedTuple):
    """The names of an ecoinvent data set, in their plain form."""

    name: str
    product: str
    location: str


def names_in_other_releases(key: str, medium: str) -> list[Names]:
    """For a substance key: its later names, its earlier ones, and those with the same successor."""
    later, earlier = _flow_renamings()
    successors = later.get((key, medium), {})
    siblings = {
        name: factor * back
        for successor, factor in successors.items()
        for name, back in earlier[successor, medium].items()
        if name != key
    }
    return [names for names in (successors, earlier.get((key, medium), {}), siblings) if names]


def matches_of_simapro_flow(key: str) -> list[str]:
    """The substance keys that stand in for one of SimaPro's. Some are proxies, not synonyms."""
    return _simapro_flows().get(key, [])


def without_place(name: str) -> str:
    """SimaPro's "Water, river, FR" is ecoinvent's "Water, river", in a process in France."""
    pieces = name.split(", ")
    for count in range(1, len(pieces)):
        if ", ".join(pieces[count:]) in _simapro_places():
            return ", ".join(pieces[:count])
    return name


def activity_of_simapro_name(name: str) -> Activity | None:
    """`name` ends before the system model, as in "Zinc {GLO}| market for"."""
    for release in _SIMAPRO_RELEASES:
        if found := _simapro_activities(release).get(plain(name)):
            return found
    return None


def successions(activity: Activity) -> list[dict[Activity, float]]:
    """What stands for an activity, with shares, after each release that renames or splits it."""
    steps = [{activity: 1.0}]
    for changes in _activity_changes():
        following: dict[Activity, float] = defaultdict(float)
        for old, share in steps[-1].items():
            for new, part in changes.get(old, {old: 1.0}).items():
                following[new] += share * part
        if following != steps[-1]:
            steps.append(dict(following))
    return steps[1:]


def _rows(table: str) -> list[dict[str, Any]]:
    from randonneur_data import Registry

    # The package leaves its files to be closed by the garbage collector.
    with warnings.catch_warnings(action="ignore", category=ResourceWarning):
        content = Registry().get_file(table)
    return [row for verb in ("replace", "update", "disaggregate") for row in content.get(verb, ())]


@cache
def _flow_renamings() -> tuple[dict[tuple[str, str], Names], dict[tuple[str, str], Names]]:
    """By substance key and medium: the names in ecoinvent 3.12, and the other way round."""
    later: dict[tuple[str, str], Names] = defaultdict(dict)
    earlier: dict[tuple[str, str], Names] = defaultdict(dict)
    for release in _FLOW_RELEASES:
        for row in _rows(f"ecoinvent-{release}-biosphere-ecoinvent-3.12-biosphere-transitive"):
            old, new = (substance_key(row[side]["name"]) for side in ("source", "target"))
            if old != new and old not in _REPLACED:
                medium = medium_of(row["target"]["context"][0])
                factor = row.get("conversion_factor", 1.0)
                later[old, medium][new] = factor
                earlier[new, medium][old] = 1 / factor
    return dict(later), dict(earlier)


@cache
def _simapro_flows() -> dict[str, list[str]]:
    matches: dict[str, list[str]] = defaultdict(list)
    for table in _SIMAPRO_FLOWS:
        for row in _rows(table):
            old, new = (substance_key(row[side].get("name", "")) for side in ("source", "target"))
            is_sound = not row.get("comment", "").startswith(_UNSOUND_RULES)
            if is_sound and new not in ("", old, *matches[old]):
                matches[old].append(new)
    return dict(matches) | _CORRECTED


@cache
def _simapro_places() -> frozenset[str]:
    rows = _rows("simapro-9-ecoinvent-3-water-slash-m3")
    return frozenset(row["source"]["name"].partition(", ")[2] for row in rows) - {""}


@cache
def _simapro_activities(release: str) -> dict[str, Activity]:
    return {
        plain(row["source"]["name"].rpartition("|")[0]): _activity(row["target"])
        for row in _rows(f"simapro-ecoinvent-{release}-cutoff")
    }


@cache
def _activity_changes() -> list[dict[Activity, dict[Activity, float]]]:
    releases = []
    for old, new in _ACTIVITY_RELEASES:
        changes = {}
        for row in _rows(f"ecoinvent-{old}-cutoff-ecoinvent-{new}-cutoff"):
            shares = {
                _activity(row["source"] | target): target.get("allocation", 1.0)
                for target in row.get("targets") or [row["target"]]
            }
            # A few mix a change of unit into their shares, which linking would make again.
            if math.isclose(sum(shares.values()), 1, rel_tol=0.01):
                changes[_activity(row["source"])] = shares
        releases.append(changes)
    return releases


def _activity(fields: dict[str, Any]) -> Activity:
    return Activity(*(plain(fields[key]) for key in ("name", "reference product", "location")))
