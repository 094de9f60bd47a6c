"""ILCD's processes, and its impact methods, each of which is one category."""

import math
from collections import defaultdict

from fastlca.formats.readers.ilcd.catalog import (
    ELEMENTARY,
    PRODUCT,
    UNKNOWN,
    WASTE,
    Catalog,
    classes_of,
    identity_of,
    information_of,
    name_of,
    uncertainty_of,
)
from fastlca.formats.readers.percentages import add_allocation
from fastlca.formats.records import (
    Category,
    Exchange,
    Factor,
    Flow,
    Process,
    Provider,
    Use,
    place_of,
)
from fastlca.formats.safe_xml import (
    Element,
    XmlError,
    attribute,
    child,
    children,
    content_of,
    number,
    parameter,
    parts,
    text,
)
from fastlca.model.compartments import Direction
from fastlca.model.notes import Notes

# By flow type: the use of an output, of an input and of an avoided flow.
_USES = {
    ELEMENTARY: (Use.EMISSION, Use.RESOURCE, None),
    PRODUCT: (Use.FUNCTION, Use.INPUT, Use.AVOIDED),
    WASTE: (Use.WASTE, Use.FUNCTION, Use.AVOIDED_WASTE),
    UNKNOWN: (Use.EMISSION, Use.INPUT, Use.AVOIDED),
}
_OPENLCA = "{http://openlca.org/ilcd-extensions}"
_DIRECTIONS: dict[str, Direction] = {"input": "input", "output": "output"}


def process_of(root: Element, catalog: Catalog, notes: Notes) -> Process:
    information, (key, _) = information_of(root), identity_of(root)
    about = information.getparent()
    location = attribute(
        child(about, "geography/locationOfOperationSupplyOrProduction"), "location"
    )
    process = Process(key, name_of(information) or key, location, classes_of(information))
    elements = children(root, "exchanges/exchange")
    process.exchanges = [_exchange(item, process, catalog, notes) for item in elements]
    pairs = list(zip(elements, process.exchanges, strict=True))
    by_number = {attribute(item, "dataSetInternalID"): found for item, found in reversed(pairs)}
    for item in children(about, "quantitativeReference/referenceToReferenceFlow"):
        if exchange := by_number.get(content_of(item)):
            _make_function(process, exchange, catalog, notes)
    functions = [item for item in process.exchanges if item.use is Use.FUNCTION]
    if functions and process.reference is None:
        message = f"It names no reference flow; '{functions[0].flow.name}' is taken."
        notes.add("no reference flow", place_of(process), message)
    percentages = {}
    if len(functions) > 1:
        for item, exchange in pairs:
            for share in children(item, "allocations/allocation"):
                if not attribute(share, "allocatedFraction"):
                    continue
                function = by_number.get(attribute(share, "internalReferenceToCoProduct"))
                if function and function.use is Use.FUNCTION:
                    percentages[function, exchange] = number(share, "allocatedFraction")
    add_allocation(process, "given", percentages, notes)
    return process


def _exchange(item: Element, process: Process, catalog: Catalog, notes: Notes) -> Exchange:
    fields = parts(item)
    if "referenceToFlowDataSet" not in fields:
        raise XmlError(item, "<exchange> has no <referenceToFlowDataSet>")
    info = catalog.flow(fields["referenceToFlowDataSet"])
    direction = content_of(fields.get("exchangeDirection")).lower()
    if direction not in ("input", "output", ""):
        raise XmlError(item, f"the direction should be Input or Output, not {direction!r:.60}")
    output, taken, avoided = _USES[info.type]
    use = taken if (direction or info.flow.direction) == "input" else output
    if avoided and item.get(f"{_OPENLCA}avoidedProduct") == "true":
        use = avoided
    # The resulting amount is the mean amount times the exchange's variable.
    given = [
        number(fields[k]) for k in ("meanAmount", "resultingAmount") if content_of(fields.get(k))
    ]
    amount = given[-1] if given else 0.0
    ratio = amount / given[0] if given and given[0] else 1.0
    low, high = (parameter(fields.get(k)) * ratio for k in ("minimumAmount", "maximumAmount"))
    exchange = Exchange(
        info.flow, use, amount, uncertainty_of(fields, amount, low, high), info.size
    )
    if info.kilograms is not None:
        exchange.mass = amount * info.kilograms
    if named := attribute(item, f"{_OPENLCA}defaultProvider"):
        exchange.provider = Provider(named.lower())
    elif location := content_of(fields.get("location")):
        exchange.provider = Provider(location=location)

    if not given:
        message = "It has no amount, and counts as zero."
        notes.add("missing amount", place_of(process, exchange), message, warn=True)
    if not direction:
        message = f"It has no direction, and is taken as an {info.flow.direction or 'output'}."
        notes.add("missing direction", place_of(process, exchange), message, warn=True)
    if exchange.uncertainty is None and not math.isnan(high - low) and low != high:
        message = "Taken as certain: it has bounds but no kind of distribution."
        notes.add("invalid distribution", place_of(process, exchange), message)
    return exchange


