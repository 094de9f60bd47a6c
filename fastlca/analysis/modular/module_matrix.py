"""The module-product matrix A′, and the score of each module."""

from collections.abc import Iterable
from dataclasses import dataclass

import pandas as pd

from fastlca.analysis.modular.linked import link
from fastlca.core.system import System
from fastlca.model.module import Module


@dataclass(frozen=True, eq=False, repr=False)
class ModuleMatrix:
    """Amounts and scores for one run of each module.

    Attributes:
        matrix: module products x modules; outputs are positive and cut-off inputs negative.
        scores: modules x category ids, without what is cut off.
    """

    matrix: pd.DataFrame
    scores: pd.DataFrame

    def __repr__(self) -> str:
        products, modules = self.matrix.shape
        return f"<ModuleMatrix: {products:,} products, {modules:,} modules>\n{self.matrix}"

    def _repr_html_(self) -> str:
        return str(self.matrix.to_html(max_rows=60, max_cols=20))


def module_matrix(system: System, modules: Iterable[Module]) -> ModuleMatrix:
    """Solve each module once, and work out the amounts of its cut-offs."""
    linked = link(system, modules)
    return ModuleMatrix(
        pd.DataFrame((linked.outputs - linked.inputs).T, linked.products, linked.modules),
        pd.DataFrame(linked.scores, linked.modules, system.database.categories.index),
    )
