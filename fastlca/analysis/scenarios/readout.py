"""From a scenario's scaling factors to its results, with its changes to B and Q.

Every number that this needs is a probe: a fixed row vector times the scaling factors. A solver
has only to read the probes that it is asked for, and never forms B or Q of a scenario.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fastlca.analysis.scenarios.differences import Differences
from fastlca.core.outputs import Outputs
from fastlca.model.arrays import Flags, Floats, Integers
from fastlca.model.database import Database
from fastlca.model.normalization import reference_totals

# From lanes (positions in a batch of scenarios) and probes: values and their errors, by demand.
Read = Callable[[Integers, Integers], tuple[Floats, Floats]]

ROUNDING = 1e-15
# The promise is 1e-9; the rest is margin for the estimate.
_GOAL = 1e-10


class Answers(NamedTuple):
    """Of some scenarios.

    Attributes:
        values: scenarios x demands x outputs.
        accurate: whose values can be trusted.
        doubted: which may have a loop that uses more than it makes.
    """

    values: Floats
    accurate: Flags
    doubted: Flags


class Readout:
    """The probes are the unchanged outputs, then every flow, then every process."""

    def __init__(
        self, database: Database, wanted: Outputs, changes: Mapping[str, Differences]
    ) -> None:
        self._database, self._wanted = database, wanted
        self.outputs = len(wanted.positions)
        self._first_process = self.outputs + len(database.flows)
        processes = sparse.eye_array(len(database.processes), format="csr")
        emissions, factors = changes["biosphere"], changes["characterization"]
        factors = factors.take(
            np.isin(factors.row, wanted.positions) & wanted.uses_characterization
        )
        self._factors, of_flows = factors, wanted.per_flow(database)
        self._by_flow = of_flows.T.tocsr()
        counted = np.diff(self._by_flow.indptr) > 0
        counted[self._factors.column] = True
        self._emissions = emissions.take(counted[emissions.row])
        if wanted.uses_biosphere:
            # The product orders each row's terms, and so fixes the last bit of an inventory.
            outputs = of_flows @ database.biosphere
        else:
            outputs = wanted.per_process(database)
        self.probes = sparse.vstack([outputs, database.biosphere, processes], format="csr")

    def of_processes(self, positions: Integers) -> Integers:
        return self._first_process + positions

    def needs(self, scenarios: Integers) -> Integers:
        """The probes that these scenarios read."""
        flows = self.outputs + self._factors.of(scenarios).column
        processes = self.of_processes(self._emissions.of(scenarios).column)
        return np.unique(np.concatenate([np.arange(self.outputs), flows, processes]))

    def reads(self, scenarios: Integers) -> Integers:
        """How many numbers each scenario reads."""
        return self.outputs + self._emissions.counts(scenarios) + self._factors.counts(scenarios)

    def answers(self, scenarios: Integers, read: Read) -> tuple[Floats, Flags]:
        """h = QBs + Q ΔB s + ΔQ (Bs + ΔB s). A result that cancellation has spoilt is flagged."""
        count = len(scenarios)
        with np.errstate(all="ignore"):
            values, errors = read(*np.divmod(np.arange(count * self.outputs), self.outputs))
            emissions, factors = self._emissions.of(scenarios), self._factors.of(scenarios)
            if len(emissions) or len(factors):
                moved, spoilt = self._moved(count, emissions, factors, read)
                values, errors = values + moved, errors + spoilt
            sound = (errors <= _GOAL * np.abs(values)).reshape(count, -1).all(axis=1)
            values = values.reshape(count, self.outputs, -1).transpose(0, 2, 1)
            if self._wanted.uses_references:
                values = self._finished(values, factors)
        return values, np.asarray(sound & np.isfinite(values).all(axis=(1, 2)))

    def _moved(
        self, count: int, emissions: Differences, factors: Differences, read: Read
    ) -> tuple[Floats, Floats]:
        """What the changes to B and Q add to each lane's outputs, and to their errors."""
        flows, height = len(self._database.flows), count * self.outputs
        spread = self._by_flow[emissions.row].tocoo()
        places = emissions.scenario[spread.row] * self.outputs + spread.col
        by_emission = sparse.csr_array(
            (spread.data, (places, spread.row)), (height, len(emissions))
        )
        change, output = np.nonzero(factors.row[:, None] == self._wanted.positions)
        places = factors.scenario[change] * self.outputs + output
        by_factor = sparse.csr_array(
            (factors.delta[change], (places, change)), (height, len(factors))
        )
        if len(emissions) and len(factors):
            emitted = _incidence(emissions.scenario * flows + emissions.row, count * flows)
            weighted = _incidence(factors.scenario * flows + factors.column, count * flows)
            both = by_factor @ (weighted @ emitted.T)
            by_emission, sizes = by_emission + both, abs(by_emission) + abs(both)
        else:
            sizes = abs(by_emission)
        scaling, scaling_error = read(emissions.scenario, self.of_processes(emissions.column))
        inventory, inventory_error = read(factors.scenario, self.outputs + factors.column)
        delta = emissions.delta[:, None]
        return (
            by_emission @ (delta * scaling) + by_factor @ inventory,
            sizes @ (np.abs(delta) * scaling_error) + abs(by_factor) @ inventory_error,
        )

    def _finished(self, values: Floats, factors: Differences) -> Floats:
        """Normalise and weight. Totals that come from an inventory change with the factors."""
        database, positions = self._database, self._wanted.positions
        given, weights = reference_totals(database), database.weights
        totals = np.tile(
            np.ones(len(database.categories)) if given is None else given, (len(values), 1)
        )
        if (interventions := database.intervention_totals) is not None:
            before = np.abs(totals)
            moved = factors.delta * interventions[factors.column]
            np.add.at(totals, (factors.scenario, factors.row), moved)
            totals[_GOAL * np.abs(totals) < ROUNDING * before] = np.nan
        weights = np.ones(1) if weights is None else weights[positions]
        return self._wanted.finished(values, totals[:, None, positions], weights)


def _incidence(keys: Integers, width: int) -> sparse.csr_array:
    return sparse.csr_array(
        (np.ones(len(keys)), keys, np.arange(len(keys) + 1)), (len(keys), width)
    )
