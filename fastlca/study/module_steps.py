"""The steps on modules: value chains, the optimum, and the trade-off between two categories."""

from collections.abc import Iterator
from dataclasses import asdict
from functools import cache, partial

import pandas as pd

from fastlca.analysis.modular.alternatives import alternatives, count_text
from fastlca.analysis.modular.monte_carlo_chains import monte_carlo_chains
from fastlca.analysis.modular.optimize import optimize
from fastlca.analysis.modular.trade_off import trade_off
from fastlca.core.outputs import level_positions
from fastlca.errors import FastLCAError
from fastlca.kernels.lanes import LANES
from fastlca.model.labels import find
from fastlca.report.tables import chain_table, optimum_tables
from fastlca.study.file import Study
from fastlca.study.keys import Settings
from fastlca.study.step import Step, Work, flat


def alternative_steps(study: Study, options: Settings) -> Iterator[Step]:
    category = _category(study, options)
    categories = list(dict.fromkeys([category, *study.categories]))
    given = options | {"category": category, "categories": categories, "draws": None}
    arguments, inputs = _given(given), _with_modules(study, _given(given))

    def rank(work: Work) -> pd.DataFrame:
        table = alternatives(study.system, study.modules, **arguments)
        count = table.attrs["count"]
        # As text, since a count can have more digits than JSON readers keep.
        table.attrs = {"category": category, "chains": count and count_text(count)}
        table.attrs |= study.database.categories.loc[category, ["name", "unit"]].to_dict()
        return table

    yield Step("alternatives", "Value chains", inputs, rank)
    if options["draws"] is None:
        return
    drawn = {"seed": study.settings["seed"], "categories": categories, **study.spreads}

    def draw(work: Work) -> pd.DataFrame:
        chains = work.earlier["alternatives"]
        sized = drawn | {"draws": work.count, "progress": work.progress}
        result = monte_carlo_chains(study.system, study.modules, options["demand"], chains, **sized)
        table = chain_table(result)
        return table.assign(chain=pd.DataFrame(chains).index.repeat(len(categories)))

    name, label, draws = "alternatives_monte_carlo", "Value chains on draws", options["draws"]
    yield Step(
        name, label, inputs | drawn | {"draws": draws}, draw, draws, LANES, counts_draws=True
    )


def optimum_steps(study: Study, options: Settings) -> Iterator[Step]:
    arguments = _given(options | {"category": _category(study, options)})

    @cache
    def tables() -> dict[str, pd.DataFrame]:
        best = optimize(study.system, study.modules, **arguments)
        return optimum_tables(study.database, best, study.categories)

    def make(name: str, work: Work) -> pd.DataFrame:
        return flat(tables()[name])

    inputs = _with_modules(study, arguments) | {"categories": study.categories}
    for name in ("impacts", "scaling", "flows", "stocks", "constraints"):
        if name != "stocks" or options["stocks"] or options["lifetimes"]:
            yield Step(f"optimum_{name}", f"Optimum, {name}", inputs, partial(make, name))


def trade_off_steps(study: Study, options: Settings) -> Iterator[Step]:
    def make(work: Work) -> pd.DataFrame:
        return flat(trade_off(study.system, study.modules, **_given(options)))

    yield Step("trade_off", "Trade-off", _with_modules(study, _given(options)), make)


def _category(study: Study, options: Settings) -> str:
    level_positions(study.database, "impact")
    table = study.database.categories
    return str(table.index[find(table, options["category"] or study.categories[0], "category")])


def _given(options: Settings) -> Settings:
    return {key: value for key, value in options.items() if value is not None}


def _with_modules(study: Study, arguments: Settings) -> Settings:
    if not study.modules:
        raise FastLCAError("it needs modules: add [[module]], or a file under `modules`.")
    return arguments | {"modules": [asdict(module) for module in study.modules]}
