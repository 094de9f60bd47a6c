"""Reference totals and weights, in both of the normalisation cases of Heijungs (2010)."""

import numpy as np

from fastlca.errors import FastLCAError
from fastlca.model.arrays import Floats
from fastlca.model.database import Database
from fastlca.model.labels import describe_all


def reference_totals(database: Database) -> Floats | None:
    """ḣ by category: NaN where a category has no total, and None without normalisation."""
    if (interventions := database.intervention_totals) is not None:
        totals = database.characterization @ interventions
    elif database.category_totals is not None:
        totals = database.category_totals
        given = database.entries["category_totals"].row
        totals[~np.isin(np.arange(len(totals)), given)] = np.nan
    else:
        return None
    if (totals == 0).any():
        names = describe_all(database.categories, np.flatnonzero(totals == 0))
        raise FastLCAError(f"Cannot normalise: the category total is zero for {names}.")
    return np.asarray(totals)


def reciprocal_totals(database: Database) -> Floats:
    """1/ḣ: zero where a category has no total, and one without normalisation."""
    totals = reference_totals(database)
    return np.ones(len(database.categories)) if totals is None else np.nan_to_num(1 / totals)


def weighting_factors(database: Database) -> Floats | None:
    """w / ḣ, which takes impacts to the weighted result. Without totals, w weights the impacts."""
    weights = database.weights
    if weights is None:
        return None
    totals = reference_totals(database)
    if totals is None:
        return weights
    lacking = np.isnan(totals) & (weights != 0)
    if lacking.any():
        names = describe_all(database.categories, np.flatnonzero(lacking))
        raise FastLCAError(f"Cannot weight: there is a weight but no category total for {names}.")
    return np.where(np.isnan(totals), 0.0, weights / totals)
