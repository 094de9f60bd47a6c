"""What the first run after installing spends on compiling."""

import os

from benchmarks.memory import run_measured

SCRIPT = """
import time, fastlca as fl
database, started = fl.synthetic_database(2000), time.perf_counter()
demand, category = {database.metadata["demand"]: 1}, database.categories.index[0]
for solver in ("superlu", "series"):
    system = fl.System(database, solver)
    fl.calculate(system, demand)
fl.sensitivity(system, demand, f"impact:{category}")
fl.variance(system, demand)
fl.key_issues(system, demand, f"impact:{category}")
fl.monte_carlo_scores(system, 16, 1, [category])
result = fl.monte_carlo(system, [demand], 16, 1)
print(result.samples.sum(), time.perf_counter() - started, sep="\\n")
"""


def test_compiling(figure, tmp_path):
    environment = os.environ | {"FASTLCA_CACHE_DIR": str(tmp_path)}
    cold_result, cold = run_measured(SCRIPT, environment)[0]
    warm_result, warm = run_measured(SCRIPT, environment)[0]
    assert cold_result == warm_result
    figure("compiling the kernels, once", float(cold) - float(warm), "s", "under 30")
