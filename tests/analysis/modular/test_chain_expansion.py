"""Taylor's figures of value chains, against finite differences of the chains' scores."""

from dataclasses import replace

import numpy as np
import pytest

import fastlca as fl

NAMES = ["car", "power", "gas", "biogas", "steel"]
# Gas and power supply each other, and the module for power cuts off its own product too.
A = np.array(
    [
        [1, 0, 0, 0, 0],
        [-1, 2, -0.2, -0.3, -0.5],
        [-2, -0.6, 1, 0, -0.1],
        [0, 0, 0, 1, 0],
        [-0.4, -0.1, -0.05, -0.02, 1],
    ]
)
B = np.array([[0.1, 0.5, 1, 10, 2]])
MODULES = [
    fl.Module("car", {"car": 1}, {"km": 2}, {"gas": "fuel", "power": "el"}),
    fl.Module("plant", {"power": 1}, {"el": 1}, {"gas": "fuel", "power": "el"}),
    fl.Module("gas", {"gas": 1}, {"fuel": 1}, {"power": "el"}),
    fl.Module("bio", {"biogas": 1}, {"fuel": 1.5}),
]
DEMAND = {"km": 3}


def system_of(a, b, q, variances=None):
    labels = {"processes": NAMES, "products": NAMES}
    return fl.System(fl.Database.from_matrices(a, b, q, variances=variances, **labels))


@pytest.fixture(scope="module")
def drawn():
    inputs = {"technosphere": A, "biosphere": B, "characterization": np.array([[2.0]])}
    system = system_of(*inputs.values(), {name: (m / 50) ** 2 for name, m in inputs.items()})
    chains = fl.alternatives(system, MODULES, DEMAND)
    return system, inputs, fl.monte_carlo_chains(system, MODULES, DEMAND, chains, 16, 1)


def test_against_finite_differences(drawn, tmp_path):
    system, inputs, result = drawn

    def difference(name, cell, factor):
        changed = {key: matrix.copy() for key, matrix in inputs.items()}
        changed[name][cell] *= factor
        scores = fl.alternatives(system_of(*changed.values()), MODULES, DEMAND)["0"]
        return scores.iloc[0] - scores.iloc[1]

    terms = [
        ((difference(name, cell, 1 + 1e-5) - difference(name, cell, 1 - 1e-5)) / 2e-5 / 50) ** 2
        for name, matrix in inputs.items()
        for cell in zip(*np.nonzero(matrix), strict=True)
    ]
    fl.save_results(result, tmp_path / "chains.h5")
    pairs = fl.compare(system, fl.load_results(tmp_path / "chains.h5"))
    found = pairs.variance().iloc[0]
    assert found["value"] == pytest.approx(result.static[0, 0] - result.static[1, 0])
    assert found["variance"] == pytest.approx(sum(terms), rel=1e-6)
    issues = pairs.key_issues()["variance"].tolist()
    assert issues == pytest.approx(sorted(terms, reverse=True), rel=1e-5, abs=1e-12)


def test_chains_from_a_file_without_their_modules_are_refused(drawn):
    system, _, result = drawn
    with pytest.raises(fl.FastLCAError, match="draw the chains again"):
        fl.compare(system, replace(result, chains=None, loop_of_draw=None)).variance()
