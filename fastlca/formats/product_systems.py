"""Check the choice of a product system against all sources, of which one must hold it."""

from collections.abc import Sequence

from fastlca.errors import FastLCAError, listing
from fastlca.formats.records import Records


def check_product_system(sources: Sequence[Records], wanted: str | None, names: list[str]) -> None:
    if wanted is None:
        return
    holders = [source.notes.source for source in sources if source.product_system]
    if len(holders) > 1:
        raise FastLCAError(f"{listing(holders)}: each has the product system '{wanted}'. Name one.")
    if holders:
        return
    known = [
        f"'{name}' (id {key})" for source in sources for key, name in source.product_systems.items()
    ]
    choice = f"There are: {listing(known)}." if known else "Only openLCA's JSON-LD holds any."
    raise FastLCAError(f"{listing(names)}: there is no product system {wanted!r:.80}. {choice}")
