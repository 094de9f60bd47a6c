"""Reading from text, and comparing what was read."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

import fastlca as fl
from fastlca.model.entries import CERTAIN, Entries
from fastlca.model.variables import Variables

nan = np.nan


def saved(folder, text, name="t.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return folder / name


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", fl.FastLCAWarning)
        return function(*arguments, **options)


def cells(database, name):
    """A matrix by the names of its rows and columns."""
    rows, columns = {
        "technosphere": (database.products, database.processes),
        "biosphere": (database.flows, database.processes),
        "characterization": (database.categories, database.flows),
    }[name]
    matrix = getattr(database, name).tocoo()
    return {
        (rows["name"].iloc[row], columns["name"].iloc[column]): value
        for row, column, value in zip(*matrix.coords, matrix.data, strict=True)
    }


def every_distribution():
    """A flow for each family, with factors of both signs, a shared variable and awkward labels."""
    rows = [
        (2, np.log(2), 0.2, nan, nan, nan, False),
        (2, 0.3, 1e-7, nan, -9, nan, True),
        (3, 2, 0.5, nan, 1, nan, False),
        (4, nan, nan, nan, 1, 4, False),
        (5, 1.5, nan, nan, 1, 4, False),
        (6, 0.3, nan, nan, nan, nan, False),
        (7, nan, nan, nan, 1, 5, False),
        (8, 1, 2, 1.5, nan, nan, True),
        (9, nan, 2, 3, nan, nan, False),
        (10, 2, nan, 5, nan, nan, False),
        (11, 2, 0.5, nan, nan, nan, False),
        (12, 2, nan, 9, nan, nan, False),
        (13, 2, 3, nan, 1, 4, False),
    ]
    count = len(rows) + 1
    names = [
        "=1+1",
        "+a",
        "-b",
        "@c",
        "#d",
        "'=e",
        " f ",
        "1,234",
        'g"\nh',
        "007",
        "<r>x</r>",
        "ø",
        "",
        "NA",
    ]
    database = fl.Database.from_matrices(
        [[1, -0.1234567890123457], [-1.234, 1]],
        np.zeros((count, 2)),
        np.ones((1, count)),
        intervention_totals=np.ones(count),
        weights=[0.5],
        processes=["=a", "b"],
        products=["-p", "q"],
        flows=pd.DataFrame({"name": names, "CAS": names}, index=[f"{name}." for name in names]),
    )
    factor = np.resize([3.0, -0.25], count)
    biosphere = Entries.build(
        row=np.arange(count),
        column=0,
        amount=2 * factor,
        factor=factor,
        variable=[*range(count - 2, -1, -1), 0],
    )
    variables = Variables(*np.array(rows, float).T)
    return replace(
        database.with_entries(variables, biosphere=biosphere), metadata={"synthetic": True}
    )


def assert_same(first, second):
    for kind in ("processes", "products", "flows", "categories", "cutoffs"):
        pd.testing.assert_frame_equal(getattr(first, kind), getattr(second, kind), check_exact=True)
    for name, entries in first.entries.items():
        other, uncertain = second.entries[name], entries.variable != CERTAIN
        for column in ("row", "column", "amount", "variable", "role"):
            np.testing.assert_array_equal(getattr(entries, column), getattr(other, column))
        np.testing.assert_array_equal(entries.factor[uncertain], other.factor[uncertain])
    for name, column in first.variables.columns().items():
        # A lognormal passes through an exponential and a logarithm.
        other = getattr(second.variables, name)
        np.testing.assert_allclose(column.astype(float), other.astype(float), rtol=0, atol=2e-14)
