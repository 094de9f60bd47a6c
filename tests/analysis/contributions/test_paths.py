import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

import fastlca as fl
from fastlca.analysis.contributions.peaks import find_peaks
from fastlca.analysis.contributions.trace import trace
from tests.analysis.contributions.systems import OF, all_paths, disguised, marked

seeds = st.integers(0, 10**6)
DEPTH = 7


def deeper_bound(case, weights):
    """No path beyond DEPTH, times the weight of its end, is larger than this."""
    amounts, bound = np.abs(case.needs), 0
    for depth in range(1, 60):
        amounts = (np.abs(case.inputs) * amounts).max(axis=1)
        bound = max(bound, (depth > DEPTH) * (amounts * np.abs(weights)).max())
    return bound


@given(seeds, st.booleans(), st.floats(0.3, 0.95))
def test_paths_match_a_brute_force_listing(seed, signed, gain):
    case = disguised(seed, gain=gain, signed=signed)
    listing = {path: value for path, (_, value) in all_paths(case, DEPTH).items()}
    floor = deeper_bound(case, case.direct) * (1 + 1e-9)
    expected = sorted((v for v in listing.values() if abs(v) > floor), key=abs, reverse=True)
    paths = fl.top_paths(case.system, case.demand, OF, top=len(expected) - 1)
    assert paths["contribution"].abs().tolist() == pytest.approx(np.abs(expected[:-1]), rel=1e-9)
    assert paths["contribution"].tolist() == pytest.approx([listing[p] for p in paths["path"]])
    assert paths["path"].is_unique
    total = case.direct @ np.linalg.solve(np.eye(5) - case.inputs, case.needs)
    assert paths.attrs["covered"] == pytest.approx(sum(expected[:-1]) / total)
    assert paths.attrs["remainder"] == pytest.approx(total - sum(expected[:-1]))
    assert paths.attrs["next"] == pytest.approx(abs(expected[-1]))
    assert paths.attrs["complete"]


@given(seeds)
def test_the_peak_kernel_matches_numpy(seed):
    case = disguised(seed, size=12, gain=0.95)
    peaks = np.abs(case.direct)
    for _ in peaks:
        peaks = np.maximum(peaks, (np.abs(case.inputs) * peaks[:, None]).max(axis=0))
    found = find_peaks(case.system, trace(case.system, case.demand, OF, None))
    np.testing.assert_allclose(found.sizes, peaks, rtol=1e-11)


@given(seeds, st.sampled_from([0.003, 0.05, 0.5]))
def test_the_tree_adds_up_and_holds_every_large_branch(seed, cutoff):
    case = disguised(seed)
    tree = fl.supply_chain(case.system, case.demand, OF, cutoff=cutoff, max_depth=DEPTH)
    totals = case.direct @ np.linalg.inv(np.eye(5) - case.inputs)
    total, listing, paths = totals @ case.needs, all_paths(case, DEPTH), {-1: ()}
    for row in tree.itertuples():
        paths[row.Index] = (*paths[row.parent], row.process)
        amount, direct = listing[paths[row.Index]]
        expected = amount, direct, amount * totals[int(row.process)]
        assert (row.amount, row.direct, row.total) == pytest.approx(expected)
        children = tree["total"][tree["parent"] == row.Index]
        assert row.direct + children.sum() + row.remainder == pytest.approx(row.total)
        assert children.abs().is_monotonic_decreasing
    assert tree["direct"].sum() + tree["remainder"].sum() == pytest.approx(total)
    assert tree.attrs["covered"] == pytest.approx(tree["direct"].sum() / total)
    shown = set(paths.values())
    for path, (amount, direct) in listing.items():
        if abs(direct) >= cutoff * abs(total):
            assert path in shown
        if path[:-1] in shown and abs(amount * totals[int(path[-1])]) >= cutoff * abs(total):
            assert path in shown


def test_a_burden_and_a_credit_do_not_hide_each_other():
    inputs = np.zeros((4, 4))
    inputs[1, 0] = inputs[2, 1] = inputs[3, 1] = 1
    system = marked(inputs, [1, 0, 50, -50])
    assert fl.supply_chain(system, {"0": 1}, OF)["total"].tolist() == [1, 0, 50, -50]
    assert fl.top_paths(system, {"0": 1}, OF)["contribution"].tolist() == [50, -50, 1]


def test_a_cutoff_ends_the_paths_of_a_loop():
    system = marked(np.array([[0, 0.5], [0.5, 0]]), [1, 1])
    paths = fl.top_paths(system, {"0": 1}, OF, top=None, cutoff=0.1)
    assert paths["path"].tolist() == [("0",), ("0", "1"), ("0", "1", "0")]
    assert paths["total"].tolist() == pytest.approx([2, 1, 0.5])
    assert paths.attrs["complete"]


@pytest.mark.parametrize("gain", [0.9999, -1])
def test_work_is_bounded_and_says_so(gain):
    system = marked(np.array([[0, gain], [1, 0]]), [1, 0])
    with pytest.warns(fl.FastLCAWarning, match="stopped early"):
        paths = fl.top_paths(system, {"0": 1}, OF, top=None, limit=100)
    assert paths["contribution"].tolist() == pytest.approx(gain ** np.arange(10.0))
    with pytest.warns(fl.FastLCAWarning, match="stopped early"):
        tree = fl.supply_chain(system, {"0": 1}, OF, limit=3000)
    assert len(tree) == 3001
    assert tree["direct"].sum() + tree["remainder"].sum() == pytest.approx(1 / (1 - gain))
    assert not paths.attrs["complete"] and not tree.attrs["complete"]


def test_a_vast_number_of_ties_costs_nothing():
    layers = sparse.kron(sparse.eye_array(60, k=-1), np.full((2, 2), 0.5))
    system = marked(layers.toarray(), [0] * 118 + [1, 1])
    paths = fl.top_paths(system, {"0": 1}, OF, top=5, limit=300)
    assert paths["contribution"].tolist() == [0.5**59] * 5


def test_a_loop_that_grows_matters_only_where_it_is_reached():
    inputs = np.zeros((3, 3))
    inputs[1, 2] = inputs[2, 1] = 30
    system = marked(inputs, [1, 1, 1])
    assert fl.top_paths(system, {"0": 1}, OF)["path"].tolist() == [("0",)]
    with pytest.raises(fl.FastLCAError, match=r"uses more than it makes.*'[12]'; '[12]'"):
        fl.top_paths(system, {"1": 1}, OF)
    with pytest.warns(fl.FastLCAWarning) as caught:
        tree = fl.supply_chain(system, {"1": 1}, OF)
    assert any("without end" in str(one.message) for one in caught)
    assert tree["amount"].head(3).tolist() == [1, 30, 900]


@pytest.mark.parametrize("function", [fl.top_paths, fl.supply_chain])
def test_a_demand_of_nothing_and_bad_options(function):
    system = marked(np.zeros((1, 1)), [1])
    with pytest.warns(fl.FastLCAWarning, match="no shares"):
        assert function(system, {"0": 1}, OF, minus={"0": 1}).empty
    for options in ({"cutoff": 5}, {"cutoff": np.nan}, {"limit": 0}):
        with pytest.raises(fl.FastLCAError, match=next(iter(options))):
            function(system, {"0": 1}, OF, **options)
