"""The steps that draw the uncertain inputs, or read the samples."""

from collections.abc import Callable, Iterator
from functools import partial

import pandas as pd

from fastlca.analysis.comparison.comparison import Comparison
from fastlca.analysis.comparison.linearity import beside_taylor
from fastlca.analysis.comparison.sobol import sobol
from fastlca.analysis.montecarlo.precision import check_precision
from fastlca.batch.monte_carlo import run_monte_carlo
from fastlca.errors import FastLCAError
from fastlca.kernels.lanes import LANES
from fastlca.model.results import MonteCarloResult
from fastlca.report.tables import summary_table
from fastlca.sampling.design import design
from fastlca.study.demand_steps import ranked_subjects
from fastlca.study.file import Study
from fastlca.study.keys import FEWEST_DRAWS, Settings
from fastlca.study.step import SAMPLES, Step, Work, flat, stacked

_MOST_IN_PAIRS = 50


def monte_carlo_steps(study: Study, options: Settings) -> Iterator[Step]:
    inputs, demands = _sample_inputs(study), study.chosen(None)
    check_precision(options["precision"], design(0, options["draws"], sampling=options["sampling"]))

    def draw(work: Work) -> MonteCarloResult:
        arguments = inputs | {"demands": list(demands.values()), "draws": work.count}
        if work.output is None:
            arguments["precision"] = None
        return run_monte_carlo(
            study.source, labels=list(demands), **arguments, **work.batch_options
        )

    def summarize(work: Work) -> pd.DataFrame:
        table = summary_table(work.samples, options["interval"])
        return table.drop(columns="demand").rename(columns={"label": "demand"})

    step = partial(Step, units=options["draws"], fewest=LANES, counts_draws=True)
    yield step(SAMPLES, f"Monte Carlo, {options['draws']:,} draws", inputs, draw, is_batch=True)
    summed = {SAMPLES: inputs, "interval": options["interval"]}
    yield step("monte_carlo", "Statistics of the draws", summed, summarize)


def comparison_steps(study: Study, options: Settings) -> Iterator[Step]:
    inputs, names = {SAMPLES: _sample_inputs(study), **options}, list(study.demands)
    against, margin = options["against"], options["margin"]
    interval, draws = (study.settings["monte_carlo"][key] for key in ("interval", "draws"))
    if len(names) < 2:
        raise FastLCAError("a comparison needs at least two demands.")
    if against is not None:
        (against,) = study.chosen([against])
    elif len(names) > _MOST_IN_PAIRS:
        raise FastLCAError(
            f"{len(names):,} demands make {len(names) * (len(names) - 1) // 2:,} pairs. "
            "Name one under `against`, to compare each of the others with it."
        )

    def make(table: Callable[[Comparison], pd.DataFrame], work: Work) -> pd.DataFrame:
        return flat(table(Comparison(work.samples, names)))

    tables: dict[str, Callable[[Comparison], pd.DataFrame]] = {
        "wins": lambda pairs: pairs.wins(against=against, margin=margin),
        "best": lambda pairs: pairs.best(margin=margin),
        "differences": lambda pairs: pairs.differences(against=against, interval=interval),
    }
    step = partial(Step, units=draws, fewest=LANES, counts_draws=True)
    for name, table in tables.items():
        stated = inputs | {"interval": interval} if name == "differences" else inputs
        yield step(f"comparison_{name}", f"Comparison, {name}", stated, partial(make, table))


def linearity_steps(study: Study, options: Settings) -> Iterator[Step]:
    inputs = {SAMPLES: _sample_inputs(study), **options}
    if study.settings["monte_carlo"]["draws"] < FEWEST_DRAWS:
        raise FastLCAError(f"it needs at least {FEWEST_DRAWS} draws in [monte_carlo].")
    positions = {name: position for position, name in enumerate(study.demands)}
    subjects = [{"demand": name} for name in study.chosen(options["demands"])]

    def make(work: Work) -> pd.DataFrame:
        judge = partial(beside_taylor, study.system, work.samples, tolerance=options["tolerance"])
        return stacked(work, subjects[: work.count], lambda demand: judge(positions[demand]))

    yield Step("linearity", "Taylor against Monte Carlo", inputs, make, len(subjects))


def sobol_steps(study: Study, options: Settings) -> Iterator[Step]:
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
        "sobol", "Sobol indices", inputs, make, draws, FEWEST_DRAWS, repeats, counts_draws=True
    )


def _sample_inputs(study: Study) -> Settings:
    if "monte_carlo" not in study.settings:
        raise FastLCAError("it reads the samples, so add a section [monte_carlo].")
    options = {key: v for key, v in study.settings["monte_carlo"].items() if key != "interval"}
    common = {"demands": list(study.demands.items()), "seed": study.settings["seed"]}
    return common | study.reported | study.spreads | options
