"""A small plant with every kind of shared cell, and random scenarios with their dense twins."""

import numpy as np
import pandas as pd

import fastlca as fl
from fastlca.model.entries import Entries
from fastlca.model.variables import Variables
from tests.random_systems import random_technosphere

PROCESSES = ["smelter", "grid", "mine", "kiln"]


def plant():
    """The grid uses its own power, the smelter has two power inputs, and the mine and the kiln
    share one allocated input of power. The kiln both takes and replaces ore.
    """
    technosphere = [  # row, column, amount, variable, factor, role
        (0, 0, 1.0, -1, 1, 1),
        (1, 0, -3.0, 0, -1, 2),
        (1, 0, -1.0, 1, -1, 2),
        (2, 0, -2.0, -1, 1, 2),
        (1, 1, 1.0, -1, 1, 1),
        (1, 1, -0.1, 2, -1, 2),
        (0, 1, -0.01, -1, 1, 2),
        (2, 2, 1.0, -1, 1, 1),
        (1, 2, -0.3, 3, -0.75, 2),
        (3, 3, 1.0, -1, 1, 1),
        (1, 3, -0.1, 3, -0.25, 2),
        (2, 3, -0.5, -1, 1, 2),
        (2, 3, 0.2, -1, 1, 3),
    ]
    places = {"location": ["NO", "NO", "SE", "SE"]}
    return fl.Database(
        processes=pd.DataFrame({"name": PROCESSES, **places}, ["p0", "p1", "p2", "p3"]),
        products=pd.DataFrame(
            {
                "name": ["métal", "power", "ore", "lime"],
                "unit": ["kg", "kWh", "kg", "kg"],
                **places,
            },
            ["10", "11", "12", "13"],
        ),
        flows=pd.DataFrame(
            {"name": ["CO2", "dust", "dust"], "compartment": ["air", "air/urban", "water"]},
            ["co2", "dust-air", "dust-water"],
        ).assign(unit="kg"),
        categories=pd.DataFrame({"name": ["warming", "health"]}, ["gw", "hh"]),
        entries={
            "technosphere": Entries(*zip(*technosphere, strict=True)),
            "biosphere": Entries.build(
                row=[0, 0, 1, 2],
                column=[0, 1, 2, 3],
                amount=[1.5, 0.5, 0.2, 0.1],
                variable=[-1, 4, -1, -1],
            ),
            "characterization": Entries.build(row=[0, 1, 1], column=[0, 1, 2], amount=[1, 10, 2]),
        },
        variables=Variables.build(
            distribution=[2] * 5, loc=np.log([3, 1, 0.1, 0.4, 0.5]), scale=0.1
        ),
    )


def applied(database, scenario):
    return fl.apply_scenario(fl.System(database), scenario).database


def moved(database, scenario, name="technosphere"):
    """The cells that a scenario alters, with their new values."""
    before, after = (getattr(db, name).toarray() for db in (database, applied(database, scenario)))
    return {(int(i), int(j)): after[i, j] for i, j in np.argwhere(before != after)}


def random_matrices(seed, size=24, **options):
    generator = np.random.default_rng(seed)
    B = generator.random((6, size)) * (generator.random((6, size)) < 0.4)
    Q = generator.random((3, 6)) * (generator.random((3, 6)) < 0.7)
    Q[:, 0] = 1
    A = random_technosphere(seed, size, **options)
    return {"technosphere": A, "biosphere": B, "characterization": Q}


def random_scenarios(matrices, seed, count, changes=5):
    """Scaled, removed and new exchanges. Gives each scenario with its dense matrices."""
    generator, pairs = np.random.default_rng(seed), []
    inverse = np.linalg.inv(matrices["technosphere"])
    units = np.abs(matrices["technosphere"]).max(axis=1), np.abs(inverse).max(axis=1)
    for number in range(count):
        dense, factors, added = {k: m.copy() for k, m in matrices.items()}, {}, {}
        for name, matrix in dense.items():
            size = generator.integers(0, changes + 1)
            for cell in generator.choice(np.flatnonzero(matrix), size, replace=False):
                i, j = np.unravel_index(cell, matrix.shape)
                is_pivot = name == "technosphere" and abs(matrix[i, j] * inverse[j, i]) > 0.5
                factors[name, i, j] = generator.choice([1.3, 2] if is_pivot else [0, 0.5, 1.1])
                matrix[i, j] *= factors[name, i, j]
            i, j = (generator.integers(n) for n in matrix.shape)
            amount = 0.02 * generator.random()
            if name == "technosphere":
                amount = -amount / max(
                    abs(inverse[j, i]), units[1][j] / units[0][i], 1 / units[0][i]
                )
            if generator.random() < 0.6:
                added[name, i, j] = amount
                matrix[i, j] += amount
        pairs.append((fl.Scenario(f"s{number}", factors=factors, added=added), dense))
    return pairs


def dense_result(matrices, demand, level="impact"):
    """With the sum of the absolute contributions, which rounding is relative to."""
    A, B, Q = matrices.values()
    f = np.zeros(len(A))
    f[[int(key) for key in demand]] = list(demand.values())
    s = np.linalg.solve(A, f)
    for _ in range(2):
        s += np.linalg.solve(A, (f - A.astype(np.longdouble) @ s).astype(float))
    readout = {"scaling": np.eye(len(A)), "inventory": B}.get(level, Q @ B)
    return readout @ s, np.abs(readout) @ np.abs(s)
