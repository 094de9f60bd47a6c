"""The whole calculation, from demands to results, as one linear network.

Processes, flows and categories are all nodes, so one kernel does s = A⁻¹f, g = Bs and h = Qg,
and reversing the edges gives the transposed calculation.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from fastlca.core.outputs import Outputs
from fastlca.core.system import System
from fastlca.model.arrays import Integers
from fastlca.model.database import Database
from fastlca.model.entries import Entries
from fastlca.solvers.iterative.network import Network, links
from fastlca.solvers.ordering import inverse


def result_network(
    system: System,
    demands: Sequence[Entries] | None,
    outputs: Outputs,
    producers: Integers | None = None,
) -> Network:
    """From demands to the wanted scaling factors, flows or categories.

    Each demand is given by its entries over the products; None means one unit of each product.
    `producers` are by default those of the system's ordering.
    """
    database, ordering = system.database, system.ordering
    processes, flows = len(database.processes), len(database.flows)
    # A product's balance determines the scaling factor of its producer, so they share a node.
    producers = ordering.producers if producers is None else producers
    matrix = database.entries["technosphere"]
    signs = np.where(producers[matrix.row] == matrix.column, 1.0, -1.0)
    emissions, factors = outputs.needed_entries(database)
    parts = [
        replace(
            matrix,
            row=producers[matrix.row],
            amount=signs * matrix.amount,
            factor=signs * matrix.factor,
        ),
        _moved(emissions, processes, 0),
        _moved(factors, processes + flows, processes),
    ]
    first = processes + flows + len(database.categories)
    count = processes if demands is None else len(demands)
    if demands is None:
        parts.append(links(producers, first + np.arange(count)))
    for index, demand in enumerate(demands or ()):
        parts.append(_moved(replace(demand, row=producers[demand.row]), 0, first + index))
    wanted = outputs.first_row(database) + outputs.positions
    return replace(_closed(parts, first, count, wanted), ranks=inverse(ordering.processes))


def reference_network(database: Database, wanted: Integers) -> Network:
    """From two sources to the wanted categories: one gives ḣ, in either case, the other w."""
    flows = len(database.flows)
    first = flows + len(database.categories)
    parts = [
        _moved(database.entries["characterization"], flows, 0),
        _moved(database.entries["intervention_totals"], 0, first),
        _moved(database.entries["category_totals"], flows, first),
        _moved(database.entries["weights"], flows, first + 1),
    ]
    return _closed(parts, first, 2, flows + wanted)


def _closed(parts: list[Entries], first_source: int, sources: int, wanted: Integers) -> Network:
    sinks = first_source + sources + np.arange(len(wanted))
    edges = Entries.concatenate([*parts, links(sinks, wanted)])
    size = first_source + sources + len(wanted)
    return Network(size, edges, first_source + np.arange(sources), sinks)


def _moved(entries: Entries, rows: int, columns: int) -> Entries:
    return replace(entries, row=entries.row + rows, column=entries.column + columns)
