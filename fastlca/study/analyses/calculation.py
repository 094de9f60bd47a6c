"""The results of each demand at the stated amounts."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from fastlca.core.levels import LEVELS
from fastlca.core.outputs import Outputs
from fastlca.core.system import System
from fastlca.report.answers import SHOWN_DEMANDS
from fastlca.report.html.blocks import Block, Section, first_groups, first_of
from fastlca.report.study_result import StudyResult
from fastlca.report.tables import value_table
from fastlca.study import keys
from fastlca.study.analysis import Analysis
from fastlca.study.keys import Key, Settings
from fastlca.study.step import Step, Work
from fastlca.study.study import Study

_MOST_DEMANDS = 200
_COLUMNS = {
    "value": "Result",
    "unit": "Unit",
    "mean": "Mean of draws",
    "lower": "Lower end",
    "upper": "Upper end",
    "sd": "SD of draws",
    "taylor_sd": "Taylor SD",
}


def _steps(study: Study, options: Settings) -> Iterator[Step]:
    demands = study.chosen(None)

    def make(outputs: Outputs, work: Work) -> pd.DataFrame:
        some = dict(list(demands.items())[: work.count])
        return value_table(list(some), outputs.labels, study.static(some, outputs))

    def listed(work: Work) -> pd.DataFrame:
        rows = [(name, *item) for name, demand in demands.items() for item in demand.items()]
        table = pd.DataFrame(rows, columns=["demand", "product", "amount"])
        return table.join(study.database.products[["unit", "name", "location"]], on="product")

    others = {
        f"{level}_results": Outputs.select(study.database, level)
        for level in options.get("levels", [])
    }
    for name, outputs in {"results": study.outputs, **others}.items():
        label = "Calculation" if name == "results" else f"Calculation, {outputs.level}"
        ids = outputs.labels.index.tolist()
        inputs = {"demands": demands, "level": outputs.level, "outputs": ids}
        yield Step(name, label, inputs, partial(make, outputs), len(demands))
    # The other tables name a demand, and names alone need not tell products apart.
    yield Step("demands", "List of the demands", {"demands": demands}, listed)


def _section(result: StudyResult, system: System) -> Section:
    table = result.tables["results"]
    shared, lead = ["demand", "id"], "Each result is for the amounts that the database states."
    if (drawn := result.tables.get("monte_carlo")) is not None:
        table = table.merge(drawn[[*shared, "mean", "lower", "upper", "sd"]], "left", shared)
        interval = result.provenance["settings"]["monte_carlo"]["interval"]
        lead += f" The central {100 * interval:g}% of the draws lie between the two ends."
    if (taylor := result.tables.get("variance")) is not None:
        table = table.merge(
            taylor[[*shared, "sd"]].rename(columns={"sd": "taylor_sd"}), "left", shared
        )
    blocks = []
    if len(result.demands) > SHOWN_DEMANDS:
        rows = table[table["id"] == result.outputs.index[0]].sort_values("value", ascending=False)
        block = Block(f"{result.outputs['name'].iloc[0]}, highest first")
        blocks.append(block.with_table(rows, {"demand": "Demand", **_COLUMNS}, most=_MOST_DEMANDS))
    for (demand,), rows in first_groups(table, ["demand"])[0]:
        blocks.append(Block(demand).with_table(rows, {"name": "Name", **_COLUMNS}))
    further = [name for name in result.tables if name.endswith("_results")]
    for name in further:
        rows = result.tables[name]
        rows = rows[rows["demand"] == rows["demand"].iloc[0]]
        block = Block(f"{name.replace('_', ' ').capitalize()} of {rows['demand'].iloc[0]}")
        rows = rows.sort_values("value", key=abs, ascending=False)
        blocks.append(block.with_table(rows, {"name": "Name", **_COLUMNS}, most=20))
    names = [name for name in ("results", "monte_carlo", "variance") if name in result.tables]
    notes = first_of(SHOWN_DEMANDS, len(result.demands), "demands in full")
    return Section("All results", lead, blocks, [*names, *further, "demands"], notes)


CALCULATION = Analysis(
    name="calculation",
    keys={"levels": Key(keys.several(keys.one_of(*LEVELS), may_be_empty=True), [])},
    steps=_steps,
    section=_section,
    position=20,
)
