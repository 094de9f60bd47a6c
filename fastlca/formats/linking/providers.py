"""Choose the product that an input draws on."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from fastlca.errors import listing
from fastlca.formats.linking.part import Part, column_of, labels_from
from fastlca.formats.linking.roles import with_roles
from fastlca.formats.records import Flow, Provider
from fastlca.model.labels import suggestion
from fastlca.model.names import plain
from fastlca.model.production import marked_production
from fastlca.model.units import conversion

# Looking for near matches reads every name, so only the first misses get them.
MAX_SUGGESTIONS = 10


class Offer(NamedTuple):
    """A product, with what is known of its producer."""

    id: str
    name: str
    unit: str
    location: str
    flow: str
    process: str
    process_name: str
    is_reference: bool
    sign: float  # of its production
    source: object


class Link(NamedTuple):
    """`kind` and `message` make a note, where the choice needs one."""

    offer: Offer | None
    kind: str = ""
    message: str = ""
    is_doubtful: bool = False


def offers_of(part: Part) -> Iterator[Offer]:
    """The products of a source that is already a matrix."""
    if "technosphere" not in part.entries:
        return
    products, processes = part.labels["products"], part.labels["processes"]
    entries = with_roles(part.entries["technosphere"], products.index, processes.index)
    made = marked_production(entries)
    producer = dict(zip(made.row.tolist(), made.column.tolist(), strict=True))
    signs = np.where(np.bincount(made.row, made.amount, len(products)) < 0, -1.0, 1.0).tolist()
    ids = processes.index.tolist()
    names, places = processes["name"].tolist(), processes["location"].tolist()
    columns = (column_of(products, name) for name in ("name", "unit", "location", "flow"))
    for row, (key, name, unit, location, flow) in enumerate(
        zip(products.index.tolist(), *columns, strict=True)
    ):
        at = producer.get(row)
        process, title, place = ("", "", "") if at is None else (ids[at], names[at], places[at])
        origin = process.removesuffix(f":{flow}") if flow else process
        yield Offer(
            key,
            name,
            unit,
            location or place,
            flow,
            origin,
            title,
            origin == process,
            signs[row],
            part,
        )


class Providers:
    """Every product on offer, by id and by name."""

    def __init__(self, offers: Sequence[Offer]) -> None:
        self._offers = offers
        self._suggestions = 0
        self._by_id: dict[str, list[Offer]] = defaultdict(list)
        self._by_flow: dict[str, list[Offer]] = defaultdict(list)
        self._by_name: dict[str, list[Offer]] = defaultdict(list)
        for offer in sorted(offers, key=lambda offer: (offer.process, offer.id)):
            for key in {offer.id, offer.process} - {""}:
                self._by_id[key].append(offer)
            for key in {offer.id, offer.flow} - {""}:
                self._by_flow[key].append(offer)
            for key in {plain(offer.name), plain(offer.process_name)} - {""}:
                self._by_name[key].append(offer)

    def link(
        self, flow: Flow, provider: Provider, location: str, source: object, exclude: str = ""
    ) -> Link:
        """The offer for an input of a process at `location`, from any process but `exclude`."""
        if provider.cut_off:
            return Link(None, "cut off", "The source gives it no provider.")
        if named := self._named(flow, provider, source):
            return Link(named)
        found = self._by_flow.get(flow.id, [])
        by_name = not found
        if by_name:
            found = self._with_name(flow, provider, source)
        found = [offer for offer in found if not exclude or offer.process != exclude]
        if provider.among:
            fitting = [offer for offer in found if offer.process in provider.among]
            found = [o for o in fitting if plain(o.name) == plain(flow.name)] or found
        problem = (
            f"The provider {provider.id} is missing or does not offer it. " if provider.id else ""
        )
        for field, wanted in (("process_name", provider.name), ("location", provider.location)):
            if wanted and found:
                fitting = [
                    offer for offer in found if plain(getattr(offer, field)) == plain(wanted)
                ]
                if not fitting and by_name:
                    message = (
                        f"No provider has the {field.replace('_', ' ')} '{wanted}'. There are: "
                    )
                    return Link(None, "cut off", f"{problem}{message}{_describe(found)}.", True)
                problem = problem if fitting else problem or f"No provider fits '{wanted}'. "
                found = fitting or found
        if not found:
            return Link(None, "cut off", f"{problem}No process provides it.", True)
        found = [offer for offer in found if offer.is_reference] or found
        found = [offer for offer in found if conversion(flow.unit, offer.unit)] or found
        if by_name and flow.id and not conversion(flow.unit, found[0].unit):
            return Link(None, "cut off", f"{problem}No process provides it in {flow.unit}.", True)
        if len(found) == 1 and not problem:
            if by_name and flow.id:
                return Link(found[0], "linked by name", f"Linked to {_describe(found)}.")
            return Link(found[0])
        local = [offer for offer in found if plain(offer.location) == plain(location)]
        chosen = (local or found)[0]
        rivals = [offer for offer in found if offer is not chosen]
        message = f"{problem}The likeliest provider is {_describe([chosen])}."
        message += f" Others: {_describe(rivals)}." if rivals else ""
        return Link(chosen, "guessed provider", message, True)

    def suggest(self, name: str) -> str:
        self._suggestions += 1
        if self._suggestions > MAX_SUGGESTIONS or plain(name) in self._by_name:
            return ""
        rows: list[tuple[str, ...]] = [
            (offer.id, title, offer.location)
            for offer in self._offers
            for title in dict.fromkeys((offer.name, offer.process_name))
        ]
        table = labels_from(rows, "name", "location")
        return suggestion(table, name)

    def _named(self, flow: Flow, provider: Provider, source: object) -> Offer | None:
        offers = self._by_id.get(provider.id, [])
        for offer in offers:
            if offer.id == provider.id != offer.process or (flow.id and offer.flow == flow.id):
                return offer
        for offer in offers:
            if plain(offer.name) == plain(flow.name) and _may_be(flow, offer, source):
                return offer
        # Without two flow ids to compare, naming a process with one product is enough.
        return offers[0] if len(offers) == 1 and not (flow.id and offers[0].flow) else None

    def _with_name(self, flow: Flow, provider: Provider, source: object) -> list[Offer]:
        name = plain(flow.name)
        found = self._by_name.get(name or plain(provider.name), [])
        return [offer for offer in found if _may_be(flow, offer, source)]


def _may_be(flow: Flow, offer: Offer, source: object) -> bool:
    """Within one source, flows with different ids are different whatever their names."""
    return not (flow.id and offer.flow and offer.source is source)


def _describe(offers: Sequence[Offer]) -> str:
    return listing(
        (
            f"'{offer.process_name or offer.name}' "
            f"({', '.join(filter(None, (offer.location, offer.unit, f'id {offer.id}')))})"
            for offer in offers
        ),
        4,
    )
