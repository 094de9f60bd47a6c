"""Small systems whose indices are known."""

import numpy as np

import fastlca as fl

DEMAND, CLIMATE = {"thing": 1}, "impact:climate"


def typed(folder, *rows):
    """Rows of process, type, flow, amount, distribution and gsd; then minimum, maximum, formula."""
    header = "process,type,flow,amount,distribution,gsd,minimum,maximum,formula,unit,compartment"
    lines = [
        row + "," * (9 - row.count(",")) + ("kg,air" if ",emission," in row else "kg,")
        for row in rows
    ]
    inventory, method = folder / "inventory.csv", folder / "method.csv"
    inventory.write_text("\n".join([header, *lines]))
    method.write_text("category,flow,compartment,factor,unit\nclimate,CO2,air,1,kg")
    return fl.System(fl.read(inventory, method))


def product_and_sum(folder, spreads):
    """z = ab + c, with the medians 1, 1 and 2."""
    a, b, c = spreads
    return typed(
        folder,
        "maker,production,thing,1,,",
        f"maker,input,part,1,lognormal,{a}",
        f"maker,emission,CO2,2,lognormal,{c}",
        "parts,production,part,1,,",
        f"parts,emission,CO2,1,lognormal,{b}",
    )


def lognormal_moments(median, gsd):
    factor = np.exp(np.log(gsd) ** 2)
    return median * factor**0.5, median**2 * factor * (factor - 1)


def looped(spread, case):
    """Three processes on a loop, with every kind of input uncertain and no two amounts alike."""
    inputs = {
        "technosphere": [[1.1, -0.2, -0.1], [-0.5, 2.0, -0.3], [0, -0.4, 0.9]],
        "biosphere": [[2.0, 0.8, 0.1], [0.3, -0.2, 0.6]],
        "characterization": [[1.0, 2.8], [0.4, 1.5]],
        "intervention_totals": [30.0, 20.0] if case == 1 else None,
        "category_totals": [80.0, 50.0] if case == 2 else None,
        "weights": [0.7, 0.3],
    }
    variances = {
        name: (spread * np.array(values)) ** 2 for name, values in inputs.items() if values
    }
    return fl.System(fl.Database.from_matrices(*inputs.values(), variances=variances))
