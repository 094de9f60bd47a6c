"""The report's sections on the study's demands."""

from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from fastlca.analysis.contributions.trace import result_label
from fastlca.core.outputs import parse_output
from fastlca.core.system import System
from fastlca.model.results import MonteCarloResult
from fastlca.report.answers import SHOWN_DEMANDS, entry_names, headline_rows
from fastlca.report.html.blocks import Block, Section
from fastlca.report.study_result import StudyResult

_BARS, _IN_GRID, _MOST_DEMANDS = 10, 8, 200
_RESULTS = {
    "value": "Result",
    "unit": "Unit",
    "mean": "Mean of draws",
    "lower": "Lower end",
    "upper": "Upper end",
    "sd": "SD of draws",
    "taylor_sd": "Taylor SD",
}
_AMOUNT = {"words": "Input", "amount": "Amount", "unit": "Unit"}
_PARTS = {"words": "Part", "contribution": "Contribution", "share": "Share"}
# By table: its section's title and lead, its plot, and its columns.
_RANKINGS = {
    "contributions": (
        "Contributions",
        "Where the result comes from. The parts add up to it, the remainder included.",
        "contributions",
        _PARTS,
    ),
    "key_issues": (
        "Key issues",
        "Each input's share of the variance, to first order. Better data for the first of these "
        "narrow the result most.",
        "key_issues",
        {**_AMOUNT, "share": "Share", "cumulative_share": "Cumulative"},
    ),
    "sensitivity": (
        "Sensitivity",
        "A multiplier of 0.5 means that 1% more of the input raises the result by 0.5%, however "
        "well that input is known.",
        "tornado",
        {**_AMOUNT, "multiplier": "Multiplier", "coefficient": "Derivative"},
    ),
    "sobol": (
        "Sobol indices",
        "Shares of the variance from draws: first order for an input alone, total with its "
        "interactions. Their intervals are in the table files.",
        None,
        {"words": "Input", "share": "Key issue", "first_order": "First order", "total": "Total"},
    ),
}


def comparison(result: StudyResult, system: System) -> Iterator[Section]:
    if "comparison_wins" not in result.tables or result.samples is None:
        return
    name, count, blocks = result.outputs["name"].iloc[0], len(result.demands), []
    if count > 2:
        best = headline_rows(result, "comparison_best").reset_index(drop=True)
        best = best.sort_values(["lowest", "mean"], ascending=[False, True])
        block = Block(f"Which is the lowest in {name}")
        columns = {"alternative": "Alternative", "mean": "Mean", "lowest": "Lowest", "tied": "Tied"}
        blocks.append(block.with_table(best, columns))
        margin = result.provenance["settings"]["comparison"]["margin"]
        leaders = _slice(result.samples, best.index[:_IN_GRID].tolist())
        block.with_picture("discernibility", leaders, margin=margin)
        block.notes += _first_of(_IN_GRID, count, "alternatives, in the plot")
    differences = result.tables["comparison_differences"][["unit", "mean", "lower", "upper"]]
    pairs = result.tables["comparison_wins"].join(differences)
    columns = {"name": "Result", "first_lower": "First lower", "second_lower": "Second lower"}
    columns |= {"tied": "Tied", "mean": "First − second", "lower": "Lower end"}
    columns |= {"upper": "Upper end", "unit": "Unit"}
    groups, total = _first_groups(pairs, ["first", "second"])
    for (first, second), rows in groups:
        blocks.append(Block(f"First: {first}. Second: {second}").with_table(rows, columns))
    lead = "All alternatives are solved on the same draws, so the uncertainty they share cancels."
    tables = [name for name in result.tables if name.startswith("comparison_")]
    yield Section("Comparison", lead, blocks, tables, _first_of(SHOWN_DEMANDS, total, "pairs"))


def results(result: StudyResult, system: System) -> Iterator[Section]:
    if (table := result.tables.get("results")) is None:
        return
    keys, lead = ["demand", "id"], "Each result is for the amounts that the database states."
    if (drawn := result.tables.get("monte_carlo")) is not None:
        table = table.merge(drawn[[*keys, "mean", "lower", "upper", "sd"]], "left", keys)
        interval = result.provenance["settings"]["monte_carlo"]["interval"]
        lead += f" The central {100 * interval:g}% of the draws lie between the two ends."
    if (taylor := result.tables.get("variance")) is not None:
        table = table.merge(taylor[[*keys, "sd"]].rename(columns={"sd": "taylor_sd"}), "left", keys)
    blocks = []
    if len(result.demands) > SHOWN_DEMANDS:
        rows = table[table["id"] == result.outputs.index[0]].sort_values("value", ascending=False)
        block = Block(f"{result.outputs['name'].iloc[0]}, highest first")
        blocks.append(block.with_table(rows, {"demand": "Demand", **_RESULTS}, most=_MOST_DEMANDS))
    for (demand,), rows in _first_groups(table, ["demand"])[0]:
        blocks.append(Block(demand).with_table(rows, {"name": "Name", **_RESULTS}))
    further = [name for name in result.tables if name.endswith("_results")]
    for name in further:
        rows = result.tables[name]
        rows = rows[rows["demand"] == rows["demand"].iloc[0]]
        block = Block(f"{name.replace('_', ' ').capitalize()} of {rows['demand'].iloc[0]}")
        rows = rows.sort_values("value", key=abs, ascending=False)
        blocks.append(block.with_table(rows, {"name": "Name", **_RESULTS}, most=20))
    names = [name for name in ("results", "monte_carlo", "variance") if name in result.tables]
    notes = _first_of(SHOWN_DEMANDS, len(result.demands), "demands in full")
    yield Section("All results", lead, blocks, [*names, *further, "demands"], notes)


