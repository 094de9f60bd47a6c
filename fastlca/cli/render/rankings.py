"""Key issues and contributions, as their commands and `merge` print them."""

from typing import TYPE_CHECKING

from fastlca.cli.render.entries import show_entries
from fastlca.cli.render.messages import note
from fastlca.cli.render.outline import heading
from fastlca.cli.render.output import OutputFormat, show

if TYPE_CHECKING:
    import pandas as pd

_ROUNDED = ("total_index", "se", "share")


def show_indices(table: "pd.DataFrame", format: str, title: str) -> None:
    """The table of `key_issues` with draws."""
    _note_draws(table)
    if format != OutputFormat.TABLE:
        show(table, format)
    else:
        shown = table.assign(se=table["total_index_se"]).round(dict.fromkeys(_ROUNDED, 4))
        shown["known"] = shown["known"].map({True: "*", False: ""})
        figures = ["total_index", "se", "share", "known"]
        if (table["basis"] != "formula").any():
            figures.append("basis")
        if "row" in table:
            show_entries(shown, figures, format, title)
        else:
            labels = list(table)[: list(table).index("total_index")]
            show(shown[[*labels, *figures, "inputs"]], format, title=title)
    if known := table.attrs.get("known"):
        rows = "row" if known["rows"] == 1 else f"{known['rows']} rows"
        note(
            f"With the {rows} marked as known held at the stated amounts, the standard deviation "
            f"is {known['sd']:.4g} in place of {table.attrs['sd']:.4g}: {known['narrower']:.1%} "
            f"narrower (standard error {known['narrower_se']:.1%})."
        )


def show_parts(table: "pd.DataFrame", format: str) -> None:
    """The table of `contributions`, with or without draws."""
    from fastlca.report.captions import part_names

    title, shown = heading(table.attrs), ["name", "contribution", "share", "cumulative_share"]
    if "draws" in table.attrs:
        _note_draws(table)
        title += f", with {100 * table.attrs['interval']:g}% intervals"
        shown = ["name", "contribution", "mean", "lower", "upper", "largest"]
    if format == OutputFormat.TABLE:
        table = table.assign(name=part_names(table))[shown]
        table = table.round(dict.fromkeys(("share", "cumulative_share", "largest"), 4))
        table = table.rename(columns={"cumulative_share": "cumulative"})
    show(table, format, title=title)


def _note_draws(table: "pd.DataFrame") -> None:
    note(f"{table.attrs['draws']:,} draws with seed {table.attrs['seed']}.")
