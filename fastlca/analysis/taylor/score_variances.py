"""The first-order variance of every product's score.

For a category, y and c are the same whatever the product, so the A and B terms for product p are
Σ_j (A⁻¹)_jp² v_j, with v_j = Σ_i y_i² var(a_ij) + Σ_i c_i² var(b_ij). The columns of A⁻¹ are
solved a block at a time and never held together.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from fastlca.analysis.taylor.spreads import POINTS, Spreads, system_about, taylor_options
from fastlca.core.job import DivisibleJob, Driver, Part, Rows
from fastlca.core.outputs import level_positions, unit_vectors
from fastlca.core.overdrawn import warn_if_overdrawn
from fastlca.core.system import System, refuse_overflow
from fastlca.errors import FastLCAError
from fastlca.model.arrays import Floats, Integers
from fastlca.model.demand import find_product
from fastlca.model.labels import choose, find_all
from fastlca.model.progress import Progress
from fastlca.sampling.options import DEFAULTS, SamplingOptions, taylor_keywords

# All categories' quadratic forms together: about 400 MB.
_FORM_CELLS = 2**25
# Each range repeats a preparation that costs as much as some fifty products.
_PRODUCTS_PER_PART = 1024


def score_variances(
    system: System,
    *,
    categories: Iterable[str] | None = None,
    products: Iterable[str] | None = None,
    correlations: Iterable[Any] | None = None,
    about: str = "amounts",
    lognormal: str = "median",
    progress: Progress | None = None,
) -> pd.DataFrame:
    """The variance of each cell of `scores`: products x categories, by id.

    It costs one solve for each product, whatever the number of categories. Scores are per unit
    of product, so uncertainty of the demand plays no part. The options are those of `variance`.
    """
    options = taylor_options(lognormal, correlations)
    job = VariancesJob(
        system, options=options, categories=categories, products=products, about=about
    )
    job.prepare()
    # In one range, which spares the repeated preparation.
    return job.table(0, job.variances(0, job.size, progress))


class VariancesJob(DivisibleJob[pd.DataFrame]):
    """A row of variances for each product. It runs on the system's own threads."""

    name, unit, step, is_fixed = "score_variances", "products", _PRODUCTS_PER_PART, True

    def __init__(
        self,
        system: System,
        *,
        options: SamplingOptions = DEFAULTS,
        categories: Iterable[str] | None = None,
        products: Iterable[str] | None = None,
        about: str = "amounts",
    ) -> None:
        super().__init__(system)
        database = system.database
        level_positions(database, "impact")
        self.categories = find_all(database.categories, categories, "category")
        self.products, self.has_all_products = np.arange(len(database.products)), products is None
        if products is not None:
            keys = [products] if isinstance(products, str | int) else products
            self.products = np.array([find_product(database, key) for key in keys], int)
        self.size, self.options = len(self.products), options
        self.about = choose(about, POINTS, "point of expansion")

    def inputs(self) -> dict[str, Any]:
        return {
            "categories": self.system.database.categories.index[self.categories].tolist(),
            "about": self.about,
            **taylor_keywords(self.options.keywords()),
            **({} if self.has_all_products else {"products": self.products.tolist()}),
        }

    def prepare(self) -> None:
        options = self.options
        self._spreads = Spreads(self.system.database, options)
        self._expanded = system_about(self.system, self.about, options.lognormal)

    def variances(self, start: int, stop: int, progress: Progress | None = None) -> Floats:
        products = self.products[start:stop]
        return _variances(self._expanded, self._spreads, products, self.categories, progress)

    def part(self, start: int, stop: int, threads: int) -> Part:
        return {"variances": self.variances(start, stop)}

    def run(self, driver: Driver) -> pd.DataFrame:
        self.prepare()
        rows = Rows(driver.first, driver.end, {"variances": np.empty((0, len(self.categories)))})
        driver.gather(rows, driver.end)
        table = self.table(driver.first, rows.since(driver.first)["variances"])
        if driver.is_shard:
            table.attrs["products"] = len(table)
        return table

    def table(self, first: int, variances: Floats) -> pd.DataFrame:
        database, rows = self.system.database, self.products[first : first + len(variances)]
        warn_if_overdrawn(self._expanded, None if self.has_all_products else rows)
        columns = database.categories.index[self.categories]
        return pd.DataFrame(variances, database.products.index[rows], columns, copy=False)

    @staticmethod
    def joined(shards: list[pd.DataFrame]) -> pd.DataFrame:
        for shard in shards:
            if len(shard) != shard.attrs["products"] or not shard.columns.equals(shards[0].columns):
                raise FastLCAError(
                    f"Shard {shard.attrs['inputs']['shard']} has lost rows, or has other columns "
                    "than the first shard. Merge the shards as they were made."
                )
        whole = pd.concat(shards)
        whole.attrs = {name: value for name, value in shards[0].attrs.items() if name != "products"}
        return whole


def _variances(
    system: System,
    spreads: Spreads,
    products: Integers,
    categories: Integers,
    progress: Progress | None,
) -> Floats:
    database, joint = system.database, spreads.joint
    by_inventory = database.characterization[categories].T.toarray()
    lefts = {
        "technosphere": -system.solve(database.biosphere.T @ by_inventory, transposed=True),
        "biosphere": by_inventory,
        "characterization": unit_vectors(len(database.categories), categories),
    }
    by_process = np.zeros((len(database.processes), len(categories)))
    by_flow = np.zeros((len(database.flows), len(categories)))
    for name, left in lefts.items():
        for k in range(len(categories)):
            weights = by_flow if name == "characterization" else by_process
            weights[:, k] += spreads.weights(name, "column", left[:, k])
    needs_inventory = by_flow.any() or "characterization" in joint.entries

    def slopes(k: int) -> sparse.csr_array:
        """S, such that the joint variables' derivatives in a category are S [s; g]."""
        count = len(joint.variables)
        halves = [sparse.csr_array((count, len(weights))) for weights in (by_process, by_flow)]
        for name in lefts:
            if name in joint.entries:
                side = int(name == "characterization")
                size = halves[side].shape[1]
                halves[side] += joint.matrix(name, "column", lefts[name][:, k], size)
        return sparse.hstack(halves if needs_inventory else halves[:1], format="csr")

    # Allocation splits all of a process's exchanges over the same few columns, so SᵀCS has far
    # fewer cells than S. Where it is too large, the derivatives themselves are formed.
    forms, room = [], _FORM_CELLS
    for k in range(len(categories) if len(joint.variables) else 0):
        form = spreads.quadratic_form(slopes(k), room)
        forms.append(form)
        room -= 0 if form is None else form.nnz
    direct = any(form is None for form in forms)
    width = spreads.block_width(len(joint.variables) if direct else 0)
    separate = np.vstack([by_process, by_flow]) if needs_inventory else by_process

    found = np.empty((len(products), len(categories)))
    for start in range(0, len(products), width):
        chosen = products[start : start + width]
        solved = system.solve(unit_vectors(len(database.products), chosen))
        if needs_inventory:
            solved = np.vstack([solved, database.biosphere @ solved])
        block = found[start : start + width]
        block[:] = np.square(solved).T @ separate
        for k, form in enumerate(forms):
            if form is None:
                block[:, k] = spreads.add_joint(block[:, k], slopes(k) @ solved)
            else:
                block[:, k] += np.maximum(np.einsum("ip,ip->p", solved, form @ solved), 0)
        refuse_overflow(block)
        if progress:
            progress(start + len(chosen), len(products))
    return found
