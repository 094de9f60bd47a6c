"""The steps that solve each demand at the stated amounts."""

from collections.abc import Callable, Iterator
from dataclasses import asdict
from functools import partial
from typing import Any

import pandas as pd

from fastlca.analysis.contributions.contributions import contributions
from fastlca.analysis.contributions.trace import result_label
from fastlca.analysis.scenarios import scenario_scores
from fastlca.analysis.scenarios.matching import match
from fastlca.analysis.taylor.key_issues import key_issues
from fastlca.analysis.taylor.sensitivity import sensitivity
from fastlca.analysis.taylor.variance import variance
from fastlca.core.outputs import parse_output
from fastlca.core.targets import Targets, static_values, targets
from fastlca.formats.scenarios import read_scenarios
from fastlca.model.arrays import Floats
from fastlca.model.demand import demand_amounts
from fastlca.model.scenario import Scenario
from fastlca.report.tables import scenario_table, value_table
from fastlca.study.file import Demands, Study, beside
from fastlca.study.keys import Settings
from fastlca.study.step import Step, Work, stacked


def calculation_steps(study: Study, options: Settings) -> Iterator[Step]:
    demands = study.chosen(None)

    def make(outputs: Targets, work: Work) -> pd.DataFrame:
        some = dict(list(demands.items())[: work.count])
        return value_table(list(some), outputs.labels, _static(study, some, outputs))

    def listed(work: Work) -> pd.DataFrame:
        rows = [(name, *item) for name, demand in demands.items() for item in demand.items()]
        table = pd.DataFrame(rows, columns=["demand", "product", "amount"])
        return table.join(study.database.products[["unit", "name", "location"]], on="product")

    others = {f"{level}_results": targets(study.database, level) for level in options["levels"]}
    for name, outputs in {"results": study.outputs, **others}.items():
        label = "Calculation" if name == "results" else f"Calculation, {outputs.level}"
        ids = outputs.labels.index.tolist()
        inputs = {"demands": demands, "level": outputs.level, "outputs": ids}
        yield Step(name, label, inputs, partial(make, outputs), len(demands))
    # The other tables name a demand, and names alone need not tell products apart.
    yield Step("demands", "List of the demands", {"demands": demands}, listed)


def contribution_steps(study: Study, options: Settings) -> Iterator[Step]:
    for by in options["by"]:
        name, label = f"contributions_by_{by}", f"Contributions by {by}"
        yield _ranking(study, name, label, contributions, options | {"by": by})


def sensitivity_steps(study: Study, options: Settings) -> Iterator[Step]:
    options = options | {"lognormal": study.settings["lognormal"]}
    yield _ranking(study, "sensitivity", "Sensitivities", sensitivity, options)


def key_issue_steps(study: Study, options: Settings) -> Iterator[Step]:
    yield _ranking(study, "key_issues", "Key issues", key_issues, options | study.spreads)


def variance_steps(study: Study, options: Settings) -> Iterator[Step]:
    demands = study.chosen(options["demands"])
    arguments = {**study.reported, "about": options["about"], **study.spreads}
    subjects = [{"demand": name} for name in demands]

    def one(demand: str) -> pd.DataFrame:
        return variance(study.system, demands[demand], **arguments)

    def make(work: Work) -> pd.DataFrame:
        return stacked(work, subjects[: work.count], one)

    yield Step("variance", "Taylor variance", {"demands": demands, **arguments}, make, len(demands))


def scenario_steps(study: Study, options: Settings) -> Iterator[Step]:
    demands = study.chosen(options["demands"])
    scenarios = read_scenarios(beside(study.path, options["file"]), study.database)
    match(study.database, scenarios)

    def make(work: Work) -> pd.DataFrame:
        some, base = scenarios[: work.count], _static(study, demands, study.outputs)
        scores = scenario_scores(
            study.system, some, list(demands.values()), **study.reported, progress=work.progress
        )
        table = scenario_table(scores, base, list(demands), study.outputs.labels)
        table.insert(len(table.columns) - 2, "change", table["relative_change"])
        return table

    inputs = {"demands": demands, "scenarios": list(map(_content, scenarios)), **study.reported}
    yield Step("scenarios", "Scenarios", inputs, make, len(scenarios))


def ranked_subjects(study: Study, options: Settings) -> tuple[list[dict[str, str]], Settings]:
    """Each pair of a demand and a result, and the options with both of those matched."""
    demands, level = study.chosen(options["demands"]), study.outputs.level
    first = level if level == "weighted" else f"{level}:{study.outputs.labels.index[0]}"
    found = [parse_output(study.database, of) for of in options["of"] or [first]]
    results = {one.key(study.database): result_label(study.database, one)[0] for one in found}
    subjects = [
        {"demand": demand, "of": of, "result": name}
        for demand in demands
        for of, name in results.items()
    ]
    return subjects, options | {"demands": demands, "of": list(results)}


def _ranking(
    study: Study, name: str, label: str, rank: Callable[..., pd.DataFrame], options: Settings
) -> Step:
    subjects, inputs = ranked_subjects(study, options)
    arguments = {key: value for key, value in options.items() if key not in ("demands", "of")}
    arguments["top"] = arguments["top"] or None

    def one(demand: str, of: str, result: str) -> pd.DataFrame:
        return rank(study.system, study.demands[demand], of, **arguments)

    def make(work: Work) -> pd.DataFrame:
        return stacked(work, subjects[: work.count], one)

    return Step(name, label, inputs, make, len(subjects))


def _static(study: Study, demands: Demands, outputs: Targets) -> Floats:
    amounts = [demand_amounts(study.database, demand) for demand in demands.values()]
    return static_values(study.system, amounts, outputs)


def _content(scenario: Scenario) -> list[Any]:
    """What a scenario changes, wherever in its file that stands."""
    columns = asdict(scenario._changes)
    return [scenario.name, *(repr(v.tolist()) for key, v in columns.items() if key != "line")]
