"""openLCA's processes."""

import math
from dataclasses import replace
from typing import NamedTuple

from fastlca.formats.json_fields import FieldError, Json, child, children, number, text
from fastlca.formats.parameters import Scope, formula_or_none
from fastlca.formats.readers.openlca.amounts import Amounts
from fastlca.formats.readers.openlca.catalog import Catalog, FlowInfo, flag
from fastlca.formats.readers.openlca.quality import with_pedigree
from fastlca.formats.readers.reference_flows import take_as_function
from fastlca.formats.records import Allocation, Exchange, Process, Provider, Use, place_of
from fastlca.model.expressions import call, value_of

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
LINKABLE = (Use.INPUT, Use.WASTE, Use.AVOIDED, Use.AVOIDED_WASTE)


class NumberedProcess(NamedTuple):
    process: Process
    exchanges: dict[float, Exchange]  # by their "internalId"


def process_of(item: Json, catalog: Catalog, amounts: Amounts) -> NumberedProcess:
    key = text(item, "@id", required=True)
    process = Process(
        key, text(item, "name") or key, catalog.location(item), catalog.category(item)
    )
    scope = amounts.scope_of(item, place_of(process))
    reader = _ProcessReader(process, item, catalog, amounts, scope)
    by_number: dict[float, Exchange] = {}
    for position, given in enumerate(children(item, "exchanges"), 1):
        try:
            by_number[number(given, "internalId", math.nan)] = reader.add_exchange(given)
        except FieldError as error:
            raise FieldError(f"exchange {position}: {error}") from None
    reader.add_allocations(item, by_number)
    return NumberedProcess(process, by_number)


def use_of(item: Json, info: FlowInfo) -> Use:
    if not info.type:
        raise FieldError(f"the flow '{info.flow.name}' has no file and no flow type")
    output, taken, avoided = _USES[info.type]
    if avoided and flag(item, "avoidedProduct"):
        return avoided
    return taken if flag(item, "input") else output


class _ProcessReader(NamedTuple):
    process: Process
    document: Json
    catalog: Catalog
    amounts: Amounts
    scope: Scope

    def add_exchange(self, item: Json) -> Exchange:
        info, scale = self.catalog.measure(item)
        exchange = Exchange(info.flow, use_of(item, info), 0.0, scale=scale)
        self.process.exchanges.append(exchange)
        place = place_of(self.process, exchange)
        amount, exchange.uncertainty = self.amounts.amount(
            item, "amount", "amountFormula", self.scope, place
        )
        exchange.amount, exchange.formula = value_of(amount), formula_or_none(amount)
        if flag(item, "quantitativeReference"):
            self._make_reference(exchange, info)
        exchange.uncertainty = with_pedigree(exchange, item, self.document, self.catalog, place)
        if exchange.use is Use.FUNCTION:
            self._add_mass_and_revenue(exchange, item, info)
        elif named := text(child(item, "defaultProvider"), "@id"):
            exchange.provider = Provider(named)
        if item.get("location"):
            exchange.location = self.catalog.location(item)
        return exchange

    def _make_reference(self, exchange: Exchange, info: FlowInfo) -> None:
        self.process.is_treatment = info.type == "WASTE_FLOW" and exchange.use is Use.FUNCTION
        if exchange.use in (Use.INPUT, Use.WASTE):
            take_as_function(self.process, exchange, self.catalog.notes)
        self.process.reference = exchange

    def _add_mass_and_revenue(self, exchange: Exchange, item: Json, info: FlowInfo) -> None:
        if info.kilograms is not None:
            exchange.mass = exchange.times(exchange.scale * info.kilograms)
        if item.get("costValue") is not None or text(item, "costFormula"):
            place = f"{place_of(self.process, exchange)}, its revenue"
            price = self.amounts.expression(item, "costValue", "costFormula", self.scope, place)
            currency = self.catalog.resolve("currencies", child(item, "currency"))
            exchange.revenue = call("multiply", price, number(currency, "conversionFactor", 1.0))

    def add_allocations(self, item: Json, by_number: dict[float, Exchange]) -> None:
        process = self.process
        process.default_allocation = _ALLOCATIONS.get(text(item, "defaultAllocationMethod"), "")
        functions = {e.flow.id: e for e in reversed(process.exchanges) if e.use is Use.FUNCTION}
        found = {name: Allocation() for name in _ALLOCATIONS.values()}
        for factor in children(item, "allocationFactors"):
            name = _ALLOCATIONS.get(text(factor, "allocationType"))
            function = functions.get(text(child(factor, "product"), "@id"))
            if name is None or function is None:
                continue
            place = f"{place_of(process)}, {name} allocation factor of '{function.flow.name}'"
            share = self.amounts.expression(factor, "value", "formula", self.scope, place)
            allocated = by_number.get(number(child(factor, "exchange"), "internalId", math.inf))
            if name != "causal":
                found[name].set(function, share)
            elif allocated:
                found[name].set((function, allocated), share)
        if self.catalog.follows_openlca:
            # openLCA takes 1 for every factor that is missing.
            given = found.get(process.default_allocation, Allocation())
            shares = dict.fromkeys(functions.values(), 1.0) | given.shares
            found["openLCA"] = replace(given, shares=shares, is_literal=True)
        process.allocations = found
