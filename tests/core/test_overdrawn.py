"""Static results that rest on a loop that uses more than it makes."""

import warnings

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse
from scipy.sparse import csgraph

import fastlca as fl
from fastlca.core.overdrawn import loops_under
from fastlca.kernels.arguments import compressed
from fastlca.kernels.gains import prove_sound
from tests.analysis.scenarios.test_solving import scores_by
from tests.random_systems import random_technosphere
from tests.typed_models import no_warning, process, typed_system

OWN_USE = [process("mill", "input,MILL,1.25,kg")]
PAIR = [process("mill", "input,MINE,3,kg"), process("mine", "input,MILL,0.5,kg")]
OTHERS = [process("shop", "input,MILL,1,kg", gsd=1.1), process("farm", gsd=1.1)]
OF = "impact:warming"
ANALYSES = {
    "calculate": fl.calculate,
    "cutoff_amounts": fl.cutoff_amounts,
    "least_squares": lambda system, demand: fl.least_squares(system.database, demand),
    "variance": fl.variance,
    "contributions": lambda system, demand: fl.contributions(system, demand, OF),
    "supply_chain": lambda system, demand: fl.supply_chain(system, demand, OF),
    "sensitivity": lambda system, demand: fl.sensitivity(system, demand, OF),
    "key_issues": lambda system, demand: fl.key_issues(system, demand, OF),
    "score_variances": lambda system, demand: fl.score_variances(system, products=list(demand)),
}


@pytest.mark.filterwarnings("ignore:The tree stopped early")
@pytest.mark.parametrize("loop", [OWN_USE, PAIR])
def test_only_results_that_rest_on_the_loop_are_warned_of(tmp_path, loop):
    system = typed_system(tmp_path, *loop, *OTHERS)
    for analysis in ANALYSES.values():
        with pytest.warns(fl.FastLCAWarning, match="uses more than it makes.*'mill'"):
            analysis(system, {"SHOP": 1})
        with no_warning():
            analysis(system, {"FARM": 1})
    with pytest.warns(fl.FastLCAWarning, match=f"{len(loop) + 1} of {len(loop) + 2} products"):
        fl.scores(system)


def test_credits_and_wastes_alone_are_no_such_loop(tmp_path):
    credits = [process("a", "avoided,B,3,kg"), process("b", "avoided,A,2,kg", "avoided,B,2,kg")]
    treatment = [[1, -0.1], [4, -1]]
    with no_warning():
        fl.scores(typed_system(tmp_path, *credits))
        fl.calculate(fl.System(fl.Database.from_matrices(treatment)), {"0": 1})


def test_a_loop_that_is_sound_only_at_the_amounts(tmp_path):
    system = typed_system(tmp_path, process("mill", "input,MILL,0.9,kg,,2"))
    with no_warning():
        fl.variance(system, {"MILL": 1})
    with pytest.warns(fl.FastLCAWarning, match="at their means.*'mill'"):
        fl.variance(system, {"MILL": 1}, about="means")


def test_a_cut_off_can_open_the_loop_or_leave_it_outside(tmp_path):
    system = typed_system(tmp_path, *PAIR, *OTHERS)
    farm = fl.Module("farm", {"FARM": 1}, {"stuff": 1})
    for cut, score in (("MILL", 2), ("MINE", 5)):
        shop = fl.Module("shop", {"SHOP": 1}, {"sale": 1}, {cut: "stuff"})
        with no_warning():
            chains = fl.alternatives(system, [shop, farm], {"sale": 1})
        assert chains["warming"].tolist() == pytest.approx([score])
    with pytest.warns(fl.FastLCAWarning, match="modules 'whole' rest.*'mill'"):
        fl.alternatives(system, [fl.Module("whole", {"SHOP": 1}, {"sale": 1})], {"sale": 1})


