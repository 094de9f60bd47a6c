"""What a database holds, in brief: shared by `import` and `info`."""

import textwrap
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

    from fastlca.model.database import Database

_EXAMPLE_LENGTH = 200


def counts(database: "Database") -> dict[str, int]:
    """The main sizes."""
    from fastlca.model.parameters import drawn_count
    from fastlca.model.places import is_whole

    entries, parameters = database.entries, len(database.parameters)
    return {
        "processes": len(database.processes),
        "products": len(database.products),
        "flows": int(is_whole(database.flows).sum()),
        "categories": len(database.categories),
        "exchanges": len(entries["technosphere"]) + len(entries["biosphere"]),
        "distributions": drawn_count(database),
        **({"parameters": parameters} if parameters else {}),
    }


def note_summary(database: "Database") -> "pd.DataFrame":
    """The number of notes of each kind, most frequent first, with the first as an example."""
    notes = database.notes
    first = notes.drop_duplicates("kind")
    summary = first.assign(
        count=first["kind"].map(notes["kind"].value_counts()),
        example=list(map(_example, first["place"], first["message"])),
    )
    return summary[["kind", "count", "example"]].sort_values(
        "count", ascending=False, kind="stable"
    )


def _example(place: str, message: str) -> str:
    """The message matters most, so the place gets the room that it leaves."""
    message = textwrap.shorten(message, _EXAMPLE_LENGTH * 2 // 3, placeholder=" ...")
    place = textwrap.shorten(place, _EXAMPLE_LENGTH - len(message), placeholder=" ...")
    return f"{place}: {message}" if place else message
