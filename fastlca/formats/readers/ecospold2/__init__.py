"""EcoSpold 2, as ecoinvent and openLCA write it."""

from fastlca.formats.readers.ecospold2.activities import Activities, settle_byproducts
from fastlca.formats.readers.ecospold2.master_data import categories_of, complete_flows
from fastlca.formats.readers.xml_documents import ECOSPOLD_2, XML_PRIORITY, documents, holds
from fastlca.formats.records import Records
from fastlca.formats.safe_xml import XmlError, local, located, stream
from fastlca.formats.sources import Source
from fastlca.model.notes import Notes
from fastlca.model.progress import Progress

NAME = ECOSPOLD_2
PRIORITY = XML_PRIORITY

_DATASETS = ("activityDataset", "childActivityDataset", "impactMethod")


def detect(source: Source) -> bool:
    return holds(source, NAME)


def parse(source: Source, progress: Progress) -> Records:
    notes = Notes(source.name)
    records = Records(notes, lacks_flow_properties=True, ignores_direction=True)
    activities = Activities(notes)
    flow_lists = []
    for member, root, content in documents(source, NAME, notes, progress):
        if root == "validElementaryExchanges":
            flow_lists.append(member)
        elif not root.startswith("valid") or "impactmethod" in root.lower():
            with located(source, member):
                found = False
                for item in stream(content, *_DATASETS):
                    found = True
                    if local(item.tag) == "impactMethod":
                        records.categories += categories_of(item, notes)
                    else:
                        records.processes.append(activities.process_of(item))
                if not found and (root == "ecoSpold" or member.lower().endswith(".spold")):
                    raise XmlError(0, "it has no <activityDataset> and no <impactMethod>")
    activities.note_formulas()
    settle_byproducts(records.processes)
    complete_flows(records, source, flow_lists)
    records.processes.sort(key=lambda process: process.id)
    return records