@pytest.mark.parametrize("route", ["low-rank", "series", "own system"])
def test_scenarios_by_every_route(route):
    matrix = [[1, -0.2, 0], [-0.5, 1, 0], [-1, 0, 1]]
    system = fl.System(fl.Database.from_matrices(matrix, np.ones((1, 3)), [[1]]))
    # The first two processes have a gain of half this amount; and a credit is no use.
    scenarios = [
        fl.Scenario(f"s{number}", {("input", 0, 1): amount})
        for number, amount in enumerate([1.9, 2.1, -5, 0.1, 30])
    ]
    scenarios.append(fl.Scenario("new loop", added={("input", 0, 2): 1.5}))
    with pytest.warns(fl.FastLCAWarning, match="3 of 6 scenarios .'s1'.* a gain of 1.025"):
        table = scores_by(route, system, scenarios, {"0": 1})
    assert table.attrs["solved_by"][route] == 6
    assert table.attrs["overdrawn"] == ["s1", "s4", "new loop"]
    with no_warning():
        scores_by(route, system, scenarios[:5], {"2": 1})
    with pytest.warns(fl.FastLCAWarning, match="In scenario 's1'"):
        fl.calculate(fl.apply_scenario(system, scenarios[1]), {"0": 1})


def test_a_scenario_can_mend_the_loop_of_its_base():
    system = fl.System(fl.Database.from_matrices([[1, -3], [-0.5, 1]], [[1, 1]], [[1]]))
    scenarios = [fl.Scenario("same"), fl.Scenario("mended", {("input", 0, 1): 1})]
    with pytest.warns(fl.FastLCAWarning, match="1 of 2 scenarios"):
        assert fl.scenario_scores(system, scenarios, {"0": 1}).attrs["overdrawn"] == ["same"]


def test_sound_matrices_in_any_order_of_rows_are_not_condemned():
    for seed in range(40):
        matrix = random_technosphere(seed, 6, density=0.7, signed=True, decades=1)
        assert not loops_under(fl.System(fl.Database.from_matrices(matrix)), None)


def random_runs(seed, size):
    rng = np.random.default_rng(seed)
    runs = rng.uniform(0, 1.6, (size, size)) * (rng.random((size, size)) < 2 / size)
    runs *= rng.choice([1, 1, 1, -1], runs.shape) * (1 - np.eye(size))
    return runs, rng


@given(st.integers(0, 10**6))
def test_against_dense_eigenvalues_in_any_units(seed):
    runs, rng = random_runs(seed, 7)
    units, signs = 10.0 ** rng.integers(-6, 6, 7), rng.choice([1, 1, -1], 7)
    matrix = (units * signs)[:, None] * (np.eye(7) - runs)
    names = list("abcdefg")
    system = fl.System(fl.Database.from_matrices(matrix, processes=names, products=names))
    sets = csgraph.connected_components(runs != 0, connection="strong")[1]
    faulty = np.zeros(7, bool)
    for label in set(sets):
        block = runs[np.ix_(sets == label, sets == label)]
        gains = [np.linalg.eigvals(part).real.max() for part in (block, np.maximum(block, 0))]
        faulty[sets == label] = min(gains) >= 1
    supplies = np.linalg.matrix_power(np.eye(7) + (runs != 0), 7) > 0
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        found = [bool(loops_under(system, [product])) for product in range(7)]
    assert found == (faulty @ supplies).tolist()


@given(st.integers(0, 10**6))
def test_the_kernel_proves_only_what_is_true(seed):
    runs, _ = random_runs(seed, 9)
    matrix, x, proven = sparse.csr_array(np.eye(9) - runs), np.ones(9), np.zeros(1, bool)
    prove_sound(*compressed(matrix), np.ones(9), np.array([[0, 9]]), 1.0, 60, x, proven)
    demands = np.maximum(runs, 0)
    gain = np.abs(np.linalg.eigvals(demands)).max()
    if proven[0]:
        assert (demands @ x < x).all()
    assert proven[0] == (gain < 1) or 0.95 < gain < 1


def test_own_use_that_a_scenario_adds_to_bare_matrices():
    system = fl.System(fl.Database.from_matrices([[1, 0], [-2, 1]], [[1, 1]], [[1]]))
    modest, greedy = (fl.Scenario(str(use), added={("input", "1", "1"): use}) for use in (0.4, 1.4))
    with pytest.warns(fl.FastLCAWarning, match="uses 1.4 times as much of its own product"):
        assert fl.scenario_scores(system, [modest, greedy], {"0": 1}).attrs["overdrawn"] == ["1.4"]
    with pytest.warns(fl.FastLCAWarning, match="uses 1.4 times as much of its own product"):
        fl.calculate(fl.apply_scenario(system, greedy), {"0": 1})
    with no_warning():
        fl.calculate(fl.apply_scenario(system, modest), {"0": 1})
