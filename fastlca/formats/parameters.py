"""Named parameters in nested scopes, and the amounts that formulas make of them."""

import difflib
import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

from fastlca.errors import listing
from fastlca.formats.dialects import Dialect
from fastlca.formats.formulas import FormulaError, names_in, parse, tokens_of
from fastlca.formats.records import Uncertainty
from fastlca.model.expressions import (
    Definition,
    Expression,
    define,
    formulas_of,
    is_number,
    value_of,
)
from fastlca.model.formulas import Label
from fastlca.model.notes import Notes

# Saved values are often rounded, and a difference below this is not worth a message.
_SAME = 1e-6


@dataclass(eq=False)
class Parameter:
    """`content` is an amount, or a formula that is read in its own scope."""

    label: Label
    place: str
    scope: "Scope"
    content: float | str
    uncertainty: Uncertainty | None = None
    definition: Definition | None = None


@dataclass(eq=False)
class Scope:
    """Its names hide those of the scope outside it. Define them all before any is evaluated.

    Attributes:
        key, name: of the process, category or group, as labels have them; empty if it is global.
        original: a scope that this one copies. What comes out alike in both is one parameter.
        borrowed: in the first scope of a family, the parameters of other sources.
        family: the scopes of the whole source, which all of them share.
    """

    dialect: Dialect
    notes: Notes
    key: str = ""
    name: str = ""
    outer: "Scope | None" = None
    original: "Scope | None" = None
    parameters: dict[str, Parameter] = field(default_factory=dict)
    borrowed: dict[str, Parameter] = field(default_factory=dict)
    family: list["Scope"] = field(default_factory=list)

    def __post_init__(self) -> None:
        self.family.append(self)

    def inner(self, key: str = "", name: str = "") -> "Scope":
        return Scope(self.dialect, self.notes, key, name, self, family=self.family)

    def copy(self, key: str, name: str) -> "Scope":
        """One with the same parameters, of which some are then to be redefined."""
        copy = Scope(self.dialect, self.notes, key, name, self.outer, self, family=self.family)
        for item in self.parameters.values():
            copy.redefine(item.label.name, item.place, item.content, item.uncertainty)
        return copy

    def borrow(self, definitions: Iterable[Definition]) -> None:
        """Let the parameters of other sources serve for the names that this one does not define."""
        for item in definitions:
            if item.label.name not in self.dialect.constants:
                parameter = Parameter(item.label, item.label.place, self, item.value, None, item)
                self.borrowed.setdefault(self.dialect.key(item.label.name), parameter)

    def define(
        self,
        name: str,
        place: str,
        content: float | str,
        uncertainty: Uncertainty | None = None,
        unit: str = "",
    ) -> Parameter:
        """`content` is an amount or a formula. A name may be repeated with the same."""
        formula = content if isinstance(content, str) else ""
        if formula and uncertainty:
            message = f"Parameter '{name}' has a formula, so its own distribution is not used."
            self.notes.add("parameter uncertainty not read", place, message, warn=True)
            uncertainty = None
        label = Label(name, self.key, self.name, formula, unit, f"{self.notes.source}, {place}")
        parameter = Parameter(label, place, self, content, uncertainty)
        first = self.parameters.setdefault(self.dialect.key(name), parameter)
        if first.content != content:
            raise self.notes.error(place, f"parameter '{name}' has another value in {first.place}.")
        if repr(first.uncertainty) != repr(uncertainty):
            message = (
                f"Parameter '{name}' has another distribution in {first.place}, which is used."
            )
            self.notes.add("repeated parameter", place, message, warn=True)
        return first

    def redefine(
        self, name: str, place: str, content: float | str, uncertainty: Uncertainty | None = None
    ) -> None:
        """Replace a parameter of this scope, or hide an outer one."""
        replaced = self.parameters.pop(self.dialect.key(name), None)
        self.define(replaced.label.name if replaced else name, place, content, uncertainty)

    def find(self, name: str) -> Parameter | None:
        for scope in self._outwards():
            if found := scope.parameters.get(self.dialect.key(name)):
                return found
        if self.dialect.is_typed and name not in self.dialect.constants:
            # Like other names in a table it may have any case, but `t` and `T` can be two.
            for scope in self._outwards():
                alike = [key for key in scope.parameters if key.casefold() == name.casefold()]
                if alike:
                    return scope.parameters[alike[0]] if len(alike) == 1 else None
        return self.family[0].borrowed.get(self.dialect.key(name))

    def evaluate(self, formula: str) -> Expression:
        """A finite number, or the formula itself if it has parameters. Raises FormulaError."""
        for parameter in self._named_in(formula):
            self.resolve(parameter)
        expression = self._parsed(formula)
        if math.isnan(value_of(expression)):
            raise FormulaError(_undefined(expression))
        return expression if is_number(expression) else define(expression, Label(formula=formula))

    def resolve(self, wanted: Parameter) -> Definition:
        """What a parameter of any scope stands for. Raises FormulaError."""
        # A stack of our own, since a chain of parameters can be longer than Python's.
        waiting = {wanted: wanted.scope._named_in(wanted.label.formula)}
        while wanted.definition is None:
            parameter = next(reversed(waiting))
            try:
                needed = next((one for one in waiting[parameter] if one.definition is None), None)
                if needed is None:
                    parameter.definition = parameter.scope._defined(parameter)
                    waiting.popitem()
                elif needed in waiting:
                    raise FormulaError(_circular(needed, list(waiting)))
                else:
                    waiting[needed] = needed.scope._named_in(needed.label.formula)
            except FormulaError as error:
                where = f"in parameter '{parameter.label.name}' ({parameter.place})"
                raise FormulaError(f"{where}, {error}") from None
        return wanted.definition

    def definitions(self, *, is_strict: bool = False) -> list[Definition]:
        """The parameters of the whole source. A faulty one is refused, or else left out."""
        found = []
        for parameter in dict.fromkeys(p for s in self.family for p in s.parameters.values()):
            name, place = parameter.label.name, parameter.place
            try:
                found.append(self.resolve(parameter))
            except FormulaError as error:
                if is_strict:
                    raise self.notes.error("", f"{error}.") from None
                # Each formula that needs it has had its own warning.
                self.notes.add("parameter not read", place, f"'{name}' is left out: {error}.")
                continue
            if math.isnan(found[-1].value):
                # It does no harm in a branch that is not taken.
                message = f"Parameter '{name}' cannot be used: {_undefined(found[-1].content)}."
                self.notes.add("undefined parameter", place, message, warn=is_strict)
        return list(dict.fromkeys(found))

    def _outwards(self) -> Iterator["Scope"]:
        scope: Scope | None = self
        while scope is not None:
            yield scope
            scope = scope.outer

    def _named_in(self, formula: str) -> Iterator[Parameter]:
        for name in names_in(tokens_of(formula, self.dialect)):
            if (parameter := self.find(name)) is not None:
                yield parameter

    def _parsed(self, formula: str) -> Expression:
        return parse(tokens_of(formula, self.dialect), self.dialect, self._lookup)

    def _lookup(self, name: str) -> Expression:
        if parameter := self.find(name):
            return self.resolve(parameter)
        constant = self.dialect.constants.get(name.lower() if self.dialect.is_typed else name)
        if constant is not None:
            return constant
        known = [key for scope in self._outwards() for key in (*scope.parameters, *scope.borrowed)]
        hint = ""
        if near := difflib.get_close_matches(name, known, 1):
            hint = f", though there is '{near[0]}'"
        elif self.dialect.is_typed:
            owners = [f"'{scope.name}'" for scope in self.family if name in scope.parameters]
            hint = f" here: it belongs to {listing(owners, 3)}" if owners else ""
        raise FormulaError(f"there is no parameter '{name}'{hint}")

    def _defined(self, parameter: Parameter) -> Definition:
        if (twin := self._twin_of(parameter)) is not None:
            return twin
        if isinstance(parameter.content, str):
            return define(self._parsed(parameter.content), parameter.label)
        return define(parameter.content, parameter.label, parameter.uncertainty)

    def _twin_of(self, parameter: Parameter) -> Definition | None:
        """The original's parameter, if this one has its content and rests on the same others."""
        twin = self.original.find(parameter.label.name) if self.original else None
        if twin is None or twin.content != parameter.content:
            return None
        formula = parameter.label.formula
        try:
            theirs = [self.resolve(item) for item in twin.scope._named_in(formula)]
        except FormulaError:
            return None
        is_alike = theirs == [item.definition for item in self._named_in(formula)]
        if is_alike and repr(twin.uncertainty) == repr(parameter.uncertainty):
            return self.resolve(twin)
        return None


def formula_or_none(amount: Expression) -> Expression | None:
    """As a record's `formula`, which a plain number does not have."""
    return None if is_number(amount) else amount


def differs(amount: Expression, saved: float) -> bool:
    return not math.isclose(value_of(amount), saved, rel_tol=_SAME)


def _circular(needed: Parameter, waiting: list[Parameter]) -> str:
    others = [f"'{item.label.name}'" for item in waiting[waiting.index(needed) + 1 :]]
    through = f", through {listing(others)}" if others else ""
    return f"'{needed.label.name}' depends on itself{through}"


def _undefined(expression: Expression) -> str:
    named = [item for item in formulas_of([expression])[1] if isinstance(item, Definition)]
    values = listing((f"{item.label.name} = {item.value:g}" for item in reversed(named)), 12)
    given = f" with {values}" if named else ""
    return f"it has no finite value{given}: it divides by zero, overflows or is undefined"
