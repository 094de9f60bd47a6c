"""Which way of solving is cheapest for each scenario.

The unit is one right-hand side, which costs about the same on factors and in a lane of the series.
"""

import math

import numpy as np

from fastlca.analysis.scenarios.differences import Differences
from fastlca.kernels.lanes import LANES
from fastlca.model.arrays import Flags, Floats, Integers

# The number of changes whose dense system costs one unit.
_DENSE = 150
_SERIES_SETUP = 16
# Building and ordering the System of one scenario.
_OWN_SYSTEM = 200


def suits_low_rank(cells: Differences, scenarios: Integers, demands: int, outputs: int) -> Flags:
    """An update solves once for each changed row, or column, however many scenarios share it."""
    count, cells = len(scenarios), cells.of(scenarios)
    dense = (np.bincount(cells.scenario, minlength=count) / _DENSE) ** 3
    best = np.zeros(count, bool)
    lowest = otherwise = _other_cost(count, demands, outputs)
    for side, fixed in ((cells.row, demands), (cells.column, outputs)):
        cheap = dense + _shared_solves(cells.scenario, side, count) <= otherwise / count
        cost = fixed + len(np.unique(side[cheap[cells.scenario]])) + dense[cheap].sum()
        cost += _other_cost(count - int(cheap.sum()), demands, outputs)
        if cost < lowest:
            best, lowest = cheap, cost
    return best


def suits_series(count: int, demands: int, outputs: int) -> bool:
    """The series solves for each demand, and a scenario's own System for the outputs if fewer."""
    return _series_cost(count, demands) <= count * (_OWN_SYSTEM + min(demands, outputs))


def beats_own_system(changes: Integers) -> Flags:
    """Whether an update pays for a scenario that shares nothing."""
    return changes < _OWN_SYSTEM


def _other_cost(count: int, demands: int, outputs: int) -> float:
    return min(_series_cost(count, demands), count * (_OWN_SYSTEM + min(demands, outputs)))


def _series_cost(count: int, demands: int) -> float:
    return _SERIES_SETUP + math.ceil(count / LANES) * LANES * demands


def _shared_solves(scenario: Integers, side: Integers, count: int) -> Floats:
    """Each scenario's solves, if those that need the same one split its cost."""
    line, user = np.divmod(np.unique(side * count + scenario), count)
    return np.bincount(user, 1 / np.bincount(line)[line], count).astype(float)
