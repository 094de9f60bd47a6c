"""Find an ecoinvent activity by the name that SimaPro, or an earlier release, gives it."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from fastlca.formats.linking.correspondence import (
    CREDIT,
    Activity,
    activity_of_simapro_name,
    successions,
)
from fastlca.formats.linking.offers import Offer
from fastlca.model.names import plain, words

# "Zinc {GLO}| market for | Cut-off, U"
_RELEASE_3 = re.compile(
    r"(?P<short>(?P<product>[^{}]+)\{(?P<location>[^{}]+)\} ?\|(?P<activity>[^|]+))(\|[^|]*)?"
)
# "Zinc, primary, at regional storage/RER U", "Lorry 16t/RER/I U" and "Gravel, at mine {CH} U"
_RELEASE_2 = re.compile(
    r"(?P<product>.+?)(/(?P<location>[A-Z][\w-]{1,7})(/I)?| ?\{(?P<braced>[^{}]+)\})( [US])?"
)


class SimaProName(NamedTuple):
    """`activity` may lack the product's words. `short` is the name without its system model."""

    product: str
    location: str
    activity: str = ""
    short: str = ""


class Found(NamedTuple):
    """For each activity that stands for the name, its offers and its share."""

    choices: list[tuple[list[Offer], float]]
    is_successor: bool = False

    @property
    def reason(self) -> str:
        if self.is_successor:
            return f"A later release of ecoinvent replaces it, by the tables of {CREDIT}."
        return "It is SimaPro's name for an ecoinvent activity."


def simapro_name(name: str) -> SimaProName | None:
    if found := _RELEASE_3.fullmatch(name):
        pieces = found.group("product", "location", "activity", "short")
        return SimaProName(*(piece.strip() for piece in pieces))
    if found := _RELEASE_2.fullmatch(name):
        return SimaProName(found["product"], found["location"] or found["braced"])
    return None


class EcoinventNames:
    """Offers by their product and location."""

    def __init__(self, offers: Sequence[Offer]) -> None:
        self._offers: dict[tuple[str, str], list[Offer]] = defaultdict(list)
        for offer in offers:
            self._offers[plain(offer.name), plain(offer.location)].append(offer)

    def of_simapro(self, name: SimaProName) -> Found | None:
        product, location = plain(name.product), plain(name.location)
        offers = self._offers.get((product, location), [])
        if name.activity:
            written = Activity(plain(name.activity), product, location)
            offers = self._of(written) or [o for o in offers if _is_short_for(name, o)]
        if offers or not name.activity:
            return Found([(offers, 1.0)]) if offers else None
        activity = activity_of_simapro_name(name.short) or written
        if offers := self._of(activity):
            return Found([(offers, 1.0)])
        return self.successor(activity)

    def successor(self, activity: Activity) -> Found | None:
        for step in successions(activity):
            choices = [(self._of(new), share) for new, share in step.items()]
            if all(offers for offers, _ in choices):
                return Found(choices, is_successor=True)
        return None

    def _of(self, activity: Activity) -> list[Offer]:
        offers = self._offers.get((activity.product, activity.location), [])
        return [offer for offer in offers if plain(offer.process_name) == activity.name]


def _is_short_for(name: SimaProName, offer: Offer) -> bool:
    """Up to ecoinvent 3.8, SimaPro leaves the product's words out of the activity's name."""
    whole, product = Counter(words(offer.process_name)), Counter(words(name.product))
    rest = whole - product or Counter(["processing"])
    return product <= whole and rest == Counter(words(name.activity))
