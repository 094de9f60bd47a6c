"""openLCA's JSON-LD, schemas 1 and 2."""

from fastlca.formats.json_fields import Json, children, document, located, number, text
from fastlca.formats.readers.openlca.catalog import Catalog
from fastlca.formats.readers.openlca.datasets import category_of, normalization_set_of, process_of
from fastlca.formats.records import Category, Records
from fastlca.formats.sources import Source
from fastlca.model.notes import Notes
from fastlca.model.progress import Progress

NAME = "openLCA JSON-LD"
NEWEST_SCHEMA = 2

_FOLDERS = {"processes", "lcia_categories", "lcia_methods", "flows"}
_MANIFESTS = ("olca-schema.json", "openlca.json")


def detect(source: Source) -> bool:
    return any(
        member in _MANIFESTS
        or (member.endswith(".json") and (member.rpartition("/")[0] or source.folder) in _FOLDERS)
        for member in source.members
    )


def parse(source: Source, progress: Progress) -> Records:
    records, catalog = Records(Notes(source.name)), Catalog(source)
    _check_manifest(source, records.notes)
    processes = set(catalog.folders.get("processes", {}).values())
    members = [*sorted(processes), *catalog.folders.get("lcia_categories", {}).values()]
    categories: dict[str, Category] = {}
    for member, content in source.each(members, progress):
        with located(source, member):
            item = document(source, member, content)
            if member in processes:
                records.processes.append(process_of(item, catalog, records.notes))
            else:
                category = category_of(item, catalog, records.notes)
                categories[category.id] = category
    for member in catalog.folders.get("lcia_methods", {}).values():
        with located(source, member):
            _add_method(document(source, member), categories, catalog, records)
    records.categories = sorted(categories.values(), key=lambda item: (item.method, item.name))
    records.processes.sort(key=lambda process: process.id)
    if results := catalog.folders.get("results"):
        records.notes.add(
            "results not read", "results", f"{len(results):,} stored results are left out."
        )
    return records


def _check_manifest(source: Source, notes: Notes) -> None:
    for member in source.members.keys() & _MANIFESTS:
        with located(source, member):
            manifest = document(source, member)
            version = number(manifest, "version", number(manifest, "schemaVersion", 1))
        if version > NEWEST_SCHEMA:
            message = f"Schema {version:g} is read as schema {NEWEST_SCHEMA}, the newest known."
            notes.add("newer schema", member, message, warn=True)
        if manifest.get("libraries"):
            message = "It depends on openLCA libraries, whose processes are not in the export."
            notes.add("missing library", member, message, warn=True)


def _add_method(
    method: Json, categories: dict[str, Category], catalog: Catalog, records: Records
) -> None:
    name = text(method, "name")
    for reference in children(method, "impactCategories"):
        key = text(reference, "@id", required=True)
        if key not in categories and "impactFactors" in reference:
            categories[key] = category_of(reference, catalog, records.notes)
        if key in categories:
            categories[key].method = categories[key].method or name
        else:
            message = f"The file of its category '{text(reference, 'name') or key}' is missing."
            records.notes.add("unknown category", f"method '{name}'", message, warn=True)
    for reference in children(method, "nwSets"):
        records.normalization_sets.append(
            normalization_set_of(catalog.resolve("nw_sets", reference))
        )
