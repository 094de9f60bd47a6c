"""The impacts that an ILCD data set states: those of an EPD, or of a process with no inventory."""

from fastlca.errors import listing
from fastlca.formats.readers.epd_modules import product_stage
from fastlca.formats.readers.ilcd.catalog import target_of
from fastlca.formats.records import Exchange, Process, Use, place_of
from fastlca.formats.safe_xml import Element, child, children, content_of, local, number, text
from fastlca.formats.stored_impacts import impact_flow
from fastlca.model.notes import Notes

# EPDs write these for a module that is not declared or not relevant.
_UNDECLARED = {"", "ND", "MND", "MNA", "MNR", "INA", "NAN"}


def has_modules(item: Element) -> bool:
    """Whether an exchange or result is an indicator of an EPD."""
    return child(item, "other/amount") is not None


def add_stored_impacts(process: Process, root: Element, notes: Notes) -> bool:
    """Whether its results were added. They count only where there is no inventory to assess."""
    results = children(root, "LCIAResults/LCIAResult")
    if not results or any(exchange.use is not Use.FUNCTION for exchange in process.exchanges):
        return False
    # An EPD lists its uses of resources and its wastes among the exchanges.
    results += filter(has_modules, children(root, "exchanges/exchange"))
    counted: dict[str, None] = {}
    for item in results:
        if has_modules(item):
            declared = _declared(item)
            stage = product_stage(declared)
            counted |= dict.fromkeys(stage)
            amounts = [number(declared[module]) for module in stage]
        else:
            amounts = [number(given) for given in children(item, "meanAmount") if content_of(given)]
        if amounts:
            process.exchanges.append(_impact(item, sum(amounts)))
    message = "Its stored impacts stand for its whole supply chain, and have no uncertainty."
    if counted:
        message += f" Of its modules, only these count: {listing(counted)}."
    is_empty = all(exchange.use is Use.FUNCTION for exchange in process.exchanges)
    if is_empty:
        message = "It states no impact from the cradle to the gate, and so has none."
    notes.add("stored result", place_of(process), message, warn=is_empty)
    return True


def _declared(item: Element) -> dict[str, Element]:
    """The amount of each module; of several scenarios, the first."""
    found: dict[str, Element] = {}
    for amount in children(item, "other/amount"):
        attributes = {local(name): value for name, value in amount.items()}
        if content_of(amount).upper() not in _UNDECLARED:
            found.setdefault(attributes.get("module", ""), amount)
    return found


def _impact(item: Element, amount: float) -> Exchange:
    kind = "Flow" if local(item.tag) == "exchange" else "LCIAMethod"
    reference = child(item, f"referenceTo{kind}DataSet", required=True)
    name = text(reference, "shortDescription")
    unit = text(item, "other/referenceToUnitGroupDataSet/shortDescription")
    return Exchange(impact_flow(target_of(reference) or name, name, unit), Use.EMISSION, amount)
