"""How often each alternative is lower than each other one."""

from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from fastlca.analysis.comparison.compare import compare
from fastlca.analysis.comparison.comparison import Comparison
from fastlca.report.plots import canvas
from fastlca.report.plots.lettering import wrapped
from fastlca.report.plots.sampled import sampled

_USUAL_ALTERNATIVES = 12


def discernibility(
    result: Any, *, output: str | None = None, top: int | None = None, margin: float = 0.0
) -> Figure:
    data = sampled(result, output, top, _USUAL_ALTERNATIVES)
    comparison = result if isinstance(result, Comparison) else compare(result)
    count = len(data.labels)
    shares = comparison.discernibility(data.key, margin=margin).to_numpy()[:count, :count]
    title = (
        f"{data.name}: how often the row is lower than the column, in {len(data.samples):,} draws"
    )
    figure = canvas.new_figure(title, 1.3 + 0.5 * max(count, 3))
    axes = figure.add_subplot()
    # One hue from light to dark, which needs no colour vision.
    colours = colormaps["Blues"].with_extremes(bad="#E4E4E4")
    edges = np.arange(count + 1) - 0.5
    cells = axes.pcolormesh(
        edges, edges, 100 * shares, cmap=colours, vmin=0, vmax=100, edgecolors="white"
    )
    canvas.style(axes, x="Alternative")
    names = [f"{wrapped(label, 46)}  [{row}]" for row, label in enumerate(data.labels)]
    canvas.name_rows(axes, names)
    size = min(canvas.SMALL + 1, 105 / count)
    axes.set_xticks(range(count), [f"[{column}]" for column in range(count)], fontsize=size)
    axes.set_ylim(count - 0.5, -0.5)
    for row, column in np.argwhere(~np.isnan(shares)):
        share = shares[row, column]
        ink = "white" if share > 0.6 else canvas.INK
        axes.text(column, row, _rounded(share), ha="center", va="center", color=ink, size=size)
    bar = figure.colorbar(cells, ax=axes, aspect=10 + 2 * count)
    bar.ax.tick_params(labelsize=canvas.SMALL, labelcolor=canvas.INK)
    words = f"Lower by over {canvas.percent(margin)}" if margin else "Lower"
    bar.set_label(f"{words} (% of draws)", fontsize=canvas.SMALL, color=canvas.INK)
    return figure


def _rounded(share: float) -> str:
    """Only always is 100%, and only never is 0%."""
    if 0 < share < 0.01:
        return "<1%"
    return ">99%" if 0.99 < share < 1 else f"{share:.0%}"
