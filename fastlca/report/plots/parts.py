"""Contributions as bars."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from fastlca.report.captions import part_names, with_unit
from fastlca.report.plots import canvas

_KEYS = {
    "Adds to the result": canvas.BLUE,
    "Takes from it": canvas.ORANGE,
    "Remainder": canvas.GREY,
}


def contributions(result: Any, *, top: int = 15) -> Figure:
    """Rows beyond `top` join the remainder, so the bars still add up to the result."""
    table = canvas.table_from(result, "contributions", ["kind", "name", "contribution", "share"])
    is_part = (table["kind"] != "remainder").to_numpy()
    drawn = is_part & (np.cumsum(is_part) <= top)
    shown, others = table[drawn], table[~drawn]
    names, values, shares = part_names(shown), [*shown["contribution"]], [*shown["share"]]
    colours = [canvas.ORANGE if value < 0 else canvas.BLUE for value in values]
    if len(others):
        names.append("Remainder")
        values.append(others["contribution"].sum())
        shares.append(others["share"].sum(skipna=False))
        colours.append(canvas.GREY)
    about, title = table.attrs, "Contributions"
    if "total" in about:
        total = f"{canvas.number(about['total'], 4)} {about['unit']}".strip()
        title = (
            f"{about['name']} of {about['demand']}: {total}, by {about['group_by'] or about['by']}"
        )
    figure, axes = canvas.bar_rows(title, names, with_unit("Contribution", about.get("unit", "")))
    axes.barh(range(len(values)), values, 0.7, color=colours)
    if "lower" in table:
        # The ends of several parts do not add up, so a remainder has none.
        axes.hlines(range(len(shown)), shown["lower"], shown["upper"], color=canvas.INK)
        axes.set_xlabel(f"{axes.get_xlabel()}; lines span the interval of the draws")
    canvas.figures_beside(
        axes,
        [
            with_unit(canvas.number(value), "" if np.isnan(share) else canvas.percent(share))
            for value, share in zip(values, shares, strict=True)
        ],
    )
    if not values:
        canvas.note(axes, "Nothing contributes to this result.", (0, 0), (6, 0))
    if canvas.ORANGE in colours:
        keys = {name: colour for name, colour in _KEYS.items() if colour in colours}
        canvas.legend(figure, [Patch(color=colour) for colour in keys.values()], list(keys))
    return figure
