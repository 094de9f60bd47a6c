"""Conversion between common units, for sources that bring no table of their own."""

import re
from functools import lru_cache

_POUND, _MILE, _FOOT, _INCH, _YEAR = 0.45359237, 1609.344, 0.3048, 0.0254, 365.0
_NAUTICAL_MILE, _GALLON, _BTU = 1852.0, 3.785411784e-3, 1.05505585262e-3

# The spellings of ecoinvent, SimaPro, openLCA, ILCD and Brightway, separated by "|", and their size
# in the first unit of their group.
_GROUPS: list[dict[str, float]] = [
    {
        "kg|kilogram|kilogramme": 1,
        "g|gram|gramme": 1e-3,
        "mg|milligram": 1e-6,
        "ug|µg|μg|microgram": 1e-9,
        "ng|nanogram": 1e-12,
        "pg": 1e-15,
        "cg": 1e-5,
        "dg": 1e-4,
        "dag": 1e-2,
        "hg": 0.1,
        "t|Mg|tonne|metric ton|metric tonne": 1e3,
        "kt|kton|kilotonne": 1e6,
        "Mt|Mtn|Mton|megatonne": 1e9,
        "lb|lbs|lb av|pound": _POUND,
        "oz|oz av|ounce": _POUND / 16,
        "sh tn|short ton|tn.sh": 2000 * _POUND,
        "long tn|long ton|tn.lg": 2240 * _POUND,
    },
    {
        "MJ|megajoule": 1,
        "J|joule": 1e-6,
        "kJ|kilojoule": 1e-3,
        "GJ|gigajoule": 1e3,
        "TJ|terajoule": 1e6,
        "PJ|petajoule": 1e9,
        "Wh|watt hour": 3.6e-3,
        "kWh|kilowatt hour": 3.6,
        "MWh|megawatt hour": 3.6e3,
        "GWh|gigawatt hour": 3.6e6,
        "TWh|terawatt hour": 3.6e9,
        "kcal|kilocalorie": 4.1868e-3,
        "Btu": _BTU,
        "MMBtu": 1055.05585262,
        "toe": 41868,
        "tce": 29307.6,
    },
    {
        "m3|cubic meter": 1,
        "l|dm3|liter": 1e-3,
        "hl|hectoliter": 0.1,
        "dal": 1e-2,
        "dl": 1e-4,
        "cl": 1e-5,
        "ml|mL|cm3|milliliter|cubic centimeter": 1e-6,
        "ul|µl|μl|mm3": 1e-9,
        "Ml|megaliter": 1e3,
        "km3": 1e9,
        "cu in|in3": _INCH**3,
        "cu ft|ft3|cubic foot|cubic feet": _FOOT**3,
        "cu yd|yd3": 27 * _FOOT**3,
        "gal (US liq)|gal (US fl)|US gal": _GALLON,
        "US fl oz": _GALLON / 128,
        "gal (Imp)": 4.54609e-3,
        "bbl": 42 * _GALLON,
        "bsh (US)": 2150.42 * _INCH**3,
    },
    {"kW|kilowatt": 1, "W|watt": 1e-3, "MW|megawatt": 1e3, "GW|gigawatt": 1e6},
    {"m3*km": 1, "l*km": 1e-3, "m3*mi": _MILE / 1e3},
    {"Items*km": 1, "Items*mi": _MILE / 1e3},
    {"Nm3|normal cubic meter": 1},
    {"Sm3|standard cubic meter": 1},
    {
        "m|meter": 1,
        "um|µm|μm": 1e-6,
        "mm|millimeter": 1e-3,
        "cm|centimeter": 1e-2,
        "dm": 0.1,
        "km|kilometer": 1e3,
        "in|inch": _INCH,
        "ft|foot|feet": _FOOT,
        "yd|yard": 3 * _FOOT,
        "mi|mile": _MILE,
        "nmi|nautical mile": _NAUTICAL_MILE,
    },
    {
        "m2|qm|sqm|square meter": 1,
        "are": 100,
        "mm2": 1e-6,
        "cm2|square centimeter": 1e-4,
        "dm2": 1e-2,
        "ha|hectare": 1e4,
        "km2|square kilometer": 1e6,
        "in2|sq in": _INCH**2,
        "ft2|sq ft|square foot|square feet": _FOOT**2,
        "yd2|sq yd": 9 * _FOOT**2,
        "ac|acre": 43560 * _FOOT**2,
        "mi2|sq mi": _MILE**2,
    },
    {"h|hr|hour": 1, "s|second": 1 / 3600, "min|minute": 1 / 60, "d|day": 24, "a|yr|year": 8760},
    {
        "t*km|ton*km|tonne*km|ton kilometer|tonne kilometer|metric ton*km|metric ton kilometer": 1,
        "kg*km|kilogram kilometer": 1e-3,
        "kt*km": 1e3,
        "t*mi": _MILE / 1e3,
        "t*nmi": _NAUTICAL_MILE / 1e3,
        "lb*mi": _POUND * _MILE / 1e6,
    },
    {"p*km|person*km|person kilometer|passenger*km|passenger kilometer": 1, "p*mi": _MILE / 1e3},
    {"v*km|vehicle*km|vehicle kilometer": 1},
    {
        "m2*a|m2*year|m2*yr|m2*y|square meter-year": 1,
        "mm2*a": 1e-6,
        "cm2*a": 1e-4,
        "ha*a|ha*year|ha*yr|hectare-year": 1e4,
        "km2*a": 1e6,
        "ft2*a": _FOOT**2,
        "m2*d|m2*day": 1 / _YEAR,
    },
    {
        "m3*a|m3*year|m3*yr|m3*y|cubic meter-year": 1,
        "l*a": 1e-3,
        "cm3*a|cm3*y": 1e-6,
        "m3*d|m3*day": 1 / _YEAR,
        "l*d|l*day": 1e-3 / _YEAR,
    },
    {
        "m*a|m*year|m*yr|m*y|meter-year": 1,
        "km*a|km*year|km*y|kilometer-year": 1e3,
        "mi*a|mi*y": _MILE,
    },
    {
        "kg*d|kg*day|kilogram day": 1,
        "t*d": 1e3,
        "g*a": _YEAR / 1e3,
        "kg*a|kg*year": _YEAR,
        "t*a": 1e3 * _YEAR,
    },
    {
        "kBq|kilo Becquerel": 1,
        "Bq|Becquerel": 1e-3,
        "mBq": 1e-6,
        "uBq|µBq|μBq": 1e-9,
        "nBq": 1e-12,
        "MBq": 1e3,
        "GBq": 1e6,
        "Ci|curie": 3.7e7,
    },
    {"unit|Item(s)|item|p|pc|pcs|piece|Stück|Stk|number of items": 1, "Dozen(s)|dozen": 12},
    {"kg SWU|kg SW|kilogram separative work unit": 1},
    {"LU|livestock unit": 1},
    {"guest night": 1},
]
# Usual spellings of names that are metric in some tools and American in others. `conversion` does
# not guess at these; a reader whose format defines them translates them first.
METRIC_SPELLINGS = {"ton": "t"}

