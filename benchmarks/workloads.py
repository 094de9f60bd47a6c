"""The databases of the jobs that run on many seeds: generated, or from the user's files."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import fastlca as fl
from fastlca.model.demand import find_product
from fastlca.model.entries import CERTAIN, Role
from fastlca.model.variables import Distribution, Variables

FULL_SIZE = 26_533
CATEGORIES = 25
USUAL = "loops-12"
# The generator's arguments for each kind of database. `--databases` has a folder for each kind.
KINDS = {
    "loops-0": {"recycling_loops": 0},
    USUAL: {"recycling_loops": 12},
    "loops-24": {"recycling_loops": 24},
    "apos": {"recycling_loops": 12, "apos": True},
    "gain-0.97": {"recycling_loops": 12, "loop_gain": 0.97},
}
_DEMAND_FILE = "demand.txt"


@dataclass(frozen=True)
class Workload:
    database: fl.Database
    demand: str  # a product id
    seed: int  # of the draws, and of a generated database

    def products(self, count):
        """The positions of the demand, and of others that are spread over the database."""
        others = np.linspace(0, len(self.database.products) - 1, count - 1).astype(int)
        return [self.database.products.index.get_loc(self.demand), *others.tolist()]

    def monte_carlo(self, demands, categories, draws, threads=None):
        """The whole call, from a database with nothing prepared."""
        database = replace(self.database)
        wanted = [{database.products.index[p]: 1} for p in self.products(demands)]
        chosen = database.categories.index[:categories]
        system = fl.System(database, threads=threads)
        return fl.monte_carlo(system, wanted, draws, self.seed, chosen)

    def every_product(self, categories, draws):
        """The same for the scores of the whole database."""
        database = replace(self.database)
        chosen = database.categories.index[:categories]
        return fl.monte_carlo_scores(fl.System(database), draws, self.seed, chosen)


@dataclass(frozen=True)
class Workloads:
    """One workload for each seed, made or read when it is needed."""

    count: int
    first_seed: int
    scale: float
    folder: Path | None  # --databases
    named: fl.Database | None  # --database: it stands for the usual kind, with every seed of draws
    demand: str | None

    def of(self, kind):
        seeds = range(self.first_seed, self.first_seed + self.count)
        if self.folder:
            if not (self.folder / kind).is_dir():
                pytest.skip(f"{self.folder} has no folder {kind}")
            paths = sorted((self.folder / kind).iterdir(), key=lambda p: (len(p.name), p.name))
            assert paths, f"{self.folder / kind} is empty"
            return map(self._read, paths, seeds)
        if self.named is not None:
            if kind != USUAL:
                pytest.skip(f"--database stands for {USUAL}; --databases can also give {kind}")
            return (Workload(self.named, demand_in(self.named, self.demand), s) for s in seeds)
        return (self._generate(kind, seed) for seed in seeds)

    def _generate(self, kind, seed):
        options = KINDS[kind].copy()
        options["recycling_loops"] = int(np.ceil(options["recycling_loops"] * min(self.scale, 1)))
        size = round(FULL_SIZE * self.scale)
        database = fl.synthetic_database(size, seed=seed, categories=CATEGORIES, **options)
        return Workload(database, database.metadata["demand"], seed)

    def _read(self, path, seed):
        """One file, or a folder of the files of one database, perhaps with its demand."""
        sources, key = [path], self.demand
        if path.is_dir():
            sources = sorted(file for file in path.iterdir() if file.name != _DEMAND_FILE)
            if (path / _DEMAND_FILE).exists():
                key = (path / _DEMAND_FILE).read_text().strip()
        database = fl.read(*sources)
        return Workload(database, demand_in(database, key), seed)


def demand_in(database, key):
    """The id of the named product, or the database's own demand, or one in its largest loop."""
    key = key or database.metadata.get("demand")
    if key:
        return database.products.index[find_product(database, key)]
    ordering = fl.System(database).ordering
    start = max(ordering.loops.tolist(), key=lambda loop: loop[1] - loop[0], default=[0])[0]
    return database.products.index[ordering.products[start]]


def with_default_spread(workload, spread=1.2):
    """A lognormal on every certain exchange but production, as `fl.read` gives them."""
    database = workload.database
    tables, parts = {}, [database.variables]
    for name in ("technosphere", "biosphere"):
        entries = database.entries[name]
        chosen = (entries.variable == CERTAIN) & (entries.amount != 0)
        chosen &= entries.role != Role.PRODUCTION
        variable, factor = entries.variable.copy(), entries.factor.copy()
        variable[chosen] = sum(map(len, parts)) + np.arange(chosen.sum())
        factor[chosen] = np.sign(entries.amount[chosen])
        tables[name] = replace(entries, variable=variable, factor=factor)
        kinds = np.full(chosen.sum(), Distribution.LOGNORMAL)
        parts.append(Variables(kinds, np.log(np.abs(entries.amount[chosen])), np.log(spread)))
    return replace(workload, database=database.with_entries(Variables.concatenate(parts), **tables))


def with_bounds(workload, share=0.1):
    """Bounds on that share of the lognormals, two standard deviations from the median."""
    variables = workload.database.variables
    chosen = np.random.default_rng(workload.seed).random(len(variables)) < share
    chosen &= variables.distribution == Distribution.LOGNORMAL
    ends = np.exp(variables.loc[chosen] + np.outer([-2, 2], variables.scale[chosen]))
    minimum, maximum = variables.minimum.copy(), variables.maximum.copy()
    minimum[chosen], maximum[chosen] = np.sort(np.where(variables.negative[chosen], -ends, ends), 0)
    bounded = replace(variables, minimum=minimum, maximum=maximum)
    return replace(workload, database=workload.database.with_entries(bounded))
