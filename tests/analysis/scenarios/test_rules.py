"""Which exchanges a scenario changes, and what becomes of their distributions."""

import pickle

import numpy as np
import pytest
from pytest import approx

import fastlca as fl
from fastlca.model.entries import Entries
from tests.analysis.scenarios.systems import applied, moved, plant

DB = plant()


@pytest.mark.parametrize(
    ("arguments", "cells"),
    [
        ({"changes": {("input", "power", "grid"): 0.25}}, {(1, 1): 0.75}),
        ({"changes": {("production", "power", "grid"): 2}}, {(1, 1): 1.9}),
        ({"changes": {("technosphere", "power", "grid", 1): -0.5}}, {(1, 1): 0.5}),
        (
            {"changes": {("input", "11", "p1"): 0.5, ("production", "11", "p1"): 4}},
            {(1, 1): 3.5},
        ),
        ({"changes": {("input", "power", "smelter"): 2}}, {(1, 0): -2}),
        ({"changes": {("input", "grid", "smelter", 1): 2}}, {(1, 0): -5}),
        ({"changes": {("input", "power", "mine"): 0.6}}, {(1, 2): -0.6}),
        ({"changes": {("input", "ore", "kiln"): 1}}, {(2, 3): -0.8}),
        ({"changes": {("substitution", "ore", "kiln"): 1}}, {(2, 3): 0.5}),
        ({"changes": {("technosphere", "ore", "kiln"): -0.6}}, {(2, 3): -0.6}),
        ({"changes": {("substitution", "ore", "smelter"): 1}}, {(2, 0): 1}),
        ({"changes": {("input", "ore", "smelter"): -1}}, {(2, 0): 1}),
        ({"changes": {("input", "power", "smelter"): 0}}, {(1, 0): 0}),
        ({"factors": {("input", "power", "grid"): 3}}, {(1, 1): 0.7}),
        ({"added": {("input", "lime", "smelter"): 0.2}}, {(3, 0): -0.2}),
        ({"added": {("input", "ore", "smelter"): 0.5}}, {(2, 0): -2.5}),
        ({"added": {("input", "ore", "mine"): 0.5}}, {(2, 2): 0.5}),
    ],
)
def test_a_change_reaches_only_its_exchange(arguments, cells):
    scenario = fl.Scenario("x", **arguments)
    assert moved(DB, scenario) == approx(cells)
    A = DB.technosphere.toarray()
    for cell, value in cells.items():
        A[cell] = value
    expected = np.linalg.solve(A, [1, 0, 0, 1])
    found = fl.scenario_scores(fl.System(DB), scenario, {"métal": 1, "lime": 1}, level="scaling")
    assert found.loc["x"].tolist() == approx(expected, rel=1e-12)


def test_the_base_is_left_as_it_is():
    database = plant()
    changed = applied(database, fl.Scenario("x", factors={("biosphere", "CO2", "grid"): 2}))
    assert (database.biosphere[0, 1], changed.biosphere[0, 1]) == (0.5, 1)
    assert (database.metadata, changed.metadata) == ({}, {"scenarios": ["x"]})


def test_unmarked_production_is_the_paired_cell():
    database = fl.Database.from_matrices([[-2, 100], [10, 0]], [[1, 10]], [[1]])
    assert moved(database, fl.Scenario("x", {("production", 1, 0): 20})) == {(1, 0): 20}
    assert moved(database, fl.Scenario("x", {("input", 0, 0): 3})) == {(0, 0): -3}
    with pytest.raises(fl.FastLCAError, match="no such exchange"):
        applied(database, fl.Scenario("x", {("input", 1, 0): 1}))
    twice = Entries.build(row=[0, 1, 1, 0], column=[0, 0, 0, 1], amount=[-2, -1, 10, 100])
    database = database.with_entries(technosphere=twice)
    assert moved(database, fl.Scenario("x", {("input", 1, 0): 3})) == {(1, 0): 7}


def drawn(database, name="technosphere"):
    return fl.draw(database, 7, 3).entries[name].amount


def test_distributions_are_scaled_and_draws_are_shared():
    changes = {("input", "power", "smelter"): 2, ("input", "power", "mine"): 0.6}
    changed = applied(DB, fl.Scenario("x", changes, added={("input", "lime", "grid"): 0.01}))
    ratios = np.ones(13)
    ratios[[1, 2, 8]] = 0.5, 0.5, 2  # The kiln's share of the allocated input stays.
    assert drawn(changed) == approx([*(drawn(DB) * ratios), -0.01], rel=1e-14)
    assert changed.variables is DB.variables


def test_a_variance_appends_a_variable():
    mine, lime, own = ("input", "power", "mine"), ("input", "lime", "grid"), ("input", "11", "p1")
    variances = {mine: 0.01, lime: 1e-6, own: 0}
    changed = applied(DB, fl.Scenario("x", {mine: 0.6}, added={lime: 0.01}, variances=variances))
    assert changed.entries["technosphere"].variable[[5, 8, 10, 13]].tolist() == [-1, 5, 3, 6]
    assert changed.variables.loc[5:].tolist() == [-0.6, -0.01]
    assert changed.variables.scale[5:] == approx([0.1, 1e-3])
    assert np.flatnonzero(drawn(changed)[:13] != drawn(DB)).tolist() == [5, 8]
    assert drawn(changed)[8] == approx(-0.6, abs=0.5)


