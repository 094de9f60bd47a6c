"""The flows, units, locations and categories that openLCA's documents refer to."""

import math
from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from fastlca.errors import FastLCAError
from fastlca.formats.json_fields import (
    FieldError,
    Json,
    child,
    children,
    document,
    field,
    located,
    number,
    text,
)
from fastlca.formats.pedigree import Pedigrees
from fastlca.formats.readers.openlca.package import Package
from fastlca.formats.records import Flow
from fastlca.formats.sources import MAX_DEPTH
from fastlca.model.compartments import Direction
from fastlca.model.names import compartment_levels
from fastlca.model.notes import Notes
from fastlca.model.progress import Progress
from fastlca.model.units import conversion

FLOW_TYPES = ("ELEMENTARY_FLOW", "PRODUCT_FLOW", "WASTE_FLOW")


class FlowProperty(NamedTuple):
    per_flow: float  # its amount in one reference unit of the flow
    unit: str


class FlowInfo(NamedTuple):
    flow: Flow
    type: str
    properties: dict[str, FlowProperty]  # by id, the reference first
    kilograms: float | None


class UnitGroup(NamedTuple):
    reference: str
    sizes: dict[str, float]  # by id and by name


def flag(item: Json, name: str) -> bool:
    """Schema 1 writes `input` where schema 2 writes `isInput`."""
    return field(item, name, False) or field(item, f"is{name[0].upper()}{name[1:]}", False)


