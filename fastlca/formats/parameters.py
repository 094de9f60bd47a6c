"""Named parameters in nested scopes, and the amounts that formulas make of them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field

from fastlca.formats.formulas import Dialect, FormulaError, Value, evaluate
from fastlca.formats.records import Exchange, Uncertainty
from fastlca.model.notes import Notes


@dataclass(eq=False)
class Parameter:
    """It has an amount, or a formula that is read in its own scope."""

    name: str
    place: str
    scope: "Scope"
    amount: float = math.nan
    formula: str = ""
    uncertainty: Uncertainty | None = None
    value: Value | None = None
    uses: int = 0


@dataclass(eq=False)
class Scope:
    """Its names hide those of the scope outside it."""

    dialect: Dialect
    notes: Notes
    outer: "Scope | None" = None
    parameters: dict[str, Parameter] = field(default_factory=dict)

    def inner(self) -> "Scope":
        return Scope(self.dialect, self.notes, self)

    def define(
        self, name: str, place: str, content: float | str, uncertainty: Uncertainty | None = None
    ) -> Parameter:
        """`content` is an amount or a formula."""
        amount, formula = (math.nan, content) if isinstance(content, str) else (content, "")
        parameter = Parameter(name, place, self, amount, formula, uncertainty)
        first = self.parameters.setdefault(self.dialect.key(name), parameter)
        if (first.formula or first.amount) != content:
            raise self.notes.error(place, f"parameter '{name}' has another value in {first.place}.")
        if formula and uncertainty:
            message = f"Parameter '{name}' has a formula, so its own distribution is not used."
            self.notes.add("parameter uncertainty not read", place, message, warn=True)
        return first

    def redefine(
        self, name: str, place: str, content: float | str, uncertainty: Uncertainty | None = None
    ) -> None:
        """Replace a parameter of this scope, or hide an outer one. Do it before any evaluation."""
        self.parameters.pop(self.dialect.key(name), None)
        self.define(name, place, content, uncertainty)

    def evaluate(self, formula: str) -> Value:
        """Raises FormulaError."""
        # A stack of our own, since a chain of parameters can be longer than Python's.
        wanted = Parameter("", "", self, formula=formula or " ")
        waiting = {wanted: self._named_in(formula)}
        while wanted.value is None:
            parameter = next(reversed(waiting))
            try:
                needed = next((item for item in waiting[parameter] if item.value is None), None)
                if needed is None:
                    parameter.value = parameter.scope._value_of(parameter)
                    waiting.popitem()
                elif needed in waiting:
                    raise FormulaError(f"'{needed.name}' depends on itself")
                else:
                    waiting[needed] = needed.scope._named_in(needed.formula)
            except FormulaError as error:
                if parameter is wanted:
                    raise
                where = f"in parameter '{parameter.name}' ({parameter.place})"
                raise FormulaError(f"{where}, {error}") from None
        return wanted.value

    def _named_in(self, formula: str) -> Iterator[Parameter]:
        for token in self.dialect.tokens(formula):
            if (parameter := self.find(token)) is not None:
                yield parameter

    def find(self, key: str) -> Parameter | None:
        return self.parameters.get(key) or (self.outer.find(key) if self.outer else None)

    def _value_of(self, parameter: Parameter) -> Value:
        if not parameter.formula:
            uncertain = [parameter] if parameter.uncertainty else []
            return Value(parameter.amount, frozenset(uncertain), bool(uncertain))
        named = self._named_in(parameter.formula)
        values = {self.dialect.key(item.name): item.value for item in named if item.value}
        return evaluate(self.dialect.tokens(parameter.formula), values, self.dialect)


def carry_uncertainty(exchange: Exchange, value: Value, notes: Notes, place: str = "") -> None:
    """Give an exchange the distribution of the parameter that its amount is a multiple of."""
    parameters = [item for item in value.uncertain if isinstance(item, Parameter)]
    if not parameters:
        return
    first = parameters[0]
    if not value.is_proportional or exchange.uncertainty or not first.amount:
        names = ", ".join(sorted(f"'{item.name}'" for item in parameters))
        message = (
            f"The uncertainty of {names} does not reach '{exchange.flow.name}', which is no plain "
            "multiple of one parameter, or has a distribution of its own."
        )
        notes.add("parameter uncertainty not read", place or exchange.place, message, warn=True)
        return
    exchange.scale *= value.number / first.amount
    exchange.amount, exchange.uncertainty = first.amount, first.uncertainty
    first.uses += 1
    if first.uses == 2:
        message = f"Several exchanges follow '{first.name}'. Each is drawn on its own."
        notes.add("shared parameter", first.place, message, warn=True)
