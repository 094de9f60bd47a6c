"""openLCA's impact methods, their categories, and their normalisation and weighting sets."""

from collections import defaultdict
from collections.abc import Sequence

from fastlca.errors import listing
from fastlca.formats.json_fields import FieldError, Json, child, children, located, number, text
from fastlca.formats.parameters import formula_or_none
from fastlca.formats.readers.openlca.amounts import Amounts
from fastlca.formats.readers.openlca.catalog import Catalog
from fastlca.formats.records import Category, Factor, NormalizationSet, Process, Records, Use
from fastlca.model.compartments import Direction
from fastlca.model.expressions import value_of
from fastlca.model.progress import Progress

_DIRECTIONS: dict[str, Direction] = {"INPUT": "input", "OUTPUT": "output"}


def add_methods(records: Records, catalog: Catalog, amounts: Amounts, progress: Progress) -> None:
    """Read them after the processes, which tell whether a convention makes a difference."""
    reader = _CategoryReader(catalog, amounts, records.processes)
    methods = list(catalog.documents("lcia_methods"))
    owners: dict[str, Json] = {}
    for member, method in methods:
        with located(catalog.source, member):
            for reference in children(method, "impactCategories"):
                owners.setdefault(text(reference, "@id", required=True), method)
    categories: dict[str, Category] = {}
    for member, item in catalog.documents("lcia_categories", progress):
        with located(catalog.source, member):
            category = reader.category_of(item, owners.get(text(item, "@id"), {}))
            categories[category.id] = category
    for member, method in methods:
        with located(catalog.source, member):
            reader.add_inline_categories(method, categories)
            for reference in children(method, "nwSets"):
                nw_set = catalog.resolve("nw_sets", reference)
                records.normalization_sets.append(_normalization_set_of(nw_set))
    records.categories = sorted(categories.values(), key=lambda item: (item.method, item.name))


class _CategoryReader:
    def __init__(self, catalog: Catalog, amounts: Amounts, processes: Sequence[Process]) -> None:
        self._catalog, self._amounts, self._has_processes = catalog, amounts, bool(processes)
        self._locations: dict[str, str] = {}
        # By the id of each elementary flow: its exchanges that are inputs, less its outputs.
        self._net_inputs: dict[str, int] = defaultdict(int)
        for exchange in (exchange for process in processes for exchange in process.exchanges):
            if exchange.use in (Use.RESOURCE, Use.EMISSION):
                self._net_inputs[exchange.flow.id] += 1 if exchange.use is Use.RESOURCE else -1

    def add_inline_categories(self, method: Json, categories: dict[str, Category]) -> None:
        for reference in children(method, "impactCategories"):
            key = text(reference, "@id")
            if key not in categories and "impactFactors" in reference:
                categories[key] = self.category_of(reference, method)
            if key not in categories:
                message = f"The file of its category '{text(reference, 'name') or key}' is missing."
                place = f"method '{text(method, 'name')}'"
                self._catalog.notes.add("unknown category", place, message, warn=True)

    def category_of(self, item: Json, method: Json) -> Category:
        key = text(item, "@id", required=True)
        unit = text(item, "refUnit") or text(item, "referenceUnitName")
        category = Category(key, text(item, "name") or key, unit, text(method, "name"))
        category.by_id_only = self._catalog.follows_openlca
        scope = self._amounts.scope_of(item, f"category '{category.name}'", method)
        for position, factor in enumerate(children(item, "impactFactors"), 1):
            try:
                info, size = self._catalog.measure(factor)
                if not size:
                    raise FieldError("its unit has a size of zero")
                place = f"category '{category.name}', flow '{info.flow.name}'"
                amount, uncertainty = self._amounts.amount(factor, "value", "formula", scope, place)
                value, formula = value_of(amount), formula_or_none(amount)
                location = self._location(factor) if factor.get("location") else ""
                category.factors.append(
                    Factor(info.flow, value, uncertainty, 1 / size, formula, location)
                )
            except FieldError as error:
                raise FieldError(f"factor {position}: {error}") from None
        if direction := _DIRECTIONS.get(text(item, "direction")):
            if self._catalog.follows_openlca:
                category.factors = [_directed(factor, direction) for factor in category.factors]
            else:
                self._note_direction(category, direction)
        return category

    def _location(self, factor: Json) -> str:
        """Places are matched by their codes, so one code cannot stand for two locations."""
        reference = factor["location"]
        key = text(reference, "@id") if isinstance(reference, dict) else ""
        name = self._catalog.location(factor) or key
        if not name:
            raise FieldError("its location has no code, name or id")
        first = self._locations.setdefault(name.casefold(), key)
        if first and key and first != key and self._catalog.source.options.regional:
            raise FieldError(f"the place '{name}' could be the location {first} or {key}")
        return name

    def _note_direction(self, category: Category, direction: Direction) -> None:
        """It is not applied by default: published methods give uptake −1 under "OUTPUT"."""
        opposed = dict.fromkeys(
            f"'{factor.flow.name}' ({factor.flow.compartment or factor.flow.id})"
            for factor in category.factors
            if factor.amount and self._direction_of(factor) not in ("", direction)
        )
        if opposed:
            message = (
                f"Its direction is '{direction}', so openLCA reverses the factors of "
                f"{listing(opposed, 3)}, whose flows go the other way. Here they count as written; "
                'conventions="source" reverses them.'
            )
            place = f"category '{category.name}'"
            self._catalog.notes.add("direction not applied", place, message, warn=True)

    def _direction_of(self, factor: Factor) -> Direction:
        """Empty if it is unknown, or if no process has the flow."""
        if not self._has_processes:
            return factor.flow.direction
        if factor.flow.id not in self._net_inputs:
            return ""
        return factor.flow.direction or (
            "input" if self._net_inputs[factor.flow.id] > 0 else "output"
        )


def _directed(factor: Factor, direction: Direction) -> Factor:
    """The factor counts its flow in the direction of the category."""
    if not factor.flow.direction:
        return factor._replace(flow=factor.flow._replace(direction=direction))
    return factor if factor.flow.direction == direction else factor._replace(scale=-factor.scale)


def _normalization_set_of(item: Json) -> NormalizationSet:
    found = NormalizationSet(text(item, "name") or text(item, "@id"))
    for factor in children(item, "factors"):
        key = text(child(factor, "impactCategory"), "@id", required=True)
        found.totals[key] = number(factor, "normalisationFactor", 0.0)
        found.weights[key] = number(factor, "weightingFactor", 0.0)
    return found
