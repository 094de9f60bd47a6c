"""SimaPro CSV. bw_simapro_csv is not used, since it runs formulas in a Python interpreter."""

from fastlca.formats.readers.foreground import ForegroundNotes
from fastlca.formats.readers.simapro.blocks import is_simapro, read_file
from fastlca.formats.readers.simapro.catalog import Catalog
from fastlca.formats.readers.simapro.methods import read_method
from fastlca.formats.readers.simapro.processes import project_scope, read_processes
from fastlca.formats.records import Records
from fastlca.formats.sources import Source
from fastlca.formats.tables import Sheet
from fastlca.formats.tables.sheets import preview, previews, table_members
from fastlca.model.progress import Progress

NAME = "SimaPro CSV"
PRIORITY = -10

_BLOCKS = ("process", "method", "literature reference", "system description", "product stage")


def detect(source: Source) -> bool:
    return any(is_simapro(sheet) or _lacks_header(sheet) for sheet in previews(source))


def parse(source: Source, progress: Progress) -> Records:
    records = Records(ForegroundNotes(source.name), has_simapro_names=True)
    members = table_members(source)
    for done, member in enumerate(members, 1):
        sheets = preview(source, member)
        if not any(map(is_simapro, sheets)):
            if any(map(_lacks_header, sheets)):
                cause = "it is a piece of a SimaPro file, without the header that starts {SimaPro."
                raise source.error(member, cause)
            message = "It is not SimaPro CSV, as the others are. Name it as a source of its own."
            records.notes.add("sheet not read", member, message, warn=True)
            continue
        file = read_file(source, member, records.notes)
        catalog, scope = Catalog(file), project_scope(file)
        records.processes += read_processes(file, catalog, scope)
        records.parameters += scope.definitions()
        for block in file.blocks:
            if block.kind == "method":
                categories, sets = read_method(file, block, catalog)
                records.categories += categories
                records.normalization_sets += sets
        progress(done, len(members))
    return records


def _lacks_header(sheet: Sheet) -> bool:
    """A block's title, and below it that of its first field."""
    starts = [";".join(row).strip(";").lower() for row in sheet.rows[:4] if any(row)]
    fields = ("name", "category type", "platformid")
    return len(starts) > 1 and starts[0] in _BLOCKS and starts[1] in fields
