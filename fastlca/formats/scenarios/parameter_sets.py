"""The parameter sets of openLCA's product systems, each as a scenario."""

from collections import defaultdict

from fastlca.errors import listing
from fastlca.formats.formulas import FormulaError
from fastlca.formats.json_fields import located
from fastlca.formats.readers.openlca.amounts import Amounts, Redefinition
from fastlca.formats.readers.openlca.catalog import Catalog
from fastlca.formats.readers.openlca.package import Package
from fastlca.formats.readers.openlca.systems import ParameterSet, Systems
from fastlca.formats.scenarios.parameter_rows import by_name
from fastlca.formats.sources import Source
from fastlca.model.database import Database
from fastlca.model.notes import Notes, warn_once_per_kind
from fastlca.model.parameters import formulas_in
from fastlca.model.scenario import Changes, Scenario, scenario_from

# The id of a parameter's process or category, and its name without case.
Key = tuple[str, str]


def set_scenarios(source: Source, database: Database) -> list[Scenario]:
    """Those of the system that the database was imported as, or else of every system."""
    # What an import would note about the package is beside the point here.
    catalog = Catalog(Package(source, Notes(source.name)), Notes(source.name))
    systems, notes = Systems(catalog), Notes(source.name)
    imported = systems.find(str(database.metadata.get("product_system", "")))
    sets = {key: systems.parameter_sets(key) for key in ([imported] if imported else systems.names)}
    sets = {key: own for key, own in sets.items() if any(one.values for one in own)}
    if not sets:
        holder = (
            f"product system '{systems.names[imported]}'" if imported else "its product systems"
        )
        raise source.error("", f"there are no sets of parameter values in {holder}.")
    if not imported:
        message = (
            "Only the parameter values of its product systems are taken. For a system's links, "
            "import the database with the option product_system."
        )
        notes.add("product systems not read", "", message, warn=True)
    reader = _SetReader(catalog, database, sets[imported][0].values if imported else [], notes)
    scenarios = []
    for key, own in sets.items():
        for one in own:
            name = one.name or systems.names[key]
            if len(sets) > 1 and one.name:
                name = f"{systems.names[key]}: {name}"
            values = by_name(reader.values_of(one), database)
            scenarios.append(scenario_from(name, Changes.empty(), source.name, parameters=values))
    warn_once_per_kind(notes.rows)
    return scenarios


class _SetReader:
    """`baseline` has the values that the import has put into the database."""

    def __init__(
        self, catalog: Catalog, database: Database, baseline: list[Redefinition], notes: Notes
    ) -> None:
        self._catalog, self._notes = catalog, notes
        self._baseline = {_key(item): item for item in baseline}
        self._nodes: dict[Key, list[int]] = defaultdict(list)
        formulas = formulas_in(database)
        for node in formulas.parameters.tolist():
            label = formulas.label(node)
            # In a sub-system, the path to it stands in front of a process's id.
            owner = label.scope.rpartition("/")[2]
            is_of_system = owner in catalog.package.members("product_systems")
            self._nodes["" if is_of_system else owner, label.name.casefold()].append(node)

    def values_of(self, chosen: ParameterSet) -> dict[int, float]:
        given, place = {_key(item): item for item in chosen.values}, f"set '{chosen.name}'"
        values = {key: item.amount for key, item in given.items()}
        # A set is laid over the parameters' own values, and not over the baseline.
        if undone := [key for key in self._baseline if key not in given and key in self._nodes]:
            values |= self._own_values(undone, chosen)
        if absent := [f"'{item.name}'" for key, item in given.items() if key not in self._nodes]:
            message = f"The database does not have these parameters: {listing(absent)}."
            self._notes.add("parameter not read", place, message, warn=True)
        if spread := [
            f"'{item.name}'" for key, item in given.items() if self._has_new_spread(key, item)
        ]:
            message = f"Its values are used, but not its distributions, for {listing(spread)}."
            self._notes.add("parameter uncertainty not read", place, message, warn=True)
        return {node: value for key, value in values.items() for node in self._nodes.get(key, ())}

    def _has_new_spread(self, key: Key, item: Redefinition) -> bool:
        stored = self._baseline[key].uncertainty if key in self._baseline else None
        return item.uncertainty is not None and repr(item.uncertainty) != repr(stored)

    def _own_values(self, keys: list[Key], chosen: ParameterSet) -> dict[Key, float]:
        catalog, amounts = self._catalog, Amounts.of(self._catalog, chosen.values)
        values = {}
        for owner, name in keys:
            scope = amounts.scope
            for folder in ("processes", "lcia_categories", "lcia_methods"):
                if member := catalog.member(folder, {"@id": owner}):
                    with located(catalog.source, member):
                        scope = amounts.scope_of(catalog.resolve(folder, {"@id": owner}), member)
            try:
                parameter = scope.find(name)
                if parameter is None:
                    raise FormulaError("only the baseline defines it")
                values[owner, name] = scope.resolve(parameter).value
            except FormulaError as error:
                message = f"Parameter '{name}' keeps the baseline's value: {error}."
                self._notes.add("baseline kept", f"set '{chosen.name}'", message, warn=True)
        return values


def _key(item: Redefinition) -> Key:
    return item.owner, item.name.casefold()
