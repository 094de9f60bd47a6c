"""Brightway's layout for Excel and CSV: activities, each with its table of exchanges."""

import math
from collections import defaultdict

from fastlca.formats.dialects import BRIGHTWAY
from fastlca.formats.formulas import FormulaError
from fastlca.formats.parameters import Scope, formula_or_none
from fastlca.formats.pedigree import PRODUCTION, Pedigrees, scores_in
from fastlca.formats.readers.brightway.sections import Activity, Book, has_sections, read_book
from fastlca.formats.readers.foreground import (
    CHEMICAL_FORMULA,
    ForegroundNotes,
    brightway_uncertainty,
    is_recalculated,
)
from fastlca.formats.records import Exchange, Flow, Process, Provider, Records, Use
from fastlca.formats.sources import Source
from fastlca.formats.tables import Row, column_key, read_sheets
from fastlca.formats.tables.numbers import readings
from fastlca.formats.tables.sheets import previews
from fastlca.model.expressions import Expression, value_of
from fastlca.model.keys import tuple_items
from fastlca.model.names import plain
from fastlca.model.notes import Notes
from fastlca.model.progress import Progress
from fastlca.model.units import METRIC_SPELLINGS

NAME = "Brightway spreadsheet"
PRIORITY = -20

_WORDS = {"activity", "database", "name", "amount", "unit", "type", "location"}
USES = {
    "production": Use.FUNCTION,
    "generic production": Use.FUNCTION,
    "technosphere": Use.INPUT,
    "generic consumption": Use.INPUT,
    "substitution": Use.AVOIDED,
    "biosphere": Use.ELEMENTARY,
}
_FLOW_TYPES = (
    "emission",
    "natural resource",
    "resource",
    "inventory indicator",
    "economic",
    "social",
)

Named = dict[str, list[Activity]]


def detect(source: Source) -> bool:
    return any(map(has_sections, previews(source, _WORDS)))


def parse(source: Source, progress: Progress) -> Records:
    notes = ForegroundNotes(source.name)
    book = read_book(read_sheets(source, words=_WORDS, notes=notes))
    project = Scope(BRIGHTWAY, notes)
    project.borrow(source.earlier_parameters)
    scopes = _scopes(book, project)
    named: Named = defaultdict(list)
    for activity in book.activities:
        named[plain(activity.name)].append(activity)
    records, pedigrees = Records(notes), Pedigrees.of(source.options, notes)
    for done, activity in enumerate(book.activities, 1):
        if _is_process(activity):
            process = _process(activity, scopes[activity], named, notes)
            for row, exchange in zip(activity.exchanges, process.exchanges, strict=False):
                _add_pedigree(exchange, row, pedigrees)
            records.processes.append(process)
        elif activity.exchanges:
            cause = f"'{activity.name}' has exchanges, but is of type '{activity['type']}'."
            raise notes.error(activity.place, cause)
        progress(done, len(book.activities))
    pedigrees.add_notes()
    records.parameters = project.definitions()
    return records


def usual_unit(unit: str) -> str:
    """Brightway's ton is metric."""
    return METRIC_SPELLINGS.get(unit, unit)


def _is_process(activity: Activity) -> bool:
    return column_key(activity["type"]) not in ("product", *_FLOW_TYPES)


def _id(activity: Activity) -> str:
    labels = activity.name, activity["reference product"], activity["location"]
    return activity["code"] or " | ".join(filter(None, labels))


def _scopes(book: Book, project: Scope) -> dict[Activity, Scope]:
    """An activity sees its own parameters, then its group's, its database's and the project's."""

    def filled(scope: Scope, rows: list[Row]) -> Scope:
        for row in rows:
            amount = row.number("amount", math.nan if row["formula"] else None)
            uncertainty = brightway_uncertainty(row, amount)
            content = row["formula"] or amount
            scope.define(row.text("name"), row.place, content, uncertainty, row["unit"])
        return scope

    filled(project, book.parameters.get(None, []))
    databases = {
        name: filled(project.inner(name, name), book.parameters.get(name, []))
        for name in dict.fromkeys(activity.database for activity in book.activities)
    }
    groups: dict[tuple[str, str], Scope] = {}
    scopes = {}
    for activity in book.activities:
        named = activity.group or next((row["group"] for row in activity.parameters), "")
        key = activity.database, named
        group = groups.setdefault(key, databases[activity.database].inner())
        # Without parameters of its own, an activity is in no group.
        outer = group if activity.parameters else databases[activity.database]
        scopes[activity] = filled(
            outer.inner(_id(activity), named or activity.name), activity.parameters
        )
        for name, parameter in scopes[activity].parameters.items():
            # Activities that name no group do not hide the database's parameters from each other.
            if named or name not in {*databases[activity.database].parameters, *project.parameters}:
                group.parameters.setdefault(name, parameter)
    return scopes


def _process(activity: Activity, scope: Scope, named: Named, notes: Notes) -> Process:
    category = activity["categories"].replace("::", "/")
    process = Process(_id(activity), activity.name, activity["location"], category)
    process.database = activity.database
    process.exchanges = [
        _exchange(row, activity, scope, named, notes) for row in activity.exchanges
    ]
    product = activity["reference product"] or activity.name
    _claim_production(process, activity, product, notes)
    made = [exchange for exchange in process.exchanges if exchange.use is Use.FUNCTION]
    process.reference = next((e for e in made if plain(e.flow.name) == plain(product)), None)
    if not made:
        process.exchanges.append(
            Exchange(Flow("", product, usual_unit(activity["unit"])), Use.FUNCTION, 1.0)
        )
        stated = activity["production amount"]
        if stated and 1 not in readings(stated).values():
            message = (
                f"It has no production exchange, so it makes 1, not {stated}, as in Brightway."
            )
            notes.add("implicit production", activity.place, message, warn=True)
    return process


