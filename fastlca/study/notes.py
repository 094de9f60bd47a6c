"""Keep the warnings of a piece of work, for the record, the report and a resumed run."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from fastlca.errors import FastLCAWarning

_MOST_WARNINGS = 10


@contextmanager
def noting_warnings(notes: list[str]) -> Iterator[None]:
    """Add the block's first few warnings to `notes`, and give them when it ends."""
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", FastLCAWarning)
            yield
    finally:
        own = [one for one in caught if issubclass(one.category, FastLCAWarning)]
        texts = list(dict.fromkeys(str(one.message) for one in own))
        if len(texts) > _MOST_WARNINGS:
            texts[_MOST_WARNINGS:] = [f"There are {len(texts) - _MOST_WARNINGS:,} more warnings."]
        notes += [text for text in texts if text not in notes]
        for text in texts:
            warnings.warn(text, FastLCAWarning, stacklevel=3)
        for one in caught:
            if not issubclass(one.category, FastLCAWarning):
                warnings.warn_explicit(one.message, one.category, one.filename, one.lineno)
