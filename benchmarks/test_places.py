"""A draw with factors by place, against one with general factors on the same database."""

import time
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import fastlca as fl
from fastlca.formats.places.geography import known_places
from tests.analysis.montecarlo.systems import worst_error

PLACES, FLOWS, CATEGORY = 300, 10, "water scarcity"
# ecoinvent has a third of its processes in these. They take the means of many factors.
REGIONS = ["GLO", "RoW", "RER", "RNA", "RLA", "RAS", "RAF", "Europe without Switzerland"]

pytestmark = pytest.mark.filterwarnings("ignore::fastlca.FastLCAWarning")


def factors_by_place(path, random):
    """The columns location, amount and location weight."""
    names = ["location", "amount", "location weight"]
    if path:
        table = pd.read_csv(path, keep_default_na=False, na_values="")
        table = table[["location", "unspecified", "weight_unspecified"]]
        return table.dropna(subset="unspecified").set_axis(names, axis=1)
    places = [name for name in known_places() if len(name) == 2 or name[2:3] == "-"][:339]
    columns = places, random.uniform(0.1, 100, len(places)), random.lognormal(20, 2, len(places))
    return pd.DataFrame(dict(zip(names, columns, strict=True)))


def in_places(database, places, random):
    countries = random.choice(places, PLACES - len(REGIONS), replace=False)
    size = len(database.processes)
    is_in_region = random.random(size) < 1 / 3
    locations = np.where(is_in_region, random.choice(REGIONS, size), random.choice(countries, size))
    return replace(database, processes=database.processes.assign(location=locations))


def test_a_draw_with_factors_by_place(
    pytestconfig, tmp_path, figure, database, demand, scale, threads
):
    random = np.random.default_rng(1)
    located = factors_by_place(pytestconfig.getoption("--aware"), random)
    database = in_places(database, located["location"], random)
    most_used = np.argsort(-np.bincount(database.entries["biosphere"].row))[:FLOWS]
    flows = pd.DataFrame({"flow id": database.flows.index[most_used]})
    general = pd.DataFrame({"location": [""], "amount": [located["amount"].mean()]})
    databases = {}
    for name, factors in {"general": general, "by place": pd.concat([general, located])}.items():
        method = flows.merge(factors, how="cross").assign(category=CATEGORY, gsd=1.3)
        method.to_csv(tmp_path / "method.csv", index=False)
        databases[name] = fl.read(database, tmp_path / "method.csv")

    # On one thread, its CPU time leaves out whatever else the machine does.
    clock = time.thread_time if threads == 1 else time.perf_counter
    draws, seconds = max(32, round(scale * 2000)), {name: [] for name in databases}
    for count in (16, draws, draws, draws):
        for name, own in databases.items():
            started = clock()
            result = fl.monte_carlo(fl.System(replace(own)), [{demand: 1}], count, 1, [CATEGORY])
            seconds[name].append((clock() - started) / count)
    assert worst_error(databases["by place"], result, [0]) < 1e-6
    medians = {name: np.median(times[1:]) for name, times in seconds.items()}
    for name, median in medians.items():
        figure(f"a draw, factors {name}", 1000 * median, "ms")
    ratio = medians["by place"] / medians["general"]
    figure("a draw with factors by place, over one with general factors", ratio, target="1.5")
