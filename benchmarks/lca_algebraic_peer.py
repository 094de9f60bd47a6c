"""Time lca_algebraic on a foreground: `python lca_algebraic_peer.py MODEL.json`.

It is a script, since the peer needs an environment of its own. Each of the background's products
and flows comes as a process of one emission, its score, so the peer's time has no real solve in it.
"""

import json
import os
import sys
import time
from pathlib import Path


def main(path):
    model = json.loads(path.read_text())
    os.environ["BRIGHTWAY2_DIR"] = str(path.parent)
    import bw2data
    import lca_algebraic as agb
    import numpy as np
    import sympy

    bw2data.projects.set_current("benchmark")
    flow, method = ("biosphere3", "score"), ("benchmark", "score", "total")
    bw2data.Database(flow[0]).write({flow: {"name": "score", "type": "emission", "unit": "kg"}})
    bw2data.Method(method).register(unit="kg")
    bw2data.Method(method).write([(flow, 1.0)])
    bw2data.Database("background").write(
        {
            ("background", key): {
                "name": key,
                "unit": "kg",
                "exchanges": [
                    {"input": ("background", key), "type": "production", "amount": 1.0},
                    {"input": flow, "type": "biosphere", "amount": score},
                ],
            }
            for key, score in model["scores"].items()
        }
    )
    agb.resetDb("foreground")
    names = [f"p{number}" for number in range(model["parameters"])]
    symbols = {name: agb.newFloatParam(name, 1.0, min=0.5, max=1.5) for name in names}
    made = {key: bw2data.get_activity(("background", key)) for key in model["scores"]}
    for stage, exchanges in model["stages"]:
        amounts = {}
        for key, formula in exchanges:
            amounts[made[key]] = amounts.get(made[key], 0) + sympy.sympify(formula, symbols)
        made[stage] = agb.newActivity("foreground", stage, "kg", amounts)

    def scores(rows):
        values = np.random.default_rng(model["seed"]).random((len(names), rows))
        values += 0.5
        started = time.perf_counter()
        table = agb.compute_impacts(
            made[model["top"]], [method], **dict(zip(names, values, strict=True))
        )
        return time.perf_counter() - started, table.iloc[:5, 0].tolist()

    compiling, _ = scores(5)
    seconds, first = scores(model["rows"])
    print(json.dumps({"compiling": compiling, "seconds": seconds, "scores": first}))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
