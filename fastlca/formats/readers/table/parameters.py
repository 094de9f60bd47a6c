"""The rows of type `parameter` in a typed table."""

import math
from collections.abc import Mapping, Sequence

from fastlca.formats.formulas import FormulaError
from fastlca.formats.parameters import Parameter, Scope
from fastlca.formats.readers.table.layout import UNCERTAINTY_COLUMNS
from fastlca.formats.readers.table.uncertainty import Quantities, check_saved_amount
from fastlca.formats.tables import Row, Table

# What only an exchange has. In a parameter's row it is the sign of a wrong type.
_OF_EXCHANGES = ("compartment", "provider", "provider id", "allocation", "multiplier")


def define_parameters(
    rows: Sequence[tuple[Row, Scope]], quantities: Mapping[Table, Quantities]
) -> None:
    defined = [(row, _define(row, scope, quantities[row.table])) for row, scope in rows]
    for row, parameter in defined:
        check_parameter(row, parameter)


def check_parameter(row: Row, parameter: Parameter) -> None:
    """Refuse a faulty formula, and compare a sound one with the amount beside it."""
    try:
        value = parameter.scope.resolve(parameter).value
    except FormulaError as error:
        raise parameter.scope.notes.error("", f"{error}.") from None
    if row["formula"] and not math.isnan(value):
        check_saved_amount(row, value)


def refuse_distribution_of_formula(row: Row) -> None:
    for column in UNCERTAINTY_COLUMNS:
        if row[column] and row[column].lower() != "none":
            cause = "a parameter has a formula or a distribution. Give it to those in the formula."
            raise row.error(cause, column)


def _define(row: Row, scope: Scope, quantities: Quantities) -> Parameter:
    name = row.text("flow")
    if not name.isidentifier() or scope.dialect.tokens(name) != [name] or name.lower() == "not":
        cause = (
            f"{name!r:.60} cannot stand in a formula. Use letters, digits and _, a letter first."
        )
        raise row.error(cause, "flow")
    for column in _OF_EXCHANGES:
        if row[column]:
            raise row.error("a parameter has none.", column)
    if row["formula"]:
        refuse_distribution_of_formula(row)
        return scope.define(name, row.place, row["formula"], unit=row["unit"])
    amount, _, uncertainty, _ = quantities.stated(row)
    return scope.define(name, row.place, amount, uncertainty, row["unit"])
