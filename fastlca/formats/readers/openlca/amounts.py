"""The amounts in openLCA's documents: their formulas, parameters and distributions."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple, Self

from fastlca.formats.dialects import OPENLCA
from fastlca.formats.formulas import FormulaError
from fastlca.formats.json_fields import FieldError, Json, child, children, located, number, text
from fastlca.formats.parameters import Scope, differs
from fastlca.formats.readers.openlca.catalog import Catalog, flag
from fastlca.formats.readers.openlca_rules import with_mean
from fastlca.formats.records import Uncertainty
from fastlca.model.expressions import Expression, value_of
from fastlca.model.variables import Distribution

# A centre that is typed by hand may be rounded to three digits.
_CENTRED = 0.01


class Redefinition(NamedTuple):
    """A product system's value for a parameter."""

    owner: str  # the id of a process or category; empty for a global parameter
    name: str
    place: str
    amount: float
    uncertainty: Uncertainty | None
    is_protected: bool


class Amount(NamedTuple):
    expression: Expression
    uncertainty: Uncertainty | None


@dataclass(frozen=True)
class Amounts:
    """The global parameters of a package, with the redefinitions of one product system.

    Attributes:
        prefix: of the ids of processes, in a sub-system, which has copies of them.
    """

    catalog: Catalog
    scope: Scope
    redefinitions: Sequence[Redefinition] = ()
    prefix: str = ""

    @classmethod
    def of(cls, catalog: Catalog, redefinitions: Sequence[Redefinition] = ()) -> Self:
        amounts = cls(catalog, Scope(OPENLCA, catalog.notes), redefinitions)
        for member, item in catalog.documents("parameters"):
            with located(catalog.source, member):
                # Old exports list the parameters of processes here as well.
                if text(item, "parameterScope") in ("", "GLOBAL_SCOPE"):
                    amounts._define(amounts.scope, item, member)
        amounts._redefine(amounts.scope, "")
        return amounts

    def in_subsystem(self, path: str, name: str, values: Sequence[Redefinition]) -> "Amounts":
        """A global parameter that these values leave as it is stays that of the whole."""
        amounts = Amounts(self.catalog, self.scope.copy(path, name), values, f"{path}/")
        amounts._redefine(amounts.scope, "")
        return amounts

    def scope_of(self, item: Json, place: str, method: Json | None = None) -> Scope:
        """That of a process or category. In schema 1, a category has its method's parameters."""
        key = text(item, "@id")
        name = " | ".join(filter(None, (text(item, "name"), self.scope.name)))
        scope = self.scope.inner(self.prefix + key, name)
        for parameter in children(item, "parameters") or children(method or {}, "parameters"):
            self._define(scope, parameter, place)
        self._redefine(scope, key)
        if method:
            self._redefine(scope, text(method, "@id"))
        return scope

    def amount(
        self, item: Json, saved_as: str, formula_as: str, scope: Scope, place: str
    ) -> Amount:
        """An amount with its distribution. A formula replaces the value saved with it."""
        formula = text(item, formula_as)
        saved = number(item, saved_as, 0.0 if formula else None)
        if not formula:
            return Amount(saved, uncertainty_of(item, saved, self.catalog, place))
        expression = self._evaluated(formula, saved, scope, place)
        uncertainty = uncertainty_of(item, saved or value_of(expression), self.catalog, place)
        if uncertainty and self.catalog.follows_openlca:
            message = "openLCA does not draw an amount that has a formula, so neither is it here."
            self.catalog.notes.add("distribution not read", place, message)
            uncertainty = None
        if uncertainty and saved:
            uncertainty = _scaled(uncertainty, value_of(expression) / saved)
        return Amount(expression, uncertainty)

    def expression(
        self, item: Json, saved_as: str, formula_as: str, scope: Scope, place: str
    ) -> Expression:
        """An amount that cannot have a distribution of its own, such as an allocation factor."""
        saved, formula = number(item, saved_as, 0.0), text(item, formula_as)
        return self._evaluated(formula, saved, scope, place) if formula else saved

    def _evaluated(self, formula: str, saved: float, scope: Scope, place: str) -> Expression:
        try:
            expression = scope.evaluate(formula)
        except FormulaError as error:
            message = (
                f"The formula {formula!r:.80} cannot be evaluated: {error}. "
                f"The saved value {saved:g} is used, as openLCA does with a faulty formula."
            )
            self.catalog.notes.add("formula not evaluated", place, message, warn=True)
            return saved
        if differs(expression, saved):
            value = value_of(expression)
            message = f"The formula {formula!r:.80} gives {value:g}; {saved:g} was saved."
            self.catalog.notes.add("formula differs", place, message)
        return expression

    def _define(self, scope: Scope, item: Json, place: str) -> None:
        """A faulty parameter spoils only the formulas that use it."""
        try:
            self._define_or_fail(scope, item, place)
        except FieldError as error:
            message = f"Parameter {item.get('name')!r:.60} is left out: {error}."
            self.catalog.notes.add("parameter not read", place, message, warn=True)

    def _define_or_fail(self, scope: Scope, item: Json, place: str) -> None:
        name, notes = text(item, "name", required=True), self.catalog.notes
        content: float | str = "" if flag(item, "inputParameter") else text(item, "formula")
        uncertainty = None
        if not content:
            content = number(item, "value", 0.0)
            uncertainty = parameter_uncertainty(item, self.catalog, f"{place}, parameter '{name}'")
        elif text(child(item, "uncertainty"), "distributionType") not in ("", "NONE"):
            message = f"Parameter '{name}' has a formula, so its own distribution is not used."
            notes.add("parameter uncertainty not read", place, message, warn=True)
        first = scope.parameters.get(scope.dialect.key(name))
        if first and first.content != content:
            message = f"Parameter '{name}' has another value in {first.place}. This one is used."
            notes.add("repeated parameter", place, message, warn=True)
        scope.redefine(name, place, content, uncertainty)

    def _redefine(self, scope: Scope, owner: str) -> None:
        for item in self.redefinitions:
            if item.owner == owner:
                scope.redefine(item.name, item.place, item.amount, item.uncertainty)


