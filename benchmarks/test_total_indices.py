"""The total indices of all inputs, against Monte Carlo on the same draws in the same process."""

import pytest

from benchmarks.test_seeds import in_new_process

# In a process of its own, for its peak memory. The small runs load the kernels.
SCRIPT = """
import json, time, warnings, fastlca as fl
from dataclasses import replace
warnings.simplefilter("ignore")

def both(database, demand, draws):
    category, started = database.categories.index[0], time.perf_counter()
    run = fl.monte_carlo(fl.System(replace(database)), [demand], draws, {seed}, [category])
    middle, system = time.perf_counter(), fl.System(replace(database))
    table = fl.key_issues(system, demand, f"impact:{{category}}", draws=draws, seed={seed})
    spreads = run.samples.std(ddof=1), table.attrs["sd"]
    return time.perf_counter() - middle, middle - started, len(table), *spreads

small = fl.synthetic_database(300)
both(small, {{small.metadata["demand"]: 1}}, 32)
print(json.dumps(both(fl.load({path!r}), {{{demand!r}: 1}}, {draws})))
"""


@pytest.mark.parametrize("draws", [2000, 10_000])
def test_all_inputs(over_seeds, workloads, scale, tmp_path, draws):
    name = f"total indices of all inputs, {draws:,} draws; loops-0"
    target = "at most 6, in 1,500 MB"
    series = over_seeds(name, "times the cost of Monte Carlo", target, is_speed=False)
    for workload in workloads.of("loops-0"):
        (seconds, against, rows, *spreads), peak = in_new_process(
            SCRIPT, workload, tmp_path / "database.h5", draws=max(32, round(scale * draws))
        )
        series.add(workload.seed, seconds, against, megabytes=peak)
        assert rows == len(workload.database.variables)
        assert spreads[1] == pytest.approx(spreads[0], rel=1e-4)
