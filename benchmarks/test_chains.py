"""Modular LCA: ranking chains and optimising, with cut-offs inside the database's loops."""

import numpy as np
import pytest

import fastlca as fl
from fastlca.analysis.modular.module_matrix import module_matrix
from fastlca.analysis.modular.monte_carlo_chains import monte_carlo_chains

VARIANTS = 10
# The stages are picked at random, whatever their units.
pytestmark = pytest.mark.filterwarnings("ignore:The cut-offs that .* have different units")


@pytest.fixture(scope="module")
def system(database):
    with fl.System(database) as system:
        yield system


def staged(system, stages, loop=False):
    """Modules of products in the largest loop, each cut off at its largest input from that loop."""
    ordering, ids = system.ordering, system.database.products.index
    core = ordering.products[slice(*max(ordering.loops.tolist(), key=lambda e: e[1] - e[0]))]
    matrix = system.database.technosphere.tocsc()[:, system.ordering.producers]
    scores = np.abs(fl.scores(system).iloc[:, 0].to_numpy())
    candidates, modules = iter(np.random.default_rng(1).permutation(core)), []
    while len(modules) < stages * VARIANTS:
        product, stage = next(candidates), len(modules) // VARIANTS
        column = matrix[:, [product]].toarray()[:, 0]
        weights = np.where(core != product, -column[core] * scores[core], 0)
        if column[product] <= 0 or weights.max() <= 0:
            continue
        cut = core[weights.argmax()]
        is_last = stage == stages - 1
        cutoffs = {} if is_last and not loop else {ids[cut]: f"stage {(stage + 1) % stages}"}
        # Each stage takes about a third of a unit from the next.
        outputs = {f"stage {stage}": -3 * column[cut] / column[product]}
        modules.append(fl.Module(f"module {len(modules)}", {ids[product]: 1}, outputs, cutoffs))
    return modules


def check_rows(system, modules, chains):
    """The first and last rows, against a dense solve of their own module-product matrix."""
    linked = module_matrix(system, modules)
    for _, row in chains.iloc[[0, -1]].iterrows():
        names = list(row.filter(like="module:"))
        runs = np.linalg.solve(linked.matrix[names], linked.matrix.index == "stage 0")
        expected = runs @ linked.scores.loc[names]
        assert np.allclose(row[expected.index].astype(float), expected, rtol=1e-9, atol=0)
    assert chains.iloc[:, 0].is_monotonic_increasing


@pytest.mark.parametrize("loop", [False, True])
def test_rank_every_chain(timed, system, scale, loop):
    stages = max(2, round(6 + np.log10(scale)))
    modules = staged(system, stages, loop)
    job = f"rank all {VARIANTS**stages:,} chains{' in a loop' if loop else ''}, from the modules"
    chains = timed(job, "fastlca", lambda: fl.alternatives(system, modules, {"stage 0": 1}))
    assert len(chains) == chains.attrs["count"] == VARIANTS**stages
    check_rows(system, modules, chains)


def test_best_chains(timed, system, scale):
    stages = 20 if scale >= 0.5 else 5
    modules = staged(system, stages)
    job = f"the best 1,000 of 1e{stages} chains, from the modules"
    chains = timed(
        job, "fastlca", lambda: fl.alternatives(system, modules, {"stage 0": 1}, top=1000)
    )
    assert (len(chains), chains.attrs["count"]) == (1000, VARIANTS**stages)
    check_rows(system, modules, chains)


def test_optimum(timed, system, scale):
    modules = staged(system, 20 if scale >= 0.5 else 5)
    chain = fl.alternatives(system, modules, {"stage 0": 1}, top=1)
    category = chain.attrs["category"]
    best = timed(
        f"optimise {len(modules)} modules over 10 periods",
        "fastlca",
        lambda: fl.optimize(system, modules, {"stage 0": 1}, category, periods=10),
    )
    assert best.objective == pytest.approx(10 * chain[category].iloc[0], rel=1e-8)


def test_chains_on_shared_draws(timed, system, scale):
    modules, draws = staged(system, 3), 256 if scale >= 0.5 else 32
    chains = fl.alternatives(system, modules, {"stage 0": 1}, top=5)
    result = timed(
        "a draw of the best 5 chains of 3 modules",
        "fastlca",
        lambda: monte_carlo_chains(system, modules, {"stage 0": 1}, chains, draws=draws, seed=1),
        per=draws,
        rounds=1,
    )
    with fl.System(fl.draw(system.database, 1, 7)) as drawn:
        table = fl.alternatives(drawn, modules, {"stage 0": 1})
    keys = list(chains.filter(like="module:"))
    expected = chains[keys].merge(table, on=keys)[result.outputs.index]
    assert np.allclose(result.samples[7], expected, rtol=1e-5, atol=0)
