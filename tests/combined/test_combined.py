"""Random combinations of features, against a plain dense model.

FASTLCA_TEST_EXAMPLES=2000 tries that many of each, for a longer search than the suite's.
"""

import os
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from hypothesis import example, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import fastlca as fl
from tests.combined.features import FEATURES, build

MATRICES = ("technosphere", "biosphere", "characterization")
DRAWS = 1500
# Results are sums of terms near 1, and a sample is promised to 1e-6 of those.
EXACT, SAMPLED = {"rtol": 1e-9, "atol": 1e-11}, {"rtol": 1e-5, "atol": 1e-5}


def for_random_cases(test):
    """Each feature is in half of the cases, and one case has them all."""
    flags = st.fixed_dictionaries({name: st.booleans() for name in FEATURES})
    features = flags.map(lambda chosen: [name for name in FEATURES if chosen[name]])
    count = int(os.environ.get("FASTLCA_TEST_EXAMPLES", 12))
    test = example(seed=1, features=list(FEATURES))(test)
    return settings(max_examples=count)(given(seed=st.integers(0, 2**32), features=features)(test))


@contextmanager
def built(seed, features):
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.simplefilter("ignore", fl.FastLCAWarning)
        yield build(Path(folder), seed, features)


def positions(labels, names):
    return [labels["name"].tolist().index(name) for name in names]


def output_order(case):
    """Where fastlca has each of the dense model's outputs."""
    if case.level == "weighted":
        return [0]
    kind = {"scaling": "processes", "inventory": "flows"}.get(case.level, "categories")
    return positions(getattr(case.system.database, kind), case.dense.outputs(case.level))


def matrices_of(case, database):
    axes = [("products", "processes"), ("flows", "processes"), ("categories", "flows")]
    found = {}
    for name, kinds in zip(MATRICES, axes, strict=True):
        pairs = zip(kinds, case.dense.axes(name), strict=True)
        order = [positions(getattr(database, kind), names) for kind, names in pairs]
        found[name] = getattr(database, name).toarray()[np.ix_(*order)]
    return found


def difference(case):
    """The result that the case asks for, as a function of the quantities."""

    def function(x):
        wanted = case.dense.results(x, case.demand, case.level)
        return wanted - case.dense.results(x, case.minus or {}, case.level)

    return function


def modules_of(case):
    main = fl.Module("main", case.demand, {"service": 1}, {case.cut: "part"})
    return [main] + [fl.Module(name, own, {"part": 1}) for name, own in case.suppliers.items()]


def chain_scores(case, x, chains):
    """Cases x chains x categories."""
    suppliers = [case.suppliers[name] for name in chains["module:part"]]
    return np.stack([case.dense.chain(x, case.demand, case.cut, own) for own in suppliers], axis=1)


def values_of_draw(case, result, index):
    """What the quantities were in a draw, before shares were rescaled; and then rescaled here.

    Only uncertain quantities are free to explain the matrices, each with one value. So this fails
    if production moves, or if the pieces of an allocated exchange move apart.
    """
    free = result.settings | {"market_shares": False}
    drawn = matrices_of(case, fl.draw(case.system.database, result.seed, index, **free))
    x = case.dense.values_behind(drawn)
    # The drawn value of a formula is rounded to single precision, as that of any variable is.
    tolerance = {"rtol": 1e-6, "atol": 1e-7} if case.parameters else EXACT
    for name, matrix in drawn.items():
        assert_allclose(matrix, case.dense.matrix(name, x)[0], **tolerance)
    return case.dense.with_fixed_sums(x)


def assert_same_distribution(first, second):
    """Means and variances agree to six standard errors, which chance all but never exceeds."""
    for power in (1, 2):
        a, b = ((sample - second.mean(axis=0)) ** power for sample in (first, second))
        error = np.sqrt(a.var(axis=0) / len(a) + b.var(axis=0) / len(b))
        assert (np.abs(a.mean(axis=0) - b.mean(axis=0)) <= 6 * error + 1e-5**power).all()


@for_random_cases
def test_static_results_and_taylor_variances(seed, features):
    with built(seed, features) as case:
        system, dense, level, order = case.system, case.dense, case.level, output_order(case)
        stated = dense.stated()
        for name, matrix in matrices_of(case, system.database).items():
            assert_allclose(matrix, dense.matrix(name, stated)[0], **EXACT)
        expected = dense.results(stated, case.demand, level)[0]
        result = fl.calculate(system, case.demand)
        found = np.atleast_1d(getattr(result, "impacts" if level == "impact" else level))
        assert_allclose(found[order], expected, **EXACT)
        if case.scenario:
            scores = fl.scenario_scores(*case.scenario, case.demand, level=level)
            assert_allclose(scores.to_numpy()[0, order], expected, **EXACT)

        values, variances = difference(case)(stated)[0], dense.taylor_variance(difference(case))
        table = fl.variance(system, case.demand, level, minus=case.minus, **case.taylor).iloc[order]
        assert_allclose(table["value"], values, **EXACT)
        assert_allclose(table["variance"], variances, rtol=1e-8, atol=1e-14)
        of = "weighted" if level == "weighted" else f"{level}:{table.index[0]}"
        issues = fl.key_issues(system, case.demand, of, minus=case.minus, **case.taylor)
        assert_allclose(issues["variance"].sum(), variances[0], rtol=1e-8, atol=1e-14)

        product = case.pick(dense.makers)
        (row,) = positions(system.database.products, [product])
        categories = positions(system.database.categories, dense.categories)
        assert_allclose(
            fl.score_variances(system, **case.taylor).iloc[row, categories],
            dense.taylor_variance(lambda x: dense.results(x, {product: 1}, "impact")),
            rtol=1e-8,
            atol=1e-14,
        )


@for_random_cases
def test_monte_carlo_draws(seed, features):
    with built(seed, features) as case:
        dense, order = case.dense, output_order(case)
        demands = [case.demand, case.minus] if case.minus else [case.demand]
        result = fl.monte_carlo(
            case.system, demands, DRAWS, seed, level=case.level, **case.sampling
        )
        samples = result.samples[:, :, order]
        for index in case.pick(range(DRAWS), 2):
            x = values_of_draw(case, result, index)
            expected = [dense.results(x, demand, case.level)[0] for demand in demands]
            assert_allclose(samples[index], expected, **SAMPLED)
        own = difference(case)(dense.with_fixed_sums(dense.sample(case.random, DRAWS)))
        assert_same_distribution(samples[:, 0] - samples[:, 1:].sum(axis=1), own)


@for_random_cases
def test_value_chains(seed, features):
    with built(seed, [*features, "modules"]) as case:
        database, modules, demand = case.system.database, modules_of(case), {"service": 1}
        order = positions(database.categories, case.dense.categories)
        chains = fl.alternatives(case.system, modules, demand)
        assert sorted(chains["module:part"]) == sorted(case.suppliers)
        expected = chain_scores(case, case.dense.stated(), chains)[0]
        assert_allclose(chains[database.categories.index[order]], expected, **EXACT)
        result = fl.monte_carlo_chains(
            case.system, modules, demand, chains, 20, seed, **case.sampling
        )
        expected = chain_scores(case, values_of_draw(case, result, 19), chains)[0]
        assert_allclose(result.samples[19][:, order], expected, **SAMPLED)
