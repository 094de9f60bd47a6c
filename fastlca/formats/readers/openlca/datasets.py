"""openLCA's processes, impact categories, and normalisation and weighting sets."""

import math

from fastlca.formats.json_fields import FieldError, Json, child, children, number, text
from fastlca.formats.readers.openlca.catalog import Catalog, flag, uncertainty_of
from fastlca.formats.records import (
    Allocation,
    Category,
    Exchange,
    Factor,
    NormalizationSet,
    Process,
    Provider,
    Use,
    place_of,
)
from fastlca.model.notes import Notes

_ALLOCATIONS = {
    "PHYSICAL_ALLOCATION": "physical",
    "ECONOMIC_ALLOCATION": "economic",
    "CAUSAL_ALLOCATION": "causal",
}
# By flow type: the use of an output, of an input and of an avoided flow.
_USES = {
    "ELEMENTARY_FLOW": (Use.EMISSION, Use.RESOURCE, None),
    "PRODUCT_FLOW": (Use.FUNCTION, Use.INPUT, Use.AVOIDED),
    "WASTE_FLOW": (Use.WASTE, Use.FUNCTION, Use.AVOIDED_WASTE),
}
_UNNAMED = Provider()


def process_of(item: Json, catalog: Catalog, notes: Notes) -> Process:
    key = text(item, "@id", required=True)
    process = Process(
        key, text(item, "name") or key, catalog.location(item), catalog.category(item)
    )
    by_number: dict[float, Exchange] = {}
    formulas = 0
    for position, given in enumerate(children(item, "exchanges"), 1):
        try:
            exchange = _exchange(given, catalog)
            by_number[number(given, "internalId", math.nan)] = exchange
            formulas += bool(text(given, "amountFormula"))
            if flag(given, "quantitativeReference"):
                _make_reference(process, exchange, notes)
        except FieldError as error:
            raise FieldError(f"exchange {position}: {error}") from None
        process.exchanges.append(exchange)
    if formulas:
        message = f"Saved values are used in place of formulas, for {formulas} of its amounts."
        notes.add("formula not evaluated", place_of(process), message)
    _add_allocations(process, item, by_number)
    return process


def _exchange(item: Json, catalog: Catalog) -> Exchange:
    info, scale = catalog.measure(item)
    if not info.type:
        raise FieldError(f"the flow '{info.flow.name}' has no file and no flow type")
    output, taken, avoided = _USES[info.type]
    use = taken if flag(item, "input") else output
    if avoided and flag(item, "avoidedProduct"):
        use = avoided
    amount = number(item, "amount")
    named = text(child(item, "defaultProvider"), "@id")
    provider = Provider(named) if named and use is not Use.FUNCTION else _UNNAMED
    exchange = Exchange(info.flow, use, amount, uncertainty_of(item, amount), scale, provider)
    if use is Use.FUNCTION:
        if info.kilograms is not None:
            exchange.mass = amount * scale * info.kilograms
        if item.get("costValue") is not None:
            currency = catalog.resolve("currencies", child(item, "currency"))
            exchange.revenue = number(item, "costValue") * number(currency, "conversionFactor", 1.0)
    return exchange


def _make_reference(process: Process, exchange: Exchange, notes: Notes) -> None:
    if exchange.use in (Use.INPUT, Use.WASTE):
        message = "The reference flow is a product input or a waste output; it is the function."
        notes.add("unusual reference flow", place_of(process, exchange), message)
        exchange.use, exchange.provider = Use.FUNCTION, _UNNAMED
    process.reference = exchange


def _add_allocations(process: Process, item: Json, by_number: dict[float, Exchange]) -> None:
    process.default_allocation = _ALLOCATIONS.get(text(item, "defaultAllocationMethod"), "")
    functions = {e.flow.id: e for e in reversed(process.exchanges) if e.use is Use.FUNCTION}
    found = {name: Allocation() for name in _ALLOCATIONS.values()}
    for factor in children(item, "allocationFactors"):
        name = _ALLOCATIONS.get(text(factor, "allocationType"))
        function = functions.get(text(child(factor, "product"), "@id"))
        if name is None or function is None:
            continue
        share = number(factor, "value", 0.0)
        if name != "causal":
            found[name].shares[function] = share
        elif exchange := by_number.get(number(child(factor, "exchange"), "internalId", math.inf)):
            found[name].specific[function, exchange] = share
    process.allocations = found


def category_of(item: Json, catalog: Catalog, notes: Notes) -> Category:
    key = text(item, "@id", required=True)
    unit = text(item, "refUnit") or text(item, "referenceUnitName")
    # Its "direction" is not applied: published methods give uptake a factor of −1 under "OUTPUT".
    category = Category(key, text(item, "name") or key, unit)
    regional = formulas = 0
    for position, factor in enumerate(children(item, "impactFactors"), 1):
        try:
            if factor.get("location"):
                regional += 1
                continue
            info, size = catalog.measure(factor)
            if not size:
                raise FieldError("its unit has a size of zero")
            value = number(factor, "value")
            formulas += bool(text(factor, "formula"))
            category.factors.append(
                Factor(info.flow, value, uncertainty_of(factor, value), 1 / size)
            )
        except FieldError as error:
            raise FieldError(f"factor {position}: {error}") from None
    place = f"category '{category.name}'"
    if regional:
        notes.add(
            "regional factors not read", place, f"{regional:,} factors for a location are left out."
        )
    if formulas:
        message = f"{formulas:,} factors have formulas; the values saved with them are used."
        notes.add("formula not evaluated", place, message)
    return category


def normalization_set_of(item: Json) -> NormalizationSet:
    found = NormalizationSet(text(item, "name") or text(item, "@id"))
    for factor in children(item, "factors"):
        key = text(child(factor, "impactCategory"), "@id", required=True)
        found.totals[key] = number(factor, "normalisationFactor", 0.0)
        found.weights[key] = number(factor, "weightingFactor", 0.0)
    return found
