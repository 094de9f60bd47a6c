"""Hand a database to bw2calc in the form that it reads fastest: uncompressed folders."""

from dataclasses import dataclass
from pathlib import Path

import bw2calc
import bw_processing as bwp
import numpy as np
from fsspec.implementations.dirfs import DirFileSystem
from fsspec.implementations.local import LocalFileSystem

from fastlca.model.entries import CERTAIN, Role


@dataclass(frozen=True)
class Packages:
    """Products, processes and flows have their positions as ids."""

    inventory: Path
    methods: list[Path]

    @classmethod
    def write(cls, database, folder, methods=None):
        """With the first `methods` categories, or all."""
        package = _create(folder / "inventory")
        for name in ("technosphere", "biosphere"):
            _add(package, name, database.entries[name], database.variables)
        package.finalize_serialization()
        paths = [folder / f"method-{k}" for k in range(len(database.categories))][:methods]
        factors = database.entries["characterization"]
        for category, path in enumerate(paths):
            own = factors.take(factors.row == category)
            own = own.build(row=own.column, column=0, amount=own.amount)
            package = _create(path)
            extra = {"global_index": 0, "identifier": [str(category)]}
            _add(package, "characterization", own, database.variables, **extra)
            package.finalize_serialization()
        return cls(folder / "inventory", paths)

    def load(self, methods=1):
        """The `data_objs` of an LCA: the inventory and the first methods."""
        return [bwp.load_datapackage(_files(p)) for p in (self.inventory, *self.methods[:methods])]


class IterativeDraws:
    """bw2calc's fastest Monte Carlo. With several products, a step gives all their scores."""

    def __init__(self, packages, database, products):
        self._lca = lca = bw2calc.IterativeLCA(
            {products[0]: 1}, data_objs=packages.load(), use_distributions=True, seed_override=1
        )
        lca.lci()
        lca.lcia()
        flows = [lca.dicts.biosphere.reversed[row] for row in range(lca.biosphere_matrix.shape[0])]
        self._factors = database.characterization[:, flows]
        self._others = np.zeros((len(products) - 1, len(database.products)))
        self._others[np.arange(len(products) - 1), products[1:]] = 1
        self.scores = []  # of the first product and category

    def step(self):
        lca = self._lca
        next(lca)
        self.scores.append(lca.score)
        if len(self._others):
            others = map(lca.solve_linear_system, self._others)
            scaling = np.column_stack([lca.supply_array, *others])
            assert np.isclose((self._factors @ (lca.biosphere_matrix @ scaling))[0, 0], lca.score)


def _files(path):
    return DirFileSystem(str(path), LocalFileSystem())


def _create(path):
    path.mkdir()
    return bwp.create_datapackage(fs=_files(path), sum_intra_duplicates=True)


def _add(package, name, entries, variables, **extra):
    """Shared variables become independent ones, which datapackages cannot express otherwise."""
    indices = np.empty(len(entries), bwp.INDICES_DTYPE)
    indices["row"], indices["col"] = entries.row, entries.column
    uncertain = (entries.variable != CERTAIN) & (entries.factor != 0)
    factors = np.where(uncertain, entries.factor, 1.0)
    amounts = entries.amount / factors
    if uncertain.any():
        spreads = np.zeros(len(entries), bwp.UNCERTAINTY_DTYPE)
        spreads["loc"] = amounts
        drawn = variables.take(entries.variable[uncertain])
        spreads["uncertainty_type"][uncertain] = drawn.distribution
        for column in ("loc", "scale", "shape", "minimum", "maximum", "negative"):
            spreads[column][uncertain] = getattr(drawn, column)
        for column in ("scale", "shape", "minimum", "maximum"):
            spreads[column][~uncertain] = np.nan
        extra["distributions_array"] = spreads
    if (factors < 0).any():
        extra["flip_array"] = factors < 0
    if (np.abs(factors) != 1).any():
        extra["rescale_array"] = np.abs(factors)
    if (entries.role == Role.PRODUCTION).any():
        extra["reference_array"] = entries.role == Role.PRODUCTION
    package.add_persistent_vector(
        matrix=f"{name}_matrix", name=name, indices_array=indices, data_array=amounts, **extra
    )
