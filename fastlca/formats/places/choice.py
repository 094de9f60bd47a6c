"""Choose among the factors that one category has for one flow."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

from fastlca.formats.places.geography import WORLD, Geography


class Choice(NamedTuple):
    """The place whose factor applies, and that factor as a sum: entries, each with its share."""

    place: str
    terms: list[tuple[int, float]]


@dataclass(eq=False)
class FactorsByPlace:
    """By place: the numbers of the entries that give its factor, and its weight in a mean."""

    entries: dict[str, list[int]] = field(default_factory=dict)
    weights: dict[str, float] = field(default_factory=dict)

    def at(self, place: str, geography: Geography) -> Choice | None:
        """The place's own factor, else that of its country, else the mean of its members."""
        chain = geography.chain(place)
        for holder in chain:
            if holder in self.entries:
                return Choice(holder, [(entry, 1.0) for entry in self.entries[holder]])
        for holder in chain:
            if holder != WORLD and (mean := self._mean(holder, geography)):
                return mean
        return None

    def of_world(self, geography: Geography) -> Choice | None:
        """What stands in for a general factor where the method gives none."""
        return self.at(WORLD, geography) or self._mean(WORLD, geography)

    def _mean(self, region: str, geography: Geography) -> Choice | None:
        members = geography.members(region, self._weighted) if self.weights else []
        total = sum(self.weights[place] for place in members)
        terms = [
            (entry, self.weights[place] / total)
            for place in members
            for entry in self.entries[place]
        ]
        return Choice(region, terms) if terms else None

    @cached_property
    def _weighted(self) -> frozenset[str]:
        return frozenset(self.weights)