def test_zero_amounts_have_no_spread_to_scale():
    removed = applied(DB, fl.Scenario("x", {("input", "power", "smelter"): 0}))
    assert drawn(removed)[1:3].tolist() == [0, 0]
    restored = applied(removed, fl.Scenario("y", {("input", "power", "smelter"): 2}))
    assert drawn(restored)[1:3].tolist() == [-2, 0]
    assert restored.metadata["scenarios"] == ["x", "y"]
    database = fl.Database.from_matrices([[1]], [[0]], variances={"biosphere": [[1]]})
    with pytest.warns(fl.FastLCAWarning, match="now certain"):
        changed = applied(database, fl.Scenario("x", {("biosphere", 0, 0): 2}))
    assert drawn(changed, "biosphere").tolist() == [2]


def test_monte_carlo_honours_the_scenario_on_the_same_draws():
    system, demands = fl.System(DB), [{"métal": 2}]
    factors = {("biosphere", "CO2", process): 3 for process in ("smelter", "grid")}
    changed = fl.apply_scenario(system, fl.Scenario("x", factors=factors))
    before, after = (fl.monte_carlo(s, demands, 32, 1).samples[:, 0] for s in (system, changed))
    assert before[:, 0].std() > 0.1
    assert after == approx(before * [3, 1], rel=1e-6)

    changed = fl.apply_scenario(system, fl.Scenario("y", {("input", "power", "grid"): 0.4}))
    samples = fl.monte_carlo(changed, demands, 4, 7).samples[3, 0]
    amounts, entries = drawn(DB).copy(), DB.entries["technosphere"]
    amounts[5] *= 4
    A = np.zeros((4, 4))
    np.add.at(A, (entries.row, entries.column), amounts)
    inventory = fl.draw(DB, 7, 3).biosphere @ np.linalg.solve(A, [2, 0, 0, 0])
    assert samples == approx(DB.characterization @ inventory, rel=1e-6)


def test_a_scenario_and_its_system_can_travel():
    scenario = pickle.loads(pickle.dumps(fl.Scenario("x", {("input", "power", "grid"): 0.25})))
    system = pickle.loads(pickle.dumps(fl.apply_scenario(fl.System(DB, "superlu"), scenario)))
    assert system.database.technosphere @ system.solve(np.ones(4)) == approx(1)
    assert system.database.technosphere[1, 1] == 0.75


def test_a_forgotten_sign_is_pointed_out():
    with pytest.warns(fl.FastLCAWarning, match="'ore'.*'smelter'.*an input becomes an output"):
        applied(DB, fl.Scenario("x", {("technosphere", "ore", "smelter"): 1.8}))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"changes": {("input", "powr", "grid"): 1}}, "No product .*'powr'. Did you mean: 'power'"),
        ({"changes": {("biosphere", "dust", "mine"): 1}}, "'dust' is ambiguous"),
        ({"changes": {("input", "lime", "grid"): 1}}, "'lime'.*'grid'.*no such exchange"),
        ({"factors": {("input", "ore", "mine"): 1}}, "no such exchange"),
        ({"changes": {("technosphere", "power", "grid"): 1}}, "production and own use share"),
        ({"changes": {("production", "ore", "smelter"): 1}}, "does not make that product"),
        ({"changes": {("input", "power", "grid", 0): 1}}, "has that number"),
        ({"changes": {("input", "power", "grid", 2): 1}}, "has that number"),
        ({"added": {("input", "power", "grid", 0): 1}}, "takes no number"),
        ({"changes": {("input", "ore", "p0"): 1, ("input", "12", "p0"): 2}}, "changed twice"),
        ({"factors": {("input", "ore", "smelter"): 1e308}}, "overflows"),
        ({"changes": {("inptu", "ore", "p0"): 1}}, "Did you mean 'input'"),
        ({"changes": {("ore", "p0"): 1}}, "is named like"),
        ({"changes": {("input", "ore", "p0", -1): 1}}, "numbered from 0"),
        ({"changes": {("input", "ore", "p0"): float("nan")}}, "not a finite number"),
        ({"changes": {("input", "ore", "p0"): "2"}}, "not a finite number"),
        ({"changes": [("input", "ore", "p0", 1)]}, "map exchanges to numbers"),
        ({"variances": {("input", "ore", "p0"): -1}}, "is negative"),
    ],
)
def test_bad_changes_are_named(arguments, message):
    with pytest.raises(fl.FastLCAError, match=f"^Scenario 'x'.*{message}"):
        applied(DB, fl.Scenario("x", **arguments))


def test_bad_calls_are_refused():
    system, one, demand = fl.System(DB), fl.Scenario("x"), {"ore": 1}
    calls = {
        "takes its name first": lambda: fl.Scenario({}),
        "apply to a System": lambda: fl.apply_scenario(DB, one),
        "A Scenario is needed": lambda: fl.scenario_scores(system, "changes.csv", demand),
        "no scenarios": lambda: fl.scenario_scores(system, [], demand),
        "no demands": lambda: fl.scenario_scores(system, one, []),
        "A demand maps": lambda: fl.scenario_scores(system, one, "ore"),
        "repeat: x": lambda: fl.scenario_scores(system, [one, one], demand),
    }
    for message, call in calls.items():
        with pytest.raises(fl.FastLCAError, match=message):
            call()
