"""Sobol indices of the inputs that matter most."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from fastlca.analysis.comparison.sobol import sobol
from fastlca.report.answers import (
    entry_names,
)
from fastlca.study import keys, rankings
from fastlca.study.analysis import Analysis
from fastlca.study.keys import Key, Settings
from fastlca.study.rankings import ranked_subjects, ranking_section
from fastlca.study.step import Step, Work, stacked
from fastlca.study.study import Study


def _steps(study: Study, options: Settings) -> Iterator[Step]:
    options = options | study.spreads | {"seed": study.settings["seed"]}
    subjects, inputs = ranked_subjects(study, options)
    arguments = {key: value for key, value in options.items() if key not in ("demands", "of")}

    def make(work: Work) -> pd.DataFrame:
        def one(demand: str, of: str, result: str) -> pd.DataFrame:
            sized = arguments | {"draws": work.count, "progress": work.progress}
            return sobol(study.system, study.demands[demand], of, **sized)

        return stacked(work, subjects if work.output else subjects[:1], one)

    draws, repeats = options["draws"], len(subjects)
    yield Step(
        "sobol", "Sobol indices", inputs, make, draws, keys.FEWEST_DRAWS, repeats, counts_draws=True
    )


def _words(rows: pd.DataFrame) -> list[str]:
    pairs = zip(rows["input"], entry_names(rows), strict=True)
    return ["All other inputs" if kind == "rest" else name for kind, name in pairs]


SOBOL = Analysis(
    name="sobol",
    keys={
        **rankings.KEYS,
        "top": Key(keys.whole(1), 10),
        "draws": Key(keys.whole(keys.FEWEST_DRAWS), 2000),
        "about": keys.ABOUT._replace(default="means"),
        "market_shares": keys.SAMPLING["market_shares"],
        "interval": keys.INTERVAL,
    },
    steps=_steps,
    section=partial(
        ranking_section,
        prefix="sobol",
        title="Sobol indices",
        lead="Shares of the variance from draws: first order for an input alone, total with its "
        "interactions. Their intervals are in the table files.",
        plot=None,
        columns={
            "words": "Input",
            "share": "Key issue",
            "first_order": "First order",
            "total": "Total",
        },
        words=_words,
    ),
    position=60,
)
