"""Uncertain systems, and the dense solution of a draw."""

from dataclasses import replace

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

import fastlca as fl
from fastlca.model.demand import demand_vector
from fastlca.model.entries import Entries
from fastlca.model.variables import Distribution, Variables


def with_lognormals(database, sigma=0.2, inputs=("technosphere", "biosphere"), share=1.0, seed=0):
    """Give that share of the inputs' entries a lognormal around their amount."""
    generator = np.random.default_rng(seed)
    entries, parts = {}, [database.variables]
    for name in inputs:
        table = database.entries[name]
        chosen = np.flatnonzero(generator.random(len(table)) < share)
        variable = table.variable.copy()
        variable[chosen] = sum(map(len, parts)) + np.arange(len(chosen))
        entries[name] = replace(table, variable=variable)
        amounts = table.amount[chosen]
        kinds = np.full(len(chosen), Distribution.LOGNORMAL)
        parts.append(Variables(kinds, np.log(np.abs(amounts)), sigma, negative=amounts < 0))
    return database.with_entries(Variables.concatenate(parts), **entries)


def around(technosphere, seed=0, flows=4, categories=3, **options):
    generator = np.random.default_rng(seed)
    biosphere = generator.uniform(-0.3, 1, (flows, technosphere.shape[1]))
    factors = generator.uniform(0.1, 2, (categories, flows))
    return fl.Database.from_matrices(technosphere, biosphere, factors, **options)


def emitting(variables):
    """One process with a flow for each variable, so that the inventory shows the draws."""
    count = len(variables)
    database = fl.Database.from_matrices([[1]], sparse.coo_array((count, 1)))
    return database.with_entries(
        variables, biosphere=Entries(np.arange(count), 0, 1.0, np.arange(count))
    )


def worst_error(database, result, draws):
    """The largest error of these draws, relative to the sum of their absolute contributions."""
    worst = 0.0
    chosen = database.categories.index.get_indexer(result.outputs.index)
    for index in draws:
        drawn = fl.draw(database, result.seed, index, **result.settings)
        demands = np.column_stack([demand_vector(drawn, demand) for demand in result.demands])
        matrix = drawn.technosphere
        factors = splu(matrix.T.copy())
        scaling = factors.solve(demands, "T")
        for _ in range(2):
            scaling += factors.solve(demands - matrix @ scaling, "T")
        burdens = drawn.characterization[chosen] @ drawn.biosphere
        error = np.abs(result.samples[index].T - burdens @ scaling)
        worst = max(worst, (error / (abs(burdens) @ np.abs(scaling) + 1e-300)).max())
    return worst
