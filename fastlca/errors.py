"""The exception and the warning that fastlca raises, and the making of their messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager


class FastLCAError(Exception):
    """A refusal. The message names the cause and, where there is one, the file and the place."""


class FastLCAWarning(UserWarning):
    """The result stands, but something about it needs the user's attention."""


def listing(items: Iterable[object], limit: int = 8) -> str:
    """Join the first items for a message, and count the others."""
    texts = [str(item) for item in items]
    rest = f"; and {len(texts) - limit:,} more" if len(texts) > limit else ""
    return "; ".join(texts[:limit]) + rest


@contextmanager
def refusals_at(place: object) -> Iterator[None]:
    """Start the message of any refusal in the block with this place."""
    try:
        yield
    except FastLCAError as error:
        # Its class is kept, since that decides a command's exit code.
        raise type(error)(f"{place}: {error}") from None
