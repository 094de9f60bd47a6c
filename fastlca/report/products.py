"""Products in words that tell them apart, although many share a name."""

import numpy as np
import pandas as pd

from fastlca.model.database import Database
from fastlca.model.names import plain
from fastlca.model.production import UNPAIRED, products_made
from fastlca.report.captions import placed


def producers(database: Database) -> pd.Series:
    """By product id, the name of the process that makes it; empty if that is the product's own."""
    made = products_made(database)
    names = np.full(len(database.products), "", object)
    names[made[made != UNPAIRED]] = database.processes["name"].to_numpy()[made != UNPAIRED]
    pairs = zip(names, database.products["name"].tolist(), strict=True)
    texts = ["" if plain(process) == plain(product) else process for process, product in pairs]
    return pd.Series(texts, database.products.index, dtype=str)


def product_names(database: Database) -> pd.Series:
    """By id, each name with its location; where those repeat, with the process, and then the id."""
    products = database.products
    pairs = zip(products["name"], products["location"], strict=True)
    names = pd.Series([placed(*pair) for pair in pairs], products.index, dtype=str)
    if names.duplicated().any():
        processes = producers(database)
        names = names.mask(
            names.duplicated(keep=False) & (processes != ""), names + " from " + processes
        )
    return names.mask(names.duplicated(keep=False), names + " (id " + products.index + ")")
