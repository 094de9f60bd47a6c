"""Where the technosphere matrix has entries, in supply-chain order."""

import math
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import ListedColormap, LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from fastlca.core.system import System
from fastlca.errors import FastLCAError
from fastlca.model.database import Database
from fastlca.report.plots import canvas
from fastlca.report.plots.lettering import wrapped

# Entries are counted into an image, so a file's size does not grow with their number.
_PIXELS = 400
_NAMED = 30
_OUTLINED = 30
_BLUES = ListedColormap(colormaps["Blues"](np.linspace(0.45, 1, 64))).with_extremes(bad="white")


def spy(result: Any) -> Figure:
    system = System(result) if isinstance(result, Database) else result
    if not isinstance(system, System):
        raise FastLCAError(
            f"This plot takes a System or a Database, not a {type(result).__name__}."
        )
    database, ordering = system.database, system.ordering
    cells, size = ordering.arrange(database.technosphere).tocoo(), len(ordering.products)
    step = math.ceil(size / _PIXELS)
    pixels = math.ceil(size / step)
    counts = np.bincount(cells.row // step * pixels + cells.col // step, minlength=pixels**2)
    title = f"The technosphere in supply-chain order: {size:,} processes, {cells.nnz:,} entries"
    figure = canvas.new_figure(title, min(7.8, 2 + 0.4 * size))
    axes = figure.add_subplot()
    image = axes.imshow(
        np.ma.masked_equal(counts.reshape(pixels, pixels), 0),
        cmap=_BLUES if step > 1 else ListedColormap([canvas.BLUE]).with_extremes(bad="white"),
        norm=LogNorm(1, max(counts.max(), 2)),
        extent=(-0.5, pixels * step - 0.5, pixels * step - 0.5, -0.5),
        interpolation="none",
    )
    axes.set(xlim=(-0.5, size - 0.5), ylim=(size - 0.5, -0.5), aspect="auto")
    whole = StrMethodFormatter("{x:,.0f}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set(major_locator=MaxNLocator(integer=True), major_formatter=whole)
    if size <= _NAMED:
        canvas.style(axes, x="Process, by the number of its product")
        names = database.products["name"].iloc[ordering.products]
        canvas.name_rows(axes, [f"{wrapped(name, 40, 1)}  [{n}]" for n, name in enumerate(names)])
        axes.set(xticks=range(size), ylim=(size - 0.5, -0.5), aspect="equal")
        for lines in (axes.hlines, axes.vlines):
            lines(np.arange(size - 1) + 0.5, -0.5, size - 0.5, color="white")
    else:
        canvas.style(axes, x="Processes: consumers first, suppliers last", y="Products")
    axes.spines[:].set(visible=True, color=canvas.GREY)
    if step > 1:
        ticks = LogLocator(subs=(1, 2, 5))
        bar = figure.colorbar(image, ax=axes, shrink=0.6, ticks=ticks, format=whole)
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
        bar.ax.tick_params(labelsize=canvas.SMALL, labelcolor=canvas.INK)
        words = f"Entries in a square of {step:,} × {step:,}"
        bar.set_label(words, fontsize=canvas.SMALL, color=canvas.INK)
    _outline_loops(figure, axes, ordering.loops)
    return figure


def _outline_loops(figure: Figure, axes: Any, loops: Any) -> None:
    sizes = loops[:, 1] - loops[:, 0]
    pen: dict[str, Any] = {
        "fill": False,
        "edgecolor": canvas.VERMILION,
        "linewidth": 1.5,
        "zorder": 3,
        "clip_on": False,
    }
    for loop in np.argsort(-sizes, kind="stable")[:_OUTLINED]:
        corner = loops[loop, 0] - 0.5
        axes.add_patch(Rectangle((corner, corner), sizes[loop], sizes[loop], **pen))
    if len(loops):
        some = f"The {_OUTLINED} largest of " if len(loops) > _OUTLINED else ""
        words = f"{some}{len(loops):,} loops; the largest has" if len(loops) > 1 else "A loop of"
        canvas.legend(figure, [Patch(**pen)], [f"{words} {sizes.max():,} processes"])
