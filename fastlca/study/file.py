"""Read a study file, and match its names to the database."""

from collections import Counter
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastlca.batch.source import Source
from fastlca.core.outputs import LEVELS
from fastlca.core.system import System
from fastlca.core.targets import Targets, targets
from fastlca.errors import FastLCAError
from fastlca.formats.correlations import read_correlations
from fastlca.formats.demands import read_demands
from fastlca.formats.modules import parse_modules, read_modules
from fastlca.formats.toml_file import read_toml
from fastlca.model.database import Database
from fastlca.model.demand import demand_amounts, demand_label
from fastlca.model.labels import find, label_table
from fastlca.model.module import Module
from fastlca.store.atomic import FilePath, as_path
from fastlca.store.database import load
from fastlca.study.keys import ANALYSES, Settings, checked_settings, located

Demands = dict[str, dict[str, float]]


@dataclass(frozen=True, eq=False)
class Study:
    """`demands` holds the amounts by product id of each demand, by its name."""

    path: Path
    settings: Settings
    source: Source
    demands: Demands
    outputs: Targets
    correlations: list[Any] | None
    modules: list[Module]

    @property
    def system(self) -> System:
        return self.source.system

    @property
    def database(self) -> Database:
        return self.source.system.database

    @property
    def folder(self) -> Path:
        return beside(self.path, self.settings["output"]["folder"] or f"{self.path.stem}-results")

    @property
    def reported(self) -> dict[str, Any]:
        """The study's results, as the arguments of `monte_carlo`."""
        kind = LEVELS[self.outputs.level]
        chosen = {kind: self.outputs.labels.index.tolist()} if kind else {}
        return {"level": self.outputs.level, **chosen}

    @property
    def categories(self) -> list[str]:
        """For the analyses that give only impacts: the study's categories, or else all."""
        return list(self.reported.get("categories") or self.database.categories.index)

    @property
    def spreads(self) -> dict[str, Any]:
        return {"lognormal": self.settings["lognormal"], "correlations": self.correlations}

    def chosen(self, names: list[str] | None) -> Demands:
        """The demands with these names, or all."""
        if not self.demands:
            raise FastLCAError("it needs a demand: add [[demand]], or a table under `demands`.")
        if names is None:
            return self.demands
        table = label_table("products", list(self.demands))
        found = [table.index[find(table, name, "demand")] for name in names]
        return {name: self.demands[name] for name in found}


def beside(study: Path, path: str) -> Path:
    """A path in the study file is relative to that file."""
    return study.parent / as_path(path)


def read_study(path: FilePath, *, threads: int | None = None) -> Study:
    file = as_path(path)
    settings = checked_settings(read_toml(file), file.name)
    if not (settings["demand"] or settings["demands"] or ANALYSES.keys() & settings.keys()):
        raise FastLCAError(f"{file.name}: there is nothing to do. Add a [[demand]] or an analysis.")
    for one, other in (("demand", "demands"), ("module", "modules")):
        if settings[one] and settings[other]:
            raise FastLCAError(f"{file.name}: give [[{one}]] or a file under `{other}`, not both.")
    with located(f"{file.name}, database"):
        database = load(stored := beside(file, settings["database"]))
    demands, correlations, modules = _demands(file, settings, database), None, []
    if settings["correlations"]:
        with located(f"{file.name}, correlations"):
            correlations = read_correlations(beside(file, settings["correlations"]), database)
    if settings["modules"]:
        with located(f"{file.name}, modules"):
            modules = read_modules(beside(file, settings["modules"]))
    elif settings["module"] is not None:
        modules = parse_modules(settings["module"], file.name)
    with located(file.name):
        chosen = {key: settings[key] for key in ("categories", "flows", "processes")}
        outputs = targets(database, settings["level"] or _level(settings, database), **chosen)
    if not outputs.labels.index.is_unique:
        twice = outputs.labels["name"][outputs.labels.index.duplicated()].iloc[0]
        raise FastLCAError(f"{file.name}: '{twice}' is named twice among the results.")
    source = Source(System(database, settings["solver"], threads=threads), stored)
    return Study(file, settings, source, demands, outputs, correlations, modules)


def _level(settings: Settings, database: Database) -> str:
    if settings["processes"]:
        return "scaling"
    return "inventory" if settings["flows"] or database.categories.empty else "impact"


def _demands(file: Path, settings: Settings, database: Database) -> Demands:
    amounts: list[dict[str, float]] = []
    names = [listed["name"] for listed in settings["demand"]]
    for number, listed in enumerate(settings["demand"], 1):
        with located(f"{file.name}, demand {number}"):
            found = demand_amounts(database, listed["products"])
            if listed["name"] and listed["name"] in names[: number - 1]:
                raise FastLCAError(f"another demand is also named '{listed['name']}'.")
        amounts.append({database.products.index[row]: amount for row, amount in found.items()})
    if settings["demands"]:
        with located(f"{file.name}, demands"):
            amounts, given = read_demands(beside(file, settings["demands"]), database)
        names = given or [None] * len(amounts)
    pairs = zip(names, amounts, strict=True)
    labels = [name or demand_label(database, demand) for name, demand in pairs]
    counts, demands = Counter(labels), {}
    for number, (label, demand) in enumerate(zip(labels, amounts, strict=True), 1):
        name = label
        while name in demands or counts[name] > (name == label):
            name = f"{name} ({number})"
        demands[name] = demand
    return demands
