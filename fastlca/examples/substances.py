"""The elementary flows and impact categories of the synthetic database.

The factors are round numbers of the size that real methods have. They are no method to work with.
"""

from enum import Enum
from typing import NamedTuple

CLIMATE = "climate change"
ACIDIFICATION = "acidification"
PARTICLES = "particulate matter"
FRESHWATER = "freshwater eutrophication"
MARINE = "marine eutrophication"
TERRESTRIAL = "terrestrial eutrophication"
OZONE_LAYER = "ozone depletion"
SMOG = "ozone formation"
RADIATION = "ionising radiation"
ECOTOXICITY = "freshwater ecotoxicity"
CANCER = "human toxicity, cancer"
TOXICITY = "human toxicity, other"
LAND = "land use"
WATER = "water use"
FUELS = "fossil resources"
MINERALS = "mineral resources"

UNITS = {
    CLIMATE: "kg CO2-eq",
    ACIDIFICATION: "mol H+-eq",
    PARTICLES: "disease incidence",
    FRESHWATER: "kg P-eq",
    MARINE: "kg N-eq",
    TERRESTRIAL: "mol N-eq",
    OZONE_LAYER: "kg CFC-11-eq",
    SMOG: "kg NMVOC-eq",
    RADIATION: "kBq U235-eq",
    ECOTOXICITY: "CTUe",
    CANCER: "CTUh",
    TOXICITY: "CTUh",
    LAND: "points",
    WATER: "m3-eq",
    FUELS: "MJ",
    MINERALS: "kg Sb-eq",
}
# Four categories are also given in parts, by the flows' group. That makes 25, as in EF 3.1.
PARTS = (
    *((CLIMATE, group) for group in ("fossil", "biogenic", "land use")),
    *(
        (whole, group)
        for whole in (ECOTOXICITY, CANCER, TOXICITY)
        for group in ("inorganics", "organics")
    ),
)

# A medium's compartments, the most common first.
COMPARTMENTS = {
    "air": ("air", "urban air", "rural air"),
    "water": ("surface water", "groundwater", "sea water"),
    "soil": ("farm soil", "industrial soil"),
    "resource": ("resource",),
}


class Origin(Enum):
    """What a power plant's exchange of a substance is in proportion to."""

    FOSSIL_FUEL = 0
    SMOKE = 1
    REACTOR = 2
    OTHER = 3


class Substance(NamedTuple):
    name: str
    medium: str
    amount: float  # typical, for a kilogram of an ordinary good or for 2 kWh from hard coal
    factors: dict[str, float]
    origin: Origin = Origin.OTHER
    group: str = "inorganics"
    unit: str = "kg"


_FOSSIL, _SMOKE, _REACTOR = Origin.FOSSIL_FUEL, Origin.SMOKE, Origin.REACTOR
_NITROGEN_OXIDES = {ACIDIFICATION: 0.74, PARTICLES: 2e-6, MARINE: 0.39, TERRESTRIAL: 4.3, SMOG: 1}
_AMMONIA = {ACIDIFICATION: 3, PARTICLES: 2e-5, MARINE: 0.09, TERRESTRIAL: 13, ECOTOXICITY: 130}