def rankings(result: StudyResult, system: System) -> Iterator[Section]:
    for prefix, (title, lead, kind, columns) in _RANKINGS.items():
        blocks, notes = [], []
        names = [name for name in result.tables if name.startswith(prefix)]
        for name in names:
            groups, total = _first_groups(result.tables[name], ["demand", "of"])
            notes = _first_of(SHOWN_DEMANDS, total, "pairs of a demand and a result")
            for (demand, of), rows in groups:
                words, unit = result_label(system.database, parse_output(system.database, of))
                by = name.removeprefix(prefix).replace("_", " ")
                block = Block(f"{words} of {demand}{',' * bool(by)}{by}")
                rows = rows.reset_index(drop=True)
                rows.attrs = {"unit": unit}
                if kind:
                    block.with_picture(kind, rows, top=_BARS, title="")
                words_of = pd.Series(entry_names(rows))
                if prefix == "sobol":
                    words_of = words_of.mask(rows["input"] == "rest", "All other inputs")
                blocks.append(block.with_table(rows.assign(words=words_of), columns))
        if names:
            empty = [] if blocks else ["There is nothing to rank."]
            bars = [f"A plot shows the largest {_BARS}."] if kind and blocks else []
            yield Section(title, lead, blocks, names, notes + bars + empty)


def distributions(result: StudyResult, system: System) -> Iterator[Section]:
    if (samples := result.samples) is None:
        return
    shown = _slice(samples, list(range(min(SHOWN_DEMANDS, len(samples.labels)))))
    block = Block().with_picture("distributions", shown, system=system)
    block.with_picture("convergence", _slice(samples, [0]))
    stronger = sum(samples.fallbacks.values())
    lead = f"{len(samples.samples):,} draws with the seed {samples.seed}."
    lead += f" {stronger:,} of them needed a stronger solver than the series." * bool(stronger)
    notes = _first_of(SHOWN_DEMANDS, len(samples.labels), "demands")
    notes += _first_of(1, len(samples.outputs), "results")
    yield Section("Monte Carlo", lead, [block], ["monte_carlo"], notes)


def linearity(result: StudyResult, system: System) -> Iterator[Section]:
    if (table := result.tables.get("linearity")) is None:
        return
    columns = {"name": "Result", "about": "About the", "verdict": "Verdict"}
    columns |= {"taylor_sd": "Taylor SD", "sd": "SD of draws", "sd_gap": "Gap", "unit": "Unit"}
    groups, total = _first_groups(table, ["demand"])
    blocks = [Block(demand).with_table(rows, columns) for (demand,), rows in groups]
    counts = ", ".join(f"{n:,} '{word}'" for word, n in table["verdict"].value_counts().items())
    lead = f"Whether the first-order estimate agrees with the draws. The verdicts: {counts}."
    notes = _first_of(SHOWN_DEMANDS, total, "demands")
    yield Section("Taylor against Monte Carlo", lead, blocks, ["linearity"], notes)


def scenarios(result: StudyResult, system: System) -> Iterator[Section]:
    if (table := headline_rows(result, "scenarios")).empty:
        return
    columns = {"scenario": "Scenario", "value": "Result", "base": "Without", "unit": "Unit"}
    groups, total = _first_groups(table, ["demand"])
    blocks = [
        Block(demand).with_table(rows.sort_values("value"), columns | {"change": "Change"})
        for (demand,), rows in groups
    ]
    lead = f"{result.outputs['name'].iloc[0]} under each scenario, lowest first."
    notes = _first_of(SHOWN_DEMANDS, total, "demands")
    notes += _first_of(1, len(result.outputs), "results")
    yield Section("Scenarios", lead, blocks, ["scenarios"], notes)


def _first_groups(table: pd.DataFrame, keys: list[str]) -> tuple[list[tuple], int]:
    """The first few groups of rows with their keys, and the number of all groups."""
    groups = table.groupby(keys, sort=False)
    return list(table[groups.ngroup() < SHOWN_DEMANDS].groupby(keys, sort=False)), groups.ngroups


def _first_of(shown: int, total: int, things: str) -> list[str]:
    return [f"Shown: the first {shown:,} of {total:,} {things}."] if total > shown else []


def _slice(result: MonteCarloResult, demands: list[int]) -> MonteCarloResult:
    """These demands, and the first output."""
    return replace(
        result,
        samples=result.samples[:, demands, :1],
        static=result.static[demands, :1],
        demands=[result.demands[position] for position in demands],
        labels=[result.labels[position] for position in demands],
        outputs=result.outputs.iloc[:1],
    )
