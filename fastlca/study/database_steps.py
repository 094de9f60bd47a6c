"""The steps that cover every product of the database."""

from collections.abc import Iterator

import pandas as pd

from fastlca.analysis.static.scores import scores
from fastlca.analysis.taylor.score_variances import score_variances
from fastlca.batch.whole_database import run_monte_carlo_scores, run_score_variances
from fastlca.core.outputs import level_positions
from fastlca.kernels.lanes import LANES
from fastlca.study.file import Study
from fastlca.study.keys import Settings
from fastlca.study.step import Step, Work


def score_steps(study: Study, options: Settings) -> Iterator[Step]:
    inputs = _categories(study)
    yield Step("scores", "Scores of all products", inputs, lambda _: scores(study.system, **inputs))


def score_variance_steps(study: Study, options: Settings) -> Iterator[Step]:
    inputs, products = options | _categories(study) | study.spreads, study.database.products.index

    def make(work: Work) -> pd.DataFrame:
        if work.output is None:
            return score_variances(study.system, products=products[: work.count], **inputs)
        return run_score_variances(study.source, **inputs, **work.batch_options)

    label = "Variances of all products"
    yield Step("score_variances", label, inputs, make, len(products), LANES, is_batch=True)


def monte_carlo_score_steps(study: Study, options: Settings) -> Iterator[Step]:
    inputs = options | _categories(study) | study.spreads | {"seed": study.settings["seed"]}

    def make(work: Work) -> pd.DataFrame:
        arguments = inputs | {"draws": work.count} | work.batch_options
        return run_monte_carlo_scores(study.source, **arguments)

    name, label, draws = "monte_carlo_scores", "Monte Carlo of all products", options["draws"]
    yield Step(name, label, inputs, make, draws, LANES, counts_draws=True, is_batch=True)


def _categories(study: Study) -> Settings:
    level_positions(study.database, "impact")
    return {"categories": study.categories}
