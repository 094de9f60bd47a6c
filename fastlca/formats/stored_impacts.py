"""Impacts that a source states without an inventory, as an EPD does.

Each is carried by a flow of its own, which has a factor of 1 in its category and in no other.
"""

from collections.abc import Iterable, Mapping, Sequence

import pandas as pd

from fastlca.errors import listing
from fastlca.formats.linking.flows import flow_table
from fastlca.formats.linking.part import Part
from fastlca.formats.records import Category, Factor, Flow, Process, Records, place_of
from fastlca.model.entries import Entries

_COMPARTMENT = "stored impacts"
_PREFIX = "impact:"


def impact_flow(category: str, name: str, unit: str) -> Flow:
    """The flow that stands for the result of the category with this id."""
    return Flow(_PREFIX + category, name or category, unit, _COMPARTMENT, "output")


def is_impact(flow: Flow) -> bool:
    return flow.compartment == _COMPARTMENT


def impact_flows_of(processes: Iterable[Process]) -> list[Flow]:
    flows = (exchange.flow for process in processes for exchange in process.exchanges)
    return list(dict.fromkeys(filter(is_impact, flows)))


def add_impact_factors(sources: Sequence[Records], stored: Sequence[Part]) -> None:
    """Give each such flow its factor, whichever source holds its category, or else a category."""
    flows = {_category_id(flow): flow for source in sources for flow in source.impact_flows}
    if not flows:
        return
    names: dict[str, str] = {}
    for part in stored:
        _add_to_part(part, flows)
        names |= part.labels["categories"]["name"].to_dict()
    for category in (category for source in sources for category in source.categories):
        names[category.id] = category.name
        if category.id in flows:
            category.factors.append(Factor(flows[category.id], 1.0))
    for source in sources:
        for key in map(_category_id, source.impact_flows):
            if key not in names:
                flow = flows[key]
                names[key] = flow.name
                factors = [Factor(flow, 1.0)]
                source.categories.append(Category(key, flow.name, flow.unit, factors=factors))
    for source in sources:
        _note_unstated(source, names)


def _category_id(flow: Flow) -> str:
    return flow.id.removeprefix(_PREFIX)


def _add_to_part(part: Part, flows: Mapping[str, Flow]) -> None:
    categories, known = part.labels["categories"].index, part.labels["flows"]
    new = [flow for key, flow in flows.items() if key in categories and flow.id not in known.index]
    if not new:
        return
    factors = Entries.build(
        row=categories.get_indexer([_category_id(flow) for flow in new]),
        column=range(len(known), len(known) + len(new)),
        amount=[1.0] * len(new),
    )
    if "characterization" in part.entries:
        factors = Entries.concatenate([part.entries["characterization"], factors])
    part.entries["characterization"] = factors
    part.labels["flows"] = pd.concat([known, flow_table(new)]).fillna("")


def _note_unstated(source: Records, names: Mapping[str, str]) -> None:
    """A category that a result does not state gets nothing from it, which looks like a zero."""
    if not source.impact_flows:
        return
    for process in source.processes:
        stated = set(map(_category_id, impact_flows_of([process])))
        others = [f"'{name}'" for key, name in names.items() if key not in stated]
        if stated and others:
            message = f"It adds nothing to {listing(others, 4)}, for which it has no result."
            source.notes.add("impact not stated", place_of(process), message, warn=True)
