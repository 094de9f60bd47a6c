"""The report's sections on modules and on the whole database."""

from collections.abc import Iterator

import pandas as pd

from fastlca.core.system import System
from fastlca.report.exports import with_names
from fastlca.report.html.blocks import Block, Section
from fastlca.report.study_result import StudyResult

_CHAINS, _PRODUCTS, _MOST_COLUMNS = 10, 20, 10


def value_chains(result: StudyResult, system: System) -> Iterator[Section]:
    if (chains := result.tables.get("alternatives")) is None:
        return
    about = chains.attrs
    modules = chains.filter(regex="^module:").head(50).itertuples(index=False)
    words = [" + ".join(dict.fromkeys(name for name in row if pd.notna(name))) for row in modules]
    table = pd.DataFrame({"chain": chains.index, "score": chains[about["category"]].to_numpy()})
    table = table.assign(modules=pd.Series(words), unit=about["unit"])
    if (drawn := result.tables.get("alternatives_monte_carlo")) is not None:
        rows = drawn[drawn["id"] == about["category"]]
        table = table.merge(rows[["chain", "lower", "upper", "lowest"]], "left", "chain")
    columns = {"chain": "Chain", "modules": "Modules", "score": "Score", "unit": "Unit"}
    columns |= {"lower": "2.5%", "upper": "97.5%", "lowest": "Lowest in draws"}
    block = Block().with_picture("chains", chains, top=_CHAINS, system=system, title="")
    among = f" of {about['chains']}" if about["chains"] else ""
    lead = f"The best {len(chains):,}{among} value chains in {about['name']}, lowest first."
    names = [name for name in result.tables if name.startswith("alternatives")]
    yield Section("Value chains", lead, [block.with_table(table, columns)], names)


def optimum(result: StudyResult, system: System) -> Iterator[Section]:
    blocks, names = [], [name for name in result.tables if name.startswith("optimum_")]
    for name in names:
        table, heading = result.tables[name], name.removeprefix("optimum_").capitalize()
        if heading == "Scaling":
            table, heading = table[table["scaling"] > 0], "The modules that run"
        columns = {key: key.replace("_", " ").capitalize() for key in table if key != "id"}
        blocks.append(Block(heading).with_table(table, columns))
    if blocks:
        lead = (
            "The mix of modules with the least of the first impact. A shadow price is the change "
            "in that impact for each unit by which a bound rises."
        )
        yield Section("Optimum", lead, blocks, names)


def trade_off(result: StudyResult, system: System) -> Iterator[Section]:
    if (table := result.tables.get("trade_off")) is not None:
        table = with_names("trade_off", table.loc[:, (table != 0).any()], system.database)
        block = Block().with_table(table.iloc[:, :_MOST_COLUMNS])
        if table.shape[1] > _MOST_COLUMNS:
            block.notes.append(f"The table shows {_MOST_COLUMNS} of {table.shape[1]:,} columns.")
        lead = "The corners of the front on which one category can fall only if the other rises."
        yield Section("Trade-off", lead, [block], ["trade_off"])


def whole_database(result: StudyResult, system: System) -> Iterator[Section]:
    tables, database = result.tables, system.database
    names = [name for name in ("scores", "score_variances", "monte_carlo_scores") if name in tables]
    if not names:
        return
    table, category = database.products[["name", "location", "unit"]].copy(), None
    for name in names:
        if name == "monte_carlo_scores":
            category = tables[name].index[0][1]
            rows = tables[name].xs(category, level=1)
            table = table.assign(value=rows["static"], lower=rows["lower"], upper=rows["upper"])
        else:
            category, first = tables[name].columns[0], tables[name].iloc[:, 0]
            table["value" if name == "scores" else "sd"] = first if name == "scores" else first**0.5
    label, unit = database.categories.loc[category, ["name", "unit"]]
    table = table.sort_values("value" if "value" in table else "sd", ascending=False)
    columns = {"name": "Product", "location": "Location", "unit": "Per", "value": "Score"}
    columns |= {"sd": "Taylor SD", "lower": "Lower end", "upper": "Upper end"}
    lead = f"{label}{f' in {unit}' * bool(unit)}, for one unit of each product, highest first."
    block = Block().with_table(table, columns, most=_PRODUCTS)
    yield Section("All products", lead, [block], names, ["Shown: the first category."])
