"""Brightway projects, written as bw2data 3 and 4 lay them out."""

import json
import pickle
import sqlite3
from contextlib import closing

import numpy as np

GAS, DUST, SPARE = ("bio", "gas"), ("bio", "dust"), ("bio", "spare")
STEEL, BIKE, OTHER = ("back", "s"), ("fore", "b"), ("copy", "s")
WARMING, HEALTH = ("EF", "warming"), ("EF", "health")


def edge(key, amount, kind, **more):
    return {"input": key, "amount": amount, "type": kind, **more}


def node(name, *exchanges, **more):
    usual = {"name": f"making {name}", "reference product": name, "unit": "kilogram"}
    return usual | {"location": "CH", "type": "process", "exchanges": list(exchanges)} | more


def flow(name):
    return {"name": name, "unit": "kilogram", "type": "emission", "categories": ("air", "urban")}


def nodes():
    """A bike takes 10 kg of steel, at 2 / 0.9 kg of gas each, and is credited with 1 kg."""
    spread = {"uncertainty type": np.int64(2), "loc": np.log(10), "scale": 0.1}
    return {
        GAS: flow("gas"),
        DUST: flow("dust"),
        SPARE: flow("spare"),
        STEEL: node(
            "steel",
            edge(STEEL, 1, "production"),
            edge(STEEL, 0.1, "technosphere"),
            edge(GAS, np.float64(2), "biosphere"),
        ),
        BIKE: node(
            "bike",
            edge(STEEL, 10.0, "technosphere", **spread),
            edge(STEEL, 1.0, "substitution"),
            edge(DUST, 4.0, "biosphere"),
        ),
        OTHER: node("steel", edge(GAS, 7.0, "biosphere")),
    }


def write_project(folder, content=None, *, version=4, backends=(), **stores):
    """Nodes get ids from 1. `stores` are methods, normalizations and weightings, by name."""
    content = nodes() if content is None else content
    ids = {key: number for number, key in enumerate(content, 1)}
    for name in ("lci", "intermediate", "processed"):
        (folder / name).mkdir(parents=True)
    with closing(sqlite3.connect(folder / "lci/databases.db")) as file, file:
        file.execute("PRAGMA synchronous = OFF")
        file.execute(
            "CREATE TABLE activitydataset (id INTEGER PRIMARY KEY, data, code, database, type)"
        )
        file.execute(
            "CREATE TABLE exchangedataset (id INTEGER PRIMARY KEY, data, input_database, "
            "input_code, output_database, output_code, type)"
        )
        for key, data in content.items():
            own = {name: value for name, value in data.items() if name != "exchanges"}
            row = ids[key], pickle.dumps(own, 4), key[1], key[0], data["type"]
            file.execute("INSERT INTO activitydataset VALUES (?, ?, ?, ?, ?)", row)
            for item in data.get("exchanges", ()):
                row = pickle.dumps(item, 4), *item["input"], *key, item["type"]
                file.execute("INSERT INTO exchangedataset VALUES (NULL, ?, ?, ?, ?, ?, ?)", row)
    register = {name: {"backend": "sqlite"} for name, _ in content} | dict(backends)
    (folder / "databases.json").write_text(json.dumps(register))
    stores.setdefault("methods", {WARMING: [(GAS, 1.0), (SPARE, 9.0)], HEALTH: [(DUST, 2.0)]})
    for kind, store in stores.items():
        listed = []
        for number, (name, rows) in enumerate(store.items()):
            if version == 4 and kind == "methods":
                rows = [(ids.get(key, 999), *rest) for key, *rest in rows]
            (folder / f"intermediate/{kind}{number}.pickle").write_bytes(pickle.dumps(rows, 4))
            listed.append([name, {"abbreviation": f"{kind}{number}", "unit": f"{name[-1]} unit"}])
        (folder / f"{kind}.json").write_text(json.dumps(listed))
    return folder
