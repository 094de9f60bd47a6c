"""Decide how a process with several functions becomes columns with one each."""

import math
from dataclasses import dataclass, field

from fastlca.formats.records import Allocation, Exchange, Process, Use, place_of
from fastlca.model.expressions import Expression, call, chained, is_number, value_of
from fastlca.model.notes import Notes
from fastlca.model.units import conversion

ALLOCATIONS = ("default", "mass", "price", "factors", "substitution", "surplus")

# Factors that are typed with two digits can miss a sum of 1 by this much.
_ROUNDING = 0.01
_OPENLCA = 'openLCA {}, and so does conventions="source" for its JSON-LD.'

# The exchanges of one flow that a process makes: nearly always one.
Function = list[Exchange]


@dataclass(slots=True, eq=False)
class Column:
    """One function of a process, with its share of the other exchanges.

    `formulas` has the shares that follow parameters: by exchange, and `share` under None.
    """

    process: Process
    function: Function
    is_reference: bool = True
    share: float = 1.0
    specific: dict[Exchange, float] = field(default_factory=dict)
    substituted: list[Exchange] = field(default_factory=list)
    formulas: dict[Exchange | None, Expression] = field(default_factory=dict)

    def share_formula(self, exchange: Exchange) -> Expression | None:
        return self.formulas.get(exchange if exchange in self.specific else None)


def columns_of(process: Process, method: str, notes: Notes) -> list[Column]:
    """One that makes nothing is left out, since it would make the whole system singular."""
    columns = []
    for column in _split(process, method, notes):
        if sum(exchange.amount * exchange.scale for exchange in column.function) == 0:
            message = "Left out: its production amount is zero, so it can supply nothing."
            notes.add("zero production", place_of(process, column.function[0]), message, warn=True)
        else:
            columns.append(column)
    return columns


def _split(process: Process, method: str, notes: Notes) -> list[Column]:
    functions, place = _functions(process), place_of(process)
    if not functions:
        notes.add("process without product", place, "Left out: it has no function.", warn=True)
        return []
    if len(functions) == 1:
        return [_only_column(process, functions[0], method, notes)]
    others = ", ".join(f"'{function[0].flow.name}'" for function in functions[1:])
    if method == "substitution":
        notes.add("substitution", place, f"Credited with avoiding {others}.")
        rest = [exchange for function in functions[1:] for exchange in function]
        return [Column(process, functions[0], substituted=rest)]

    basis, allocation = method, _allocation(process, functions, method)
    if allocation is None and method in ("mass", "price", "factors"):
        message = f"It lacks the data for allocation by {method}, so the default applies."
        notes.add("allocation not possible", place, message, warn=True)
        basis, allocation = "default", _allocation(process, functions, "default")
    if allocation is None:
        notes.add(
            "surplus", place, f"The reference product bears everything, and {others} nothing."
        )
        return [Column(process, functions[0])]

    columns = [_column(process, item, allocation, item is functions[0]) for item in functions]
    shares = ", ".join(f"'{c.function[0].flow.name}' {c.share:.4g}" for c in columns)
    basis = basis if basis in ("mass", "price") else "the file's factors"
    notes.add(
        "allocated", place, f"By {basis}: {'per exchange' if allocation.specific else shares}."
    )
    _note_missing_factors(columns, allocation, notes)
    for exchange in process.exchanges:
        total = sum(column.specific.get(exchange, column.share) for column in columns)
        if exchange.use is not Use.FUNCTION and not abs(total - 1) <= _ROUNDING:
            message = f"The allocation factors sum to {total:.4g}, not 1. They are used as given."
            notes.add("unbalanced allocation", place, message)
            break
    return columns


def _column(
    process: Process, function: Function, allocation: Allocation, is_reference: bool = True
) -> Column:
    share = sum(allocation.shares.get(exchange, 0.0) for exchange in function)
    column = Column(process, function, is_reference, share)
    for (made, exchange), part in allocation.specific.items():
        if made in function:
            column.specific[exchange] = column.specific.get(exchange, 0.0) + part
    if allocation.formulas:
        column.formulas = _share_formulas(function, allocation)
    return column


