"""The columns and the types of row of the plain table."""

from fastlca.formats.records import Use
from fastlca.model.entries import Role

UNCERTAINTY_COLUMNS = (
    "distribution", "gsd", "sd", "minimum", "maximum", "mode", "pedigree",
    "loc", "scale", "shape", "negative",
)  # fmt: skip
COLUMNS = (
    "process", "process id", "process location", "process category", "type",
    "category", "category id", "category unit", "method",
    "flow", "flow id", "amount", "formula", "unit", "location", "compartment",
    "provider", "provider id", "database",
    *UNCERTAINTY_COLUMNS,
    "multiplier", "variable", "allocation", "mass", "price", "total", "weight", "set", "comment",
)  # fmt: skip
REMARKS = ("comments", "note", "notes", "remark", "remarks", "source", "description")
ALIASES = {
    **dict.fromkeys(("activity", "process name", "activity name"), "process"),
    **dict.fromkeys(("name", "flow name", "exchange", "substance"), "flow"),
    **dict.fromkeys(("factor", "cf", "quantity", "value"), "amount"),
    "amount formula": "formula",
    "id": "flow id",
    "product id": "flow id",
    "impact category": "category",
    "uncertainty": "distribution",
    **dict.fromkeys(("pedigree matrix", "pedigree scores"), "pedigree"),
    "min": "minimum",
    "max": "maximum",
    "units": "unit",
}

USES = {
    "product": Use.FUNCTION,
    "production": Use.FUNCTION,
    "input": Use.INPUT,
    "waste": Use.WASTE,
    "avoided": Use.AVOIDED,
    "cut-off": Use.INPUT,
    "emission": Use.EMISSION,
    "resource": Use.RESOURCE,
    "elementary": Use.ELEMENTARY,
}
PARAMETER = "parameter"
METHOD_TYPES = ("factor", "total", "weight")

# An export lists its labels, in matrix order: the type of row, and the column of each label.
DEFINITIONS = {
    "processes": (
        "define process",
        {
            "id": "process id",
            "name": "process",
            "location": "process location",
            "category": "process category",
        },
    ),
    "products": (
        "define product",
        {"id": "flow id", "name": "flow", "unit": "unit", "location": "location"},
    ),
    "flows": (
        "define flow",
        {"id": "flow id", "name": "flow", "unit": "unit", "compartment": "compartment"},
    ),
    "categories": (
        "define category",
        {"id": "category id", "name": "category", "unit": "category unit", "method": "method"},
    ),
}
METADATA = "metadata"
# The other rows of an export: their input, the sign from the amount to the entry, and the role.
ENTRY_TYPES = {
    "product": ("technosphere", 1.0, Role.PRODUCTION),
    "input": ("technosphere", -1.0, Role.INPUT),
    "avoided": ("technosphere", 1.0, Role.SUBSTITUTION),
    "matrix entry": ("technosphere", 1.0, Role.OTHER),
    "elementary": ("biosphere", 1.0, Role.OTHER),
    "emission": ("biosphere", 1.0, Role.OTHER),
    "resource": ("biosphere", 1.0, Role.OTHER),
    "factor": ("characterization", 1.0, Role.OTHER),
    "flow total": ("intervention_totals", 1.0, Role.OTHER),
    "total": ("category_totals", 1.0, Role.OTHER),
    "weight": ("weights", 1.0, Role.OTHER),
    "demand deviation": ("demand", 1.0, Role.OTHER),
}


def label_column(kind: str, name: str) -> str:
    """The column of a label that only some databases have."""
    return f"{kind}: {name}"