def _claim_production(process: Process, activity: Activity, product: str, notes: Notes) -> None:
    """A copied activity may keep its original's production row. It then means its own product."""
    pairs = zip(activity.exchanges, process.exchanges, strict=True)
    made = [(row, item) for row, item in pairs if USES[column_key(row["type"])] is Use.FUNCTION]
    if not made or any(exchange.use is Use.FUNCTION for _, exchange in made):
        return
    row, exchange = made[0]
    exchange.use, exchange.provider = Use.FUNCTION, Provider()
    exchange.flow = Flow("", product, usual_unit(activity["unit"]) or exchange.flow.unit)
    message = (
        f"The production row of '{activity.name}' names another activity, '{row['name']}'. It is "
        "taken as its own. For a credit, make it a substitution."
    )
    notes.add("production of another", row.place, message, warn=True)


def _key(row: Row) -> tuple[str, str]:
    """The database that an exchange names, and the code if it has Brightway's whole key."""
    text = row["input"]
    key = tuple_items(text) if text.startswith("(") else text.split("::")
    return (key[0], key[1]) if key and len(key) == 2 else (row["database"], "")


def _exchange(row: Row, activity: Activity, scope: Scope, named: Named, notes: Notes) -> Exchange:
    use, name = USES[row.choice("type", USES)], row.text("name")
    product, unit = row["reference product"], usual_unit(row["unit"])
    database, code = _key(row)
    nodes = [
        node for node in named.get(plain(name), []) if plain(database) in ("", plain(node.database))
    ]
    provider = Provider()
    if use is Use.ELEMENTARY:
        flows = [node["categories"] for node in nodes if not _is_process(node)]
        compartment = row["categories"] or (flows[0] if len(flows) == 1 else "")
        flow = Flow(code, name, unit, compartment.replace("::", "/"), database=database)
    elif use is Use.FUNCTION and (activity in nodes or not any(map(_is_process, nodes))):
        is_own = plain(name) == plain(activity.name)
        product = product or (activity["reference product"] if is_own else "")
        flow = Flow("", product or name, unit or usual_unit(activity["unit"]))
    else:
        # Production of another activity's product is a credit in Brightway's matrix.
        use = Use.AVOIDED if use is Use.FUNCTION else use
        flow, provider = Flow("", product or name, unit), _provider(row, nodes)

    amount = _value(row, scope, use, notes)
    saved = row.number("amount", value_of(amount))
    uncertainty = brightway_uncertainty(row, saved)
    if is_recalculated(amount, saved, bool(uncertainty), notes, row.place):
        uncertainty = None
    exchange = Exchange(
        flow, use, value_of(amount), uncertainty, provider=provider, place=row.place
    )
    exchange.formula = formula_or_none(amount)
    return exchange


def _add_pedigree(exchange: Exchange, row: Row, pedigrees: Pedigrees) -> None:
    if not row["pedigree"]:
        return
    if exchange.uncertainty:
        pedigrees.leave(place=row.place)
    elif exchange.use is Use.FUNCTION:
        pedigrees.leave(PRODUCTION, row.place)
    else:
        scores, basic = scores_in(row["pedigree"]), row.number("scale without pedigree", 0.0)
        exchange.uncertainty = pedigrees.lognormal(exchange.amount, scores, basic, row.place)


def _provider(row: Row, nodes: list[Activity]) -> Provider:
    """`nodes` are those of this file that have the row's name, and its database if it has one."""
    database, code = _key(row)
    fitting = [
        node
        for node in nodes
        if all(
            not (row[key] and node[key]) or plain(row[key]) == plain(node[key])
            for key in ("location", "reference product")
        )
    ]
    # Copied rows often keep a stale code, so it only chooses among what the names fit.
    by_code = [node for node in fitting if row["code"] and node["code"] == row["code"]]
    fitting = by_code or fitting
    name = row["name"] if row["reference product"] or any(map(_is_process, fitting)) else ""
    if code:
        return Provider(code, name, row["location"], database=database)
    if len(fitting) == 1 and _is_process(fitting[0]):
        # Unless the row singles it out, a background may have one that fits as well.
        if database or by_code or not _has_labels_of(row, fitting[0]):
            return Provider(_id(fitting[0]), database=fitting[0].database)
    elif len(nodes) == len(fitting) == 1:  # A product, which may be made elsewhere than it is.
        return Provider()
    return Provider("", name, row["location"], database=database)


def _has_labels_of(row: Row, node: Activity) -> bool:
    """Whether linking by the row's labels finds this activity, whose own may be incomplete."""
    made = [own for own in node.exchanges if column_key(own["type"]) == "production"]
    products = {plain(own["reference product"] or own["name"]) for own in made}
    if not made or any(not own["reference product"] and own["name"] == node.name for own in made):
        products = {plain(node["reference product"] or node.name)}
    has_product = not row["reference product"] or products == {plain(row["reference product"])}
    return has_product and plain(row["location"]) in ("", plain(node["location"]))


def _value(row: Row, scope: Scope, use: Use, notes: Notes) -> Expression:
    if formula := row["formula"]:
        try:
            return scope.evaluate(formula)
        except FormulaError as error:
            is_chemical = use is Use.ELEMENTARY and bool(CHEMICAL_FORMULA.fullmatch(formula))
            # Brightway's templates hold 0 where the formula is to give the amount.
            if not row["amount"] or not (row.number("amount") or is_chemical):
                raise row.error(f"{formula!r:.80} cannot be used: {error}.", "formula") from None
            message = f"The saved amount is used, since {formula!r:.80} cannot be: {error}."
            notes.add("formula not evaluated", row.place, message, warn=not is_chemical)
    return row.number("amount")
