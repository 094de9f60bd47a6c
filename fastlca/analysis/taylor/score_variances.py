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

from fastlca.analysis.taylor.spreads import Spreads, system_about
from fastlca.core.adjoint import refuse_overflow, unit_vectors
from fastlca.core.arguments import require_system
from fastlca.core.outputs import level_positions
from fastlca.core.system import System
from fastlca.model.arrays import Floats, Integers
from fastlca.model.demand import find_product
from fastlca.model.labels import find_all
from fastlca.model.progress import Progress

# All categories' quadratic forms together: about 400 MB.
_FORM_CELLS = 2**25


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
    require_system(system)
    database = system.database
    level_positions(database, "impact")
    columns = find_all(database.categories, categories, "category")
    rows = np.arange(len(database.products))
    if products is not None:
        keys = [products] if isinstance(products, str | int) else products
        rows = np.array([find_product(database, key) for key in keys], int)
    spreads = Spreads(database, lognormal, correlations)
    values = _variances(system_about(system, about, lognormal), spreads, rows, columns, progress)
    return pd.DataFrame(
        values, database.products.index[rows], database.categories.index[columns], copy=False
    )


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
        return sparse.hstack(halves[: 1 + needs_inventory], format="csr")

    # Allocation splits all of a process's exchanges over the same few columns, so SᵀCS has far
    # fewer cells than S. Where it is too large, the derivatives themselves are formed.
    forms, room = [], _FORM_CELLS
    for k in range(len(categories) if len(joint.variables) else 0):
        forms.append(form := spreads.quadratic_form(slopes(k), room))
        room -= 0 if form is None else form.nnz
    direct = any(form is None for form in forms)
    width = spreads.block_width(len(joint.variables) if direct else 0)
    separate = np.vstack([by_process, by_flow][: 1 + needs_inventory])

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
