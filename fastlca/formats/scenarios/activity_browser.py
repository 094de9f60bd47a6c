"""Activity Browser's scenario difference files, which premise also writes."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from fastlca.errors import FastLCAError, listing
from fastlca.formats.readers.brightway import usual_unit
from fastlca.formats.scenarios.columns import column_scenarios, scenario_columns
from fastlca.formats.scenarios.directory import Directory, End
from fastlca.formats.scenarios.own_use import overwriting
from fastlca.formats.tables import Row, Sheet, Table, find_tables
from fastlca.model.database import Database
from fastlca.model.entries import AXES, Role
from fastlca.model.scenario import KIND_NUMBERS, KINDS, UNNUMBERED, Changes, Scenario
from fastlca.model.units import conversion

_FIELDS = ("activity name", "reference product", "location", "categories", "database", "key")
_ENDS = {side: [f"{side} {field}" for field in _FIELDS] for side in ("from", "to")}
COLUMNS = (*_ENDS["from"], *_ENDS["to"], "flow type", "from unit", "to unit")
REQUIRED = ("from activity name", "to activity name", "flow type")
_KINDS = {
    "technosphere": "input",
    "generic consumption": "input",
    "production": "production",
    "generic production": "production",
    "substitution": "substitution",
    "biosphere": "biosphere",
    "": "",
}

# The kind, and the ids of the row and the process.
Exchange = tuple[str, str, str]


def tables_in(sheets: Sequence[Sheet]) -> list[Table]:
    """Without the rows that Activity Browser 2 takes for comments."""
    tables = find_tables(sheets, REQUIRED)
    for table in tables:
        rows = table.sheet.rows
        table.numbers = [n for n in table.numbers if next(filter(None, rows[n - 1]))[0] != "*"]
    return tables


def scenarios_of(table: Table, database: Database) -> list[Scenario]:
    columns = scenario_columns(table, COLUMNS)
    named = _rows_by_exchange(table, Directory(database))
    numbers = _numbers(database, [exchange for exchange, own in named.items() if len(own) > 1])
    kept: list[tuple[Exchange, Row, int]] = []
    repeated = []
    for exchange, own in named.items():
        if len(numbers.get(exchange, ())) == len(own):
            kept += [(exchange, row, n) for row, n in zip(own, numbers[exchange], strict=True)]
        else:
            kept.append((exchange, own[-1], UNNUMBERED))
            repeated += [(row.line, own[-1].line) for row in own[:-1]]
    if repeated:
        message = f"Row {repeated[0][1]} names the same exchange, and the last counts."
        more = f" So it is with {len(repeated) - 1:,} more." if len(repeated) > 1 else ""
        table.sheet.warn("repeated exchange", message + more, repeated[0][0])
    rows = [row for _, row, _ in kept]
    kind = np.array([KIND_NUMBERS[exchange[0]] for exchange, *_ in kept])
    source, target = (np.array([exchange[at] for exchange, *_ in kept], object) for at in (1, 2))
    changes = Changes.build(
        kind=kind,
        row=source,
        column=target,
        amount=[_unit_factor(database, exchange, row) for exchange, row, _ in kept],
        action=overwriting(kind, source, target),
        number=[number for *_, number in kept],
        line=[row.line for row in rows],
    )
    return column_scenarios(table, rows, columns, changes)


def _rows_by_exchange(table: Table, directory: Directory) -> dict[Exchange, list[Row]]:
    named = defaultdict(list)
    ends = [(row, _end(row, "from"), _end(row, "to")) for row in table]
    absent = directory.absent_databases({target for *_, target in ends})
    skipped: dict[str, list[int]] = defaultdict(list)
    untyped = []
    for row, source, target in ends:
        if target.database in absent:
            skipped[target.database].append(row.line)
            continue
        named[_exchange(row, source, target, directory)].append(row)
        if not row["flow type"]:
            untyped.append(row.line)
    if skipped:
        message = (
            f"Rows for processes of databases that are not loaded are left out: "
            f"{listing(f'{len(lines):,} for {name!r}' for name, lines in skipped.items())}."
        )
        table.sheet.warn("database not loaded", message, min(map(min, skipped.values())))
    if untyped:
        message = (
            f"Rows without a flow type: {len(untyped):,}. From a flow they are taken as biosphere, "
            "from the process itself as production, and else as technosphere."
        )
        table.sheet.warn("assumed flow type", message, untyped[0])
    return named


def _end(row: Row, side: str) -> End:
    return End(*(row[name] for name in _ENDS[side]))


def _exchange(row: Row, source: End, target: End, directory: Directory) -> Exchange:
    kind = _KINDS[row.choice("flow type", _KINDS)]

    def located(axis: str, end: End, side: str) -> str:
        try:
            return directory.locate(axis, end)
        except FastLCAError as error:
            raise row.error(
                str(error), f"{side} {'activity name' if end.name else 'key'}"
            ) from None

    process = located("processes", target, "to")
    if not kind:
        if directory.has("flows", source):
            return "biosphere", directory.locate("flows", source), process
        is_own = located("products", source, "from") == located("products", target, "to")
        kind = "production" if is_own else "input"
    return kind, located("flows" if kind == "biosphere" else "products", source, "from"), process


def _numbers(database: Database, exchanges: list[Exchange]) -> dict[Exchange, list[int]]:
    """The numbers in its cell of the database's exchanges of each of these kinds and places."""
    numbers = {}
    for matrix in {KINDS[kind].matrix for kind, *_ in exchanges}:
        own = [exchange for exchange in exchanges if KINDS[exchange[0]].matrix == matrix]
        entries, width = database.entries[matrix], len(database.processes)
        rows = getattr(database, AXES[matrix][0]).index.get_indexer([row for _, row, _ in own])
        wanted = rows * width + database.processes.index.get_indexer([to for *_, to in own])
        cells = entries.row.astype(np.int64) * width + entries.column
        roles = defaultdict(list)
        for at in np.flatnonzero(pd.Index(cells).isin(wanted)):
            roles[cells[at]].append(entries.role[at])
        for exchange, cell in zip(own, wanted, strict=True):
            role = KINDS[exchange[0]].role
            numbers[exchange] = [
                number for number, its in enumerate(roles[cell]) if role in (its, Role.OTHER)
            ]
    return numbers


def _unit_factor(database: Database, exchange: Exchange, row: Row) -> float:
    if not row["from unit"]:
        return 1.0
    labels = database.flows if exchange[0] == "biosphere" else database.products
    unit = str(labels.at[exchange[1], "unit"])
    factor = conversion(usual_unit(row["from unit"]), unit)
    if factor is None:
        raise row.error(f"'{row['from unit']}' cannot be converted to '{unit}'.", "from unit")
    return factor
