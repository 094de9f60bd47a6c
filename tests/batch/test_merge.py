from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import fastlca as fl
from fastlca.batch.shards import Shard
from fastlca.model.results import subset
from tests.batch.stopping import interrupt


@pytest.fixture(scope="module")
def shard(database, demands):
    system = fl.System(database)

    def shard(number, count, draws=50, seed=1, **options):
        return fl.run_monte_carlo(system, demands, draws, seed, shard=(number, count), **options)

    return shard


@pytest.mark.parametrize("sampling", ["random", "latin_hypercube"])
@pytest.mark.parametrize("count", [1, 4])
def test_shards_make_the_whole(database, demands, shard, out, count, sampling):
    whole = fl.run_monte_carlo(database, demands, 50, 1, sampling=sampling)
    parts = [shard(i, count, sampling=sampling) for i in reversed(range(count))]
    merged = fl.merge_results(parts, output=out)
    assert merged.samples.tobytes() == whole.samples.tobytes()
    assert (merged.first_draw, merged.metadata) == (0, whole.metadata)
    written = out.stat().st_mtime_ns
    assert np.array_equal(fl.merge_results(parts, output=out).samples, whole.samples)
    assert out.stat().st_mtime_ns == written


@given(st.integers(1, 2**31), st.integers(1, 200))
def test_shards_cover_each_draw_once(draws, count):
    count = min(count, draws)
    starts, stops = zip(*(Shard(i, count).bounds(draws) for i in range(count)), strict=True)
    assert (0, *stops) == (*starts, draws)
    assert np.ptp(np.subtract(stops, starts)) <= 1


def test_every_fault_is_named_at_once(database, demands, shard, out):
    def file(name, result):
        fl.save_results(result, out.with_name(name))
        return out.with_name(name)

    first, unfinished = shard(0, 8), out.with_name("unfinished.h5")
    interrupt(fl.run_monte_carlo, database, demands, 5000, 1, output=unfinished, after=1)
    parts = [
        file("seed.h5", shard(1, 8, seed=2)),
        file("a.h5", first),
        file("copy.h5", first),
        file("b.h5", shard(2, 8)),
        file("c.h5", shard(6, 8)),
        file("split.h5", shard(1, 3)),
        file("old.h5", replace(first, metadata={**first.metadata, "fastlca": "0.0.1"})),
        file("whole.h5", fl.run_monte_carlo(database, demands, 50, 1)),
        file("cut.h5", subset(first, draws=slice(2))),
        out.with_name("absent.h5"),
        unfinished,
    ]
    with pytest.raises(fl.FastLCAError) as refusal:
        fl.merge_results(parts, output=out)
    message = str(refusal.value).replace(str(out.with_name("_"))[:-1], "")
    for fault in [
        "seed.h5 is foreign: another run than a.h5 (seed 2, not 1)",
        "split.h5 is foreign: another run than a.h5 (shards 3, not 8)",
        "old.h5 is foreign: another run than a.h5 (fastlca 0.0.1, not",
        "Shard 0/8 is repeated: a.h5; copy.h5.",
        "Shards missing, of 8 counted from 0: 1,3-5,7.",
        "whole.h5 is not a shard",
        "cut.h5 does not hold draws 0 to 5",
        "Cannot read absent.h5",
        "unfinished.h5 is not finished",
    ]:
        assert fault in message
    assert not out.exists()


def test_a_shard_is_not_overwritten_by_the_whole(shard, out):
    parts = [shard(0, 2, output=out), shard(1, 2)]
    with pytest.raises(fl.FastLCAError, match="shard 0/2, not none"):
        fl.merge_results(parts, output=out)
    assert len(fl.load_results(out).samples) == 25


def test_nothing_to_merge():
    with pytest.raises(fl.FastLCAError, match="nothing to merge"):
        fl.merge_results([])
