"""Samples of the study's demands, which other analyses read too, and their statistics."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from fastlca.analysis.montecarlo.monte_carlo import MonteCarloJob
from fastlca.analysis.montecarlo.precision import check_precision
from fastlca.core.system import System
from fastlca.errors import FastLCAError
from fastlca.kernels.lanes import LANES
from fastlca.model.results import MonteCarloResult
from fastlca.report.answers import SHOWN_DEMANDS
from fastlca.report.html.blocks import Block, Section, first_of, first_output
from fastlca.report.study_result import StudyResult
from fastlca.report.tables import summary_table
from fastlca.sampling.design import design
from fastlca.study import keys
from fastlca.study.analysis import Analysis
from fastlca.study.keys import Key, Settings
from fastlca.study.step import SAMPLES, Step, Work
from fastlca.study.study import Study


def sample_inputs(study: Study) -> Settings:
    if "monte_carlo" not in study.settings:
        raise FastLCAError("it reads the samples, so add a section [monte_carlo].")
    options = {key: v for key, v in study.settings["monte_carlo"].items() if key != "interval"}
    common = {"demands": list(study.demands.items()), "seed": study.settings["seed"]}
    return common | study.outputs.options | study.spreads | options


def _steps(study: Study, options: Settings) -> Iterator[Step]:
    inputs, demands, sampling = sample_inputs(study), study.chosen(None), study.sampling(options)
    # Checked here, since a trial has too few draws for a precision.
    check_precision(options["precision"], design(0, options["draws"], sampling))

    def draw(work: Work) -> MonteCarloResult:
        job = MonteCarloJob(
            study.system,
            list(demands.values()),
            work.count,
            study.settings["seed"],
            options=sampling,
            labels=list(demands),
            precision=options["precision"] if work.output else None,
            **study.outputs.options,
        )
        return work.run_and_save(job, study.source)

    def summarize(work: Work) -> pd.DataFrame:
        table = summary_table(work.samples, options["interval"])
        return table.drop(columns="demand").rename(columns={"label": "demand"})

    step = partial(Step, units=options["draws"], fewest=LANES, counts_draws=True)
    label = f"Monte Carlo, {options['draws']:,} draws"
    yield step(SAMPLES, label, inputs, draw, uses_workers=True, saves_itself=True)
    summed = {SAMPLES: inputs, "interval": options["interval"]}
    yield step("monte_carlo", "Statistics of the draws", summed, summarize)


def _section(result: StudyResult, system: System) -> Section:
    samples = result.samples
    assert samples is not None
    shown = first_output(samples, list(range(min(SHOWN_DEMANDS, len(samples.labels)))))
    block = Block().with_picture("distributions", shown, system=system)
    block.with_picture("convergence", first_output(samples, [0]))
    lead = f"{len(samples.samples):,} draws with the seed {samples.seed}."
    if stronger := sum(samples.fallbacks.values()):
        lead += f" {stronger:,} of them needed a stronger solver than the series."
    notes = first_of(SHOWN_DEMANDS, len(samples.labels), "demands")
    notes += first_of(1, len(samples.outputs), "results")
    return Section("Monte Carlo", lead, [block], ["monte_carlo"], notes)


MONTE_CARLO = Analysis(
    name="monte_carlo",
    keys={
        "draws": Key(keys.whole(2), 10_000),
        **keys.SAMPLING,
        "interval": keys.INTERVAL,
        "precision": Key(keys.share),
    },
    steps=_steps,
    section=_section,
    position=70,
)
