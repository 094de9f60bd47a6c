"""What a place's name means, which country holds the place, and which places make up a region.

ecoinvent's geographies are the data of the package constructive-geometries (BSD), by Chris Mutel:
each is a set of faces of one map. The names and codes of ISO 3166 are those of pycountry.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Sequence
from functools import cache
from importlib.metadata import distribution

from fastlca.errors import FastLCAError
from fastlca.model.names import plain

WORLD = "GLO"
# The types of a mapping's rows: another name for a place, a place in another, a region's member.
SAME, WITHIN, REGION = "place", "within", "region"
# These have no shape, so only a factor for that very name fits them.
_SHAPELESS = {"glo": WORLD, "global": WORLD, "world": WORLD, "row": "RoW", "roe": "RoE"}
_COMMON_NAMES = {"uk": "GB", "russia": "RU", "turkey": "TR", "europe": "RER"}


class AmbiguousPlace(FastLCAError):
    """A name could mean two places. The caller adds where it stands."""


class Geography:
    """A place is known by one spelling, which `place` gives: ecoinvent's code where it has one."""

    def __init__(self, relations: Sequence[Sequence[str]]) -> None:
        self._same = {plain(name): target for kind, name, target in relations if kind == SAME}
        self._relations = [row for row in relations if row[0] != SAME]
        self._own = {plain(name) for _, name, _ in self._relations}
        self._spellings: dict[str, str] = {}
        self._chains: dict[str, list[str]] = {}
        self._members: dict[tuple[str, frozenset[str]], list[str]] = {}

    def place(self, name: str) -> str:
        """Raises AmbiguousPlace."""
        name = self._same.get(plain(name), name)
        key = plain(name)
        if key not in self._spellings:
            is_own = key in self._own and key not in _codes()
            found = [] if is_own or not key else _meanings(name.strip())
            if len(found) > 1:
                raise AmbiguousPlace(
                    f"the place '{name}' could be {' or '.join(found)}. Write one of these, or say "
                    f"which in a mapping's row of type '{SAME}'."
                )
            self._spellings[key] = found[0] if found else name.strip()
        return self._spellings[key]

    def is_known(self, place: str) -> bool:
        key = plain(place)
        return key in _codes() or key in self._own or len(self.chain(place)) > 1

    def chain(self, place: str) -> list[str]:
        """The place, and then those that hold it, up to its country."""
        if place not in self._chains:
            chain = [place]
            while holder := self._holder(chain[-1]):
                if holder in chain:
                    circle = " in ".join([*chain, holder])
                    raise FastLCAError(f"The mapping puts a place within itself: {circle}.")
                chain.append(holder)
            self._chains[place] = chain
        return self._chains[place]

    def members(self, region: str, among: frozenset[str]) -> list[str]:
        """Those of `among` that make up a region without overlap: countries, else their parts."""
        if (region, among) not in self._members:
            self._members[region, among] = []  # In case the user's regions hold each other.
            self._members[region, among] = self._found_members(region, among)
        return self._members[region, among]

    def _found_members(self, region: str, among: frozenset[str]) -> list[str]:
        if listed := self._targets(REGION, region):
            found = ([place] if place in among else self.members(place, among) for place in listed)
            return _without_overlap(place for places in found for place in places)
        faces = _faces()
        if region != WORLD and region not in faces:
            return []
        return _without_overlap(
            place
            for place in among & faces.keys()
            if (_is_country(place) or _country_of(place))
            and (region == WORLD or faces[place] <= faces[region])
        )

    def _holder(self, place: str) -> str:
        if own := self._targets(WITHIN, place):
            return own[0]
        if place in _faces():
            return _country_of(place)
        levels = place.split("-")
        if len(levels) > 1 and _is_country(levels[0]):
            return "-".join(levels[:-1])
        return ""

    def _targets(self, wanted: str, place: str) -> list[str]:
        return [
            self.place(target)
            for kind, name, target in self._relations
            if kind == wanted and self.place(name) == place
        ]


def known_places() -> list[str]:
    """ecoinvent's geographies."""
    return list(_faces())


def _without_overlap(places: Iterable[str]) -> list[str]:
    """The largest first, so that a country stands for its states."""
    faces, kept = _faces(), []
    covered: set[int] = set()
    for place in sorted(set(places), key=lambda place: (-len(faces.get(place, ())), place)):
        if covered.isdisjoint(faces.get(place, ())):
            covered.update(faces.get(place, ()))
            kept.append(place)
    return kept


def _meanings(name: str) -> list[str]:
    key = plain(name)
    if key in _codes():
        return [_codes()[key]]
    if key in _iso_names():
        return sorted(_iso_names()[key])
    # ISO and ecoinvent write the country first, and ILCD's Chinese data write it last: SD-CN is
    # Shandong, and no part of Sudan.
    levels = name.upper().split("-")
    orders = (levels, levels[::-1]) if len(levels) > 1 else ()
    readings = [order for order in orders if _is_country(order[0])]
    listed = [order for order in readings if _is_subdivision("-".join(order[:2]))]
    if not listed:
        listed = readings[-1:] if levels[-1] == "CN" else readings[:1]
    return sorted({"-".join(order) for order in listed})


def _is_country(code: str) -> bool:
    return len(code) == 2 and code in _faces()


def _is_subdivision(code: str) -> bool:
    import pycountry

    return code in _faces() or pycountry.subdivisions.get(code=code) is not None


@cache
def _country_of(place: str) -> str:
    """The country that holds one of ecoinvent's geographies, or nothing."""
    faces = _faces()
    if place[2:3] == "-" and _is_country(place[:2]):
        return place[:2]
    holders = (code for code in faces if _is_country(code) and faces[place] < faces[code])
    return next(holders, "")


@cache
def _faces() -> dict[str, frozenset[int]]:
    # The file alone is read. Importing the package would import country_converter, under the GPL.
    package = distribution("constructive-geometries")
    with open(str(package.locate_file("constructive_geometries/data/faces.json")), "rb") as file:
        places = json.load(file)["data"]
    return {name: frozenset(faces) for name, faces in places if name != "__all__"}


@cache
def _codes() -> dict[str, str]:
    return {plain(name): name for name in _faces()} | _SHAPELESS | _COMMON_NAMES


@cache
def _iso_names() -> dict[str, set[str]]:
    """The names and three-letter codes of countries, and the names of ecoinvent's states."""
    import pycountry

    names = defaultdict(set)
    for country in pycountry.countries:
        for field in ("name", "official_name", "common_name", "alpha_3"):
            if name := getattr(country, field, ""):
                names[plain(name)].add(country.alpha_2)
        # "Congo, The Democratic Republic of the" is called Congo too.
        names[plain(country.name.partition(",")[0])].add(country.alpha_2)
    for state in pycountry.subdivisions:
        if state.code in _faces():
            names[plain(state.name)].add(state.code)
    return dict(names)
