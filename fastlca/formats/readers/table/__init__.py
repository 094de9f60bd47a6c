"""Tables with a header: exchanges, and impact methods in several layouts."""

from collections import defaultdict

from fastlca.errors import FastLCAError
from fastlca.formats.dialects import TABLE
from fastlca.formats.parameters import Scope
from fastlca.formats.pedigree import Pedigrees
from fastlca.formats.readers.table.exported import is_export, read_export
from fastlca.formats.readers.table.layout import ALIASES, COLUMNS
from fastlca.formats.readers.table.methods import Methods, read_brightway, read_ecoinvent
from fastlca.formats.readers.table.typed import read_typed
from fastlca.formats.records import Records
from fastlca.formats.sources import Source
from fastlca.formats.tables import Sheet, Table, column_key, read_sheets
from fastlca.formats.tables.sheets import OLD_WORKBOOK, previews
from fastlca.formats.tables.table import MAX_TITLE_ROWS, header_keys, missing_header
from fastlca.model.database import Database
from fastlca.model.notes import Notes, warn_once_per_kind
from fastlca.model.progress import Progress

NAME = "table"
# Last, since it also explains what is wrong with a table that no format knows.
PRIORITY = -30

# The first layout whose columns a header has is its layout.
_LAYOUTS = (
    ("scenarios", {"from activity name", "to activity name"}),
    ("scenarios", {"scenario"}),
    ("scenarios", {"input", "row", "column"}),
    ("scenarios", {"type", "row", "column"}),
    ("parameter scenarios", {"name", "group"}),
    ("ecoinvent", {"method", "category", "indicator", "name", "compartment"}),
    ("indicators", {"method", "category", "indicator"}),
    ("plain", {"process", "type", "amount"}),
    ("plain", {"process id", "type", "amount"}),
    ("plain", {"process", "type", "formula"}),
    ("plain", {"category", "amount"}),
    ("plain", {"category id", "amount"}),
    ("plain", {"category", "total"}),
    ("plain", {"category", "flow", "formula"}),
    ("plain", {"category", "weight"}),
    ("brightway", {"method", "flow", "amount"}),
    ("brightway", {"name", "categories", "amount"}),
    ("about", {"method", "unit", "description"}),
)
_WORDS = {*COLUMNS, *ALIASES, *(key for _, keys in _LAYOUTS for key in keys)}
_REMARKS = ("readme", "read me", "help", "notes")


def detect(source: Source) -> bool:
    if source.name in source.members and source.read(source.name, 4) == OLD_WORKBOOK:
        return True
    return any(
        (sheet.name and not sheet.member) or _layout(sheet) or _is_near_miss(sheet)
        for sheet in previews(source, _WORDS)
    )


def parse(source: Source, progress: Progress) -> Records | Database:
    notes = Notes(source.name)
    sheets = read_sheets(source, words=_WORDS, notes=notes)
    tables: dict[str, list[Table]] = defaultdict(list)
    unknown = []
    for sheet in sheets:
        if sheet.name.startswith("_") or (column_key(sheet.name) in _REMARKS and len(sheets) > 1):
            continue
        if found := _layout(sheet):
            layout, header = found
            aliases = ALIASES if layout == "plain" else None
            tables[layout].append(Table(sheet, header, aliases=aliases))
        elif any(map(any, sheet.rows)):
            unknown.append(sheet)
    if not any(len(t) for key in ("plain", "ecoinvent", "brightway") for t in tables[key]):
        raise _refusal(source, tables, unknown)
    for sheet in unknown + [t.sheet for key in tables if "scenarios" in key for t in tables[key]]:
        # ecoinvent's workbook has sheets of explanation.
        is_expected = any(table.sheet.member == sheet.member for table in tables["ecoinvent"])
        message = "It has no header of exchanges or factors. Start a remark's name with _."
        notes.add("sheet not read", sheet.place(), message, warn=not is_expected)

    pedigrees = Pedigrees.of(source.options, notes, is_typed=True)
    if is_export(tables["plain"]):
        if others := tables["ecoinvent"] + tables["brightway"]:
            raise others[0].error("it is beside an export: name it as a source of its own.")
        database = read_export(tables["plain"], notes, pedigrees)
        warn_once_per_kind(notes.rows)
        return database
    methods = Methods()
    read_ecoinvent(tables["ecoinvent"], tables["indicators"], methods)
    read_brightway(tables["brightway"], tables["about"], methods)
    scope = Scope(TABLE, notes)
    scope.borrow(source.earlier_parameters)
    processes = read_typed(tables["plain"], methods, scope, pedigrees)
    pedigrees.add_notes()
    categories, sets = list(methods.categories.values()), list(methods.sets.values())
    is_ecoinvent = bool(tables["ecoinvent"])
    records = Records(
        notes, processes, categories, sets, strict=True, has_standard_units=is_ecoinvent
    )
    records.parameters = scope.definitions(is_strict=True)
    return records


def _layout(sheet: Sheet) -> tuple[str, int] | None:
    """The layout, and the number of the header's row."""
    for number, row in enumerate(sheet.rows[:MAX_TITLE_ROWS], 1):
        if sum(map(bool, row)) < 2 or row[0].startswith("#"):
            continue
        written, meant = set(header_keys(row)), set(header_keys(row, ALIASES))
        for layout, keys in _LAYOUTS:
            # Exchanges that lack a column must not pass for factors.
            is_unfit = "type" not in keys and "process" in meant and "type" not in meant
            if keys <= (meant if layout == "plain" else written) and not (
                is_unfit and "scenarios" not in layout
            ):
                return layout, number
    return None


def _is_near_miss(sheet: Sheet) -> bool:
    rows = sheet.rows[:MAX_TITLE_ROWS]
    return any(len(_WORDS.intersection(header_keys(row))) > 1 for row in rows)


def _refusal(source: Source, tables: dict[str, list[Table]], unknown: list[Sheet]) -> FastLCAError:
    causes = {
        "scenarios": "it holds scenarios, not a database: give it to `fastlca scenarios`.",
        "parameter scenarios": "it holds scenarios of parameters, not a database: give it to "
        "`fastlca scenarios`.",
        **dict.fromkeys(("plain", "ecoinvent", "brightway"), "there are no rows below the header."),
        **dict.fromkeys(
            ("about", "indicators"),
            "it only describes impact categories. Put it in one folder with their factors, and "
            "import the folder.",
        ),
    }
    for layout, cause in causes.items():
        if tables[layout]:
            return tables[layout][0].sheet.error(cause)
    if near := [sheet for sheet in unknown if _is_near_miss(sheet)]:
        keys = {key for row in near[0].rows[:MAX_TITLE_ROWS] for key in header_keys(row, ALIASES)}
        is_method = "process" not in keys and keys & {"category", "method"}
        required = ("category", "flow", "amount") if is_method else ("process", "type", "amount")
        return missing_header(near[:1], required, ALIASES)
    if unknown:
        cause = "no sheet has a header of exchanges or factors, or Brightway's activities."
        return source.error("", f"{cause} `fastlca template` writes a table to start from.")
    return source.error("", "it is empty.")
