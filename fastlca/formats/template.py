"""Tables to start from. Their numbers are made up."""

import os

from fastlca.errors import FastLCAError
from fastlca.formats.tables.writing import Cells, write_table
from fastlca.store.atomic import FilePath, as_path

_CO2 = "Carbon dioxide, fossil"
_EXCHANGE_HEADER = (
    "process", "type", "flow", "amount", "unit", "compartment", "location", "provider",
    "flow id", "distribution", "gsd", "sd", "minimum", "maximum", "comment", "pedigree", "formula",
)  # fmt: skip
_EXCHANGES: list[Cells] = [
    ("baking", "product", "bread", 1, "kg"),
    ("baking", "input", "flour", 700, "g", "", "", "", "", "normal", "", 20),
    ("baking", "emission", _CO2, 0.2, "kg", "air", "", "", "", "lognormal", 1.2),
    ("milling", "product", "flour", 1, "kg"),
    ("milling", "resource", "Water", 2, "l", "resource", "", "", "", "triangular", "", "", 1, 4),
    ("milling", "emission", _CO2, "", "kg", "air", *[""] * 10, "2.5 * fuel"),
    ("", "parameter", "fuel", 0.04, "kg", "", "", "", "", "uniform", "", "", 0.03, 0.05),
]
_EXCHANGE_REMARKS = (
    "The numbers above are made up. Replace the rows with your own.",
    "type: product / input / waste / avoided / emission / resource / cut-off / parameter",
    "An input names a product here or in the background. Add its location or provider or flow id.",
    "distribution: lognormal with gsd / normal with sd / uniform or triangular with both bounds",
    "pedigree: five scores such as (2 3 1 2 4) that widen the gsd",
    "A formula gives the amount from parameters. A parameter without a process is global.",
    "To put it on a background: fastlca import background.h5 THIS-FILE -o out.h5",
)
_METHOD_HEADER = (
    "method", "category", "category unit", "flow", "compartment", "factor", "unit",
    "flow id", "gsd", "total", "weight",
)  # fmt: skip
_FACTORS: list[Cells] = [
    ("mine", "warming", "kg CO2-eq", _CO2, "air", 1, "kg", "", "", 8000, 0.6),
    ("mine", "warming", "kg CO2-eq", "Methane, fossil", "air", 30, "kg", "", 1.2),
    ("mine", "water use", "m3", "Water", "resource", 1, "m3", "", "", 500, 0.4),
]
_METHOD_REMARKS = (
    "The numbers above are made up. Replace the rows with your own.",
    "A factor for a compartment also serves its subcompartments that have none.",
    "Give the total and the weight of a category on any one of its rows. Both may be left out.",
)


def write_template(path: FilePath, *, method: bool = False) -> None:
    """A table of exchanges, or of an impact method. A file that exists is never replaced."""
    if os.path.lexists(as_path(path)):
        raise FastLCAError(f"{path} exists, and a template never replaces a file.")
    header = _METHOD_HEADER if method else _EXCHANGE_HEADER
    rows = [
        (*row, *[""] * (len(header) - len(row))) for row in (_FACTORS if method else _EXCHANGES)
    ]
    write_table(path, header, rows, _METHOD_REMARKS if method else _EXCHANGE_REMARKS)
