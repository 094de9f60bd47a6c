"""The forms in which names and compartments are compared."""

import re
import unicodedata
from functools import lru_cache

_SILENT = {"", "elementary flows", "emission", "emissions", "unspecified", "(unspecified)"}
_RESOURCES = {"resources", "natural resource", "natural resources", "raw", "raw materials"}
# Words, numbers, and the signs that tell substances apart, as in "< 2.5 um" or "(-)-limonene".
_TOKEN = re.compile(r"[^\W\d_]+|\d+(?:\.\d+)?|\(-\)|[<>+%']")
# What SimaPro, older releases of ecoinvent or other tools write, and the common form.
_RESPELLINGS = [
    (re.compile(written), common)
    for written, common in (
        (r"^\[deleted\]|/(m3|kg)\b|, in ground$", ""),
        (r", biogenic$", ", non-fossil"),
        (r", land transformation$", ", from soil or biomass stock"),
        (r"^particulates(?=, [<>])", "particulate matter"),
        ("sulph", "sulf"),
        ("aluminum", "aluminium"),
        ("cesium", "caesium"),
    )
]


def plain(text: str) -> str:
    """The same for any case and spacing. Names that agree in this form are taken as one."""
    return " ".join(text.casefold().split())


def loose(text: str) -> str:
    """Names that agree only in this form stay apart, but are probably a slip in typing."""
    return plain(unicodedata.normalize("NFKC", text)).rstrip(".,;")


def words(text: str) -> list[str]:
    """Without case, accents and punctuation."""
    letters = unicodedata.normalize("NFKD", text.casefold())
    return _TOKEN.findall("".join(c for c in letters if not unicodedata.combining(c)))


@lru_cache(maxsize=2**16)
def substance_key(name: str) -> str:
    """The same for the ways in which tools spell a substance: "Zinc (II)" and "Zinc II"."""
    text = plain(name)
    for written, common in _RESPELLINGS:
        text = written.sub(common, text)
    return " ".join(words(text))


@lru_cache(maxsize=4096)
def compartment_levels(compartment: str) -> tuple[str, ...]:
    """Such that "Emissions/Emissions to air/unspecified" and "air" are the same."""
    levels: list[str] = []
    for text in re.split("/|::", compartment):
        level = re.sub("^emissions? to ", "", plain(text))
        level = "resource" if level in _RESOURCES else level
        if level not in _SILENT and level not in levels[-1:]:
            levels.append(level)
    return tuple(levels)


def name_key(name: str, compartment: str) -> tuple[str, ...]:
    return plain(name), *compartment_levels(compartment)
