"""Random systems, and their results by dense algebra that shares no code with fastlca."""

from dataclasses import replace

import numpy as np

import fastlca as fl
from fastlca.model.variables import Variables
from tests.random_systems import random_technosphere

SIZE, FLOWS, CATEGORIES = 5, 4, 3
DEMAND = {"1": 2.0, "3": -0.5}
OUTPUTS = ["scaling:2", "inventory:1", "impact:2", "normalized:1", "weighted"]
CASES = ["intervention_totals", "category_totals"]


def random_inputs(seed, case):
    """Every input as a matrix; a vector has one column. `case` is the kind of totals, or None."""
    generator = np.random.default_rng(seed)
    inputs = {
        "technosphere": random_technosphere(seed, SIZE, density=0.7, signed=True, decades=1),
        "biosphere": generator.normal(1, 1, (FLOWS, SIZE)),
        "characterization": generator.uniform(0.2, 2, (CATEGORIES, FLOWS)),
        "weights": generator.uniform(0.2, 2, (CATEGORIES, 1)),
        "demand": np.array([[DEMAND.get(str(i), 0.0)] for i in range(SIZE)]),
    }
    if case:
        inputs[case] = generator.uniform(1, 5, (FLOWS if case == CASES[0] else CATEGORIES, 1))
    return inputs


def to_system(inputs, spread=None):
    """With `spread`, every entry is a normal with that coefficient of variation."""
    variances = spread and {name: (spread * values) ** 2 for name, values in inputs.items()}
    names = ("technosphere", "biosphere", "characterization", *CASES, "weights")
    return fl.System(fl.Database.from_matrices(*map(inputs.get, names), variances))


def result(inputs, of):
    scaling = np.linalg.solve(inputs["technosphere"], inputs["demand"])
    inventory = inputs["biosphere"] @ scaling
    impact = inputs["characterization"] @ inventory
    totals = inputs.get("category_totals", 1)
    if "intervention_totals" in inputs:
        totals = inputs["characterization"] @ inputs["intervention_totals"]
    levels = {"scaling": scaling, "inventory": inventory, "impact": impact}
    levels |= {"normalized": impact / totals, "weighted": inputs["weights"].T @ (impact / totals)}
    level, _, position = of.partition(":")
    return levels[level][int(position or 0), 0]


def moved(inputs, name, row, column, step):
    values = inputs[name] + 0 * step
    values[int(row), int(column or 0)] += step
    return inputs | {name: values}


def derivative(inputs, of, name, row, column):
    """By a complex step, a finite difference without cancellation."""
    return result(moved(inputs, name, row, column, 1e-30j), of).imag * 1e30


def cells(inputs):
    return [
        (name, str(row), "" if values.shape[1] == 1 else str(column))
        for name, values in inputs.items()
        for row, column in zip(*np.nonzero(values), strict=True)
    ]


def with_shared_variables(system, seed, count=12):
    """Deal a few normals out over all entries, so that each feeds several inputs."""
    generator = np.random.default_rng(seed)
    entries = {
        name: replace(own, variable=generator.integers(-1, count, len(own)), factor=own.amount)
        for name, own in system.database.entries.items()
    }
    scales = generator.uniform(0.01, 0.1, count + 1)  # The last one feeds nothing.
    variables = Variables.build(distribution=[3] * len(scales), loc=1, scale=scales)
    return fl.System(system.database.with_entries(variables, **entries))


def variable_derivatives(inputs, database, of):
    found = np.zeros(len(database.variables) + 1)
    for name, own in database.entries.items():
        for row, column, variable, factor in zip(
            own.row, own.column, own.variable, own.factor, strict=True
        ):
            found[variable] += factor * derivative(inputs, of, name, row, column)
    return found[:-1]
