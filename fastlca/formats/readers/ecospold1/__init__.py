"""EcoSpold 1: processes and impact methods."""

from fastlca.formats.readers.ecospold1.datasets import category_of, process_of
from fastlca.formats.readers.ecospold1.suppliers import Label, name_suppliers
from fastlca.formats.readers.xml_documents import ECOSPOLD_1, XML_PRIORITY, documents, holds
from fastlca.formats.records import Exchange, Records
from fastlca.formats.safe_xml import attribute, child, located, stream
from fastlca.formats.sources import Source
from fastlca.model.notes import Notes
from fastlca.model.progress import Progress

NAME = ECOSPOLD_1
PRIORITY = XML_PRIORITY

_ELEMENTARY_FLOW, _IMPACT_CATEGORY = "3", "4"


def detect(source: Source) -> bool:
    return holds(source, NAME)


def parse(source: Source, progress: Progress) -> Records:
    notes = Notes(source.name)
    records = Records(notes, lacks_flow_properties=True, ignores_direction=True)
    labels: dict[Exchange, Label] = {}
    for member, root, content in documents(source, NAME, notes, progress):
        if root != "ecoSpold":
            message = f"Its root is <{root}>, not <ecoSpold>; the data sets in it are read."
            notes.add("unusual root", source.label(member), message, warn=True)
        with located(source, member):
            for dataset in stream(content, "dataset"):
                about = child(dataset, "metaInformation/processInformation", required=True)
                information = child(about, "dataSetInformation")
                kind = attribute(information, "type")
                if kind == _IMPACT_CATEGORY or "EcoSpold01Impact" in dataset.tag:
                    records.categories.append(category_of(dataset, about))
                elif attribute(information, "impactAssessmentResult").lower() in ("true", "1"):
                    place = f"{member}, line {dataset.sourceline}"
                    notes.add("results not read", place, "It holds impact results.", warn=True)
                elif kind != _ELEMENTARY_FLOW and "EcoSpold01Elementary" not in dataset.tag:
                    records.processes.append(process_of(dataset, about, labels, notes))
    name_suppliers(records.processes, labels, notes)
    records.processes.sort(key=lambda process: process.id)
    records.categories.sort(key=lambda item: (item.method, item.name))
    return records