class Catalog:
    """Reads each document when it is first referred to, and holds what all of them share.

    Attributes:
        follows_openlca: whether openLCA's own rules are asked for.
        lognormals: how many have been read.
        lacks_flow_properties: whether an amount had to stay in another unit than its flow's.
    """

    def __init__(self, package: Package, notes: Notes) -> None:
        self.package, self.source, self.notes = package, package.source, notes
        self.follows_openlca = self.source.options.conventions == "source"
        self.lognormals = 0
        self.pedigrees = Pedigrees.of(self.source.options, notes)
        self.lacks_flow_properties = False
        self._documents: dict[str, Json] = {}
        self._flows: dict[str, FlowInfo] = {}
        self._groups: dict[str, UnitGroup | None] = {}

    def member(self, folder: str, reference: Json) -> str:
        return self.package.members(folder).get(text(reference, "@id"), "")

    def documents(
        self, folder: str, progress: Progress | None = None
    ) -> Iterator[tuple[str, Json]]:
        for member, content in self.source.each(self.package.members(folder).values(), progress):
            yield member, document(self.source, member, content)

    def processes(
        self, only: set[str] | None = None, progress: Progress | None = None
    ) -> Iterator[tuple[str, Json]]:
        """The member and document of each process, or of those with these ids."""
        members = self.package.members("processes")
        # openLCA names each file after its id, but a script that writes a package may not.
        if only is not None and any(key in members for key in only):
            members = {key: member for key, member in members.items() if key in only}
        for member, content in self.source.each(members.values(), progress):
            item = document(self.source, member, content)
            if only is not None and str(item.get("@id")) not in only:
                continue
            # What stands for a library's process has its product, but none of its burdens.
            exchanges = item.get("exchanges")
            if item.get("library") and isinstance(exchanges, list) and len(exchanges) < 2:
                message = f"Left out: its exchanges are in the library {item['library']!r:.80}."
                self.notes.add("library process", member, message, warn=True)
            else:
                yield member, item

    def elementary_flows(self) -> list[Flow]:
        """All that have a file, whether or not anything refers to them."""
        return [info.flow for info in self._listed_flows()]

    def _listed_flows(self) -> list[FlowInfo]:
        for key, member in self.package.members("flows").items():
            if key not in self._flows:
                try:
                    self._flows[key] = self._flow(key, {"@id": key})
                except FastLCAError as error:
                    self.notes.add("not read", member, f"Left out: {error}", warn=True)
        known = (self._flows.get(key) for key in self.package.members("flows"))
        return [info for info in known if info and info.type == "ELEMENTARY_FLOW"]

    def resolve(self, folder: str, reference: Json) -> Json:
        """The document that is referred to, or else what the reference itself says."""
        if not (member := self.member(folder, reference)):
            return reference
        if member not in self._documents:
            self._documents[member] = document(self.source, member)
        return self._documents[member]

    def location(self, item: Json) -> str:
        if isinstance(item.get("location"), str):
            return text(item, "location")
        place = self.resolve("locations", child(item, "location"))
        return text(place, "code") or text(place, "name")

    def category(self, item: Json) -> str:
        """The path: text in schema 2, a chain of documents in schema 1."""
        levels: list[str] = []
        while isinstance(item.get("category"), dict):
            item = self.resolve("categories", item["category"])
            levels.insert(0, text(item, "name"))
            if len(levels) > MAX_DEPTH:
                raise FieldError(f"its categories form a loop, or are more than {MAX_DEPTH} deep")
        above = [
            text({"categoryPath": level}, "categoryPath")
            for level in field(item, "categoryPath", [""])
        ]
        return "/".join(filter(None, (text(item, "category"), *above, *levels)))

    def measure(self, item: Json) -> tuple[FlowInfo, float]:
        """The flow of an exchange or factor, and the size of its unit in the flow's."""
        reference = child(item, "flow")
        if not reference:
            raise FieldError("'flow' is missing")
        key = text(reference, "@id", required=True)
        if (info := self._flows.get(key)) is None:
            info = self._flows[key] = self._flow(key, reference)
        unit, quantity = child(item, "unit"), child(item, "flowProperty")
        name = text(unit, "name")
        if not info.flow.unit:
            info = self._flows[key] = info._replace(flow=info.flow._replace(unit=name))
        if not unit and not quantity:
            return info, 1.0
        measured = text(quantity, "@id") or next(iter(info.properties), "")
        known = info.properties.get(measured)
        if known and known.per_flow:
            group = self._group({"@id": measured})
            size: float | None = None if unit else 1.0
            if group and unit:
                size = group.sizes.get(text(unit, "@id")) or group.sizes.get(name)
            # The unit groups of a library are not in the package, but references name their units.
            if not size and name and (reference_unit := known.unit or text(quantity, "refUnit")):
                size = conversion(name, reference_unit)
            if size:
                return info, size / known.per_flow
        if name and (size := conversion(name, info.flow.unit)):
            return info, size
        if name and not self.member("flows", reference):
            return self._without_file(info, name, quantity)
        if not unit and not info.properties:
            return info, 1.0
        raise FieldError(
            f"the unit '{name or text(unit, '@id')}' of '{info.flow.name}' cannot be converted to "
            f"'{info.flow.unit}': its unit group or flow property is missing"
        )

    def _without_file(self, info: FlowInfo, unit: str, quantity: Json) -> tuple[FlowInfo, float]:
        """An amount in another property than the flow's own, which only its file could convert.

        A library's flows have none. But a list of flows gives a substance the same properties in
        every compartment, so the files of its namesakes tell.
        """
        flow = info.flow
        ratios = {
            known.per_flow * size
            for other in self._namesakes.get((flow.name, flow.unit), [])
            if (known := other.properties.get(text(quantity, "@id"))) and known.unit
            if (size := conversion(known.unit, unit))
        }
        place = f"flow '{flow.name}' ({flow.id})"
        start = f"It has no file that converts {unit} to {flow.unit}."
        if ratios and min(ratios) > 0 and math.isclose(min(ratios), max(ratios)):
            scale = 1 / min(ratios)
            message = (
                f"{start} As for the other flows of its name, 1 {unit} is {scale:g} {flow.unit}."
            )
            self.notes.add("borrowed conversion", place, message, warn=True)
            return info, scale
        self.lacks_flow_properties = True
        if info.type != "ELEMENTARY_FLOW":
            return info._replace(flow=flow._replace(unit=unit)), 1.0
        message = (
            f"{start} Such amounts are a flow of their own, which factors per {flow.unit} miss."
        )
        self.notes.add("unit mismatch", place, message, warn=True)
        return info._replace(flow=flow._replace(id=f"{flow.id} | {unit}", unit=unit)), 1.0

    @cached_property
    def _namesakes(self) -> dict[tuple[str, str], list[FlowInfo]]:
        """The elementary flows with a file, by name and unit."""
        found = defaultdict(list)
        for info in self._listed_flows():
            found[info.flow.name, info.flow.unit].append(info)
        return found

    def _flow(self, key: str, reference: Json) -> FlowInfo:
        member = self.member("flows", reference)
        if not member:
            return self._flow_info(key, reference, reference)
        with located(self.source, member):
            return self._flow_info(key, document(self.source, member), reference)

    def _flow_info(self, key: str, item: Json, reference: Json) -> FlowInfo:
        unit, kilograms, properties = "", None, {}
        factors = sorted(
            children(item, "flowProperties"),
            key=lambda f: not (flag(f, "referenceFlowProperty") or flag(f, "refFlowProperty")),
        )
        for factor in factors:
            quantity = child(factor, "flowProperty")
            group = self._group(quantity)
            name = group.reference if group else text(quantity, "refUnit")
            amount = number(factor, "conversionFactor", 1.0)
            properties[text(quantity, "@id")] = FlowProperty(amount, name)
            unit = name if factor is factors[0] else unit
            if name and kilograms is None and (size := conversion(name, "kg")):
                kilograms = amount * size
        kind = text(item, "flowType") or text(reference, "flowType")
        if kind and kind not in FLOW_TYPES:
            raise FieldError(f"the flow type '{kind}' is unknown")
        path = self.category(item)
        top, _, rest = path.partition("/")
        path = rest if top.casefold() == "elementary flows" else path
        direction: Direction = ""
        levels = compartment_levels(path)
        if levels and levels[0].startswith("resource"):
            direction = "input"
        elif path.casefold().startswith("emission"):
            direction = "output"
        unit = unit or text(reference, "refUnit")
        flow = Flow(key, text(item, "name") or key, unit, path, direction)
        return FlowInfo(flow, kind, properties, kilograms)

    def _group(self, quantity: Json) -> UnitGroup | None:
        key = text(quantity, "@id")
        if key not in self._groups:
            with located(self.source, self.member("flow_properties", quantity) or key):
                reference = child(self.resolve("flow_properties", quantity), "unitGroup")
                member = self.member("unit_groups", reference)
            with located(self.source, member or key):
                sizes, name = {}, ""
                for unit in children(self.resolve("unit_groups", reference), "units"):
                    for label in {text(unit, "@id"), text(unit, "name")} - {""}:
                        sizes[label] = number(unit, "conversionFactor", 1.0)
                    if flag(unit, "referenceUnit") or flag(unit, "refUnit"):
                        name = text(unit, "name")
            self._groups[key] = UnitGroup(name, sizes) if name else None
        return self._groups[key]
