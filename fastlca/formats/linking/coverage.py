"""Warn of the flows that have no factor, where that looks like a slip."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from fastlca.formats.linking.factors import InventoryFlows
from fastlca.formats.linking.flows import describe_flow, flows_of, has_own_id
from fastlca.formats.linking.open_links import OpenLinks
from fastlca.formats.linking.part import Part
from fastlca.formats.linking.providers import MAX_SUGGESTIONS
from fastlca.formats.records import Flow
from fastlca.model.compartments import direction_of, medium_of
from fastlca.model.entries import Entries
from fastlca.model.labels import suggestion
from fastlca.model.names import substance_key
from fastlca.model.notes import Subject

# Shorter names that differ in one letter are often both real, as ethane and ethene are.
_SHORTEST_MISSPELT = 12


def note_uncharacterized(
    parts: Sequence[Part], inventory: InventoryFlows, factors: Entries, open_links: OpenLinks
) -> None:
    """A flow is suspect if its background lacks it, or if a factor for nearly it is unused."""
    inventories = [part for part in parts if part.has_inventory]
    if not inventories or not any("characterization" in part.entries for part in parts):
        return
    fine = set(inventory.table.index[np.unique(factors.column)])
    fine |= {flow.id for flow in inventory.with_listed[len(inventory.flows) :]}
    background = max(inventories, key=_authority)
    known, near = background.labels["flows"], _UnusedSubstances(parts, inventory)
    for part in inventories:
        new = [flow for flow in flows_of(part.labels["flows"]) if flow.id not in fine]
        count = 0
        for flow in new:
            if not has_own_id(flow) and (other := near.find(flow)):
                message = f"No category has a factor for it. Did you mean: {describe_flow(other)}?"
            elif flow.id not in known.index and factors:
                message = (
                    f"It is not in {background.notes.source}, and no category has a factor for it."
                )
                count += 1
                message += suggestion(known, flow.name) if count <= MAX_SUGGESTIONS else ""
            else:
                continue
            place, about = f"flow {describe_flow(flow)}", Subject(flow=flow.id)
            part.notes.add("flow without factors", place, message, warn=True, about=about)
            open_links.add_flow(part.notes, flow, None, message)


def _authority(part: Part) -> tuple[bool, int]:
    """The background is the largest of the sources that give their flows ids."""
    return any(map(has_own_id, flows_of(part.labels["flows"]))), len(part.labels["processes"])


class _UnusedSubstances:
    """The flows that methods have factors for, by names that no process has."""

    def __init__(self, parts: Sequence[Part], inventory: InventoryFlows) -> None:
        self._methods = [part for part in parts if part.is_method]
        self._inventory = inventory
        self._by_variant: dict[str, list[Flow]] | None = None

    def find(self, flow: Flow) -> Flow | None:
        """One that is a letter away, or has the same name where the flow has no known medium."""
        key, medium = substance_key(flow.name), medium_of(flow.compartment)
        index = self._index()
        alike = [other for other in index.get(key, []) if substance_key(other.name) == key]
        if alike:
            is_placed = direction_of(flow.compartment) or not direction_of(alike[0].compartment)
            return None if is_placed else alike[0]
        for variant in _variants(key):
            for other in index.get(variant, []):
                is_unused = substance_key(other.name) not in self._inventory.spellings
                if is_unused and medium_of(other.compartment) == medium:
                    return other
        return None

    def _index(self) -> dict[str, list[Flow]]:
        if self._by_variant is None:
            self._by_variant = defaultdict(list)
            for part in self._methods:
                for flow in flows_of(part.labels["flows"]):
                    for variant in _variants(substance_key(flow.name)):
                        self._by_variant[variant].append(flow)
        return self._by_variant


def _variants(key: str) -> Iterator[str]:
    """Names one letter apart share one of these. Digits are never slips: CFC-11, CFC-12."""
    yield key
    if len(key) >= _SHORTEST_MISSPELT:
        last_word = key.rpartition(" ")[2]
        # A short last word is a code, such as a country or an oxidation state.
        end = len(key) - len(last_word) if len(last_word) < 4 else len(key)
        yield from (key[:at] + key[at + 1 :] for at in range(end) if not key[at].isdigit())
