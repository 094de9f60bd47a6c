"""The databases in version-1.h5 and version-2.h5: each uses every part of its format."""

from dataclasses import replace

import numpy as np
import pandas as pd

from fastlca.model.database import Database
from fastlca.model.entries import Entries
from fastlca.model.reserve import Reserve
from fastlca.model.variables import Variables


def sample_database():
    nan = np.nan
    return Database(
        processes=pd.DataFrame({"name": ["smelter", "電力"], "comment": ["a\nb", ""]}, ["s", "e"]),
        products=pd.DataFrame({"name": ["stål", "power"], "unit": ["kg", "kWh"]}, ["007", "NA"]),
        flows=pd.DataFrame({"name": ["CO₂"], "compartment": ["air"]}, ["co2"]),
        categories=pd.DataFrame({"name": ["warming", "other"]}, ["gw", "x"]),
        entries={
            "technosphere": Entries.build(
                row=[0, 1, 1, 1],
                column=[0, 0, 0, 1],
                amount=[1, -2, -0.5, 1],
                variable=[-1, 0, 0, -1],
                factor=[1, -1, -0.25, 1],
                role=[1, 2, 2, 1],
            ),
            "biosphere": Entries.build(row=[0, 0], column=[0, 1], amount=[3, 0.1], variable=[1, 2]),
            "characterization": Entries.build(row=[0], column=0, amount=1),
            "category_totals": Entries.build(row=[0, 1], column=0, amount=[8e3, 2]),
            "weights": Entries.build(row=[0], column=0, amount=0.5),
        },
        variables=Variables.build(
            distribution=[2, 5, 3],
            loc=[0.6931471805599453, 3, 0.1],
            scale=[0.1, nan, 0.01],
            minimum=[nan, 2, nan],
            maximum=[nan, 5, np.inf],
        ),
        notes=pd.DataFrame(
            [["cut off", "plant.csv", "row 4", "No provider."]],
            columns=["kind", "source", "place", "message"],
        ),
        cutoffs=pd.DataFrame(
            [["s", "ore", "iron ore", "kg", -1.5]],
            columns=["process", "product", "name", "unit", "amount"],
        ),
        metadata={"sources": [{"name": "plant.csv"}], "spread": 1.2, "none": None},
    )


def sample_of_version_2():
    def labels(ids, **columns):
        return pd.DataFrame(columns, pd.Index(ids, dtype=str, name="id"), dtype=str)

    database = sample_database()
    flow = {"name": ["SF₆"], "unit": ["kg"], "compartment": ["air"], "direction": ["output"]}
    reserve = Reserve(
        flows=labels(["sf6"], **flow),
        categories=labels(["gw"], name=["warming"], subcompartments=["covered"]),
        substances=labels(["SF₆ | air | kg"], **flow),
        factors=Entries.build(row=[0], column=0, amount=25e3, variable=0),
        variables=Variables.build(distribution=[3], loc=25e3, scale=1e3),
        in_use=np.array([-1], np.int32),
    )
    notes = database.notes.assign(process="s", product="ore")
    return replace(database, notes=notes, reserve=reserve)


def assert_same(left, right):
    for name in ("processes", "products", "flows", "categories", "notes", "cutoffs"):
        pd.testing.assert_frame_equal(getattr(left, name), getattr(right, name), check_exact=True)
    tables = [(left.entries[name], right.entries[name]) for name in left.entries]
    assert (left.reserve is None) == (right.reserve is None)
    if left.reserve:
        for name in ("flows", "categories", "substances"):
            pd.testing.assert_frame_equal(getattr(left.reserve, name), getattr(right.reserve, name))
        assert left.reserve.in_use.tolist() == right.reserve.in_use.tolist()
        tables += [
            (getattr(left.reserve, name), getattr(right.reserve, name))
            for name in ("factors", "variables")
        ]
    for ours, theirs in [*tables, (left.variables, right.variables)]:
        for name, column in ours.columns().items():
            other = getattr(theirs, name)
            assert (column.dtype, column.tobytes()) == (other.dtype, other.tobytes()), name
    assert left.metadata == right.metadata
