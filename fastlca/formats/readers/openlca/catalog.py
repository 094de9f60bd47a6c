"""The flows, units, locations and categories that openLCA's documents refer to."""

import math
from typing import NamedTuple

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
from fastlca.formats.records import Flow, Uncertainty
from fastlca.formats.sources import MAX_DEPTH, Source
from fastlca.model.compartments import Direction
from fastlca.model.names import compartment_levels
from fastlca.model.units import conversion

FLOW_TYPES = ("ELEMENTARY_FLOW", "PRODUCT_FLOW", "WASTE_FLOW")


class FlowInfo(NamedTuple):
    flow: Flow
    type: str
    # Per reference unit of the flow: the amount of each flow property, by its id.
    properties: dict[str, float]
    kilograms: float | None


class UnitGroup(NamedTuple):
    reference: str
    sizes: dict[str, float]  # by id and by name


def flag(item: Json, name: str) -> bool:
    """Schema 1 writes `input` where schema 2 writes `isInput`."""
    return field(item, name, False) or field(item, f"is{name[0].upper()}{name[1:]}", False)


def uncertainty_of(item: Json, amount: float) -> Uncertainty | None:
    given = child(item, "uncertainty")
    kind = text(given, "distributionType")
    if kind in ("", "NONE"):
        return None

    def parameter(key: str) -> float:
        return math.nan if given.get(key) == "NaN" else number(given, key, math.nan)

    if kind == "LOG_NORMAL_DISTRIBUTION":
        return Uncertainty.geometric(amount, parameter("geomSd"))
    if kind == "NORMAL_DISTRIBUTION":
        return Uncertainty.normal(parameter("mean"), parameter("sd"))
    if kind == "TRIANGLE_DISTRIBUTION":
        return Uncertainty.triangular(*map(parameter, ("minimum", "mode", "maximum")))
    if kind == "UNIFORM_DISTRIBUTION":
        return Uncertainty.uniform(parameter("minimum"), parameter("maximum"))
    raise FieldError(f"the distribution type '{kind}' is unknown")


class Catalog:
    """Reads each document when it is first referred to."""

    def __init__(self, source: Source) -> None:
        self.source = source
        self.folders: dict[str, dict[str, str]] = {}
        for member in source.members:
            folder, _, name = member.rpartition("/")
            if name.endswith(".json"):
                self.folders.setdefault(folder or source.folder, {})[name[:-5]] = member
        self._documents: dict[str, Json] = {}
        self._flows: dict[str, FlowInfo] = {}
        self._groups: dict[str, UnitGroup | None] = {}

    def member(self, folder: str, reference: Json) -> str:
        return self.folders.get(folder, {}).get(text(reference, "@id"), "")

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
        if per_flow := info.properties.get(measured):
            group = self._group({"@id": measured})
            size: float | None = None if unit else 1.0
            if group and unit:
                size = group.sizes.get(text(unit, "@id")) or group.sizes.get(name)
            if size:
                return info, size / per_flow
        if name and (size := conversion(name, info.flow.unit)):
            return info, size
        if not unit and not info.properties:
            return info, 1.0
        raise FieldError(
            f"the unit '{name or text(unit, '@id')}' of '{info.flow.name}' cannot be converted to "
            f"'{info.flow.unit}': its unit group or flow property is missing"
        )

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
            properties[text(quantity, "@id")] = amount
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
