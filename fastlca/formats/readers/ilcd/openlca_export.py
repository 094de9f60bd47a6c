"""What openLCA's export writes otherwise than the ILCD standard says. Its attributes mark it."""

import math

from fastlca.formats.readers.ilcd.catalog import OPENLCA, Catalog, FlowInfo
from fastlca.formats.readers.openlca_rules import with_mean
from fastlca.formats.records import Uncertainty
from fastlca.formats.safe_xml import Element, attribute, parameter


def is_exported(exchange: Element) -> bool:
    return bool(attribute(exchange, f"{OPENLCA}amount"))


def converted_amount(exchange: Element, info: FlowInfo, catalog: Catalog) -> float | None:
    """In the flow's reference property, if it was typed in another, such as litres for a mass.

    The export multiplies by that property's factor, where it should divide.
    """
    per_flow = info.other_properties.get(attribute(exchange, f"{OPENLCA}propertyId").lower())
    size = catalog.unit_sizes.get(attribute(exchange, f"{OPENLCA}unitId").lower())
    if not (per_flow and size):
        return None
    return parameter(exchange, f"{OPENLCA}amount") * size / per_flow


def exported_uncertainty(
    exchange: Element, fields: dict[str, Element], kind: str, amount: float, catalog: Catalog
) -> Uncertainty:
    """Its parameters are as typed: in the exchange's own unit, with a plain SD or geometric SD."""
    typed = parameter(exchange, f"{OPENLCA}amount")
    ratio = amount / typed if typed else 1.0
    spread = parameter(fields.get("relativeStandardDeviation95In"))
    low, high = (parameter(fields.get(k)) * ratio for k in ("minimumAmount", "maximumAmount"))
    if kind == "normal":
        return Uncertainty.normal(amount, spread * ratio)
    if kind == "uniform":
        return Uncertainty.uniform(low, high)
    if kind == "triangular":
        mode = parameter(exchange, f"{OPENLCA}mostLikelyValue") * ratio
        return Uncertainty.triangular(low, amount if math.isnan(mode) else mode, high)
    lognormal = Uncertainty.geometric(amount, spread)
    if not (abs(lognormal.scale) > 0 and amount):
        return lognormal
    catalog.openlca_lognormals += 1
    return with_mean(lognormal, amount) if catalog.follows_source else lognormal
