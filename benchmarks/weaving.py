"""A larger database with the same loop gains and the same numbers of inputs and customers."""

from dataclasses import replace

import numpy as np
import pandas as pd

import fastlca as fl
from fastlca.model.entries import CERTAIN, Entries
from fastlca.model.variables import Variables


def woven(database, copies):
    """Copies whose processes buy each input from a random copy: the worst case for a cache."""
    size, count = len(database.processes), len(database.variables)
    exchanges = database.entries["technosphere"]
    shifts = np.random.default_rng(0).integers(copies, size=len(exchanges))
    shifts[fl.System(database).ordering.producers[exchanges.row] == exchanges.column] = 0

    def copied(entries, copy, rows):
        variable = np.where(entries.variable == CERTAIN, CERTAIN, entries.variable + copy * count)
        return replace(entries, row=rows, column=entries.column + copy * size, variable=variable)

    def labels(table):
        others = (table.set_axis(table.index + f" #{copy}") for copy in range(1, copies))
        return pd.concat([table, *others])

    emissions, every = database.entries["biosphere"], range(copies)
    parts = {
        "technosphere": [
            copied(exchanges, copy, exchanges.row + (copy + shifts) % copies * size)
            for copy in every
        ],
        "biosphere": [copied(emissions, copy, emissions.row) for copy in every],
    }
    return replace(
        database,
        processes=labels(database.processes),
        products=labels(database.products),
        entries=dict(database.entries) | {n: Entries.concatenate(p) for n, p in parts.items()},
        variables=Variables.concatenate([database.variables] * copies),
    )
