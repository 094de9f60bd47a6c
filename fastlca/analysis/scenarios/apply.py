"""The database and the System of one scenario."""

from dataclasses import replace

import numpy as np

from fastlca.analysis.scenarios.differences import differences
from fastlca.analysis.scenarios.matching import Edits, match
from fastlca.analysis.scenarios.system import ScenarioSystem
from fastlca.core.arguments import require_system
from fastlca.core.system import System
from fastlca.model.entries import CERTAIN, Entries
from fastlca.model.scenario import Scenario
from fastlca.model.variables import Distribution, Variables

# Exchanges that cancel to less than this share of their sizes have no proportions to keep.
_CANCELLED = 1e-6


def apply_scenario(system: System, scenario: Scenario) -> System:
    """The System of a scenario, for any analysis. Its `database` holds the changed exchanges.

    It solves on the factors of `system` where that pays. Entries and variables keep their
    positions, so a seed draws the same values with and without the scenario.
    """
    require_system(system)
    database, edits = system.database, match(system.database, [scenario])
    entries, variables = dict(database.entries), database.variables
    for name, changes in edits.items():
        if len(changes.new):
            entries[name], variables = _edited(entries[name], variables, changes)
    applied = [*database.metadata.get("scenarios", ()), scenario.name]
    changed = replace(
        database,
        entries=entries,
        variables=variables,
        metadata={**database.metadata, "scenarios": applied},
    )
    cells = differences(database, "technosphere", edits["technosphere"])
    return ScenarioSystem(changed, system, cells, scenario.name)


def _edited(entries: Entries, variables: Variables, edits: Edits) -> tuple[Entries, Variables]:
    change, entry = edits.change[edits.replaced], edits.entry[edits.replaced]
    new, count = edits.new.amount, edits.count(edits.replaced)
    gross = np.bincount(change, np.abs(entries.amount[entry]), len(new))
    given = ~np.isnan(edits.variance)
    scaled = ~given & ((new == edits.old) | (np.abs(edits.old) > _CANCELLED * gross))
    uncertain = np.bincount(change, entries.variable[entry] != CERTAIN, len(new)) > 0
    edits.warn(
        uncertain & ~scaled & ~given & (new != 0),
        "its amount was zero, so its distribution cannot be scaled, and it is now certain. "
        "Give it a variance.",
    )

    # The first exchange that a change names stands for it; one that names none is appended.
    first = len(entries) + np.cumsum(count == 0) - 1
    first[count > 0] = entry[np.searchsorted(change, np.flatnonzero(count))]
    table = Entries.concatenate([entries, edits.new.take(count == 0)])
    amount, factor, variable = table.amount.copy(), table.factor.copy(), table.variable.copy()
    ratio = np.divide(new, edits.old, where=scaled & (edits.old != 0), out=scaled.astype(float))
    amount[entry] *= ratio[change]
    factor[entry] *= ratio[change]
    fixed = entry[ratio[change] == 0]
    variable[fixed], factor[fixed] = CERTAIN, 1.0
    whole = ~scaled | (count == 1)
    amount[first[whole]] = new[whole]

    drawn = np.flatnonzero(edits.variance > 0)
    if len(drawn):
        variable[first[drawn]] = len(variables) + np.arange(len(drawn))
        normals = Variables.build(
            distribution=np.full(len(drawn), Distribution.NORMAL),
            loc=new[drawn],
            scale=np.sqrt(edits.variance[drawn]),
        )
        variables = Variables.concatenate([variables, normals])
    return replace(table, amount=amount, factor=factor, variable=variable), variables
