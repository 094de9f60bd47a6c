"""Where an openLCA package keeps its documents, and which of openLCA's files are no package."""

import re

from fastlca.errors import listing
from fastlca.formats.json_fields import FieldError, document, field, located, number, text
from fastlca.formats.sources import Source
from fastlca.model.notes import Notes

# The versions after 2 change nothing that is read here.
NEWEST_SCHEMA = 5

_MANIFESTS = ("olca-schema.json", "openlca.json", "context.json")
# A repository has these folders in place of an export's, with a subfolder for each category.
_REPOSITORY_FOLDERS = {
    "CURRENCY": "currencies",
    "DQ_SYSTEM": "dq_systems",
    "EPD": "epds",
    "FLOW": "flows",
    "FLOW_PROPERTY": "flow_properties",
    "IMPACT_CATEGORY": "lcia_categories",
    "IMPACT_METHOD": "lcia_methods",
    "LOCATION": "locations",
    "PARAMETER": "parameters",
    "PROCESS": "processes",
    "PRODUCT_SYSTEM": "product_systems",
    "RESULT": "results",
    "UNIT_GROUP": "unit_groups",
}
_MAIN_FOLDERS = {"processes", "lcia_categories", "lcia_methods", "flows", "results"}
_TYPE = re.compile(rb'"@type"\s*:\s*"(Process|ImpactCategory|ImpactMethod)"')
_HEAD_BYTES = 1000
_OTHER_DATA = (".xml", ".spold", ".csv", ".xlsx", ".npy")
_EXPORT = (
    "choose File > Export > JSON-LD, select the processes, product systems and methods that you "
    "need, and read the zip file that it writes."
)


def is_package(source: Source) -> bool:
    roots = _roots(source)
    if any(_manifests(source, root) for root in roots):
        return True
    # Without a manifest, the folders could as well be those of ILCD.
    has_xml = any(member.lower().endswith((".xml", ".spold")) for member in source.members)
    return not has_xml and bool(roots or _has_loose_documents(source))


def refusal(source: Source) -> str:
    """Why it cannot be read and what to do, if it is one of openLCA's other files."""
    members = source.members
    is_derby = "service.properties" in members and any(m.startswith("seg0/") for m in members)
    if is_derby or source.name.lower().endswith(".zolca"):
        return (
            "it is an openLCA database (.zolca), which only openLCA can open. There, choose "
            f"New database > From file, open the database, {_EXPORT}"
        )
    if "library.json" in members and "meta.zip" in members:
        return (
            "it is an openLCA library, which holds matrices in openLCA's own format. Open the "
            f"database that it was made from in openLCA, {_EXPORT}"
        )
    return ""


class Package:
    """An export, a repository, or single documents.

    Attributes:
        folders: the member of each document by its id, under the name of an export's folder.
        libraries: the names of the libraries that it depends on.
    """

    def __init__(self, source: Source, notes: Notes) -> None:
        self.source = source
        self.folders: dict[str, dict[str, str]] = {}
        self.libraries: list[str] = []
        roots = _roots(source)
        root, *others = roots or [""]
        if others:
            names = listing(f"'{name or '.'}'" for name in (root, *others))
            raise source.error("", f"it holds several packages ({names}): name each as a source.")
        for member in source.members:
            if member.startswith(root) and member.endswith(".json"):
                if roots:
                    key = member.rpartition("/")[2].removesuffix(".json")
                    self._add(member, _folder_of(source, member.removeprefix(root)), key)
                else:
                    self._add_loose(member)
            elif member.lower().endswith(_OTHER_DATA):
                message = "It lies beside an openLCA package: name it as a source of its own."
                notes.add("not read", member, message, warn=True)
        for member in _manifests(source, root):
            with located(source, member):
                self._read_manifest(member, notes)

    def members(self, folder: str) -> dict[str, str]:
        return self.folders.get(folder, {})

    def _add_loose(self, member: str) -> None:
        """A document outside the usual folders says itself what it is."""
        with located(self.source, member):
            item = document(self.source, member)
            kind = re.sub("(?<=[a-z])(?=[A-Z])", "_", text(item, "@type")).upper()
            self._add(member, _REPOSITORY_FOLDERS.get(kind, ""), text(item, "@id"))

    def _add(self, member: str, folder: str, key: str) -> None:
        first = self.folders.setdefault(folder, {}).setdefault(key, member)
        if folder and first != member and self.source.read(first) != self.source.read(member):
            raise self.source.error(member, f"{first} has the same id but other content.")

    def _read_manifest(self, member: str, notes: Notes) -> None:
        manifest = document(self.source, member)
        version = number(manifest, "version", number(manifest, "schemaVersion", 1))
        if version > NEWEST_SCHEMA:
            message = f"Schema {version:g} is read as schema {NEWEST_SCHEMA}, the newest known."
            notes.add("newer schema", member, message, warn=True)
        for library in field(manifest, "libraries", list[object]()):
            if not isinstance(library, str | dict):
                raise FieldError("'libraries' should be a list of objects")
            named = library if isinstance(library, dict) else {"id": library}
            self.libraries.append(text(named, "id"))


def _roots(source: Source) -> list[str]:
    """The start of the paths of each package: empty, or a folder and a slash."""
    candidates = {""} | {
        member[: member.rfind("/") + 1]
        for member in source.members
        if member.rpartition("/")[2] in _MANIFESTS
    }
    documents = [member for member in source.members if member.endswith(".json")]
    roots = [
        root
        for root in sorted(candidates)
        if any(
            _folder_of(source, member.removeprefix(root)) in _MAIN_FOLDERS
            for member in documents
            if member.startswith(root)
        )
    ]
    # "context.json" is too common a name to tell anything by itself.
    is_empty = not roots and any(name in source.members for name in _MANIFESTS[:2])
    return [""] if is_empty else roots


def _has_loose_documents(source: Source) -> bool:
    """Single data sets, as web services hand them out."""
    loose = (member for member in source.members if member.endswith(".json") and "/" not in member)
    heads = (source.read(member, _HEAD_BYTES) for member in loose)
    return any(_TYPE.search(head.replace(b"\0", b"")) for head in heads)  # also in UTF-16


def _manifests(source: Source, root: str) -> list[str]:
    return [root + name for name in _MANIFESTS if root + name in source.members]


def _folder_of(source: Source, path: str) -> str:
    """The kind of document, as an export names its folder; empty for any other file."""
    top, _, rest = path.partition("/")
    if not rest:
        return _REPOSITORY_FOLDERS.get(source.folder, source.folder)
    return _REPOSITORY_FOLDERS.get(top) or ("" if "/" in rest else top)