# The most common first. The smallest database has 33 flows, and must have them all.
SUBSTANCES = (
    Substance("carbon dioxide, fossil", "air", 1.7, {CLIMATE: 1}, _FOSSIL, "fossil"),
    Substance("methane, fossil", "air", 4e-3, {CLIMATE: 30, SMOG: 0.01}, _FOSSIL, "fossil"),
    Substance("nitrogen oxides", "air", 3e-3, _NITROGEN_OXIDES, _SMOKE),
    Substance("sulfur dioxide", "air", 4e-3, {ACIDIFICATION: 1.3, PARTICLES: 8e-6}, _SMOKE),
    Substance("fine particles", "air", 3e-4, {PARTICLES: 2.4e-4}, _SMOKE),
    Substance("nitrous oxide", "air", 1e-4, {CLIMATE: 273}, _SMOKE, "fossil"),
    Substance("ammonia", "air", 1e-4, _AMMONIA, _SMOKE),
    Substance("carbon monoxide", "air", 1e-3, {SMOG: 0.05}, _SMOKE),
    Substance("volatile organic compounds", "air", 5e-4, {SMOG: 1}, _SMOKE, "organics"),
    Substance("fresh water", "resource", 0.01, {WATER: 43}, unit="m3"),
    Substance("hard coal", "resource", 0.5, {FUELS: 19}, _FOSSIL),
    Substance("natural gas", "resource", 0.15, {FUELS: 36}, _FOSSIL, unit="m3"),
    Substance("crude oil", "resource", 0.1, {FUELS: 43}, _FOSSIL),
    Substance("land occupation", "resource", 0.05, {LAND: 100}, unit="m2 year"),
    Substance("nitrate", "water", 2e-3, {MARINE: 0.23}),
    Substance("phosphate", "water", 8e-4, {FRESHWATER: 0.33}),
    Substance("chloride", "water", 0.01, {ECOTOXICITY: 300}),
    Substance("zinc", "water", 1e-5, {ECOTOXICITY: 4e4, TOXICITY: 1e-4}),
    Substance("chromium VI", "water", 1e-6, {ECOTOXICITY: 1e4, CANCER: 1e-4}),
    Substance("mercury", "air", 2e-8, {CANCER: 1e-3, TOXICITY: 0.1}, _SMOKE),
    Substance("lead", "air", 3e-7, {CANCER: 3e-5, TOXICITY: 1e-2}, _SMOKE),
    Substance("benzene", "air", 2e-5, {CANCER: 5e-7, TOXICITY: 1e-7}, _SMOKE, "organics"),
    Substance("benzo(a)pyrene", "air", 5e-8, {CANCER: 1e-3}, _SMOKE, "organics"),
    Substance("phenol", "water", 1e-5, {ECOTOXICITY: 2e4}, group="organics"),
    Substance("methane, biogenic", "air", 2e-4, {CLIMATE: 27, SMOG: 0.01}, group="biogenic"),
    Substance("carbon dioxide, from land use", "air", 5e-3, {CLIMATE: 1}, group="land use"),
    Substance("carbon dioxide, into soil", "resource", 4e-3, {CLIMATE: -1}, group="land use"),
    Substance("halon 1301", "air", 1e-9, {OZONE_LAYER: 15, CLIMATE: 7200}, group="fossil"),
    Substance("radon-222", "air", 60, {RADIATION: 1e-3}, _REACTOR, unit="kBq"),
    Substance("carbon-14", "air", 3e-3, {RADIATION: 10}, _REACTOR, unit="kBq"),
    Substance("copper in ore", "resource", 1e-3, {MINERALS: 1.4e-3}),
    Substance("gold in ore", "resource", 2e-8, {MINERALS: 52}),
)


class Family(NamedTuple):
    """Numbered trace substances, which make up the long tail of the flows."""

    name: str
    medium: str
    share: float  # of the numbered substances
    categories: tuple[str, ...]
    group: str = "inorganics"
    unit: str = "kg"


FAMILIES = (
    Family("organic compound", "air", 0.17, (SMOG, ECOTOXICITY, CANCER, TOXICITY), "organics"),
    Family("pesticide", "soil", 0.28, (ECOTOXICITY, TOXICITY), "organics"),
    Family("metal compound", "water", 0.12, (ECOTOXICITY, CANCER, TOXICITY)),
    Family("halocarbon", "air", 0.035, (CLIMATE, OZONE_LAYER), "fossil"),
    Family("radionuclide", "water", 0.04, (RADIATION,), unit="kBq"),
    Family("mineral", "resource", 0.1, (MINERALS,)),
    Family("land type", "resource", 0.1, (LAND,), unit="m2 year"),
    Family("salt", "water", 0.155, ()),
)
