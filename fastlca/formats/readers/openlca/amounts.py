"""The amounts in openLCA's documents: their formulas, parameters and distributions.

Every formula is evaluated here, once.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

from fastlca.formats.formulas import Dialect, FormulaError, Value
from fastlca.formats.json_fields import FieldError, Json, child, children, located, number, text
from fastlca.formats.parameters import Parameter, Scope
from fastlca.formats.readers.openlca.catalog import Catalog, flag
from fastlca.formats.readers.openlca_rules import with_mean
from fastlca.formats.records import Uncertainty
from fastlca.model.variables import Distribution

# Saved values are often rounded, and a difference below this is not worth a message.
_SAME = 1e-6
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
    value: Value
    uncertainty: Uncertainty | None


class Amounts:
    """The global parameters of a package, with the redefinitions of one product system."""

    def __init__(self, catalog: Catalog, redefinitions: Sequence[Redefinition] = ()) -> None:
        self._catalog, self._notes = catalog, catalog.notes
        self._redefinitions = redefinitions
        self._global = Scope(Dialect(is_openlca=True), self._notes)
        for member, item in catalog.documents("parameters"):
            with located(catalog.source, member):
                # Old exports list the parameters of processes here as well.
                if text(item, "parameterScope") in ("", "GLOBAL_SCOPE"):
                    self._define(self._global, item, member)
        self._redefine(self._global, "")

    def scope_of(self, item: Json, place: str, method: Json | None = None) -> Scope:
        """That of a process or category. In schema 1, a category has its method's parameters."""
        scope = self._global.inner()
        for parameter in children(item, "parameters") or children(method or {}, "parameters"):
            self._define(scope, parameter, place)
        self._redefine(scope, text(item, "@id"))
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
            return Amount(Value(saved), uncertainty_of(item, saved, self._catalog, place))
        value = self._evaluated(formula, saved, scope, place)
        uncertainty = uncertainty_of(item, saved or value.number, self._catalog, place)
        if uncertainty and self._catalog.follows_openlca:
            message = "openLCA does not draw an amount that has a formula, so neither is it here."
            self._notes.add("distribution not read", place, message)
            uncertainty = None
        if uncertainty and saved:
            uncertainty = _scaled(uncertainty, value.number / saved)
        return Amount(value, uncertainty)

    def number(self, item: Json, saved_as: str, formula_as: str, scope: Scope, place: str) -> float:
        """One that cannot be uncertain here, such as an allocation factor."""
        saved = number(item, saved_as, 0.0)
        if formula := text(item, formula_as):
            return self.certain(self._evaluated(formula, saved, scope, place), place)
        return saved

    def certain(self, value: Value, place: str) -> float:
        names = sorted(f"'{item.name}'" for item in value.uncertain if isinstance(item, Parameter))
        if names:
            message = f"The uncertainty of {', '.join(names)} does not reach it."
            self._notes.add("parameter uncertainty not read", place, message, warn=True)
        return value.number

    def _evaluated(self, formula: str, saved: float, scope: Scope, place: str) -> Value:
        try:
            value = scope.evaluate(formula)
        except FormulaError as error:
            message = (
                f"The formula {formula!r:.80} cannot be evaluated: {error}. "
                f"The saved value {saved:g} is used, as openLCA does with a faulty formula."
            )
            self._notes.add("formula not evaluated", place, message, warn=True)
            return Value(saved)
        if not math.isclose(value.number, saved, rel_tol=_SAME):
            message = f"The formula {formula!r:.80} gives {value.number:g}; {saved:g} was saved."
            self._notes.add("formula differs", place, message)
        return value

    def _define(self, scope: Scope, item: Json, place: str) -> None:
        """A faulty parameter spoils only the formulas that use it."""
        try:
            self._define_or_fail(scope, item, place)
        except FieldError as error:
            message = f"Parameter {item.get('name')!r:.60} is left out: {error}."
            self._notes.add("parameter not read", place, message, warn=True)

    def _define_or_fail(self, scope: Scope, item: Json, place: str) -> None:
        name = text(item, "name", required=True)
        content: float | str = "" if flag(item, "inputParameter") else text(item, "formula")
        uncertainty = None
        if not content:
            content = number(item, "value", 0.0)
            uncertainty = parameter_uncertainty(item, self._catalog, f"{place}, parameter '{name}'")
        elif child(item, "uncertainty"):
            message = f"Parameter '{name}' has a formula, so its own distribution is not used."
            self._notes.add("parameter uncertainty not read", place, message, warn=True)
        first = scope.parameters.get(scope.dialect.key(name))
        if first and (first.formula or first.amount) != content:
            message = f"Parameter '{name}' has another value in {first.place}. This one is used."
            self._notes.add("repeated parameter", place, message, warn=True)
        scope.redefine(name, place, content, uncertainty)

    def _redefine(self, scope: Scope, owner: str) -> None:
        for item in self._redefinitions:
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
