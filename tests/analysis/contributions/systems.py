"""Systems whose producers are known, and a listing of all their paths."""

from typing import NamedTuple

import numpy as np
import pandas as pd

import fastlca as fl
from fastlca.model.entries import Entries, Role

OF = "inventory:0"


class Case(NamedTuple):
    """`inputs`, `direct` and `needs` are per unit of product, and by process."""

    system: fl.System
    demand: dict
    inputs: np.ndarray
    direct: np.ndarray
    needs: np.ndarray


def disguised(seed, size=5, gain=0.5, signed=True):
    """Shuffled products, and production that is negative or not 1."""
    random = np.random.default_rng(seed)
    inputs = random.uniform(0.1, 1, (size, size)) * (random.random((size, size)) < 0.5)
    inputs[np.arange(size), np.arange(size) - 1] += 0.3
    np.fill_diagonal(inputs, 0)
    inputs *= gain / inputs.sum(axis=0).max()
    direct = random.uniform(0.1, 1, size) * (random.random(size) < 0.7)
    direct[random.integers(size)] = 1
    needs = np.zeros(size)
    needs[random.choice(size, 2, replace=False)] = random.uniform(0.5, 2, 2)
    if signed:
        inputs *= random.choice([1, 1, -1], (size, size))
        direct *= random.choice([1, 1, -1], size)
        needs *= random.choice([1, -1], size)
    # In other units, amounts above 1 are common although every loop shrinks.
    units = 10 ** random.uniform(-2, 2, size)
    inputs, direct, needs = units[:, None] * inputs / units, direct / units, needs * units
    production = random.uniform(0.1, 10, size) * random.choice([1, 1, -1], size)
    rows = random.permutation(size)
    database = fl.Database.from_matrices(
        ((np.eye(size) - inputs) * production)[rows],
        [direct * production],
        products=[f"p{row}" for row in rows],
        processes=pd.DataFrame({"location": random.choice(["CH", "US", ""], size)}),
    )
    demand = {f"p{process}": needs[process] for process in np.flatnonzero(needs)}
    return Case(fl.System(database), demand, inputs, direct, needs)


def all_paths(case, depth):
    """{path: (amount, contribution)} for every path up to a depth, without pruning."""
    found = {}
    tier = [((process,), case.needs[process]) for process in np.flatnonzero(case.needs).tolist()]
    for _ in range(depth + 1):
        found |= {tuple(map(str, p)): (amount, amount * case.direct[p[-1]]) for p, amount in tier}
        tier = [
            ((*path, supplier), amount * case.inputs[supplier, path[-1]])
            for path, amount in tier
            for supplier in np.flatnonzero(case.inputs[:, path[-1]]).tolist()
        ]
    return found


def marked(inputs, direct):
    """A = I − inputs, with the diagonal marked as production."""
    database = fl.Database.from_matrices(np.eye(len(direct)) - inputs, [direct])
    old = database.entries["technosphere"]
    roles = np.where(old.row == old.column, Role.PRODUCTION, Role.INPUT)
    return fl.System(database.with_entries(technosphere=Entries(**old.columns() | {"role": roles})))
