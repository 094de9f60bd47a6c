"""Small typed studies of water use."""

import csv

import fastlca as fl

WATER = {"flow": "Water, river", "compartment": "natural resource/in water", "unit": "m3"}


def write(path, rows):
    with open(path, "w", newline="") as file:
        writer = csv.DictWriter(file, list(dict.fromkeys(key for row in rows for key in row)))
        writer.writeheader()
        writer.writerows(rows)
    return path


def farm(name, location, amount, /, **more):
    """A process that makes 1 kg of itself from water."""
    start = {"process": name, "process location": location}
    return [
        start | {"type": "product", "flow": name, "amount": 1, "unit": "kg"},
        start | {"type": "resource", "amount": amount} | WATER | more,
    ]


def basket(*names):
    start = {"process": "basket", "amount": 1, "unit": "kg"}
    inputs = [start | {"type": "input", "flow": name} for name in names]
    return [start | {"type": "product", "flow": "basket"}, *inputs]


def factor(location, amount, weight="", category="scarcity", **more):
    cells = {"category": category, "location": location, "amount": amount}
    return cells | WATER | {"location weight": weight} | more


def study(folder, processes, factors, **options):
    sources = write(folder / "model.csv", processes), write(folder / "method.csv", factors)
    return fl.read(*sources, **options)


def score(database, product, category="scarcity"):
    return fl.calculate(fl.System(database), {product: 1}).impacts[category]