def parameter_uncertainty(item: Json, catalog: Catalog, place: str) -> Uncertainty | None:
    return uncertainty_of(item, number(item, "value", 0.0), catalog, place)


def uncertainty_of(item: Json, amount: float, catalog: Catalog, place: str) -> Uncertainty | None:
    given = child(item, "uncertainty")
    kind = text(given, "distributionType")
    if kind in ("", "NONE"):
        return None

    def parameter(key: str) -> float:
        return math.nan if given.get(key) == "NaN" else number(given, key, math.nan)

    if kind == "LOG_NORMAL_DISTRIBUTION":
        return _lognormal(amount, parameter("geomMean"), parameter("geomSd"), catalog, place)
    if kind == "NORMAL_DISTRIBUTION":
        return Uncertainty.normal(parameter("mean"), parameter("sd"))
    if kind == "TRIANGLE_DISTRIBUTION":
        return Uncertainty.triangular(*map(parameter, ("minimum", "mode", "maximum")))
    if kind == "UNIFORM_DISTRIBUTION":
        return Uncertainty.uniform(parameter("minimum"), parameter("maximum"))
    raise FieldError(f"the distribution type '{kind}' is unknown")


def _lognormal(
    amount: float, centre: float, spread: float, catalog: Catalog, place: str
) -> Uncertainty:
    found = Uncertainty.geometric(amount, spread)
    if not (abs(found.scale) > 0 and amount):
        return found
    catalog.lognormals += 1
    if math.isnan(centre) or centre == 0:
        centre = amount
    if not math.isclose(centre, amount, rel_tol=_CENTRED):
        outcome = (
            "It is drawn around the former, as in openLCA."
            if catalog.follows_openlca
            else 'It is drawn around the amount; openLCA and conventions="source" take the former.'
        )
        message = f"Its geometric mean is {centre:g}, but its amount is {amount:g}. {outcome}"
        catalog.notes.add("lognormal off centre", place, message, warn=not catalog.follows_openlca)
    return with_mean(found, centre) if catalog.follows_openlca else found


def _scaled(uncertainty: Uncertainty, ratio: float) -> Uncertainty:
    """The distribution moves with an amount that its formula has changed."""
    if ratio == 1:
        return uncertainty
    if uncertainty.distribution == Distribution.LOGNORMAL:
        median = math.exp(uncertainty.loc) * (-ratio if uncertainty.negative else ratio)
        return Uncertainty.lognormal(median, uncertainty.scale)
    low, high = uncertainty.minimum * ratio, uncertainty.maximum * ratio
    return uncertainty._replace(
        loc=uncertainty.loc * ratio,
        scale=uncertainty.scale * abs(ratio),
        minimum=high if ratio < 0 else low,
        maximum=low if ratio < 0 else high,
    )
