"""Brightway's layout for Excel and CSV: activities, each with its table of exchanges."""

import math
from collections import defaultdict

from fastlca.formats.formulas import Dialect, FormulaError, Value
from fastlca.formats.parameters import Scope, carry_uncertainty
from fastlca.formats.readers.brightway.sections import Activity, Book, has_sections, read_book
from fastlca.formats.readers.foreground import ForegroundNotes, brightway_uncertainty
from fastlca.formats.records import Exchange, Flow, Process, Provider, Records, Use
from fastlca.formats.sources import Source
from fastlca.formats.tables import Row, column_key, read_sheets
from fastlca.formats.tables.numbers import readings
from fastlca.formats.tables.sheets import previews
from fastlca.model.names import plain
from fastlca.model.notes import Notes
from fastlca.model.progress import Progress

NAME = "Brightway spreadsheet"
PRIORITY = -20

_WORDS = {"activity", "database", "name", "amount", "unit", "type", "location"}
_USES = {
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
    scopes = _scopes(book, notes)
    named: Named = defaultdict(list)
    for activity in book.activities:
        named[plain(activity.name)].append(activity)
    records = Records(notes)
    for done, activity in enumerate(book.activities, 1):
        if _is_process(activity):
            records.processes.append(_process(activity, scopes[activity], named, notes))
        elif activity.exchanges:
            cause = f"'{activity.name}' has exchanges, but is of type '{activity['type']}'."
            raise notes.error(activity.place, cause)
        progress(done, len(book.activities))
    return records


def _is_process(activity: Activity) -> bool:
    return column_key(activity["type"]) not in ("product", *_FLOW_TYPES)


def _id(activity: Activity) -> str:
    labels = activity.name, activity["reference product"], activity["location"]
    return activity["code"] or " | ".join(filter(None, labels))


def _scopes(book: Book, notes: Notes) -> dict[Activity, Scope]:
    """An activity sees its own parameters, then its group's, its database's and the project's."""

    def filled(scope: Scope, rows: list[Row]) -> Scope:
        for row in rows:
            amount = row.number("amount", math.nan if row["formula"] else None)
            uncertainty = brightway_uncertainty(row, amount)
            scope.define(row.text("name"), row.place, row["formula"] or amount, uncertainty)
        return scope

    project = filled(Scope(Dialect(is_python=True), notes), book.parameters.get(None, []))
    databases = {
        name: filled(project.inner(), book.parameters.get(name, []))
        for name in dict.fromkeys(activity.database for activity in book.activities)
    }
    groups: dict[tuple[str, str], Scope] = {}
    scopes = {}
    for activity in book.activities:
        key = activity.database, activity.group
        group = groups.setdefault(key, databases[activity.database].inner())
        # Without parameters of its own, an activity is in no group.
        outer = group if activity.parameters else databases[activity.database]
        scopes[activity] = filled(outer.inner(), activity.parameters)
        for name, parameter in scopes[activity].parameters.items():
            # Activities that name no group do not hide the database's parameters from each other.
            if activity.group or databases[activity.database].find(name) is None:
                group.parameters.setdefault(name, parameter)
    return scopes


def _process(activity: Activity, scope: Scope, named: Named, notes: Notes) -> Process:
    category = activity["categories"].replace("::", "/")
    process = Process(_id(activity), activity.name, activity["location"], category)
    process.exchanges = [
        _exchange(row, activity, scope, named, notes) for row in activity.exchanges
    ]
    product = activity["reference product"] or activity.name
    made = [exchange for exchange in process.exchanges if exchange.use is Use.FUNCTION]
    process.reference = next((e for e in made if plain(e.flow.name) == plain(product)), None)
    if not made:
        process.exchanges.append(Exchange(Flow("", product, activity["unit"]), Use.FUNCTION, 1.0))
        stated = activity["production amount"]
        if stated and 1 not in readings(stated).values():
            message = (
                f"It has no production exchange, so it makes 1, not {stated}, as in Brightway."
            )
            notes.add("implicit production", activity.place, message, warn=True)
    return process


def _exchange(row: Row, activity: Activity, scope: Scope, named: Named, notes: Notes) -> Exchange:
    use, name = _USES[row.choice("type", _USES)], row.text("name")
    product, unit = row["reference product"], row["unit"]
    nodes = [
        node
        for node in named.get(plain(name), [])
        if plain(row["database"]) in ("", plain(node.database))
    ]
    provider = Provider()
    if use is Use.ELEMENTARY:
        flows = [node["categories"] for node in nodes if not _is_process(node)]
        compartment = row["categories"] or (flows[0] if len(flows) == 1 else "")
        flow = Flow("", name, unit, compartment.replace("::", "/"))
    elif use is Use.FUNCTION and (activity in nodes or not any(map(_is_process, nodes))):
        is_own = plain(name) == plain(activity.name)
        product = product or (activity["reference product"] if is_own else "")
        flow = Flow("", product or name, unit or activity["unit"])
    else:
        # Production of another activity's product is a credit in Brightway's matrix.
        use = Use.AVOIDED if use is Use.FUNCTION else use
        flow, provider = Flow("", product or name, unit), _provider(row, nodes)

    value = _value(row, scope, notes)
    saved = row.number("amount", value.number)
    uncertainty = brightway_uncertainty(row, saved)
    if not math.isclose(saved, value.number, rel_tol=1e-6):
        message = f"The formula gives {value.number:g}, which replaces the amount {saved:g}."
        if uncertainty:
            message += " The distribution was that amount's, and is left out."
        notes.add("recalculated", row.place, message, warn=bool(saved or uncertainty))
        uncertainty = None
    exchange = Exchange(flow, use, value.number, uncertainty, provider=provider, place=row.place)
    carry_uncertainty(exchange, value, notes)
    return exchange


def _provider(row: Row, nodes: list[Activity]) -> Provider:
    """An activity of this file goes before one of the same name in a background."""
    fitting = [
        node
        for node in nodes
        if all(
            not (row[key] and node[key]) or plain(row[key]) == plain(node[key])
            for key in ("location", "reference product")
        )
    ]
    if len(fitting) == 1 and _is_process(fitting[0]):
        return Provider(_id(fitting[0]))
    if len(nodes) == len(fitting) == 1:  # A product, which may be made elsewhere than it is.
        return Provider()
    return Provider("", row["name"] if row["reference product"] else "", row["location"])


def _value(row: Row, scope: Scope, notes: Notes) -> Value:
    if formula := row["formula"]:
        try:
            return scope.evaluate(formula)
        except FormulaError as error:
            if not row.number("amount", 0):
                raise row.error(f"{formula!r:.80} cannot be used: {error}.", "formula") from None
            message = f"The saved amount is used, since {formula!r:.80} cannot be: {error}."
            notes.add("formula not evaluated", row.place, message, warn=True)
    return Value(row.number("amount"))
