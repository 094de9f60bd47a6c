"""Activity Browser's scenario difference files, which premise also writes."""

import ast
from collections import defaultdict
from functools import cached_property
from typing import NamedTuple

import numpy as np

from fastlca.errors import FastLCAError
from fastlca.formats.scenarios.columns import column_scenarios, scenario_columns
from fastlca.formats.tables import Row, Table
from fastlca.model.database import Database
from fastlca.model.labels import SINGULAR, describe, describe_all, suggestion
from fastlca.model.names import name_key, plain
from fastlca.model.production import production_of
from fastlca.model.scenario import KIND_NUMBERS, Action, Changes, Scenario

_FIELDS = ("activity name", "reference product", "location", "categories", "database", "key")
COLUMNS = (*(f"{side} {field}" for side in ("from", "to") for field in _FIELDS), "flow type")
REQUIRED = ("from activity name", "to activity name", "flow type")
_KINDS = {
    "technosphere": "input",
    "production": "production",
    "substitution": "substitution",
    "biosphere": "biosphere",
    "": "",
}
_LONGEST_TUPLE = 2000


class _End(NamedTuple):
    """The cells that describe one end of an exchange."""

    name: str
    product: str
    location: str
    categories: str
    database: str
    key: str


def scenarios_of(table: Table, database: Database) -> list[Scenario]:
    columns, directory = scenario_columns(table, COLUMNS), _Directory(database)
    last: dict[tuple[int, str, str], Row] = {}
    repeated, untyped = [], []
    for row in table:
        exchange = _exchange(row, directory)
        if exchange in last:
            repeated.append((last[exchange].line, row.line))
        if not row["flow type"]:
            untyped.append(row.line)
        last[exchange] = row
    if repeated:
        message = f"Row {repeated[0][1]} names the same exchange, and the last counts."
        more = f" So it is with {len(repeated) - 1:,} more." if len(repeated) > 1 else ""
        table.sheet.warn("repeated exchange", message + more, repeated[0][0])
    if untyped:
        message = (
            f"Rows without a flow type: {len(untyped):,}. From a flow they are taken as biosphere, "
            "from the process itself as production, and else as technosphere."
        )
        table.sheet.warn("assumed flow type", message, untyped[0])
    kinds, rows, processes = zip(*last, strict=True)
    changes = Changes.build(
        kind=kinds,
        row=rows,
        column=processes,
        amount=1.0,
        action=Action.SET_OR_ADD,
        line=[row.line for row in last.values()],
    )
    return column_scenarios(table, last.values(), columns, changes)


def _exchange(row: Row, directory: "_Directory") -> tuple[int, str, str]:
    source, target = (_End(*(row[name] for name in COLUMNS[at : at + 6])) for at in (0, 6))
    kind = _KINDS[row.choice("flow type", _KINDS)]

    def located(axis: str, end: _End, side: str) -> str:
        try:
            return directory.locate(axis, end)
        except FastLCAError as error:
            raise row.error(
                str(error), f"{side} {'activity name' if end.name else 'key'}"
            ) from None

    process = located("processes", target, "to")
    if not kind:
        try:
            return KIND_NUMBERS["biosphere"], directory.locate("flows", source), process
        except FastLCAError:
            is_own = located("products", source, "from") == located("products", target, "to")
            kind = "production" if is_own else "input"
    supplier = located("flows" if kind == "biosphere" else "products", source, "from")
    return KIND_NUMBERS[kind], supplier, process


