"""Which random numbers a scenario's variances are drawn from."""

import numpy as np
from pytest import approx

import fastlca as fl
from fastlca.analysis.scenarios.apply import _stream_of

BASE = fl.System(fl.Database.from_matrices([[1]], [[1], [1], [0], [0]]))
KEYS = [("biosphere", str(flow), "0") for flow in range(4)]


def changed(*flows, base=BASE):
    variances = {KEYS[flow]: 1 for flow in flows}
    added = {KEYS[flow]: 1 for flow in flows if flow > 1}
    return fl.apply_scenario(base, fl.Scenario("s", added=added, variances=variances))


def drawn(system):
    return fl.monte_carlo(system, [{"0": 1}], 2000, 1, level="inventory").samples[:, 0].T


def test_different_exchanges_are_independent():
    values = [drawn(changed(flow))[flow] for flow in range(4)]
    assert np.corrcoef(values) == approx(np.eye(4), abs=0.1)


def test_the_same_exchange_is_paired_in_any_company(tmp_path):
    expected = drawn(changed(1, 3))[[1, 3]]
    assert expected.std(axis=1) == approx([1, 1], abs=0.1)
    fl.save(changed(3, 2, 1, 0).database, tmp_path / "db.h5")
    stored = fl.System(fl.load(tmp_path / "db.h5"))
    for system in (stored, changed(3, 1, base=changed(2, 1))):
        assert drawn(system)[[1, 3]] == approx(expected, abs=1e-12)


def test_exchanges_in_one_cell_are_independent():
    assert drawn(changed(2, base=changed(2)))[2].var() == approx(2, rel=0.15)


def test_a_stream_that_is_taken_is_passed_over():
    exchange = ("biosphere", "0", "0", 0)
    first = _stream_of(exchange, set())
    assert _stream_of(exchange, {first}) == first + 1