def _make_function(process: Process, exchange: Exchange, catalog: Catalog, notes: Notes) -> None:
    place, info = place_of(process, exchange), catalog.flows.get(exchange.flow.id)
    if info and info.type == ELEMENTARY:
        message = "The reference flow is elementary; it is the function, and has no impact itself."
        notes.add("elementary reference flow", place, message, warn=True)
    elif exchange.use in (Use.INPUT, Use.WASTE):
        message = "The reference flow is a product input or a waste output; it is the function."
        notes.add("unusual reference flow", place, message)
    exchange.use = Use.FUNCTION
    process.reference = process.reference or exchange


def settle_unknown_flows(processes: list[Process], catalog: Catalog, notes: Notes) -> None:
    """A flow of no known type is a product if it is some process's reference flow."""
    unknown: dict[Flow, list[Exchange]] = defaultdict(list)
    for process in processes:
        for exchange in process.exchanges:
            info = catalog.flows.get(exchange.flow.id)
            if info is None or info.type == UNKNOWN:
                unknown[exchange.flow].append(exchange)
    for flow, exchanges in unknown.items():
        outcome = "Its inputs are taken as products, its outputs as emissions to no compartment."
        if any(item.use is Use.FUNCTION for item in exchanges):
            outcome = "It is a reference flow, so it is taken as a product."
            for item in exchanges:
                item.use = Use.FUNCTION if item.use is Use.EMISSION else item.use
        message = f"No file gives the type of this flow of {len(exchanges):,} exchanges. {outcome}"
        notes.add("missing flow", f"flow '{flow.name}' ({flow.id or 'no id'})", message, warn=True)


def category_of(root: Element, catalog: Catalog, notes: Notes) -> Category:
    information, (key, _) = information_of(root), identity_of(root)
    unit = text(information.getparent(), "quantitativeReference/referenceQuantity/shortDescription")
    category = Category(
        key, text(information, "name") or key, unit, text(information, "methodology")
    )
    place = f"category '{category.name}'"
    regional = 0
    for item in children(root, "characterisationFactors/factor"):
        fields = parts(item)
        info = catalog.flow(child(item, "referenceToFlowDataSet", required=True), has_factor=True)
        if content_of(fields.get("location")).upper() not in ("", "GLO"):
            regional += 1
            continue
        value = number(child(item, "meanValue", required=True))
        low, high = (parameter(fields.get(name)) for name in ("minimumValue", "maximumValue"))
        stated = content_of(fields.get("exchangeDirection")).lower()
        flow = info.flow._replace(direction=_DIRECTIONS.get(stated, info.flow.direction))
        if value and info.flow.direction not in ("", flow.direction):
            message = (
                f"The factor for '{flow.name}' ({flow.compartment}) is stated for an {stated}, "
                "so it counts with the opposite sign."
            )
            notes.add("opposed factor", place, message)
        uncertainty = uncertainty_of(fields, value, low, high)
        category.factors.append(Factor(flow, value, uncertainty, 1 / info.size))
    if regional:
        notes.add(
            "regional factors not read", place, f"{regional:,} factors for a location are left out."
        )
    return category