def _share_formulas(
    function: Function, allocation: Allocation
) -> dict[Exchange | None, Expression]:
    terms: dict[Exchange | None, list[Expression]] = {}
    for made, share in allocation.shares.items():
        if made in function:
            terms.setdefault(None, []).append(allocation.formulas.get(made, share))
    for pair, share in allocation.specific.items():
        if pair[0] in function:
            terms.setdefault(pair[1], []).append(allocation.formulas.get(pair, share))
    sums = {key: chained("add", parts) for key, parts in terms.items()}
    return {key: total for key, total in sums.items() if not is_number(total)}


def _only_column(process: Process, function: Function, method: str, notes: Notes) -> Column:
    """A single product bears everything, unless the file's factors are to be taken literally."""
    whole = Column(process, function)
    allocation = _literal(process) or process.allocations.get(process.default_allocation)
    if allocation is None or method not in ("default", "factors"):
        return whole
    factors = (*allocation.shares.values(), *allocation.specific.values())
    partial = [factor for factor in factors if factor != 1]
    if not partial:
        return _column(process, function, allocation) if allocation.is_literal else whole
    start = f"Its only product has an allocation factor of {partial[0]:.4g}"
    if allocation.is_literal:
        notes.add("allocated", place_of(process), f"{start}, which is applied.")
        return _column(process, function, allocation)
    message = f"{start}, but bears everything. {_OPENLCA.format('applies the factor')}"
    notes.add("unused allocation factor", place_of(process), message, warn=True)
    return whole


def _note_missing_factors(columns: list[Column], allocation: Allocation, notes: Notes) -> None:
    for column in columns:
        if any(made in allocation.shares for made in column.function):
            continue
        process, name = column.process, column.function[0].flow.name
        missing = [
            exchange
            for exchange in process.exchanges
            if exchange.use is not Use.FUNCTION and exchange.amount
            if exchange not in column.specific
        ]
        # Formats with percentages leave out the factors of zero, and the rest sum to 1.
        if missing and not _is_complete(columns, missing):
            message = (
                f"'{name}' has no allocation factor for {len(missing):,} of the exchanges, and "
                f"bears none of them. {_OPENLCA.format('takes a missing factor as 1')}"
            )
            notes.add(
                "missing allocation factor", place_of(process, missing[0]), message, warn=True
            )


def _is_complete(columns: list[Column], exchanges: list[Exchange]) -> bool:
    totals = (sum(c.specific.get(exchange, c.share) for c in columns) for exchange in exchanges)
    return all(abs(total - 1) <= _ROUNDING for total in totals)


def _literal(process: Process) -> Allocation | None:
    return next((item for item in process.allocations.values() if item.is_literal), None)


def _functions(process: Process) -> list[Function]:
    """The reference function comes first."""
    by_flow: dict[object, Function] = {}
    for exchange in process.exchanges:
        if exchange.use is Use.FUNCTION:
            by_flow.setdefault(exchange.flow.id or exchange.flow.name, []).append(exchange)
    return sorted(by_flow.values(), key=lambda function: process.reference not in function)


def _allocation(process: Process, functions: list[Function], method: str) -> Allocation | None:
    given = {
        name: allocation
        for name, allocation in process.allocations.items()
        if any(allocation.shares.values()) or any(allocation.specific.values())
        if not allocation.is_literal
    }
    made = [exchange for function in functions for exchange in function]
    if method == "mass":
        return _in_proportion({exchange: _mass(exchange) for exchange in made})
    if method == "price":
        return _in_proportion({item: item.revenue for item in made}) or given.get("economic")
    if method == "surplus":
        return None
    if method == "default" and (literal := _literal(process)):
        return literal
    fallback = next(iter(given.values()), None) if method == "factors" else None
    return given.get(process.default_allocation, fallback)


def _mass(exchange: Exchange) -> Expression | None:
    if exchange.mass is not None:
        return call("abs", exchange.mass)
    kilograms = conversion(exchange.flow.unit, "kg") if exchange.flow.unit else None
    return None if kilograms is None else call("abs", exchange.times(exchange.scale * kilograms))


def _in_proportion(sizes: dict[Exchange, Expression | None]) -> Allocation | None:
    known = {item: size for item, size in sizes.items() if size is not None and value_of(size) >= 0}
    if len(known) < len(sizes):
        return None
    total = chained("add", known.values())
    if not 0 < value_of(total) < math.inf:
        return None
    allocation = Allocation()
    for exchange, size in known.items():
        allocation.set(exchange, call("divide", size, total))
    return allocation
