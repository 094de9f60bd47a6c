"""A study whose names are matched to its database."""

from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from fastlca.batch.source import Source
from fastlca.core.outputs import Outputs, level_positions
from fastlca.core.overdrawn import warn_if_overdrawn
from fastlca.core.system import System
from fastlca.errors import FastLCAError
from fastlca.model.arrays import Floats
from fastlca.model.database import Database
from fastlca.model.demand import demand_amounts
from fastlca.model.labels import find, label_table
from fastlca.model.module import Module
from fastlca.sampling.options import SamplingOptions
from fastlca.store.atomic import as_path
from fastlca.study.keys import SAMPLING, Settings

Demands = dict[str, dict[str, float]]


@dataclass(frozen=True, eq=False)
class Study:
    """`demands` holds the amounts by product id of each demand, by its name."""

    path: Path
    settings: Settings
    source: Source
    demands: Demands
    outputs: Outputs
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
    def categories(self) -> list[str]:
        """For the analyses that give only impacts: the study's categories, or else all."""
        return list(self.outputs.options.get("categories") or self.database.categories.index)

    @property
    def spreads(self) -> dict[str, Any]:
        return {"lognormal": self.settings["lognormal"], "correlations": self.correlations}

    def sampling(self, section: Settings) -> SamplingOptions:
        """Those of the whole study, with any that a section has."""
        own = {key: section[key] for key in SAMPLING if key in section}
        return SamplingOptions.of(**self.spreads, **own)

    def chosen(self, names: list[str] | None) -> Demands:
        """The demands with these names, or all."""
        if not self.demands:
            raise FastLCAError("it needs a demand: add [[demand]], or a table under `demands`.")
        if names is None:
            return self.demands
        table = label_table("products", list(self.demands))
        found = [table.index[find(table, name, "demand")] for name in names]
        return {name: self.demands[name] for name in found}

    def category(self, name: str | None) -> str:
        """The id of this category, or else of the study's first."""
        level_positions(self.database, "impact")
        table = self.database.categories
        return str(table.index[find(table, name or self.categories[0], "category")])

    def static(self, demands: Demands, outputs: Outputs) -> Floats:
        """Demands x outputs, at the stated amounts."""
        amounts = [demand_amounts(self.database, demand) for demand in demands.values()]
        values = outputs.static_values(self.system, amounts)
        warn_if_overdrawn(self.system, (at for one in amounts for at in one if one[at]))
        return values

    def with_modules(self, arguments: Settings) -> Settings:
        """The inputs of a step on the study's modules."""
        if not self.modules:
            raise FastLCAError("it needs modules: add [[module]], or a file under `modules`.")
        return arguments | {"modules": [asdict(module) for module in self.modules]}


def beside(study: Path, path: str) -> Path:
    """A path in the study file is relative to that file."""
    return study.parent / as_path(path)