_PLAIN = str.maketrans("²³", "23", " *·⋅×.-_^")
_EXACT = {
    spelling.translate(_PLAIN): (group, float(size))
    for group, units in enumerate(_GROUPS)
    for spellings, size in units.items()
    for spelling in spellings.split("|")
}
# Case is all that tells these apart: milli from mega, or pico from peta.
_CASED = {"mg", "mbq", "ml", "mt", "mw", "pg"}
_FOLDED = {name.lower(): unit for name, unit in _EXACT.items() if name.lower() not in _CASED}
_WATER = re.compile(r"water(,|/|$)", re.IGNORECASE)
_WATER_DENSITY = 1000.0


def _known(unit: str) -> tuple[int, float] | None:
    """The group and the size. Words may be British, or plural."""
    name = unit.translate(_PLAIN)
    word = name.lower().replace("metre", "meter").replace("litre", "liter")
    singular = word.removesuffix("s") if len(word) > 3 else word
    return _EXACT.get(name) or _FOLDED.get(word) or _FOLDED.get(singular)


@lru_cache(maxsize=4096)
def conversion(source: str, target: str) -> float | None:
    """What to multiply an amount in `source` by to have it in `target`; None if unknown.

    An empty unit is taken to be the other one.
    """
    leading = {word for name in (source, target) for word in name.split()[:1]}
    source, target = source.translate(_PLAIN), target.translate(_PLAIN)
    if not source or not target or source == target:
        return 1.0
    first, second = _known(source), _known(target)
    if first and second:
        return first[1] / second[1] if first[0] == second[0] else None
    if first or second or source.lower() != target.lower():
        return None
    return None if len(leading) > 1 and min(leading).lower() in _CASED else 1.0


def equivalence(name: str, source: str, target: str) -> tuple[float, str] | None:
    """Between units that do not convert: the customary factor for this flow, and what it is."""
    if _WATER.match(name):
        reason = f"Water is taken at {_WATER_DENSITY:g} kg per m3."
        bridges = [("kg", "m3", 1 / _WATER_DENSITY, reason)]
    else:
        # Databases write plain m3 for gas at the reference conditions that they use throughout.
        bridges = [("m3", gas, 1.0, f"1 m3 is taken as 1 {gas}.") for gas in ("Nm3", "Sm3")]
    for one, other, size, reason in bridges:
        for start, end, factor in ((one, other, size), (other, one, 1 / size)):
            before, after = conversion(source, start), conversion(end, target)
            if before and after:
                return before * factor * after, reason
    return None


def standard_unit(name: str, unit: str) -> str:
    """The unit in which ecoinvent gives an elementary flow of this kind."""
    if (known := _known(unit)) is None:
        return unit
    first = next(iter(_GROUPS[known[0]])).partition("|")[0]
    return "m3" if first == "kg" and _WATER.match(name) else first
