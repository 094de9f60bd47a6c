"""Tell the XML formats apart, and go through the documents of one of them."""

from collections.abc import Iterator

from fastlca.formats import safe_xml
from fastlca.formats.sources import Source
from fastlca.model.notes import Notes
from fastlca.model.progress import Progress

ECOSPOLD_1, ECOSPOLD_2, ILCD = "EcoSpold 1", "EcoSpold 2", "ILCD"
# Above the tables: these formats come with lists of their files as CSV.
XML_PRIORITY = 50

_NAMESPACES = {
    "/ecospold01": ECOSPOLD_1,
    "/ecospold02": ECOSPOLD_2,
    "lca.jrc.it/ilcd/": ILCD,
    "jrc.ec.europa.eu/ilcd/": ILCD,  # life cycle models
}
_SAMPLED_MEMBERS = 100


def holds(source: Source, name: str) -> bool:
    """Whether a sample of the source's XML files has one in this format."""
    members = _xml_members(source)
    heads = (
        source.read(member, safe_xml.HEAD_BYTES)
        for member in members[:: len(members) // _SAMPLED_MEMBERS + 1]
    )
    return any(_format_of(safe_xml.root_of(head), head) == name for head in heads)


def documents(
    source: Source, name: str, notes: Notes, progress: Progress | None
) -> Iterator[tuple[str, str, bytes]]:
    """The member, the name of the root element and the bytes of each document in this format."""
    for member, content in source.each(_xml_members(source), progress):
        root = safe_xml.root_of(content)
        if not root.name:
            with safe_xml.located(source, member):
                namespace, _, tag = safe_xml.parse(content).tag.rpartition("}")
            root = safe_xml.Root(tag, namespace)
        found = _format_of(root, content)
        if found == name:
            yield member, root.name, content
        elif found:
            message = f"It is {found} among {name} files: read it as a source of its own."
            notes.add("not read", member, message, warn=True)
        else:
            suspect = member.lower().endswith(".spold") or "dataset" in root.name.lower()
            notes.add("not read", member, f"Its <{root.name}> is not {name} data.", warn=suspect)


def _xml_members(source: Source) -> list[str]:
    if list(source.members) == [source.name]:
        return [source.name]
    return [member for member in source.members if member.lower().endswith((".xml", ".spold"))]


def _format_of(root: safe_xml.Root, content: bytes) -> str:
    for mark, name in _NAMESPACES.items():
        if mark in root.namespace.lower():
            return name
    if root.name == "ecoSpold":
        head = content[: safe_xml.HEAD_BYTES].replace(b"\0", b"")
        return ECOSPOLD_2 if b"ctivityDataset" in head or b"<impactMethod" in head else ECOSPOLD_1
    return ""
