"""The variables that follow formulas: their values in a draw come from those of the inputs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from fastlca.errors import FastLCAError
from fastlca.kernels.formulas import Placed, fill_derived
from fastlca.kernels.lanes import LANES
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.cache import kept
from fastlca.model.database import Database
from fastlca.model.evaluation import Evaluation, values_with, why_undefined
from fastlca.model.parameters import formulas_in, variable_of_node
from fastlca.model.variables import DISCRETE, FORMULA
from fastlca.sampling.families import Quantiles
from fastlca.sampling.moments import expected_sizes
from fastlca.sampling.rounding import offsets_and_scales

# Values of each input in the pilot sample. More reach further into the tails, and take more memory.
_PILOT = 128


class DerivedVariables:
    """Works out some variables that follow formulas from their `sources`, which are drawn.

    Inputs that are `held` are no sources, and keep their stated values.
    """

    def __init__(self, database: Database, variables: Integers, held: Flags) -> None:
        self.variables, self._formulas = variables, formulas_in(database)
        self._wanted, drawn = database.variables.node[variables], variable_of_node(database)
        is_drawn = ~np.append(held, True)[drawn]  # CERTAIN takes the last.
        self._inputs = np.flatnonzero(self._formulas.behind(self._wanted) & is_drawn)
        self.sources = drawn[self._inputs]
        self._factors = self._formulas.nodes.factor[self._inputs, None]
        self._evaluation = Evaluation(self._formulas, self._inputs, self._wanted)
        self._program = self._evaluation.program()

    def fill(self, sources: Placed, derived: Placed, multipliers: NDArray[np.float32]) -> Flags:
        """Work out their multipliers in these batches, and flag the draws that have none."""
        undefined = np.empty((len(multipliers), LANES), bool)
        fill_derived(self._program, sources, self._factors[:, 0], derived, multipliers, undefined)
        return undefined

    def by_sources(self, sources: Floats, by_variables: Floats) -> Floats:
        """A result's derivatives by the sources in each draw, from those by the variables."""
        return self._factors * self._evaluation.by_given(self._factors * sources, by_variables)

    def error(self, sources: Floats) -> FastLCAError:
        """For one draw of the sources, in which a formula is undefined or vast."""
        values = values_with(self._formulas, self._inputs, self._factors[:, 0] * sources)
        sizes = np.nan_to_num(np.abs(values[self._wanted]), nan=np.inf, posinf=np.inf)
        cause = why_undefined(self._formulas, values, self._wanted[sizes.argmax()])
        return FastLCAError(f"{cause} Bound the distributions, or cover that case in the formula.")


@kept
def pilot_sample(database: Database) -> Floats:
    """Inputs x cases: a small Latin hypercube of the variables that formulas use, for any seed."""
    inputs = np.flatnonzero(database.variables.gives_input())
    probabilities = np.tile((np.arange(_PILOT) + 0.5) / _PILOT, (len(inputs), 1))
    # A switch takes each of its ends, however rare.
    is_discrete = np.isin(database.variables.distribution[inputs], DISCRETE)
    probabilities[is_discrete, 0], probabilities[is_discrete, -1] = 1e-12, 1 - 1e-12
    shuffled = np.random.default_rng(0).permuted(probabilities, axis=1)
    return Quantiles.of(database, inputs)(shuffled)


class _Reach(NamedTuple):
    """By variable: the stated value of a formula, and about how far its draws lie from that."""

    stated: Floats
    spread: Floats


@kept
def _reach(database: Database) -> _Reach:
    variables, formulas = database.variables, formulas_in(database)
    derived = np.flatnonzero(variables.distribution == FORMULA)
    inputs, wanted = variables.node[variables.gives_input()], variables.node[derived]
    found = _Reach(*np.zeros((2, len(variables))))
    found.stated[derived] = formulas.nodes.value[wanted]
    evaluation = Evaluation(formulas, inputs, wanted)
    values = evaluation(formulas.nodes.factor[inputs, None] * pilot_sample(database))
    distances = np.abs(values - found.stated[derived, None])
    found.spread[derived] = np.nan_to_num(distances, posinf=0).mean(axis=1)
    return found


def derived_placement(database: Database, variables: Integers) -> tuple[Floats, Floats]:
    """Their offsets and scales, which do not depend on what else is drawn."""
    stated, spread = _reach(database)
    return offsets_and_scales(stated[variables], spread[variables])


def sizes_of(database: Database, chosen: Integers, power: int = 1) -> Floats:
    """`expected_sizes`, also for the variables that follow formulas."""
    sizes = expected_sizes(database.variables, chosen, power)
    is_derived = database.variables.distribution[chosen] == FORMULA
    if is_derived.any():
        stated, spread = _reach(database)
        sizes[is_derived] = (np.abs(stated) + spread)[chosen[is_derived]]
    return sizes
