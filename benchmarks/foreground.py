"""A foreground of 50 processes, 100 uncertain parameters and 500 formulas, on any background."""

import csv
from typing import NamedTuple

import numpy as np
import pandas as pd

import fastlca as fl

PROCESSES, PARAMETERS, FORMULAS = 50, 100, 500
TOP = "stage 0"
# In a syntax that the plain table and SymPy read alike. Parameters lie between 0.5 and 1.5.
_SHAPES = (
    "{size} * {a} * {b}",
    "{size} * {a} / {b}",
    "{size} * ({a} + {b}) / {c}",
    "{size} * {a} * (2 - {b}) * {c}",
    "{size} * {a} / ({b} + 0.5 * {c})",
    "{size} * {a} * {b} ** 0.7",
    "{size} * {a} * exp(-0.3 * {b})",
    "{size} * sqrt({a}) * {b} + {size} * {c}",
)


class Exchange(NamedTuple):
    """`flow` is a stage's name, or the id of one of the background's products or flows."""

    process: str
    type: str
    flow: str
    formula: str


def exchanges_on(workload):
    """Each stage supplies one or two earlier ones. The rest are inputs and emissions."""
    database, random = workload.database, np.random.default_rng(workload.seed)
    stages = [f"stage {number}" for number in range(PROCESSES)]
    links = [(stages[random.integers(at)], "input", stages[at]) for at in range(1, PROCESSES)]
    links += [(stages[random.integers(at)], "input", stages[at]) for at in range(2, PROCESSES, 2)]
    products = database.products.index[workload.products(120)]
    flows = database.flows.index[np.unique(database.entries["characterization"].column)]
    for number in range(FORMULAS - len(links)):
        kind, choices = ("elementary", flows) if number % 4 == 3 else ("input", products)
        flow = workload.demand if number == 0 else choices[random.integers(len(choices))]
        links.append((stages[number % PROCESSES], kind, flow))
    found = []
    for link in links:
        a, b, c = (f"p{number}" for number in random.choice(PARAMETERS, 3, replace=False))
        shape = _SHAPES[random.integers(len(_SHAPES))]
        found.append(
            Exchange(*link, shape.format(size=f"{random.uniform(0.1, 0.9):.3f}", a=a, b=b, c=c))
        )
    return found


def with_foreground(database, exchanges, path):
    """By way of a plain table, as a user would add it."""
    rows = [
        {"type": "parameter", "flow": f"p{number}", "amount": 1, "distribution": "triangular"}
        | {"minimum": 0.5, "maximum": 1.5}
        for number in range(PARAMETERS)
    ]
    for stage in dict.fromkeys(one.process for one in exchanges):
        rows.append({"process": stage, "type": "product", "flow": stage, "amount": 1, "unit": "kg"})
        for one in exchanges:
            if one.process == stage:
                column = "flow" if one.flow.startswith("stage ") else "flow id"
                rows.append(
                    {"process": stage, "type": one.type, column: one.flow, "formula": one.formula}
                )
    with open(path, "w", newline="", encoding="utf-8") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return fl.read(database, path)


def random_values(rows, seed):
    """Made in place, since a million rows of them take 800 MB."""
    values = np.random.default_rng(seed).random((PARAMETERS, rows))
    values += 0.5
    return pd.DataFrame(values.T, columns=[f"p{n}" for n in range(PARAMETERS)], copy=False)