class _Directory:
    """Finds an end by the code in its key, which may be an id here, and by its labels."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._known: dict[tuple[str, _End], str] = {}

    def locate(self, axis: str, end: _End) -> str:
        if (axis, end) not in self._known:
            labels = getattr(self._database, axis)
            self._known[axis, end] = labels.index[self._position(axis, end)]
        return self._known[axis, end]

    def _position(self, axis: str, end: _End) -> int:
        labels, noun = getattr(self._database, axis), SINGULAR[axis]
        code = _code(end.key)
        by_key, by_name = self._by_key(axis, code), self._by_name(axis, end)
        found = [at for at in by_key if at in by_name] if by_key and by_name else by_key or by_name
        if len(found) == 1:
            return found[0]
        details = ", ".join(filter(None, (*end[1:4], f"code {code}" if code else "")))
        what = f"'{end.name}'" + (f" ({details})" if details else "")
        if found:
            raise FastLCAError(f"{what} fits more than one {noun}: {describe_all(labels, found)}.")
        if by_key:
            raise FastLCAError(
                f"the key means {describe(labels, by_key[0])}, but the names mean "
                f"{describe(labels, by_name[0])}."
            )
        named = self._database.flows if axis == "flows" else self._database.processes
        hint = suggestion(named, end.name, 3) if end.name else ""
        raise FastLCAError(f"{what} matches no {'flow' if axis == 'flows' else 'process'}.{hint}")

    def _by_key(self, axis: str, code: str) -> list[int]:
        processes, ids = self._database.processes.index, getattr(self._database, axis).index
        if axis == "products" and code in processes and processes.get_loc(code) in self._made:
            return self._made[processes.get_loc(code)]
        return [ids.get_loc(code)] if code and code in ids else []

    def _by_name(self, axis: str, end: _End) -> list[int]:
        if axis == "flows":
            levels = (
                _words(end.categories) if end.categories[:1] in ("(", "[") else [end.categories]
            )
            return self._flows.get(name_key(end.name, "/".join(levels)), [])
        product, location = plain(end.product), plain(end.location)
        found = (
            process if axis == "processes" else made
            for process, made, its_product, its_location in self._activities.get(
                plain(end.name), ()
            )
            if product in ("", its_product) and location in ("", its_location)
        )
        return list(dict.fromkeys(at for at in found if at >= 0))

    @cached_property
    def _made(self) -> dict[int, list[int]]:
        """The products of each process that has any."""
        makes = production_of(self._database).makes
        products = np.split(makes.indices, makes.indptr[1:-1])
        return {process: made.tolist() for process, made in enumerate(products) if len(made)}

    @cached_property
    def _activities(self) -> dict[str, list[tuple[int, int, str, str]]]:
        """By name: the process, its product, the product's name and the location."""
        processes = self._database.processes
        products = [*map(plain, self._database.products["name"].tolist()), ""]
        found = defaultdict(list)
        labels = zip(processes["name"].tolist(), processes["location"].tolist(), strict=True)
        for process, (name, location) in enumerate(labels):
            for product in self._made.get(process, [-1]):
                # Allocation names a co-product's column "process | product".
                for key in {plain(name), plain(name).removesuffix(f" | {products[product]}")}:
                    found[key].append((process, product, products[product], plain(location)))
        return found

    @cached_property
    def _flows(self) -> dict[tuple[str, ...], list[int]]:
        flows, found = self._database.flows, defaultdict(list)
        labels = zip(flows["name"].tolist(), flows["compartment"].tolist(), strict=True)
        for position, (name, compartment) in enumerate(labels):
            found[name_key(name, compartment)].append(position)
        return found


def _code(key: str) -> str:
    if not key:
        return ""
    words = _words(key)
    if len(words) != 2:
        raise FastLCAError(f"a key is written ('database', 'code'), not {key:.80}.")
    return words[1]


def _words(text: str) -> list[str]:
    """The items of a tuple of texts. It is parsed, and never run."""
    try:
        if len(text) <= _LONGEST_TUPLE:
            tree = ast.parse(text, mode="eval").body
            items = tree.elts if isinstance(tree, ast.Tuple | ast.List) else [tree]
            words = [str(item.value) for item in items if isinstance(item, ast.Constant)]
            if len(words) == len(items):
                return words
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        pass
    raise FastLCAError(f"{text!r:.80} is not a tuple of texts, like ('a', 'b').")
