"""The flows, flow properties and unit groups that ILCD's processes and methods refer to."""

import math
import re
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

from fastlca.formats.records import Flow, Uncertainty
from fastlca.formats.safe_xml import (
    Element,
    XmlError,
    attribute,
    child,
    children,
    content_of,
    local,
    parameter,
    text,
)
from fastlca.model.compartments import direction_of
from fastlca.model.notes import Notes
from fastlca.model.units import conversion

ELEMENTARY, PRODUCT, WASTE, UNKNOWN = "elementary flow", "product flow", "waste flow", ""
OPENLCA = "{http://openlca.org/ilcd-extensions}"

_UUID = re.compile(r"[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
# The Environmental Footprint's references read "name (property, unit, compartment)".
_DESCRIBED = re.compile(
    r"(.{1,500}?) ?\([^,()]+, ?([^,()]+), ?((?:Emissions to|Land |[\w -]+ resources from).*)\)"
)
_NAME_PARTS = ("baseName", "treatmentStandardsRoutes", "mixAndLocationTypes")
_DISTRIBUTIONS = ("lognormal", "normal", "triangular", "uniform")
# The units of ILCD's reference flow properties, whose files downloads often leave out.
_REFERENCE_UNITS = {
    "93a60a56-a3c8-11da-a746-0800200b9a66": "kg",
    "93a60a56-a3c8-11da-a746-0800200c9a66": "MJ",
    "93a60a56-a3c8-19da-a746-0800200c9a66": "m2",
    "93a60a56-a3c8-22da-a746-0800200c9a66": "m3",
    "838aaa23-0117-11db-92e3-0800200c9a66": "m",
    "01846770-4cfe-4a25-8ad9-919d8d378345": "Item(s)",
}


class FlowInfo(NamedTuple):
    flow: Flow
    type: str
    size: float = 1.0  # of an amount of 1, in the flow's unit
    kilograms: float | None = None  # of an amount of 1
    other_properties: Mapping[str, float] = MappingProxyType({})  # of an amount of 1, by id


def information_of(root: Element) -> Element:
    """The <dataSetInformation>, whose parent has another name in each kind of data set."""
    found = next(root.iter("{*}dataSetInformation"), None)
    if found is None:
        raise XmlError(root, f"<{local(root.tag)}> has no <dataSetInformation>")
    return found


def identity_of(root: Element) -> tuple[str, tuple[int, ...]]:
    version = text(root, "administrativeInformation/publicationAndOwnership/dataSetVersion")
    key = text(information_of(root), "UUID", required=True).lower()
    return key, tuple(map(int, re.findall(r"\d{1,9}", version)))


def name_of(information: Element) -> str:
    return "; ".join(filter(None, (text(information, f"name/{part}") for part in _NAME_PARTS)))


def classes_of(information: Element) -> str:
    """The path in the first system of classification."""
    for system in ("elementaryFlowCategorization", "classification"):
        found = child(information, f"classificationInformation/{system}")
        if levels := children(found, "category") or children(found, "class"):
            levels.sort(key=lambda level: attribute(level, "level"))
            return "/".join(filter(None, map(content_of, levels)))
    return ""


def target_of(reference: Element) -> str:
    in_address = _UUID.search(attribute(reference, "uri").lower())
    return attribute(reference, "refObjectId").lower() or (in_address[0] if in_address else "")


def distribution_of(fields: dict[str, Element]) -> str:
    """Its kind, or nothing."""
    given = fields.get("uncertaintyDistributionType")
    kind = content_of(given).lower().replace("-", "")
    if kind not in ("", "undefined", *_DISTRIBUTIONS):
        raise XmlError(given, f"the distribution type {content_of(given)!r:.60} is unknown")
    return kind if kind in _DISTRIBUTIONS else ""


def uncertainty_of(
    fields: dict[str, Element], amount: float, low: float, high: float
) -> Uncertainty | None:
    """For a normal or lognormal, `low` and `high` are the ends of its 95% interval."""
    kind = distribution_of(fields)
    if not kind:
        return None
    spread = parameter(fields.get("relativeStandardDeviation95In"))
    if kind == "lognormal":
        if math.isnan(spread) and low * high > 0:
            spread = math.sqrt(max(high / low, low / high))
        return Uncertainty.geometric(amount, spread, 2)
    if kind == "normal":
        sd = (high - low) / 4 if math.isnan(spread) else abs(amount) * spread / 200
        return Uncertainty.normal(amount, sd)
    if kind == "triangular":
        return Uncertainty.triangular(low, amount, high)
    return Uncertainty.uniform(low, high)


class Catalog:
    """Give it unit groups, then flow properties, then flows.

    Attributes:
        follows_source: whether the rules of the tool that wrote the files are asked for.
        unit_sizes: by the id that openLCA gives a unit.
        openlca_lognormals: how many have been read.
    """

    def __init__(self, notes: Notes, *, follows_source: bool) -> None:
        self.notes, self.follows_source = notes, follows_source
        self.unit_sizes: dict[str, float] = {}
        self.openlca_lognormals = 0
        self._without_unit: set[str] = set()
        self.flows: dict[str, FlowInfo] = {}
        self._units: dict[tuple[str, str], str] = {}

    def add(self, root: Element) -> None:
        kind, (key, _) = local(root.tag), identity_of(root)
        reference = child(information_of(root).getparent(), "quantitativeReference")
        if kind == "unitGroupDataSet":
            chosen = text(reference, "referenceToReferenceUnit")
            for unit in children(root, "units/unit"):
                if attribute(unit, "dataSetInternalID") == chosen:
                    self._units["group", key] = text(unit, "name")
                if unit_id := attribute(unit, f"{OPENLCA}unitId"):
                    self.unit_sizes[unit_id.lower()] = parameter(child(unit, "meanValue"))
        elif kind == "flowPropertyDataSet":
            group = target_of(child(reference, "referenceToReferenceUnitGroup"))
            self._units["property", key] = self._units.get(("group", group), "")
        else:
            self.flows[key] = self._flow(root, key, reference)

    def flow(self, reference: Element, *, has_factor: bool = False) -> FlowInfo:
        """The flow that is referred to; without a file, what the reference says about it."""
        key = target_of(reference)
        if info := self.flows.get(key):
            if key in self._without_unit:
                self._without_unit.remove(key)
                message = "Its flow property or unit group is missing, so its unit is unknown."
                self.notes.add(
                    "missing unit", f"flow '{info.flow.name}' ({key})", message, warn=True
                )
            return info
        name, unit, compartment = text(reference, "shortDescription") or key, "", ""
        if described := _DESCRIBED.fullmatch(name):
            name, unit, compartment = described.groups()
        flow = Flow(key, name or "unnamed flow", unit, compartment, direction_of(compartment))
        info = FlowInfo(flow, ELEMENTARY if has_factor or described else UNKNOWN)
        return self.flows.setdefault(key, info) if key else info

    def _flow(self, root: Element, key: str, reference: Element) -> FlowInfo:
        information = information_of(root)
        name = name_of(information) or key
        chosen = text(reference, "referenceToReferenceFlowProperty")
        unit, size, kilograms = "", 1.0, None
        others = {}
        for item in children(root, "flowProperties/flowProperty"):
            quantity = target_of(child(item, "referenceToFlowPropertyDataSet"))
            measure = self._units.get(("property", quantity)) or _REFERENCE_UNITS.get(quantity, "")
            value = parameter(child(item, "meanValue"))
            if attribute(item, "dataSetInternalID") == chosen:
                unit, size = measure, value if 0 < value < math.inf else 1.0
                continue
            if 0 < value < math.inf:
                others[quantity] = value
            # Many properties are in kilograms, such as the content of an element.
            if text(item, "referenceToFlowPropertyDataSet/shortDescription").lower() == "mass":
                factor = conversion(measure, "kg")
                kilograms = value * factor if factor and 0 < value < math.inf else None
        if not unit:
            self._without_unit.add(key)
        kind = text(root, "modellingAndValidation/LCIMethod/typeOfDataSet").lower()
        kind = PRODUCT if kind == "other flow" else kind
        path = classes_of(information)
        if kind not in (ELEMENTARY, PRODUCT, WASTE):
            kind = ELEMENTARY if direction_of(path) else UNKNOWN
        if kind == ELEMENTARY:
            return FlowInfo(
                Flow(key, name, unit, path, direction_of(path)), kind, size, None, others
            )
        return FlowInfo(Flow(key, name, unit), kind, size, kilograms, others)
