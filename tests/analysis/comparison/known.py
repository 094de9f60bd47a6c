"""Small systems whose distributions are known in closed form."""

import numpy as np

import fastlca as fl
from fastlca.model.entries import Entries
from fastlca.model.variables import Distribution, Variables

ONE = {"0": 1.0}


def chain(*sigmas):
    """The impact of product 0 is a product of lognormals with median 1.

    They are the inputs of a chain of processes, then its one emission, then that flow's factor.
    """
    links, count = np.arange(len(sigmas) - 2), len(sigmas)
    database = fl.Database.from_matrices(np.eye(count - 1), np.zeros((1, count - 1)), [[0]])
    inputs = Entries(links + 1, links, -1.0, links, -1.0)
    return fl.System(
        database.with_entries(
            Variables(np.full(count, Distribution.LOGNORMAL), 0.0, np.array(sigmas, float)),
            technosphere=Entries.concatenate([database.entries["technosphere"], inputs]),
            biosphere=Entries.build(row=[0], column=count - 2, amount=1.0, variable=count - 2),
            characterization=Entries.build(row=[0], column=0, amount=1.0, variable=count - 1),
        )
    )


def chain_indices(sigmas, members):
    """The first-order and total index of a group of the chain's lognormals."""
    squares = np.square(sigmas)
    own, whole = squares[members].sum(), squares.sum()
    return np.expm1(own) / np.expm1(whole), 1 - np.expm1(whole - own) / np.expm1(whole)


def emitters(means, sds, technosphere=None):
    """Each process has one normal emission, and the impact is their sum."""
    matrix = np.eye(len(means)) if technosphere is None else technosphere
    variances = {"biosphere": np.square([sds])}
    return fl.System(fl.Database.from_matrices(matrix, [means], [[1]], variances=variances))


def market(emissions, sds):
    """Product 0 is an equal mix of the others, by shares that are normal with an sd of 0.05."""
    matrix, spread = np.eye(3), np.zeros((3, 3))
    matrix[1:, 0], spread[1:, 0] = -0.5, 0.05**2
    variances = {"technosphere": spread, "biosphere": np.square([[0, *sds]])}
    return fl.System(
        fl.Database.from_matrices(matrix, [[0, *emissions]], [[1]], variances=variances)
    )
