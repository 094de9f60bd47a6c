"""Reference flows that go the other way than a function does."""

from fastlca.formats.records import Exchange, Process, Use, place_of
from fastlca.model.notes import Notes


def take_as_function(process: Process, exchange: Exchange, notes: Notes) -> None:
    """A process that uses up scrap can be calculated per unit of scrap, but supplies none."""
    message = (
        "The reference flow is a product input or a waste output. It is the function, but "
        "supplies only the exchanges that name this process."
    )
    notes.add("unusual reference flow", place_of(process, exchange), message)
    exchange.use, exchange.named_only = Use.FUNCTION, True
