"""Set users' text as it was written, in fonts that have its characters."""

import functools
import textwrap
import unicodedata
import warnings
from contextlib import suppress

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from fastlca.errors import FastLCAWarning, listing

# It comes with matplotlib, so figures look alike everywhere.
_FAMILY = "DejaVu Sans"


def wrapped(text: str, width: int, lines: int = 3) -> str:
    """At most so many lines. A longer text loses its middle, since names differ at their ends."""
    text = " ".join(str(text).split())
    wide = sum(map(_extra_width, text))
    width = max(4, round(width * len(text) / (len(text) + wide))) if text else width
    found, kept = textwrap.wrap(text, width), min(len(text), width * lines)
    while len(found) > lines:
        kept -= 2
        found = textwrap.wrap(f"{text[: kept // 2]}…{text[len(text) - kept // 2 :]}", width)
    return "\n".join(found)


def _extra_width(character: str) -> float:
    """Wide characters take two columns, and capitals more than their share."""
    if unicodedata.east_asian_width(character) in ("W", "F"):
        return 1
    return 0.25 if character.isupper() else 0


def set_as_text(figure: Figure) -> None:
    """No `$` starts a formula. A character that no font has is spelt out, with a warning."""
    missing: dict[str, None] = {}
    for text in figure.findobj(Text):
        families, characters = {_FAMILY: None}, []
        for character in text.get_text():
            control = character != "\n" and unicodedata.category(character) in ("Cc", "Cs")
            family = None if control else _family_with(character)
            if family:
                families[family] = None
            else:
                character = ascii(character)[1:-1]
                if not control:
                    missing[character] = None
            characters.append(character)
        text.set(text="".join(characters), parse_math=False, usetex=False, fontfamily=[*families])
    if missing:
        warnings.warn(
            f"No installed font has these characters, so the plot spells them out: "
            f"{listing(missing)}. A font such as Noto Sans CJK may have them.",
            FastLCAWarning,
            stacklevel=4,
        )


@functools.cache
def _family_with(character: str) -> str | None:
    if character.isascii():
        return _FAMILY
    regular = {
        entry.name
        for entry in font_manager.fontManager.ttflist
        # The TeX fonts put symbols in letters' places, and Last Resort has a box for everything.
        if (entry.weight, entry.style, entry.stretch) == (400, "normal", "normal")
        and not entry.name.startswith(("cm", "Last Resort", "STIXNonUni"))
    }
    for family in (_FAMILY, *sorted(regular, key=lambda name: ("Sans" not in name, name))):
        if ord(character) in _characters(family):
            return family
    return None


@functools.cache
def _characters(family: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError, ValueError):
        wanted = font_manager.FontProperties(family=[family])
        font = FT2Font(font_manager.findfont(wanted, fallback_to_default=False))
        if font.scalable:
            return frozenset(font.get_charmap())
    return frozenset()
