"""Value chains, best first, split by their contributions if the table has them."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from fastlca.analysis.modular.alternatives import count_text
from fastlca.core.system import System
from fastlca.errors import FastLCAError
from fastlca.model.labels import find
from fastlca.report.captions import with_unit
from fastlca.report.plots import canvas

_COLOURS = [canvas.BLUE, canvas.ORANGE, canvas.GREEN, canvas.YELLOW, canvas.VERMILION]
_COLOURS += [canvas.SKY, canvas.PURPLE]


def chains(result: Any, *, top: int = 15, system: System | None = None) -> Figure:
    whole = canvas.table_from(result, "alternatives", [])
    key = whole.attrs.get("category")
    modules = _columns(whole, "module:")
    if key not in whole or not modules.shape[1]:
        raise FastLCAError("This plot takes the table from `alternatives`, with its `attrs`.")
    name, unit = str(key), ""
    if system is not None:
        categories = system.database.categories
        name, unit = categories.iloc[find(categories, key, "category")][["name", "unit"]]
    table, modules = whole.head(top), modules.head(top)
    # A module that is in every chain says nothing about the choice.
    varies = modules.nunique(dropna=False) > 1
    if varies.any():
        modules = modules.loc[:, varies]
    names = [f"{' + '.join(row.dropna())} [{chain}]" for chain, row in modules.iterrows()]
    count = whole.attrs.get("count")
    among = "" if count is None else f" of {count_text(count)}"
    title = f"{len(table):,}{among} value chains, ranked by {name}"
    figure, axes = canvas.bar_rows(title, names, with_unit(name, unit))
    scores, parts = table[key].to_numpy(), _columns(table, "contribution:")
    if parts.shape[1]:
        keys = _stack(axes, parts)
        total = axes.plot(scores, range(len(table)), "D", color="white", mec=canvas.INK, ms=5)[0]
        canvas.legend(figure, [*keys.values(), total], [*keys, "Score"], 3)
    else:
        axes.barh(range(len(table)), scores, 0.7, color=canvas.BLUE)
    canvas.figures_beside(axes, [canvas.number(score, 4) for score in scores])
    return figure


def _columns(table: pd.DataFrame, prefix: str) -> pd.DataFrame:
    names = {name: name[len(prefix) :] for name in table if str(name).startswith(prefix)}
    return table[list(names)].rename(columns=names)


def _stack(axes: Axes, parts: pd.DataFrame) -> dict[str, Any]:
    """Burdens go right and credits left. The largest parts get the colours; the rest are grey."""
    sizes = parts.abs().sum().sort_values(ascending=False, kind="stable")
    order = sizes.index[sizes > 0]
    layers = [(name, parts[[name]], colour) for name, colour in zip(order, _COLOURS, strict=False)]
    others = order[len(_COLOURS) :]
    if len(others):
        layers.append((f"({len(others):,} more)", parts[others], canvas.GREY))
    keys, ends = {}, np.zeros((2, len(parts)))
    for name, columns, colour in layers:
        for end, side in zip(ends, (columns.clip(lower=0), columns.clip(upper=0)), strict=True):
            widths = side.sum(axis=1).to_numpy()
            keys[name] = axes.barh(
                range(len(parts)), widths, 0.7, end.copy(), color=colour, ec="white", lw=0.5
            )
            end += widths
    axes.use_sticky_edges = False
    return keys
