"""openLCA's stored results and EPDs, as processes that supply their product."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import contextmanager

from fastlca.errors import listing
from fastlca.formats.json_fields import FieldError, Json, child, children, number, text
from fastlca.formats.readers.epd_modules import product_stage
from fastlca.formats.readers.openlca.catalog import Catalog, flag
from fastlca.formats.readers.openlca.processes import use_of
from fastlca.formats.records import Exchange, Process, Use, place_of
from fastlca.formats.stored_impacts import impact_flow


def stored_providers(
    catalog: Catalog, processes: Sequence[Process], named: Collection[str], *, only_named: bool
) -> list[Process]:
    """The results and EPDs that an exchange names, or whose product no process makes.

    Any other repeats what the processes give, and would make the name of its product ambiguous.
    """
    made = {e.flow.id for process in processes for e in process.exchanges if e.use is Use.FUNCTION}
    results: dict[str, Process] = {}
    for member, item in catalog.documents("results"):
        with _left_out_if_faulty(member, catalog):
            results[text(item, "@id", required=True)] = _result(item, catalog)
    declared: list[Process] = []
    modules: set[str] = set()
    for member, item in catalog.documents("epds"):
        with _left_out_if_faulty(member, catalog):
            epd = _epd(item, results, catalog)
            declared.append(epd)
            parts = {text(child(module, "result"), "@id") for module in children(item, "modules")}
            # An only module, of whatever name, can stand in for an EPD that supplies nothing.
            if epd.reference or len(parts) > 1:
                modules |= parts
    kept = []
    for process in (*results.values(), *declared):
        if process.reference is None:
            cause = "It has no reference flow, or no modules from the cradle to the gate."
        elif process.id in named:
            cause = ""
            process.named_only = process.reference.flow.id in made or process.id in modules
        elif only_named:
            continue
        elif process.reference.flow.id in made:
            cause = "No exchange names it as its provider, and a process makes its product."
        elif process.id in modules:
            cause = "It is a module of an EPD, and no exchange names it as its provider."
        else:
            cause = ""
        if cause:
            place = f"{process.category} '{process.name}' ({process.id})"
            catalog.notes.add("results not read", place, cause, warn=process.id in named)
        else:
            kept.append(process)
            _note_provider(process, catalog)
    return kept


@contextmanager
def _left_out_if_faulty(member: str, catalog: Catalog) -> Iterator[None]:
    """Most results supply nothing, so a fault in one need not stop the import."""
    try:
        yield
    except FieldError as error:
        catalog.notes.add("results not read", member, f"Left out: {error}.", warn=True)


def _note_provider(process: Process, catalog: Catalog) -> None:
    message = "Its stored amounts stand for its whole supply chain, and have no uncertainty."
    if modules := process.labels.get("modules"):
        message += f" Of its modules, only these count: {modules}."
    catalog.notes.add("stored result", place_of(process), message)


def _result(item: Json, catalog: Catalog) -> Process:
    key = text(item, "@id", required=True)
    process = Process(key, text(item, "name") or key, category="result")
    flows = []
    for position, given in enumerate(children(item, "flowResults"), 1):
        try:
            info, scale = catalog.measure(given)
            exchange = Exchange(
                info.flow, use_of(given, info), number(given, "amount"), scale=scale
            )
        except FieldError as error:
            raise FieldError(f"flow result {position}: {error}") from None
        if flag(given, "refFlow") and process.reference is None:
            exchange.use, process.reference = Use.FUNCTION, exchange
            process.is_treatment = info.type == "WASTE_FLOW"
            process.exchanges.append(exchange)
        elif exchange.use in (Use.EMISSION, Use.RESOURCE):
            flows.append(exchange)
    # As in openLCA, the stored impacts count only where there is no inventory to assess.
    process.exchanges += flows or [
        _impact(given, catalog) for given in children(item, "impactResults")
    ]
    return process


def _impact(item: Json, catalog: Catalog) -> Exchange:
    reference = child(item, "indicator")
    category = catalog.resolve("lcia_categories", reference)
    key = text(reference, "@id", required=True)
    flow = impact_flow(key, text(category, "name"), text(category, "refUnit"))
    return Exchange(flow, Use.EMISSION, number(item, "amount"))


def _epd(item: Json, results: dict[str, Process], catalog: Catalog) -> Process:
    """Its product stage. It has no reference if it lacks that, or the product."""
    key = text(item, "@id", required=True)
    process = Process(key, text(item, "name") or key, catalog.location(item), "EPD")
    modules = children(item, "modules")
    stage = product_stage([text(module, "name") for module in modules])
    product = child(item, "product")
    if not stage or not child(product, "flow"):
        return process
    info, scale = catalog.measure(product)
    process.reference = Exchange(info.flow, Use.FUNCTION, number(product, "amount"), scale=scale)
    process.exchanges.append(process.reference)
    process.labels["modules"] = listing(stage)
    for name in stage:
        module, *others = [module for module in modules if text(module, "name") == name]
        place = f"EPD '{process.name}' ({key})"
        if others:
            message = f"It has several modules '{name}'; the first is used."
            catalog.notes.add("repeated module", place, message, warn=True)
        result = results.get(text(child(module, "result"), "@id"))
        if result is None:
            message = f"The result of its module '{name}' is missing, and counts as zero."
            catalog.notes.add("missing result", place, message, warn=True)
            continue
        multiplier = number(module, "multiplier", 1.0)
        process.exchanges += [
            Exchange(given.flow, given.use, given.amount * multiplier, scale=given.scale)
            for given in result.exchanges
            if given.use is not Use.FUNCTION
        ]
    return process
