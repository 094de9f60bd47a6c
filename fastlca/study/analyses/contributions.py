"""Where each result comes from."""

from collections.abc import Iterator
from functools import partial

from fastlca.analysis.contributions.contributions import contributions
from fastlca.study import keys, rankings
from fastlca.study.analysis import Analysis
from fastlca.study.keys import Key, Settings
from fastlca.study.rankings import ranking_section, ranking_step
from fastlca.study.step import Step
from fastlca.study.study import Study


def _steps(study: Study, options: Settings) -> Iterator[Step]:
    for by in options["by"]:
        name, label = f"contributions_by_{by}", f"Contributions by {by}"
        yield ranking_step(study, name, label, contributions, options | {"by": by})


CONTRIBUTIONS = Analysis(
    name="contributions",
    keys={
        **rankings.KEYS,
        "by": Key(
            keys.several(keys.one_of("process", "flow", "input", "impact", "tier")), ["process"]
        ),
        "group_by": Key(keys.text),
    },
    steps=_steps,
    section=partial(
        ranking_section,
        prefix="contributions",
        title="Contributions",
        lead="Where the result comes from. The parts add up to it, the remainder included.",
        plot="contributions",
        columns={"words": "Part", "contribution": "Contribution", "share": "Share"},
    ),
    position=30,
)
